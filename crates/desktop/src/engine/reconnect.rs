//! Decides when to try to connect to PipeWire.
//!
//! systemd keeps PipeWire's socket open after the user has stopped it, and starts it again for any client. So once the
//! server has gone, the engine connects only while its lock file exists, which the server removes when it is stopped.

use std::cell::Cell;
use std::path::PathBuf;
use std::rc::Rc;
use std::time::{Duration, Instant};

use anyhow::Result;
use inotify::{Inotify, WatchMask};
use pipewire::loop_::{IoSource, Loop};
use pipewire::spa::support::system::IoFlags;
use stereofield_os::paths;

/// A new socket takes a moment to accept connections, so it is tried again after this long, then twice as long, and so on.
const FIRST_RETRY: Duration = Duration::from_millis(20);
const LAST_RETRY: Duration = Duration::from_secs(8);
/// A server that is being stopped has removed its lock file this long after it has dropped its clients.
const SHUTDOWN_TIME: Duration = Duration::from_secs(2);

pub(super) struct Attempts<'a> {
    /// The lock file that must exist, or `None` if connecting may start the server.
    lock: Option<PathBuf>,
    has_new_file: Rc<Cell<bool>>,
    next: Option<Instant>,
    pause: Duration,
    _source: IoSource<'a, Inotify>,
}

impl<'a> Attempts<'a> {
    pub fn new(main_loop: &'a Loop, has_lost_server: bool) -> Result<Self> {
        let session = paths::session()?;
        let folder = std::env::var_os("PIPEWIRE_RUNTIME_DIR").map_or(session.clone(), PathBuf::from);
        let socket = folder.join(std::env::var_os("PIPEWIRE_REMOTE").unwrap_or("pipewire-0".into()));
        let folders = Inotify::init()?;
        for folder in socket.parent().into_iter().chain([&*session]) {
            // Only PipeWire's own folder may be missing, since the session's folder holds our socket.
            let _ = folders.watches().add(folder, WatchMask::CREATE | WatchMask::MOVED_TO);
        }
        let has_new_file = Rc::new(Cell::new(false));
        let flag = Rc::clone(&has_new_file);
        let _source = main_loop.add_io(folders, IoFlags::IN, move |folders| {
            flag.set(folders.read_events(&mut [0; 4096]).is_ok())
        });
        let lock = has_lost_server.then(|| socket.with_added_extension("lock"));
        let wait = if has_lost_server { SHUTDOWN_TIME } else { Duration::ZERO };
        Ok(Self { lock, has_new_file, next: Some(Instant::now() + wait), pause: FIRST_RETRY, _source })
    }

    /// Returns whether to try now, and if so schedules the next attempt.
    pub fn take_due(&mut self) -> bool {
        let now = Instant::now();
        if self.has_new_file.take() {
            self.pause = FIRST_RETRY;
        } else if self.next.is_none_or(|next| next > now) {
            return false;
        }
        self.next = (self.pause < LAST_RETRY).then(|| now + self.pause);
        self.pause *= 2;
        self.lock.as_ref().is_none_or(|lock| lock.exists())
    }

    /// Returns the time until the next attempt, or `None` if that waits for a new file.
    pub fn timeout(&self) -> Option<Duration> {
        // The loop rounds down to milliseconds.
        self.next.map(|next| next.saturating_duration_since(Instant::now()) + Duration::from_millis(1))
    }
}
