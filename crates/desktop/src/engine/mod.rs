//! `stereofield run`: the process that plays the chains.
//!
//! One thread runs PipeWire's loop, and sleeps until the graph changes, a command asks or a signal comes. After each such
//! event the [`router`] takes the next step. The sound itself is processed on PipeWire's real-time thread.

mod audio;
mod filter;
mod levels;
mod router;
mod stand_in;
pub(crate) mod waker;
mod watchdog;

use std::sync::mpsc::Receiver;
use std::time::{Duration, Instant};

use anyhow::Result;
use inotify::{Inotify, WatchMask};
use pipewire::loop_::Timeout;
use pipewire::main_loop::MainLoopRc;
use pipewire::spa::support::system::IoFlags;
use stereofield_os::interrupt::{self, Interrupt};
use stereofield_os::paths;
use stereofield_settings::SettingsFile;

use crate::protocol::{self, Call, EngineStatus, Request};
use crate::server::{self, Connection};
use crate::{instance, log_file, saved};
use router::Router;
use waker::Waker;

/// The longest that an answer, or the end, waits for the graph to settle.
const TIMEOUT: Duration = Duration::from_secs(4);
/// A new socket takes a moment to accept connections, so it is tried again after this long, then twice as long, and so on.
const FIRST_RETRY: Duration = Duration::from_millis(20);

struct Engine {
    settings: SettingsFile,
    /// `toggle` switches this.
    is_on: bool,
    interrupt: Interrupt,
    waker: Waker,
    calls: Receiver<Call>,
    /// Calls that are answered once their change can be heard, each with the time when it came.
    waiting: Vec<(Call, Instant)>,
}

/// Plays the saved chains until a signal comes. It waits for PipeWire, and outlives it.
pub fn run() -> Result<()> {
    let settings = saved()?;
    let _claim = instance::claim()?;
    log_file::start()?;
    log::info!("stereofield {} starts", env!("CARGO_PKG_VERSION"));
    let main_loop = server::main_loop()?;
    let (waker, _source) = Waker::on(main_loop.loop_())?;
    let interrupt = Interrupt::catch()?;
    interrupt::SIGNALS.into_iter().try_for_each(|signal| waker.wake_on(signal))?;
    let (_socket, calls) = protocol::serve({
        let waker = waker.clone();
        move || waker.wake()
    })?;
    let mut engine = Engine { settings, is_on: true, interrupt, waker, calls, waiting: Vec::new() };
    while let Some(connection) = engine.connect(&main_loop)? {
        log::info!("connected to PipeWire {}", connection.graph().version);
        engine.play(&connection);
    }
    Ok(())
}

/// Gives back the streams that a killed engine left diverted.
pub(crate) fn clean_up() -> Result<()> {
    let connection = Connection::open()?;
    let main_loop = server::main_loop()?;
    let (waker, _source) = Waker::on(main_loop.loop_())?;
    Router::default().update(&connection, &SettingsFile::default(), true, &waker);
    connection.synchronise()
}

impl Engine {
    /// `None` after a signal.
    fn connect(&mut self, main_loop: &MainLoopRc) -> Result<Option<Connection>> {
        let folders = Inotify::init()?;
        for folder in
            std::env::var_os("PIPEWIRE_RUNTIME_DIR").map(Into::into).into_iter().chain([paths::session()?])
        {
            // The one that matters holds our own socket too, so it exists.
            let _ = folders.watches().add(folder, WatchMask::CREATE | WatchMask::MOVED_TO);
        }
        let has_news = std::rc::Rc::new(std::cell::Cell::new(true));
        let news = std::rc::Rc::clone(&has_news);
        let _source = main_loop.loop_().add_io(folders, IoFlags::IN, move |folders| {
            news.set(folders.read_events(&mut [0; 4096]).is_ok())
        });
        let mut retry = None;
        while !self.interrupt.happened() {
            if has_news.take() {
                retry = Some(FIRST_RETRY);
            }
            if let Some(Ok(connection)) = retry.map(|_| Connection::in_real_time(main_loop)) {
                return Ok(Some(connection));
            }
            let mut router = Router::default();
            self.take_calls(&mut router, None);
            self.answer(&router, None);
            main_loop.loop_().iterate(retry.map_or(Timeout::Infinite, Timeout::Finite));
            retry = retry.map(|pause| 2 * pause).filter(|&pause| pause < 2 * TIMEOUT);
        }
        Ok(None)
    }

    /// Returns when PipeWire has gone, or after a signal once every stream has been given back.
    fn play(&mut self, connection: &Connection) {
        let (mut router, nothing, mut ending_since) = (Router::default(), SettingsFile::default(), None);
        while connection.recheck().is_ok() && !connection.is_lost() {
            self.take_calls(&mut router, Some(connection));
            if self.interrupt.happened() {
                ending_since.get_or_insert_with(Instant::now);
            }
            router.update(
                connection,
                if ending_since.is_some() { &nothing } else { &self.settings },
                self.is_on,
                &self.waker,
            );
            self.answer(&router, Some(connection));
            if ending_since.is_some_and(|since| !router.has_filters() || since.elapsed() > TIMEOUT) {
                drop(router);
                // If this fails, PipeWire has gone, and nothing is left to tidy.
                let _ = connection.synchronise();
                return;
            }
            let starts = self.waiting.iter().map(|(_, since)| *since).chain(ending_since);
            let deadline = starts
                .map(|since| since + TIMEOUT)
                .chain(router.deadline())
                .chain(connection.next_recheck())
                .min();
            connection.wait(deadline.map(|deadline| deadline.saturating_duration_since(Instant::now())));
        }
    }

    fn take_calls(&mut self, router: &mut Router, connection: Option<&Connection>) {
        for call in Vec::from_iter(self.calls.try_iter()) {
            match &call.request {
                Request::Status => {
                    call.answer(&Ok(self.status(router, connection)));
                    continue;
                }
                Request::Toggle => self.is_on = !self.is_on,
                Request::Apply { settings, switches_on } => match SettingsFile::parse(settings) {
                    Ok(settings) => {
                        (self.settings, self.is_on) = (settings, self.is_on || *switches_on);
                        if *switches_on {
                            router.retry();
                        } else {
                            router.forget_failures();
                        }
                    }
                    Err(error) => {
                        call.answer(&Err(format!("{error:#}")));
                        continue;
                    }
                },
            }
            self.waiting.push((call, Instant::now()));
        }
    }

    fn answer(&mut self, router: &Router, connection: Option<&Connection>) {
        let is_settled = connection.is_none() || router.is_settled();
        let due =
            Vec::from_iter(self.waiting.extract_if(.., |(_, since)| is_settled || since.elapsed() > TIMEOUT));
        due.into_iter().for_each(|(call, _)| call.answer(&Ok(self.status(router, connection))));
    }

    fn status(&self, router: &Router, connection: Option<&Connection>) -> EngineStatus {
        EngineStatus {
            is_on: self.is_on,
            settings: self.settings.text(),
            filters: router.statuses(),
            problem: router.problem(),
            server: connection.map(|connection| connection.graph().overview()),
        }
    }
}
