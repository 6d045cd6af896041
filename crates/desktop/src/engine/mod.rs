//! The engine, `stereofield run`, is the process that plays the chains.
//!
//! One thread runs PipeWire's loop, and sleeps until the graph changes, a request arrives or a signal comes. After each such
//! event the [`router`] takes the next step. The sound itself is processed on PipeWire's real-time thread.

mod audio;
mod filter;
mod heartbeat;
mod overload;
mod probe;
mod reconnect;
mod router;
mod stall;

use std::fmt;
use std::sync::mpsc::Receiver;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use pipewire::loop_::Timeout;
use pipewire::main_loop::MainLoopRc;
use stereofield_os::interrupt::{self, Interrupt};
use stereofield_settings::SettingsFile;

use crate::protocol::{self, Call, EngineStatus, Overview, Request};
use crate::server::{self, Connection, Waker};
use crate::{instance, log_file, switch};
use heartbeat::Heartbeat;
use reconnect::Attempts;
use router::Router;

/// A reply, or the shutdown, waits at most this long for the graph to settle.
const TIMEOUT: Duration = Duration::from_secs(4);

struct Engine {
    settings: SettingsFile,
    /// This is false while `toggle` has bypassed the effects.
    is_on: bool,
    interrupt: Interrupt,
    waker: Waker,
    heartbeat: Heartbeat,
    calls: Receiver<Call>,
    /// The calls that get their reply once their change is audible, each with its time of arrival.
    waiting: Vec<(Call, Instant)>,
}

/// The context of an error in the settings, which no restart would mend.
#[derive(Debug)]
pub struct BadSettings;

impl fmt::Display for BadSettings {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("the engine cannot start")
    }
}

pub(crate) fn saved_settings() -> Result<SettingsFile> {
    SettingsFile::load()?.context("no chain has been saved yet; try `stereofield enable wide`")
}

/// Plays the saved chains until a signal comes. It waits for PipeWire, and survives its restarts.
pub fn run() -> Result<()> {
    let main_loop = server::main_loop()?;
    let (waker, _source) = Waker::new(main_loop.loop_())?;
    let heartbeat = Heartbeat::start(waker.clone());
    let settings = saved_settings().context(BadSettings)?;
    let _claim = instance::claim()?;
    log_file::start()?;
    log::info!("stereofield {} starts", instance::VERSION);
    let interrupt = Interrupt::catch()?;
    for signal in interrupt::SIGNALS {
        waker.wake_on_signal(signal)?;
    }
    let (_socket, calls) = protocol::serve(waker.clone())?;
    let mut engine =
        Engine { settings, is_on: switch::is_on(), interrupt, waker, heartbeat, calls, waiting: Vec::new() };
    let mut has_lost_server = false;
    while let Some(connection) = engine.connect(&main_loop, has_lost_server)? {
        log::info!("connected to PipeWire {}", connection.graph().version);
        engine.play(&connection);
        has_lost_server = connection.is_lost();
    }
    Ok(())
}

/// Releases the streams that a killed engine left diverted.
pub(crate) fn clean_up() -> Result<()> {
    let connection = Connection::open()?;
    let main_loop = server::main_loop()?;
    let (waker, _source) = Waker::new(main_loop.loop_())?;
    Router::default().update(&connection, &SettingsFile::default(), true, &waker);
    connection.sync()
}

impl Engine {
    /// Waits for PipeWire to start, and serves requests meanwhile. Returns `None` after a signal.
    fn connect(&mut self, main_loop: &MainLoopRc, has_lost_server: bool) -> Result<Option<Connection>> {
        let mut attempts = Attempts::new(main_loop.loop_(), has_lost_server)?;
        while !self.interrupt.happened() {
            if attempts.take_due()
                && let Ok(connection) = Connection::open_realtime(main_loop)
            {
                return Ok(Some(connection));
            }
            let mut router = Router::default();
            self.handle_calls(&mut router, None);
            self.send_replies(&router, None);
            main_loop.loop_().iterate(attempts.timeout().map_or(Timeout::Infinite, Timeout::Finite));
        }
        Ok(None)
    }

    /// Routes the streams until PipeWire ends, or until a signal has come and every stream has been released.
    fn play(&mut self, connection: &Connection) {
        let mut router = Router::default();
        let no_effects = SettingsFile::default();
        let mut ending_since = None;
        while connection.refresh_metadata().is_ok() && !connection.is_lost() {
            self.handle_calls(&mut router, Some(connection));
            if self.interrupt.happened() {
                ending_since.get_or_insert_with(Instant::now);
            }
            let settings = if ending_since.is_some() { &no_effects } else { &self.settings };
            router.update(connection, settings, self.is_on, &self.waker);
            self.send_replies(&router, Some(connection));
            if ending_since.is_some_and(|since| router.filters.is_empty() || since.elapsed() > TIMEOUT) {
                drop(router);
                // If this fails, PipeWire has gone, and nothing is left to clean up.
                let _ = connection.sync();
                return;
            }
            let starts = self.waiting.iter().map(|(_, since)| *since).chain(ending_since);
            let timeouts = starts.map(|since| since + TIMEOUT);
            let deadline = timeouts.chain(router.deadline()).chain(connection.next_refresh()).min();
            connection.wait(deadline.map(|deadline| deadline.saturating_duration_since(Instant::now())));
        }
    }

    fn handle_calls(&mut self, router: &mut Router, connection: Option<&Connection>) {
        self.heartbeat.beat();
        for call in Vec::from_iter(self.calls.try_iter()) {
            match &call.request {
                Request::Status => {
                    call.reply(Ok(self.status(router, connection)));
                    continue;
                }
                Request::Toggle => {
                    self.switch(!self.is_on);
                    router.history.failures.clear();
                }
                Request::Apply { settings, switches_on } => match SettingsFile::parse(settings) {
                    Ok(settings) => {
                        self.settings = settings;
                        if *switches_on {
                            self.switch(true);
                            router.history.retry();
                        } else {
                            // A filter that has failed may work with the new settings.
                            router.history.failures.clear();
                        }
                    }
                    Err(error) => {
                        call.reply(Err(format!("{error:#}")));
                        continue;
                    }
                },
            }
            self.waiting.push((call, Instant::now()));
        }
    }

    fn switch(&mut self, is_on: bool) {
        self.is_on = is_on;
        if let Err(error) = switch::store(is_on) {
            log::warn!("cannot remember the toggle: {error:#}");
        }
    }

    fn send_replies(&mut self, router: &Router, connection: Option<&Connection>) {
        let is_settled = connection.is_none() || !router.last.is_pending;
        let due =
            Vec::from_iter(self.waiting.extract_if(.., |(_, since)| is_settled || since.elapsed() > TIMEOUT));
        for (call, _) in due {
            call.reply(Ok(self.status(router, connection)));
        }
    }

    fn status(&self, router: &Router, connection: Option<&Connection>) -> EngineStatus {
        let mut problems = router.last.problems.clone();
        problems.dedup();
        EngineStatus {
            is_on: self.is_on,
            settings: self.settings.text(),
            filters: router.statuses(),
            problem: (!problems.is_empty()).then(|| problems.join("; ")),
            server: connection.map(|connection| Overview::of(&connection.graph())),
        }
    }
}
