//! Starts the supervisor now and at each login: under systemd where there is a user manager, else directly.

use std::fs::{self, File};
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};

use anyhow::{Context, Result, ensure};

use crate::supervisor;
use crate::tool::{self, wait_for};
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

fn systemctl(arguments: &[&str]) -> Result<String> {
    tool::run("systemctl", &[&["--user"], arguments].concat())
}

fn has_systemd() -> bool {
    paths::session().is_ok_and(|session| session.join("systemd").is_dir())
        && systemctl(&["show-environment"]).is_ok()
}

/// A supervisor that has been asked to start.
pub(crate) enum Started {
    Unit,
    Process(Child),
}

impl Started {
    /// Fails, with what the supervisor said, if it has ended.
    pub fn check(&mut self) -> Result<()> {
        match self {
            Self::Unit => systemctl(&["is-active", "--quiet", UNIT])
                .map(drop)
                .ok()
                .with_context(|| format!("the filter did not start; see `journalctl --user -u {UNIT}`")),
            Self::Process(child) => {
                let log = paths::runtime("log")?;
                ensure!(
                    child.try_wait()?.is_none(),
                    "the filter did not start:\n{}",
                    fs::read_to_string(log)?.trim()
                );
                Ok(())
            }
        }
    }
}

pub(crate) fn start() -> Result<Started> {
    // Another front end finds the command beside itself.
    let command = std::env::current_exe()?.with_file_name("stereofield");
    let plugins = paths::plugin()?.with_file_name("");
    let (command, plugins) = (plain_text(command)?, plain_text(plugins)?);
    if has_systemd() {
        atomic::write(&unit_file()?, &own_unit(&command, &plugins, &plain_text(paths::config("")?)?))?;
        systemctl(&["daemon-reload"])?;
        systemctl(&["enable", "--now", UNIT])?;
        return Ok(Started::Unit);
    }
    atomic::write(&autostart_file()?, &desktop_entry(&command, &plugins))?;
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

/// Ends the supervisor, however it was started, and keeps it from starting again.
pub(crate) fn stop() -> Result<()> {
    if has_unit()? && has_systemd() {
        systemctl(&["disable", "--now", UNIT])?;
        // Clears the count of starts. Fails if the unit has been unloaded, which clears it too.
        let _ = systemctl(&["reset-failed", UNIT]);
    }
    atomic::remove(&unit_file()?)?;
    atomic::remove(&autostart_file()?)?;
    if let Ok(Some(id)) = supervisor::process_id() {
        // SAFETY: `kill` touches no memory of ours, and the id is that of one process.
        unsafe { libc::kill(id, libc::SIGTERM) };
        wait_for("the filter to stop", || Ok(supervisor::process_id()?.is_none().then_some(())))?;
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

/// Runs this command with this session's plugins and settings, whatever else is installed.
fn own_unit(command: &str, plugins: &str, config_home: &str) -> String {
    let [plugins, config_home] = [("LADSPA_PATH", plugins), ("XDG_CONFIG_HOME", config_home)]
        .map(|(name, value)| quoted(&format!("{name}={value}")));
    let unit = unit(command, &format!("Environment={plugins} {config_home}\n"));
    format!("# Written by `stereofield enable`, removed by `stereofield disable`.\n{unit}")
}

/// The unit that is installed with `command`, for `systemctl --user enable`.
pub fn installed_unit(command: PathBuf) -> Result<String> {
    Ok(unit(&plain_text(command)?, ""))
}

fn unit(command: &str, environment: &str) -> String {
    let condition = command.replace('%', "%%");
    // As an argument of env, because systemd refuses quotes and backslashes in a program's own path.
    let command = quoted(command).replace('$', "$$");
    format!(
        r#"[Unit]
Description=stereofield system-wide stereo processing
After=pipewire.service pipewire-session-manager.service wireplumber.service
PartOf=pipewire.service
ConditionFileIsExecutable={condition}
StartLimitIntervalSec=60
StartLimitBurst=10

[Service]
{environment}ExecStart=/usr/bin/env {command} run
KillMode=mixed
TimeoutStopSec=10
Restart=on-failure
RestartSec=2
Slice=session.slice

[Install]
WantedBy=default.target pipewire.service
"#
    )
}

fn desktop_entry(command: &str, plugins: &str) -> String {
    // Escaped once as an argument, and once more as a value of the file.
    let escaped = |text: &str| {
        let argument =
            ['\\', '"', '`', '$'].iter().fold(text.to_owned(), |text, c| text.replace(*c, &format!("\\{c}")));
        argument.replace('\\', "\\\\").replace('%', "%%")
    };
    format!(
        "[Desktop Entry]\nType=Application\nName=stereofield\nComment=System-wide stereo processing\n\
         TryExec={}\nExec=env \"LADSPA_PATH={}\" \"{}\" run\nNoDisplay=true\n",
        command.replace('\\', "\\\\"),
        escaped(plugins),
        escaped(command)
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    const AWKWARD: &str = r#"/a b/100%/$HOME/"x"\"#;

    #[test]
    fn paths_stay_text_in_a_unit() {
        let unit = own_unit(AWKWARD, AWKWARD, "/c");
        assert!(unit.contains(r#"ExecStart=/usr/bin/env "/a b/100%%/$$HOME/\"x\"\\" run"#), "{unit}");
        assert!(unit.contains(r#""LADSPA_PATH=/a b/100%%/$HOME/\"x\"\\" "#), "{unit}");
    }

    #[test]
    fn paths_stay_text_in_a_desktop_entry() {
        let entry = desktop_entry(AWKWARD, "/p");
        assert!(entry.contains(r#" "/a b/100%%/\\$HOME/\\"x\\"\\\\" run"#), "{entry}");
    }
}
