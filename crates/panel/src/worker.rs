//! Steers the system-wide chain from a thread of its own, because PipeWire can take seconds to answer.

use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use anyhow::Result;
use stereofield_chain::Chain;
use stereofield_chain::listener::Listener;
use stereofield_chain::settings_file::{Owner, SettingsFile};
use stereofield_desktop::{self as desktop, Notes, Playing, Snapshot, Tap, Watch};

use crate::action::{Action, post};
use crate::edit::assignments;

/// The engine may learn of a change a moment after we do, so we look a second time.
const SECOND_LOOK: Duration = Duration::from_millis(500);
/// Nothing tells us when PipeWire comes back, or when the settings file is mended.
const RETRY: Duration = Duration::from_secs(2);

pub enum Request {
    /// With the chain to start from if none has been saved.
    Enable(Chain),
    Disable,
    Change {
        old: Chain,
        new: Chain,
    },
    /// `None` takes the device's own chain away.
    Device {
        name: String,
        chain: Option<Chain>,
    },
    Program {
        name: String,
        is_included: bool,
    },
    /// `None` deletes the preset.
    Preset {
        name: String,
        chain: Option<Chain>,
    },
    /// Whether the picture shows the system's sound.
    Listen(bool),
    /// Only asks for a report.
    Look,
}

enum Message {
    Request(Request),
    Changed,
    Finish,
}

pub struct Report {
    /// What the user should know about the requests since the last report.
    pub notice: Option<String>,
    pub snapshot: Result<Snapshot>,
    pub saved: Result<SettingsFile>,
    pub listening: Result<()>,
    answered: usize,
}

impl Report {
    /// What the default device plays.
    pub fn playing(&self) -> Option<Playing<'_>> {
        self.snapshot.as_ref().ok()?.playing(None).ok()
    }

    /// The default device's chain, or without a sound server the saved one.
    pub fn chain(&self) -> Option<&Chain> {
        self.playing().map(|playing| playing.chain).or(self.saved.as_ref().ok().map(SettingsFile::chain))
    }
}

pub struct Worker {
    messages: Sender<Message>,
    thread: JoinHandle<()>,
    asked: usize,
}

impl Worker {
    pub fn start(listener: Listener) -> Self {
        let (messages, inbox) = mpsc::channel();
        let own = messages.clone();
        Self { messages, thread: thread::spawn(move || serve(&inbox, &own, &listener)), asked: 0 }
    }

    pub fn ask(&mut self, request: Request) {
        self.asked += usize::from(self.messages.send(Message::Request(request)).is_ok());
    }

    /// Whether a report allows for every request. One that does not would pull a slider back.
    pub fn is_current(&self, report: &Report) -> bool {
        report.answered == self.asked
    }

    /// Waits until the last change has been saved.
    pub fn finish(self) {
        let _ = self.messages.send(Message::Finish);
        let _ = self.thread.join();
    }
}

pub fn saved() -> Result<SettingsFile> {
    SettingsFile::load().map(Option::unwrap_or_default)
}

fn serve(inbox: &Receiver<Message>, own: &Sender<Message>, listener: &Listener) {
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
                .map_or_else(|error| Some(format!("{error:#}")), |mut notes| notes.pop())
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
        let (snapshot, saved) = (Snapshot::take(), saved());
        tap = tap.filter(|tap: &Tap| listens && !tap.has_ended());
        let mut listening = Ok(());
        if listens && watch.is_some() && tap.is_none() {
            listening = Tap::start(listener.clone()).map(|started| tap = Some(started));
        }
        if watch.is_none() || snapshot.is_err() || saved.is_err() || listening.is_err() {
            patience = patience.min(RETRY);
        }
        post(Action::Report(Box::new(Report { notice, snapshot, saved, listening, answered })));
    }
}

/// A dragged slider asks faster than PipeWire answers, and only its last place matters.
fn merged(requests: Vec<Request>) -> Vec<Request> {
    let mut merged = Vec::new();
    for request in requests {
        match (merged.last_mut(), request) {
            (Some(Request::Change { new: earlier, .. }), Request::Change { new, .. }) => *earlier = new,
            (_, Request::Look) => {}
            (_, request) => merged.push(request),
        }
    }
    merged
}

fn carry_out(request: Request) -> Result<Notes> {
    match request {
        Request::Enable(first) => {
            let plays = |(owner, chain): &(Owner, Chain)| {
                !matches!(owner, Owner::Preset(_)) && !chain.stages().is_empty()
            };
            let is_saved = saved().is_ok_and(|settings| settings.chains().iter().any(plays));
            return desktop::enable((!is_saved).then_some(first), None);
        }
        Request::Device { name, chain } => return desktop::set_device_chain(&name, chain.as_ref()),
        Request::Program { name, is_included } => return desktop::set_included(&name, is_included),
        Request::Disable => desktop::disable()?,
        Request::Change { old, new } => change(&old, &new)?,
        Request::Preset { name, chain: Some(chain) } => desktop::set_preset(&name, &chain)?,
        Request::Preset { name, chain: None } => desktop::remove_preset(&name)?,
        Request::Listen(_) | Request::Look => {}
    }
    Ok(Notes::new())
}

/// Writes only what differs where it can, which keeps the file's comments.
fn change(old: &Chain, new: &Chain) -> Result<()> {
    let playing = Snapshot::take().and_then(|snapshot| Ok(snapshot.playing(None)?.chain.clone()));
    let fits_the_file = assignments(playing.as_ref().unwrap_or(saved()?.chain()), new).is_some();
    match assignments(old, new) {
        Some(words) if fits_the_file => desktop::set(&words, None).map(drop),
        _ => desktop::replace_chain(new),
    }
}
