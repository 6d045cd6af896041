//! Starts the engine now and at each login: under systemd where there is a user manager, else directly.

use std::fs::{self, File};
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};

use anyhow::{Context, Result, ensure};

use crate::instance::{engine_id, wait_for};
use stereofield_chain::{atomic, paths};

const UNIT: &str = "stereofield.service";

fn unit_file() -> Result<PathBuf> {
    Ok(paths::config("systemd/user")?.join(UNIT))
}

/// Ours, or the installed one if the user has enabled that.
fn has_unit() -> Result<bool> {
    Ok(unit_file()?.exists() || paths::config("systemd/user/default.target.wants")?.join(UNIT).is_symlink())
}

fn autostart_file() -> Result<PathBuf> {
    paths::config("autostart/stereofield.desktop")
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

/// An engine that has been asked to start.
pub(crate) enum Started {
    Unit,
    Process(Child),
}

impl Started {
    /// Fails, with what the engine said, if it has ended.
    pub fn check(&mut self) -> Result<()> {
        match self {
            Self::Unit => systemctl(&["is-active", "--quiet", UNIT])
                .ok()
                .with_context(|| format!("the engine did not start; see `journalctl --user -u {UNIT}`")),
            Self::Process(child) => {
                let log = paths::runtime("log")?;
                ensure!(
                    child.try_wait()?.is_none(),
                    "the engine did not start:\n{}",
                    fs::read_to_string(log)?.trim()
                );
                Ok(())
            }
        }
    }
}

/// Another front end finds the command beside itself.
fn command() -> Result<String> {
    plain_text(std::env::current_exe()?.with_file_name("stereofield"))
}

/// Makes the engine start at each login. Returns whether systemd does that.
pub(crate) fn install() -> Result<bool> {
    if !has_systemd() {
        return atomic::write(&autostart_file()?, &desktop_entry(&command()?)).map(|()| false);
    }
    let unit = own_unit(&command()?, &plain_text(paths::config("")?)?);
    if fs::read_to_string(unit_file()?).ok().as_ref() != Some(&unit) {
        atomic::write(&unit_file()?, &unit)?;
        systemctl(&["daemon-reload"])?;
        // An engine that was started by hand keeps its place until the next login.
        systemctl(&if engine_id().is_some() { vec!["enable", UNIT] } else { vec!["enable", "--now", UNIT] })?;
    }
    Ok(true)
}

/// After [`stop`].
pub(crate) fn start() -> Result<Started> {
    if install()? {
        return Ok(Started::Unit);
    }
    let command = command()?;
    let log = File::create(paths::runtime("log")?)?;
    let mut process = Command::new(&command);
    process
        .arg("run")
        .current_dir("/")
        .process_group(0)
        .stdin(Stdio::null())
        .stdout(log.try_clone()?)
        .stderr(log);
    process.spawn().map(Started::Process).with_context(|| format!("cannot run {command}"))
}

/// Ends the engine, however it was started, and keeps it from starting again.
pub(crate) fn stop() -> Result<()> {
    if has_unit()? && has_systemd() {
        systemctl(&["disable", "--now", UNIT])?;
        // Clears the count of starts. Fails if the unit has been unloaded, which clears it too.
        let _ = systemctl(&["reset-failed", UNIT]);
    }
    atomic::remove(&unit_file()?)?;
    atomic::remove(&autostart_file()?)?;
    if let Some(id) = engine_id() {
        let end_by = |signal| {
            // SAFETY: `kill` touches no memory of ours, and the id is that of one process.
            unsafe { libc::kill(id, signal) };
            wait_for("the engine to stop", || Ok((engine_id() != Some(id)).then_some(())))
        };
        end_by(libc::SIGTERM).or_else(|_| end_by(libc::SIGKILL))?;
    }
    Ok(())
}

pub(crate) fn starts_at_login() -> Result<bool> {
    Ok(has_unit()? || autostart_file()?.exists())
}

fn plain_text(path: PathBuf) -> Result<String> {
    let text = path.to_str().filter(|text| !text.contains(char::is_control));
    text.map(str::to_owned).with_context(|| format!("{path:?} cannot be written into a service file"))
}

fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\"").replace('%', "%%"))
}

/// Runs this command with this session's settings, whatever else is installed.
fn own_unit(command: &str, config_home: &str) -> String {
    let unit = unit(command, &format!("Environment={}\n", quoted(&format!("XDG_CONFIG_HOME={config_home}"))));
    format!("# Written by `stereofield enable`, removed by `stereofield disable`.\n{unit}")
}

/// The unit that is installed with `command`, for `systemctl --user enable`.
pub fn installed_unit(command: PathBuf) -> Result<String> {
    Ok(unit(&plain_text(command)?, ""))
}

fn unit(command: &str, environment: &str) -> String {
    let condition = command.replace('%', "%%");
    // As an argument of a shell, because systemd refuses quotes and backslashes in a program's own path, and
    // env would take a path with `=` for a variable.
    let command = quoted(command).replace('$', "$$");
    format!(
        r#"[Unit]
Description=stereofield system-wide stereo processing
After=pipewire.service pipewire-session-manager.service wireplumber.service
ConditionFileIsExecutable={condition}
StartLimitIntervalSec=60
StartLimitBurst=10

[Service]
{environment}ExecStart=/bin/sh -c 'exec "$$0" "$$1"' {command} run
TimeoutStopSec=10
Restart=on-failure
RestartSec=1
Slice=session.slice

[Install]
WantedBy=default.target
"#
    )
}

fn desktop_entry(command: &str) -> String {
    // Escaped once as an argument, and once more as a value of the file.
    let escaped = |text: &str| {
        let argument =
            ['\\', '"', '`', '$'].iter().fold(text.to_owned(), |text, c| text.replace(*c, &format!("\\{c}")));
        argument.replace('\\', "\\\\").replace('%', "%%")
    };
    format!(
        "[Desktop Entry]\nType=Application\nName=stereofield\nComment=System-wide stereo processing\n\
         TryExec={}\nExec=/bin/sh -c \"{}\" \"{}\" run\nNoDisplay=true\n",
        command.replace('\\', "\\\\"),
        escaped("exec \"$0\" \"$1\""),
        escaped(command)
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    const AWKWARD: &str = r#"/a b/100%/$HOME/"x"\"#;

    #[test]
    fn paths_stay_text_in_a_unit() {
        let unit = own_unit(AWKWARD, AWKWARD);
        assert!(unit.contains(r#" "/a b/100%%/$$HOME/\"x\"\\" run"#), "{unit}");
        assert!(unit.contains(r#""XDG_CONFIG_HOME=/a b/100%%/$HOME/\"x\"\\""#), "{unit}");
    }

    #[test]
    fn paths_stay_text_in_a_desktop_entry() {
        let entry = desktop_entry(AWKWARD);
        assert!(entry.contains(r#" "/a b/100%%/\\$HOME/\\"x\\"\\\\" run"#), "{entry}");
    }
}
