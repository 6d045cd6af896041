//! Tests the engine as a service: its unit, systemd's watchdog, socket activation, and what `status` says of them.

use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::os::unix::net::{UnixDatagram, UnixListener};
use std::path::PathBuf;
use std::time::Duration;

use stereofield_testkit::*;

use crate::desktop::Desktop;
use crate::support::*;

/// A mock of `systemctl` that runs the unit's command, and answers from the files `state` and `global`. It cannot show how
/// systemd itself behaves, which `evaluation/virtual-desktop` does.
const SYSTEMCTL: &str = r#"#!/bin/sh
echo "$*" >>"$HOME/calls"
unit=$XDG_CONFIG_HOME/systemd/user/$4
[ "$2" = show ] && exec cat "$HOME/state"
[ "$2" = is-enabled ] && exec cat "$HOME/global"
[ "$2" = mask ] && mkdir -p "$unit" && exec ln -s /dev/null "$unit$3"
[ "$2" = unmask ] && exec rm "$unit$3"
[ "$2" = disable ] && [ -L "$unit" ] && rm "$unit"
[ "$2 $3" = "enable --now" ] || exit 0
exec >/dev/null 2>&1
eval "exec $(sed -n 's/[$][$]/$/g; s/%%/%/g; s/^ExecStart=//p' "$unit")" &
"#;

impl Desktop {
    fn with_systemd() -> (Self, PathBuf) {
        let desktop = Desktop::start();
        fs::create_dir(desktop.env_path("XDG_RUNTIME_DIR", "systemd")).unwrap();
        desktop.command("sh -c").args([r#"printf %s "$0" >systemctl"#, SYSTEMCTL]).succeeds();
        fs::set_permissions(desktop.path("systemctl"), fs::Permissions::from_mode(0o755)).unwrap();
        let unit = desktop.env_path("XDG_CONFIG_HOME", "systemd/user/stereofield.service");
        (desktop, unit)
    }

    /// Returns the command's calls of `systemctl`.
    fn run_with_systemd(&self, line: &str) -> String {
        fs::write(self.path("calls"), "").unwrap();
        self.output_with_systemd(line);
        fs::read_to_string(self.path("calls")).unwrap()
    }

    fn output_with_systemd(&self, line: &str) -> String {
        let path = format!("{}:{}", self.path("").display(), self.run("printenv PATH").trim());
        self.command(line).env("PATH", path).succeeds()
    }
}

#[test]
fn with_systemd_a_unit_is_enabled_and_disabled() {
    let (desktop, unit) = Desktop::with_systemd();
    let calls = desktop.run_with_systemd("stereofield enable wide");
    assert_has(&calls, "--user daemon-reload\n--user enable --now stereofield.service\n");
    assert_has(&desktop.run("stereofield status"), "Chain    stereowiden");
    assert!(unit.exists() && !desktop.env_path("XDG_CONFIG_HOME", "autostart").exists());
    // The unit may have been disabled while the engine ran.
    assert_has(&desktop.run_with_systemd("stereofield enable"), "--user enable stereofield.service\n");
    assert_has(
        &desktop.run_with_systemd("stereofield disable"),
        "--user disable --now stereofield.service\n",
    );
    assert!(!unit.exists());
}

#[test]
fn a_unit_that_the_user_has_edited_or_linked_is_kept() {
    let (desktop, unit) = Desktop::with_systemd();
    desktop.run_with_systemd("stereofield enable wide");
    let original = fs::read_to_string(&unit).unwrap();
    let edited = original.replace("[Install]", "Nice=-5\n\n[Install]");
    fs::write(&unit, &edited).unwrap();
    let assert_kept = |text: &str| {
        for (command, state) in [("enable", "Chain"), ("disable", "Disabled"), ("enable", "Chain")] {
            desktop.run_with_systemd(&format!("stereofield {command}"));
            assert_eq!(fs::read_to_string(&unit).unwrap(), text);
            assert_has(&desktop.run("stereofield status"), state);
        }
    };
    assert_kept(&edited);
    fs::write(desktop.path("dotfile"), &original).unwrap();
    fs::remove_file(&unit).unwrap();
    symlink(desktop.path("dotfile"), &unit).unwrap();
    assert_kept(&original);
    assert!(unit.is_symlink());
}

#[test]
fn status_tells_systemds_states_apart_and_points_to_the_journal() {
    let (desktop, _) = Desktop::with_systemd();
    // `systemctl disable` leaves the unit's file.
    desktop.run_with_systemd("stereofield enable wide");
    signal("KILL", desktop.engine_pid());
    for (file_state, activity, expected) in [
        ("disabled", "inactive", "Disabled."),
        ("enabled", "inactive", "Enabled, but the engine is not running"),
        ("enabled", "activating", "The engine is restarting"),
        ("enabled", "failed", "The engine has failed"),
    ] {
        fs::write(desktop.path("state"), format!("UnitFileState={file_state}\nActiveState={activity}\n"))
            .unwrap();
        eventually(expected, || desktop.output_with_systemd("stereofield status").starts_with(expected));
        let has_journal =
            desktop.output_with_systemd("stereofield status").contains("journalctl --user -u stereofield");
        assert_eq!(has_journal, file_state == "enabled");
    }
}

#[test]
fn a_unit_that_is_enabled_for_all_users_is_masked_until_the_next_enable() {
    let (desktop, unit) = Desktop::with_systemd();
    fs::write(desktop.path("global"), "enabled\n").unwrap();
    for _ in 0..2 {
        desktop.run_with_systemd("stereofield disable");
        assert_eq!(fs::read_link(&unit).unwrap(), PathBuf::from("/dev/null"));
        fs::write(desktop.path("global"), "masked\n").unwrap();
    }
    assert_has(&desktop.run_with_systemd("stereofield enable wide"), "--user unmask stereofield.service\n");
    assert_has(&fs::read_to_string(&unit).unwrap(), "SyslogIdentifier=stereofield\n");
}

#[test]
fn missing_or_wrong_settings_end_the_engine_with_the_status_that_systemd_does_not_retry() {
    let desktop = Desktop::start();
    let status = || desktop.command("stereofield run").output().unwrap().status.code();
    assert_eq!(status(), Some(78));
    fs::create_dir(desktop.env_path("XDG_CONFIG_HOME", "stereofield")).unwrap();
    fs::write(desktop.env_path("XDG_CONFIG_HOME", "stereofield/settings.conf"), "version = 3\n[wdie]\n")
        .unwrap();
    assert_eq!(status(), Some(78));
}

#[test]
fn the_engine_feeds_the_watchdog_and_one_that_hangs_is_named_and_replaced() {
    let desktop = Desktop::start();
    let systemd = UnixDatagram::bind(desktop.path("notify")).unwrap();
    systemd.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
    let mut enable = desktop.command("stereofield enable wide");
    enable.env("NOTIFY_SOCKET", desktop.path("notify")).env("WATCHDOG_USEC", "300000").succeeds();
    for _ in 0..5 {
        let mut message = [0; 64];
        let length = systemd.recv(&mut message).unwrap();
        assert_eq!(message[..length].trim_ascii(), b"WATCHDOG=1");
    }

    let hung = desktop.engine_pid();
    signal("STOP", hung);
    assert_has(&desktop.run("stereofield status"), "The engine does not respond");
    assert_has(&desktop.run("stereofield enable"), "Preset   wide");
    assert_ne!(desktop.engine_pid(), hung);
}

#[test]
fn effects_that_were_toggled_off_stay_off_when_the_engine_restarts() {
    let desktop = Desktop::start();
    desktop.run("stereofield enable wide");
    desktop.run("stereofield toggle");
    signal("KILL", desktop.engine_pid());
    eventually("the engine has gone", || desktop.run("stereofield status").contains("not running"));
    let _engine = Background(desktop.command("stereofield run").spawn().unwrap());
    eventually("the effects are off", || {
        desktop.run("stereofield status").starts_with("The effects are off")
    });
    assert!(desktop.run("stereofield enable").starts_with("Preset   wide"));
}

#[test]
fn a_missing_session_manager_is_a_problem_and_enable_waits_for_one_that_is_starting() {
    let (desktop, _) = Desktop::with_systemd();
    desktop.run_with_systemd("stereofield enable wide");
    signal("TERM", desktop.daemon("wireplumber"));
    eventually("status names it", || {
        desktop.run("stereofield status").contains("Problem  PipeWire has no session manager")
    });
    assert_has(&desktop.command("stereofield enable").fails(), "start WirePlumber");

    fs::write(desktop.path("state"), "ActiveState=activating\n").unwrap();
    fs::write(desktop.path("calls"), "").unwrap();
    std::thread::scope(|scope| {
        let path = format!("{}:{}", desktop.path("").display(), desktop.run("printenv PATH").trim());
        let mut enable = desktop.command("stereofield enable karaoke");
        let enabling = scope.spawn(move || enable.env("PATH", path).succeeds());
        eventually("it waits", || {
            fs::read_to_string(desktop.path("calls")).unwrap().contains("wireplumber.service")
        });
        let _wireplumber = desktop.start_wireplumber();
        assert_has(&enabling.join().unwrap(), "Preset   karaoke");
    });
}

#[test]
fn the_engine_does_not_wake_a_server_that_has_been_stopped() {
    let desktop = Desktop::start();
    desktop.run("stereofield enable wide");
    let socket = desktop.env_path("XDG_RUNTIME_DIR", "pipewire-0");
    let lock = socket.with_extension("lock");
    // Until the server has gone, the engine must not see the end of its connection.
    signal("STOP", desktop.engine_pid());
    signal("TERM", desktop.daemon("pipewire"));
    eventually("PipeWire has gone", || !lock.exists() && !socket.exists());
    // This stands for the socket that systemd keeps open.
    let activator = UnixListener::bind(&socket).unwrap();
    activator.set_nonblocking(true).unwrap();
    signal("CONT", desktop.engine_pid());
    std::thread::sleep(Duration::from_secs(3));
    assert!(activator.accept().is_err());
    fs::write(&lock, "").unwrap();
    eventually("the engine connects once the server is back", || activator.accept().is_ok());
}
