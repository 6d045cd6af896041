//! Carries out requests about the system-wide effects on a background thread, because PipeWire can take seconds to reply.

use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use anyhow::Result;
use stereofield_chain::Chain;
use stereofield_chain::monitor::Monitor;
use stereofield_desktop::{self as desktop, Notes, Observer, Snapshot};
use stereofield_panel_model::report::{Report, Saved, Server};
use stereofield_panel_model::{Message, Request};
use stereofield_settings::SettingsFile;

use crate::channel::Sender;

/// The engine may learn of a change a moment after the window does, so a second report follows after this time.
const RECHECK_DELAY: Duration = Duration::from_millis(500);
/// No event tells when PipeWire is back or when the settings file has been corrected, so these are polled.
const RETRY_INTERVAL: Duration = Duration::from_secs(2);

enum Input {
    Request(Request),
    /// A device or a stream has changed.
    GraphChanged,
    Finish,
}

pub struct Worker {
    inputs: mpsc::Sender<Input>,
    thread: JoinHandle<()>,
}

impl Worker {
    pub fn start(sender: Sender, monitor: Monitor) -> Self {
        let (inputs, receiver) = mpsc::channel();
        let loopback = inputs.clone();
        let state =
            State { sender, loopback, monitor, requests_done: 0, wants_tap: false, tap: None, watch: None };
        let thread = thread::spawn(move || state.run(&receiver));
        Self { inputs, thread }
    }

    pub fn send(&self, request: Request) {
        let _ = self.inputs.send(Input::Request(request));
    }

    /// Waits until the last change has been saved.
    pub fn finish(self) {
        let _ = self.inputs.send(Input::Finish);
        let _ = self.thread.join();
    }
}

fn error_text(error: anyhow::Error) -> String {
    format!("{error:#}")
}

/// The state of the worker's thread.
struct State {
    sender: Sender,
    /// A sender to the thread's own queue.
    loopback: mpsc::Sender<Input>,
    monitor: Monitor,
    requests_done: usize,
    wants_tap: bool,
    tap: Option<Observer>,
    watch: Option<Observer>,
}

impl State {
    /// Handles the waiting inputs, sends a report, and repeats.
    fn run(mut self, receiver: &Receiver<Input>) {
        let mut timeout = Duration::MAX;
        loop {
            let first = match receiver.recv_timeout(timeout) {
                Err(RecvTimeoutError::Disconnected) => return,
                first => first.ok(),
            };
            timeout = if first.is_some() { RECHECK_DELAY } else { Duration::MAX };
            let mut requests = Vec::new();
            let mut is_finished = false;
            for input in first.into_iter().chain(receiver.try_iter()) {
                match input {
                    Input::Request(request) => requests.push(request),
                    Input::GraphChanged => {}
                    Input::Finish => is_finished = true,
                }
            }
            let notice = self.execute_all(requests);
            if is_finished {
                return;
            }
            let report = self.report(notice);
            let has_failed =
                report.server.is_err() || report.saved.is_err() || report.monitor_error.is_some();
            if has_failed || self.watch.is_none() {
                timeout = timeout.min(RETRY_INTERVAL);
            }
            self.sender.send(Message::Report(Box::new(report)));
        }
    }

    /// Carries out the requests, and returns their last error or note.
    fn execute_all(&mut self, requests: Vec<Request>) -> Option<String> {
        self.requests_done += requests.len();
        let mut notice = None;
        let mut requests = requests.into_iter().filter(|request| *request != Request::Refresh).peekable();
        while let Some(request) = requests.next() {
            if requests.peek().is_some_and(|next| is_superseded(&request, next)) {
                continue;
            }
            notice = match self.execute(request) {
                Ok(mut notes) => notes.pop().or(notice),
                Err(error) => Some(error_text(error)),
            };
        }
        notice
    }

    fn execute(&mut self, request: Request) -> Result<Notes> {
        match request {
            Request::Enable(default) => {
                let settings = SettingsFile::load()?.unwrap_or_default();
                desktop::enable(settings.played_chains().all(Chain::is_empty).then_some(default), None)
            }
            Request::Disable => desktop::disable().map(|()| Notes::new()),
            Request::SetEffects(chain) => desktop::set_effects(&chain),
            Request::SetProfile { output, chain } => desktop::set_profile(output.as_deref(), &chain),
            Request::SetDeviceEffects { output, chain } => {
                desktop::set_device_effects(&output, chain.as_ref())
            }
            Request::SetIncluded { program, is_included } => desktop::set_included(&program, is_included),
            Request::SetPreset { name, chain: Some(chain) } => desktop::set_preset(&name, &chain),
            Request::SetPreset { name, chain: None } => desktop::remove_preset(&name),
            Request::Monitor(wants_tap) => {
                self.wants_tap = wants_tap;
                Ok(Notes::new())
            }
            Request::Refresh => Ok(Notes::new()),
        }
    }

    /// Reconnects to PipeWire if necessary, and reads the state of the system.
    fn report(&mut self, notice: Option<String>) -> Report {
        // The watch starts before the snapshot is taken, so that no change falls between them.
        if self.watch.as_ref().is_none_or(Observer::has_ended) {
            let loopback = self.loopback.clone();
            self.watch = Observer::watch(move || _ = loopback.send(Input::GraphChanged)).ok();
        }
        let server = Snapshot::take().map(|snapshot| Server::of(&snapshot)).map_err(error_text);
        let saved = Saved::load().map_err(error_text);
        let monitor_error = self.update_tap().err().map(error_text);
        Report { requests_done: self.requests_done, notice, server, saved, monitor_error }
    }

    fn update_tap(&mut self) -> Result<()> {
        self.tap.take_if(|tap| !self.wants_tap || tap.has_ended());
        if self.wants_tap && self.watch.is_some() && self.tap.is_none() {
            self.tap = Some(Observer::tap(self.monitor.clone())?);
        }
        Ok(())
    }
}

/// Returns whether `next` makes a request needless. A dragged slider sends them faster than PipeWire replies.
fn is_superseded(request: &Request, next: &Request) -> bool {
    use Request::{SetEffects, SetProfile};
    matches!(
        (request, next),
        (SetEffects(_), SetEffects(_)) | (SetProfile { output: None, .. }, SetProfile { output: None, .. })
    )
}
