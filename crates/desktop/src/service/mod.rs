//! Starts the engine now and at each login: under systemd where there is a user manager, else directly.

mod files;

use std::fs;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use anyhow::{Context, Result, ensure};
use stereofield_os::{atomic, paths};

use crate::instance::{engine_pid, wait_for};
use crate::log_file;
pub use files::installed_unit;
use files::*;

const UNIT: &str = "stereofield.service";

fn unit_file() -> Result<PathBuf> {
    Ok(paths::config("systemd/user")?.join(UNIT))
}

/// Returns whether the user has written, edited or linked a file, so that it must be kept.
fn is_customised(path: &Path, is_own: fn(&str) -> bool) -> bool {
    path.is_symlink() || (path.exists() && !fs::read_to_string(path).is_ok_and(|text| is_own(&text)))
}

/// Returns whether our generated unit exists, or a customised or installed one has been enabled.
fn is_unit_enabled() -> Result<bool> {
    let mut folders = fs::read_dir(paths::config("systemd/user")?).into_iter().flatten().flatten();
    let is_wanted = folders.any(|folder| folder.path().join(UNIT).is_symlink());
    let unit = unit_file()?;
    Ok(is_wanted || (unit.exists() && !is_customised(&unit, is_own_unit)))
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

fn systemctl(arguments: &[&str]) -> Result<()> {
    let output =
        Command::new("systemctl").arg("--user").args(arguments).output().context("cannot run systemctl")?;
    ensure!(output.status.success(), "systemctl failed: {}", String::from_utf8_lossy(&output.stderr).trim());
    Ok(())
}

fn has_systemd() -> bool {
    paths::session().is_ok_and(|session| session.join("systemd").is_dir())
        && systemctl(&["show-environment"]).is_ok()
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

/// Ends the engine, however it was started, and keeps it from starting again.
pub(crate) fn stop() -> Result<()> {
    let unit = unit_file()?;
    if (unit.exists() || is_unit_enabled()?) && has_systemd() {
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
            // SAFETY: `kill` touches no memory of ours, and the id is that of one process.
            unsafe { libc::kill(pid, signal) };
            wait_for("the engine to stop", || Ok((engine_pid() != Some(pid)).then_some(())))
        };
        stop_with(libc::SIGTERM).or_else(|_| stop_with(libc::SIGKILL))?;
    }
    set_autostart(false)
}

pub(crate) fn starts_at_login() -> Result<bool> {
    Ok(is_unit_enabled()? || fs::read_to_string(autostart_file()?).is_ok_and(|entry| !is_hidden(&entry)))
}
