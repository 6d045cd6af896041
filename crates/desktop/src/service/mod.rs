//! Starts the engine now and at each login: under systemd where there is a user manager, else directly.

mod files;
mod systemd;

use std::fs;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use anyhow::{Context, Result, ensure};
use stereofield_os::{atomic, paths};

use crate::instance::{engine_pid, wait_for};
use crate::log_file;
use files::*;
pub use files::{BAD_SETTINGS_STATUS, installed_unit};
use systemd::{UnitState, has_systemd, systemctl};

const UNIT: &str = "stereofield.service";

fn unit_file() -> Result<PathBuf> {
    Ok(paths::config("systemd/user")?.join(UNIT))
}

/// Returns whether the user has written, edited or linked a file, so that it must be kept.
fn is_customised(path: &Path, is_own: fn(&str) -> bool) -> bool {
    path.is_symlink() || (path.exists() && !fs::read_to_string(path).is_ok_and(|text| is_own(&text)))
}

fn autostart_file() -> Result<PathBuf> {
    paths::config("autostart/stereofield.desktop")
}

fn set_autostart(is_on: bool) -> Result<()> {
    let path = autostart_file()?;
    if is_customised(&path, is_own_entry) {
        let Ok(entry) = fs::read_to_string(&path) else { return Ok(()) };
        let is_current = is_hidden(&entry) != is_on;
        return if is_current { Ok(()) } else { atomic::write(&path, &with_hidden(&entry, !is_on)) };
    }
    if is_on { atomic::write(&path, &desktop_entry(&command()?)) } else { atomic::remove(&path) }
}

/// Fails if a newly started engine has exited. `child` is `None` if systemd has started it.
pub(crate) fn check_started(child: Option<&mut Child>) -> Result<()> {
    if let Some(child) = child {
        let log = || log_file::last_lines(5).join("\n");
        ensure!(child.try_wait()?.is_none(), "the engine did not start:\n{}", log());
    } else {
        let is_active = systemctl(&["is-active", "--quiet", UNIT]).is_ok();
        ensure!(is_active, "the engine did not start; see `journalctl --user -u {UNIT}`");
    }
    Ok(())
}

/// Returns the path of the `stereofield` command, which the window finds in its own folder.
fn command() -> Result<String> {
    plain_text(std::env::current_exe()?.with_file_name("stereofield"))
}

/// Makes the engine start at each login. Returns whether systemd does that.
pub(crate) fn install() -> Result<bool> {
    if !has_systemd() {
        return set_autostart(true).map(|()| false);
    }
    let path = unit_file()?;
    if is_masked(&path) {
        systemctl(&["unmask", UNIT])?;
    }
    let unit = own_unit(&command()?, &plain_text(paths::config("")?)?);
    if !is_customised(&path, is_own_unit) && fs::read_to_string(&path).ok().as_ref() != Some(&unit) {
        atomic::write(&path, &unit)?;
        systemctl(&["daemon-reload"])?;
    }
    // An engine that was started by hand keeps running until the next login.
    systemctl(&if engine_pid().is_some() { vec!["enable", UNIT] } else { vec!["enable", "--now", UNIT] })?;
    Ok(true)
}

/// Installs the service and starts the engine, which must not be running. Returns its process, unless systemd has it.
pub(crate) fn start() -> Result<Option<Child>> {
    if install()? {
        return Ok(None);
    }
    let command = command()?;
    let log = log_file::open()?;
    let mut process = Command::new(&command);
    process.arg("run").current_dir("/").process_group(0);
    process.stdin(Stdio::null()).stdout(log.try_clone()?).stderr(log);
    process.spawn().map(Some).with_context(|| format!("cannot run {command}"))
}

/// Ends the engine, however it was started, and removes what `install` has made.
pub(crate) fn stop() -> Result<()> {
    let unit = unit_file()?;
    if let Some(pid) = engine_pid() {
        // An engine that has been stopped by a signal could not act on the next one.
        kill(pid, libc::SIGCONT);
    }
    if has_systemd() && (unit.exists() || UnitState::of(UNIT).exists()) && !is_masked(&unit) {
        let target = fs::read_link(&unit);
        systemctl(&["disable", "--now", UNIT])?;
        // systemd also removes the link to a linked unit.
        if let (Ok(target), false) = (target, unit.is_symlink()) {
            std::os::unix::fs::symlink(target, &unit)
                .with_context(|| format!("cannot restore {}", unit.display()))?;
            systemctl(&["daemon-reload"])?;
        }
        // This clears the count of starts. It fails if the unit has been unloaded, which clears it too.
        let _ = systemctl(&["reset-failed", UNIT]);
    }
    if !is_customised(&unit, is_own_unit) {
        atomic::remove(&unit)?;
    }
    if let Some(pid) = engine_pid() {
        let stop_with = |signal| {
            kill(pid, signal);
            wait_for("the engine to stop", || Ok((engine_pid() != Some(pid)).then_some(())))
        };
        stop_with(libc::SIGTERM).or_else(|_| stop_with(libc::SIGKILL))?;
    }
    set_autostart(false)
}

fn kill(pid: i32, signal: i32) {
    // SAFETY: `kill` touches no memory of ours, and the id is that of one process.
    unsafe { libc::kill(pid, signal) };
}

/// Keeps the engine from starting at login after a [`stop`], if the administrator has enabled it for all users.
pub(crate) fn opt_out() -> Result<()> {
    if has_systemd() && systemctl(&["is-enabled", UNIT]).is_ok_and(|state| state.trim() == "enabled") {
        systemctl(&["mask", UNIT])
            .context("stereofield is enabled for all users, and will start at the next login")?;
    }
    Ok(())
}

fn is_masked(unit: &Path) -> bool {
    fs::read_link(unit).is_ok_and(|target| target == Path::new("/dev/null"))
}

/// The reason why an engine that should play does not.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outage {
    NotRunning,
    /// It is not running, and systemd has its log.
    Stopped,
    Restarting,
    Failed,
    NotResponding,
}

/// Explains why no engine has answered. Returns `None` if it is not meant to run.
pub(crate) fn outage() -> Option<Outage> {
    if engine_pid().is_some() {
        return Some(Outage::NotResponding);
    }
    let unit = if has_systemd() { UnitState::of(UNIT) } else { UnitState::default() };
    let has_autostart = || fs::read_to_string(autostart_file().ok()?).ok().filter(|entry| !is_hidden(entry));
    match unit.activity() {
        "failed" => Some(Outage::Failed),
        "activating" | "active" => Some(Outage::Restarting),
        _ if unit.is_enabled() => Some(Outage::Stopped),
        _ => has_autostart().map(|_| Outage::NotRunning),
    }
}

/// Returns whether systemd is running WirePlumber, or is about to.
pub(crate) fn is_starting_session_manager() -> bool {
    has_systemd() && UnitState::of("wireplumber.service").is_wanted_now()
}
