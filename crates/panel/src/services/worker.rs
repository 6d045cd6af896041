//! Steers the system-wide chain from a thread of its own, because PipeWire can take seconds to answer.

use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use anyhow::Result;
use stereofield_chain::Chain;
use stereofield_chain::monitor::Monitor;
use stereofield_desktop::{self as desktop, Notes, Snapshot, Tap, Watch};
use stereofield_panel_model::report::{Report, Saved, Server};
use stereofield_panel_model::{Event, Request};
use stereofield_settings::SettingsFile;

use crate::channel::Sender;

/// The engine may learn of a change a moment after we do, so we look a second time.
const SECOND_LOOK: Duration = Duration::from_millis(500);
/// Nothing tells us when PipeWire comes back, or when the settings file is mended.
const RETRY: Duration = Duration::from_secs(2);

enum Message {
    Request(Request),
    Changed,
    Finish,
}

pub struct Worker {
    messages: mpsc::Sender<Message>,
    thread: JoinHandle<()>,
}

impl Worker {
    pub fn start(sender: Sender, monitor: Monitor) -> Self {
        let (messages, inbox) = mpsc::channel();
        let own = messages.clone();
        Self { messages, thread: thread::spawn(move || serve(&inbox, &own, &sender, &monitor)) }
    }

    pub fn ask(&self, request: Request) {
        let _ = self.messages.send(Message::Request(request));
    }

    /// Waits until the last change has been saved.
    pub fn finish(self) {
        let _ = self.messages.send(Message::Finish);
        let _ = self.thread.join();
    }
}

pub fn saved() -> Result<Saved> {
    Ok(SettingsFile::load()?.as_ref().map(Saved::of).unwrap_or_default())
}

fn in_words(error: anyhow::Error) -> String {
    format!("{error:#}")
}

fn serve(inbox: &Receiver<Message>, own: &mpsc::Sender<Message>, sender: &Sender, monitor: &Monitor) {
    let (mut answered, mut listens, mut patience) = (0, false, Duration::MAX);
    let (mut tap, mut watch) = (None, None);
    loop {
        let first = match inbox.recv_timeout(patience) {
            Err(RecvTimeoutError::Disconnected) => return,
            first => first.ok(),
        };
        patience = if first.is_some() { SECOND_LOOK } else { Duration::MAX };
        let (mut requests, mut finishes, mut notice) = (Vec::new(), false, None);
        for message in first.into_iter().chain(inbox.try_iter()) {
            match message {
                Message::Request(request) => requests.push(request),
                Message::Changed => {}
                Message::Finish => finishes = true,
            }
        }
        answered += requests.len();
        for request in merged(requests) {
            if let Request::Listen(wanted) = request {
                listens = wanted;
            }
            notice = carry_out(request)
                .map_or_else(|error| Some(in_words(error)), |mut notes| notes.pop())
                .or(notice);
        }
        if finishes {
            return;
        }
        // Started first, so that no change falls between the snapshot and the watch.
        watch = watch.filter(|watch: &Watch| !watch.has_ended()).or_else(|| {
            let own = own.clone();
            Watch::start(move || _ = own.send(Message::Changed)).ok()
        });
        let server = Snapshot::take().map(|snapshot| Server::of(&snapshot)).map_err(in_words);
        let (saved, mut deafness) = (saved().map_err(in_words), None);
        tap = tap.filter(|tap: &Tap| listens && !tap.has_ended());
        if listens && watch.is_some() && tap.is_none() {
            deafness = Tap::start(monitor.clone()).map(|started| tap = Some(started)).err().map(in_words);
        }
        if watch.is_none() || server.is_err() || saved.is_err() || deafness.is_some() {
            patience = patience.min(RETRY);
        }
        sender.send(Event::Report(Box::new(Report { answered, notice, server, saved, deafness })));
    }
}

/// A dragged slider asks faster than PipeWire answers, and only its last place matters.
fn merged(requests: Vec<Request>) -> Vec<Request> {
    let mut merged = Vec::new();
    for request in requests {
        match (merged.last_mut(), request) {
            (Some(Request::Wish { chain: earlier, .. }), Request::Wish { chain, is_shared: false })
            | (
                Some(Request::Fitting { output: None, chain: earlier }),
                Request::Fitting { output: None, chain },
            ) => *earlier = chain,
            (_, Request::Look) => {}
            (_, request) => merged.push(request),
        }
    }
    merged
}

fn carry_out(request: Request) -> Result<Notes> {
    match request {
        Request::Enable(first) => {
            let settings = SettingsFile::load()?.unwrap_or_default();
            desktop::enable(settings.played_chains().all(Chain::is_empty).then_some(first), None)
        }
        Request::Disable => desktop::disable().map(|()| Notes::new()),
        Request::Wish { chain, .. } => desktop::set_effects(&chain),
        Request::Fitting { output, chain } => desktop::set_profile(output.as_deref(), &chain),
        Request::OwnWish { output, chain } => desktop::set_device_effects(&output, chain.as_ref()),
        Request::Program { name, is_included } => desktop::set_included(&name, is_included),
        Request::Preset { name, chain: Some(chain) } => desktop::set_preset(&name, &chain),
        Request::Preset { name, chain: None } => desktop::remove_preset(&name),
        Request::Listen(_) | Request::Look => Ok(Notes::new()),
    }
}
