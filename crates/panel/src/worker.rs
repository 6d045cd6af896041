//! Steers the system-wide chain from a thread of its own, because PipeWire can take seconds to answer.

use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use anyhow::Result;
use stereofield_chain::Chain;
use stereofield_chain::listener::Listener;
use stereofield_chain::settings_file::SettingsFile;
use stereofield_desktop::{self as desktop, Snapshot, Tap};

use crate::edit::assignments;

/// How soon changes by the command, or to the device, show.
const POLL: Duration = Duration::from_secs(2);

pub enum Request {
    /// With the chain on show, for when none has been saved.
    Enable(Chain),
    Disable,
    Change {
        old: Chain,
        new: Chain,
    },
    /// Whether the plots show the system's sound.
    Listen(bool),
}

pub struct Report {
    /// What the user should know about the requests since the last report.
    pub notice: Option<String>,
    pub status: Result<Snapshot>,
    pub saved: Result<Option<Chain>>,
    pub listening: Result<()>,
    answered: usize,
}

pub struct Worker {
    requests: Sender<Request>,
    reports: Receiver<Report>,
    thread: JoinHandle<()>,
    asked: usize,
}

impl Worker {
    pub fn start(listener: Listener) -> Self {
        let ((requests, inbox), (outbox, reports)) = (mpsc::channel(), mpsc::channel());
        Self { requests, reports, thread: thread::spawn(move || serve(&inbox, &outbox, &listener)), asked: 0 }
    }

    pub fn ask(&mut self, request: Request) {
        self.asked += usize::from(self.requests.send(request).is_ok());
    }

    /// The next report, and whether it allows for every request. One that does not would pull a slider back.
    pub fn report(&self) -> Option<(Report, bool)> {
        let report = self.reports.try_recv().ok()?;
        let is_current = report.answered == self.asked;
        Some((report, is_current))
    }

    /// Waits until the last change has been saved.
    pub fn finish(self) {
        drop(self.requests);
        let _ = self.thread.join();
    }
}

pub fn saved_chain() -> Result<Option<Chain>> {
    Ok(SettingsFile::load()?.map(|file| file.chain().clone()).filter(|chain| !chain.stages().is_empty()))
}

fn serve(inbox: &Receiver<Request>, outbox: &Sender<Report>, listener: &Listener) {
    let (mut answered, mut listens, mut tap) = (0, false, None);
    loop {
        let first = match inbox.recv_timeout(POLL) {
            Err(RecvTimeoutError::Disconnected) => return,
            first => first.ok(),
        };
        let requests: Vec<_> = first.into_iter().chain(inbox.try_iter()).collect();
        answered += requests.len();
        let mut notice = None;
        for request in merged(requests) {
            let outcome = match request {
                Request::Enable(shown) => enable(shown),
                Request::Disable => desktop::disable().map(|()| None),
                Request::Change { old, new } => change(&old, new).map(|()| None),
                Request::Listen(wanted) => {
                    listens = wanted;
                    continue;
                }
            };
            notice = outcome.unwrap_or_else(|error| Some(format!("{error:#}"))).or(notice);
        }
        let status = Snapshot::take();
        tap = tap.filter(|tap: &Tap| listens && !tap.has_ended());
        let mut listening = Ok(());
        if listens && status.is_ok() && tap.is_none() {
            listening = Tap::start(listener.clone()).map(|started| tap = Some(started));
        }
        let _ = outbox.send(Report { notice, status, saved: saved_chain(), listening, answered });
    }
}

/// A dragged slider asks faster than PipeWire answers, and only its last place matters.
fn merged(requests: Vec<Request>) -> Vec<Request> {
    let mut merged = Vec::new();
    for request in requests {
        match (merged.last_mut(), request) {
            (Some(Request::Change { new: earlier, .. }), Request::Change { new, .. }) => *earlier = new,
            (_, request) => merged.push(request),
        }
    }
    merged
}

fn enable(shown: Chain) -> Result<Option<String>> {
    let is_saved = matches!(saved_chain(), Ok(Some(_)));
    Ok(desktop::enable((!is_saved).then_some(shown), None)?.pop())
}

/// Writes only what differs where it can, which keeps the file's comments.
fn change(old: &Chain, new: Chain) -> Result<()> {
    let playing = Snapshot::take().and_then(|snapshot| Ok(snapshot.playing(None)?.chain.clone()));
    let fits_the_file =
        playing.ok().or(saved_chain()?).is_some_and(|saved| assignments(&saved, &new).is_some());
    match assignments(old, &new) {
        Some(words) if fits_the_file => desktop::set(&words, None).map(drop),
        _ => desktop::replace_chain(&new),
    }
}
