//! The engine, `stereofield run`, is the process that plays the chains.
//!
//! One thread runs PipeWire's loop, and sleeps until the graph changes, a request arrives or a signal comes. After each such
//! event the [`router`] takes the next step. The sound itself is processed on PipeWire's real-time thread.

mod audio;
mod filter;
mod probe;
mod router;
mod watchdog;

use std::cell::Cell;
use std::rc::Rc;
use std::sync::mpsc::Receiver;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use inotify::{Inotify, WatchMask};
use pipewire::loop_::Timeout;
use pipewire::main_loop::MainLoopRc;
use pipewire::spa::support::system::IoFlags;
use stereofield_os::interrupt::{self, Interrupt};
use stereofield_os::paths;
use stereofield_settings::SettingsFile;

use crate::protocol::{self, Call, EngineStatus, Overview, Request};
use crate::server::{self, Connection, Waker};
use crate::{instance, log_file};
use router::Router;

/// A reply, or the shutdown, waits at most this long for the graph to settle.
const TIMEOUT: Duration = Duration::from_secs(4);
/// A new socket takes a moment to accept connections, so it is tried again after this long, then twice as long, and so on.
const FIRST_RETRY: Duration = Duration::from_millis(20);

struct Engine {
    settings: SettingsFile,
    /// This is false while `toggle` has bypassed the effects.
    is_on: bool,
    interrupt: Interrupt,
    waker: Waker,
    calls: Receiver<Call>,
    /// The calls that get their reply once their change is audible, each with its time of arrival.
    waiting: Vec<(Call, Instant)>,
}

pub(crate) fn saved_settings() -> Result<SettingsFile> {
    SettingsFile::load()?.context("no chain has been saved yet; try `stereofield enable wide`")
}

/// Plays the saved chains until a signal comes. It waits for PipeWire, and survives its restarts.
pub fn run() -> Result<()> {
    let settings = saved_settings()?;
    let _claim = instance::claim()?;
    log_file::start()?;
    log::info!("stereofield {} starts", instance::VERSION);
    let main_loop = server::main_loop()?;
    let (waker, _source) = Waker::new(main_loop.loop_())?;
    let interrupt = Interrupt::catch()?;
    for signal in interrupt::SIGNALS {
        waker.wake_on_signal(signal)?;
    }
    let (_socket, calls) = protocol::serve(waker.clone())?;
    let mut engine = Engine { settings, is_on: true, interrupt, waker, calls, waiting: Vec::new() };
    while let Some(connection) = engine.connect(&main_loop)? {
        log::info!("connected to PipeWire {}", connection.graph().version);
        engine.play(&connection);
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
    fn connect(&mut self, main_loop: &MainLoopRc) -> Result<Option<Connection>> {
        let folders = Inotify::init()?;
        let pipewire_folder = std::env::var_os("PIPEWIRE_RUNTIME_DIR").map(Into::into);
        for folder in pipewire_folder.into_iter().chain([paths::session()?]) {
            // Only PipeWire's own folder may be missing, since the session's folder holds our socket.
            let _ = folders.watches().add(folder, WatchMask::CREATE | WatchMask::MOVED_TO);
        }
        let has_new_file = Rc::new(Cell::new(true));
        let flag = Rc::clone(&has_new_file);
        let _source = main_loop.loop_().add_io(folders, IoFlags::IN, move |folders| {
            flag.set(folders.read_events(&mut [0; 4096]).is_ok())
        });
        let mut retry = None;
        while !self.interrupt.happened() {
            if has_new_file.take() {
                retry = Some(FIRST_RETRY);
            }
            if let Some(Ok(connection)) = retry.map(|_| Connection::open_realtime(main_loop)) {
                return Ok(Some(connection));
            }
            let mut router = Router::default();
            self.handle_calls(&mut router, None);
            self.send_replies(&router, None);
            main_loop.loop_().iterate(retry.map_or(Timeout::Infinite, Timeout::Finite));
            retry = retry.map(|pause| 2 * pause).filter(|&pause| pause < 2 * TIMEOUT);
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
        for call in Vec::from_iter(self.calls.try_iter()) {
            match &call.request {
                Request::Status => {
                    call.reply(Ok(self.status(router, connection)));
                    continue;
                }
                Request::Toggle => self.is_on = !self.is_on,
                Request::Apply { settings, switches_on } => match SettingsFile::parse(settings) {
                    Ok(settings) => {
                        self.settings = settings;
                        if *switches_on {
                            self.is_on = true;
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
