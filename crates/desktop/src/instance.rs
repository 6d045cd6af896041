//! Only one engine runs in a session, and only one command changes things at a time. File locks see to both.

use std::fs::{self, File, TryLockError};
use std::io::Write;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use stereofield_os::paths;

/// Holds the engine's process id, and is locked for as long as that process lives.
const PID_FILE: &str = "pid";

/// For a command that waits on another process. The engine itself never polls.
pub(crate) fn wait_for<T>(what: &str, mut look: impl FnMut() -> Result<Option<T>>) -> Result<T> {
    let start = Instant::now();
    loop {
        if let Some(found) = look()? {
            return Ok(found);
        }
        ensure!(start.elapsed() < Duration::from_secs(30), "gave up waiting for {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

pub(crate) fn engine_id() -> Option<i32> {
    let path = paths::runtime(PID_FILE).ok()?;
    let is_locked = matches!(File::open(&path).ok()?.try_lock_shared(), Err(TryLockError::WouldBlock));
    fs::read_to_string(path).ok()?.parse().ok().filter(|&id| is_locked && id > 0)
}

/// Makes this process the engine, until the file is dropped.
pub(crate) fn claim() -> Result<File> {
    ensure!(engine_id().is_none(), "stereofield is running already");
    let mut file = File::options().create(true).append(true).open(paths::runtime(PID_FILE)?)?;
    // Someone asking for the id holds the lock for a moment.
    wait_for("another stereofield to end", || Ok(file.try_lock().ok()))?;
    file.set_len(0)?;
    file.write_all(std::process::id().to_string().as_bytes())?;
    Ok(file)
}

/// Makes other commands wait until the file is dropped. Without a session there is no engine to keep in step with.
pub(crate) fn acquire_lock() -> Result<Option<File>> {
    let Ok(path) = paths::runtime("lock") else { return Ok(None) };
    let file = File::create(path)?;
    file.lock()?;
    Ok(Some(file))
}
