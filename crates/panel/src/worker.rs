//! Steers the system-wide chain from a thread of its own, because PipeWire can take seconds to answer.

use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use anyhow::Result;
use stereofield_chain::Chain;
use stereofield_chain::listener::Listener;
use stereofield_chain::settings_file::SettingsFile;
use stereofield_desktop::{self as desktop, Status, Tap};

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
    pub status: Result<Status>,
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
    Ok(SettingsFile::load()?.map(|file| file.chain().clone()))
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
        let status = desktop::status();
        let mut listening = Ok(());
        if let Some(previous) = Some(tap.take()).filter(|_| listens && status.is_ok()) {
            // A tap that fails is dropped, so the next round starts afresh.
            listening = previous
                .map_or_else(|| Tap::start(listener.clone()), Ok)
                .and_then(|mut current| current.relink().map(|()| tap = Some(current)));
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
    let moved = desktop::enable((!is_saved).then_some(shown))?;
    Ok(moved.map(|path| format!("the earlier settings could not be read, and are now {}", path.display())))
}

/// Writes only what differs where it can, which keeps the sound going and the file's comments.
fn change(old: &Chain, new: Chain) -> Result<()> {
    let fits_the_file = saved_chain()?.is_some_and(|saved| assignments(&saved, &new).is_some());
    match assignments(old, &new) {
        Some(words) if fits_the_file => desktop::set(&words).map(drop),
        _ if matches!(desktop::status(), Ok(Status::Running { .. })) => desktop::enable(Some(new)).map(drop),
        _ => SettingsFile::new(&new)?.save(),
    }
}
