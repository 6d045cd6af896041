//! Identifies the running engine. File locks allow one engine in a session, and one command at a time to change things.

use std::fs::{self, File, TryLockError};
use std::io::Write;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use stereofield_os::paths;

/// The release number and a hash of the source, since two builds with one release number may differ in their protocol
/// or their effects.
pub const VERSION: &str = concat!(env!("CARGO_PKG_VERSION"), "+", env!("SOURCE_HASH"));
pub(crate) const OTHER_VERSION: &str =
    "the running engine is of another version; `stereofield enable` restarts it";

/// This file holds the engine's process id, and is locked for as long as that process lives.
const PID_FILE: &str = "pid";
/// This file holds the engine's process id and version. With the id, a stale file cannot pass for a new engine's.
const VERSION_FILE: &str = "version";
const TIMEOUT: Duration = Duration::from_secs(30);
const POLL_INTERVAL: Duration = Duration::from_millis(10);

/// Polls until `poll` returns a value. Only commands use this, to wait for another process.
pub(crate) fn wait_for<T>(what: &str, mut poll: impl FnMut() -> Result<Option<T>>) -> Result<T> {
    let start = Instant::now();
    loop {
        if let Some(found) = poll()? {
            return Ok(found);
        }
        ensure!(start.elapsed() < TIMEOUT, "gave up waiting for {what}");
        std::thread::sleep(POLL_INTERVAL);
    }
}

pub(crate) fn engine_pid() -> Option<i32> {
    let path = paths::runtime(PID_FILE).ok()?;
    let is_locked = matches!(File::open(&path).ok()?.try_lock_shared(), Err(TryLockError::WouldBlock));
    fs::read_to_string(path).ok()?.parse().ok().filter(|&id| is_locked && id > 0)
}

/// Fails if an engine of another version is running, as it is after an upgrade.
pub fn check_engine_version() -> Result<()> {
    let Some(pid) = engine_pid() else { return Ok(()) };
    let version = fs::read_to_string(paths::runtime(VERSION_FILE)?).unwrap_or_default();
    ensure!(version == format!("{pid} {VERSION}"), OTHER_VERSION);
    Ok(())
}

/// Makes this process the engine, until the file is dropped.
pub(crate) fn claim() -> Result<File> {
    let mut file = File::options().create(true).append(true).open(paths::runtime(PID_FILE)?)?;
    ensure!(file.try_lock_shared().is_ok(), "stereofield is running already");
    // The previous engine's id must be gone before the file counts as locked.
    file.set_len(0)?;
    file.unlock()?;
    // A command that reads the process id holds the lock for a moment.
    wait_for("another stereofield to end", || Ok(file.try_lock().ok()))?;
    let pid = std::process::id();
    fs::write(paths::runtime(VERSION_FILE)?, format!("{pid} {VERSION}"))?;
    file.write_all(pid.to_string().as_bytes())?;
    Ok(file)
}

/// Makes other commands wait until the file is dropped. Without a session there is no engine, and no lock.
pub(crate) fn lock_commands() -> Result<Option<File>> {
    let Ok(path) = paths::runtime("lock") else { return Ok(None) };
    let file = File::create(path)?;
    file.lock()?;
    Ok(Some(file))
}
