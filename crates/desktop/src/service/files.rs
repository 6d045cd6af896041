//! Generates the systemd unit and the autostart entry, and recognises whether the user has edited them.

use std::path::PathBuf;

use anyhow::{Context, Result};

const HEADER: &str = "# Written by `stereofield enable`, removed by `stereofield disable`.\n";

/// The engine's exit status if its settings are missing or have a mistake. It is `EX_CONFIG` of `sysexits.h`.
pub const BAD_SETTINGS_STATUS: u8 = 78;
/// The unit of release 0.2 lacks these lines. Its users' units still count as ours, so that they get them.
const SUPERVISION: &str = "RestartPreventExitStatus=78
WatchdogSec=4
WatchdogSignal=SIGKILL
SyslogIdentifier=stereofield
";

pub(super) fn plain_text(path: PathBuf) -> Result<String> {
    let text = path.to_str().filter(|text| !text.contains(char::is_control));
    text.map(str::to_owned).with_context(|| format!("{path:?} cannot be written into a service file"))
}

fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\"").replace('%', "%%"))
}

/// Returns the unit that `enable` writes. It runs this command with this session's settings, whatever else is installed.
pub(super) fn own_unit(command: &str, config_home: &str) -> String {
    let unit = unit(command, &format!("Environment={}\n", quoted(&format!("XDG_CONFIG_HOME={config_home}"))));
    format!("{HEADER}{unit}")
}

/// Returns the unit that is installed with `command`, for `systemctl --user enable`.
pub fn installed_unit(command: PathBuf) -> Result<String> {
    Ok(unit(&plain_text(command)?, ""))
}

fn unit(command: &str, environment: &str) -> String {
    let condition = command.replace('%', "%%");
    // A shell runs the command, because systemd refuses quotes and backslashes in a program's own path, and
    // `env` would take a path with `=` for a variable.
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
{SUPERVISION}Slice=session.slice

[Install]
WantedBy=default.target
"#
    )
}

pub(super) fn desktop_entry(command: &str) -> String {
    // The text is escaped once as an argument, and once more as a value in the file.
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

pub(super) fn value_of<'a>(text: &'a str, key: &str) -> &'a str {
    text.lines().find_map(|line| line.strip_prefix(key)?.strip_prefix('=')).unwrap_or_default()
}

/// Returns whether `enable` wrote exactly this unit, for any paths.
pub(super) fn is_own_unit(text: &str) -> bool {
    let command = value_of(text, "ConditionFileIsExecutable").replace("%%", "%");
    let environment = value_of(text, "Environment").replace("%%", "%");
    // systemd escapes quotes and backslashes as JSON does.
    let environment: String = serde_json::from_str(&environment).unwrap_or_default();
    environment
        .strip_prefix("XDG_CONFIG_HOME=")
        .map(|config_home| own_unit(&command, config_home))
        .is_some_and(|own| text == own || text == own.replace(SUPERVISION, ""))
}

/// Returns whether `enable` wrote exactly this autostart entry, for any path.
pub(super) fn is_own_entry(text: &str) -> bool {
    text == desktop_entry(&value_of(text, "TryExec").replace("\\\\", "\\"))
}

fn switches_off(line: &str) -> bool {
    ["Hidden=true", "X-GNOME-Autostart-enabled=false"].contains(&line.trim_end())
}

pub(super) fn is_hidden(entry: &str) -> bool {
    entry.lines().any(switches_off)
}

/// Switches a customised entry off or on, as the desktop's settings would.
pub(super) fn with_hidden(entry: &str, is_hidden: bool) -> String {
    let lines =
        entry.split_inclusive('\n').filter(|line| !switches_off(line) && line.trim_end() != "Hidden=false");
    let is_heading = |line: &str| is_hidden && line.trim_end().ends_with("[Desktop Entry]");
    lines.flat_map(|line| [line, if is_heading(line) { "Hidden=true\n" } else { "" }]).collect()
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
    fn any_edit_makes_a_file_the_users() {
        let unit = own_unit(AWKWARD, AWKWARD);
        let entry = desktop_entry(AWKWARD);
        assert!(is_own_unit(&unit) && is_own_entry(&entry) && is_own_unit(&unit.replace(SUPERVISION, "")));
        assert!(unit.contains(&format!("RestartPreventExitStatus={BAD_SETTINGS_STATUS}\n")));
        for (old, new) in [
            ("RestartSec=1", "RestartSec=5"),
            ("[Install]", "Nice=-5\n[Install]"),
            ("\nExecStart", " \"RUST_LOG=debug\"\nExecStart"),
            ("\nExecStart", " RUST_LOG=debug\nExecStart"),
            ("=/bin/sh", "=/usr/bin/chrt 5 /bin/sh"),
        ] {
            assert!(!is_own_unit(&unit.replace(old, new)), "{new}");
        }
        assert!(!is_own_unit(&installed_unit("/usr/bin/stereofield".into()).unwrap()) && !is_own_unit(""));
        assert!(!is_own_entry(&entry.replace("Exec=/bin/sh", "Exec=nice /bin/sh")) && !is_own_entry(""));
    }

    #[test]
    fn an_entry_of_the_users_is_switched_off_and_on_again() {
        let entry = "# mine\n[Desktop Entry]\nExec=nice stereofield run\n";
        let hidden = with_hidden(entry, true);
        assert_eq!(hidden, "# mine\n[Desktop Entry]\nHidden=true\nExec=nice stereofield run\n");
        assert!(is_hidden(&hidden) && !is_hidden(entry) && with_hidden(&hidden, false) == entry);
    }

    #[test]
    fn paths_stay_text_in_a_desktop_entry() {
        let entry = desktop_entry(AWKWARD);
        assert!(entry.contains(r#" "/a b/100%%/\\$HOME/\\"x\\"\\\\" run"#), "{entry}");
    }
}
