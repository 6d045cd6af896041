//! A private display, accessibility bus and PipeWire, with helpers for input, screenshots and recordings.

use std::fs;
use std::io::{BufRead, BufReader, Read};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use stereofield_testkit::*;
use tempfile::TempDir;

use crate::screen::{HEIGHT, Screen, WIDTH};

const PANEL: &str = env!("CARGO_BIN_EXE_stereofield-panel");
const READER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/window/reader");
const DRAG_SOURCE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/window/drag-source");
const SESSION_RULES: &str = r#"<busconfig><type>session</type><listen>unix:tmpdir=/tmp</listen><policy context="default">
    <allow send_destination="*"/><allow receive_sender="*"/><allow own="*"/></policy></busconfig>"#;

/// Sends input until it takes effect. GTK's dialogs and drag sources drop early input, and do not signal readiness.
#[track_caller]
fn send_until(what: &str, send: impl Fn(), has_worked: impl Fn() -> bool) {
    let mut last_sent: Option<Instant> = None;
    eventually(what, || {
        if last_sent.is_none_or(|at| at.elapsed() > Duration::from_secs(10)) {
            send();
            last_sent = Some(Instant::now());
        }
        has_worked()
    });
}

#[derive(Clone, Copy)]
pub enum Display {
    X,
    Wayland,
}

pub struct Desktop {
    environment: Vec<(String, String)>,
    servers: Vec<Child>,
    pipewire: Option<PrivatePipeWire>,
    pub directory: TempDir,
}

impl Desktop {
    pub fn without_pipewire(display: Display) -> Self {
        let directory = TempDir::new().unwrap();
        let home = directory.path().to_str().unwrap().to_owned();
        let mut desktop = Self { directory, environment: Vec::new(), servers: Vec::new(), pipewire: None };
        // The panel finds the command and the plugin beside itself.
        let path =
            format!("{}:{}", Path::new(PANEL).with_file_name("").display(), std::env::var("PATH").unwrap());
        for (name, value) in [
            ("PATH", path.as_str()),
            ("HOME", &home),
            ("XDG_RUNTIME_DIR", &home),
            ("XDG_CONFIG_HOME", &home),
            ("DBUS_SESSION_BUS_ADDRESS", &format!("unix:path={home}/no-bus")),
            ("AT_SPI_BUS_ADDRESS", &format!("unix:path={home}/a11y")),
            ("PIPEWIRE_REMOTE", &format!("{home}/no-pipewire")),
            ("GST_REGISTRY", concat!(env!("CARGO_TARGET_TMPDIR"), "/panel-registry.bin")),
            ("GSK_RENDERER", "cairo"),
            ("GSETTINGS_BACKEND", "memory"),
        ] {
            desktop.set_variable(name, value);
        }
        let rules = "/usr/share/defaults/at-spi2/accessibility.conf";
        desktop.serve(&format!(
            "dbus-daemon --syslog-only --config-file={rules} --address=unix:path={home}/a11y --print-address"
        ));
        // A registry that the bus started would outlive the test.
        desktop.servers.push(desktop.command("/usr/libexec/at-spi2-registryd").spawn().unwrap());
        desktop
            .run(&format!("gdbus wait --timeout 90 --address unix:path={home}/a11y org.a11y.atspi.Registry"));
        match display {
            Display::X => {
                let number =
                    desktop.serve(&format!("Xvfb -displayfd 1 -noreset -screen 0 {WIDTH}x{HEIGHT}x24"));
                desktop.set_variable("DISPLAY", &format!(":{number}"));
            }
            Display::Wayland => {
                let line = "weston --backend=headless-backend.so --use-pixman --no-config \
                    --idle-time=0 --socket=wayland --log=weston.log";
                desktop.servers.push(desktop.command(line).spawn().expect("weston is missing"));
                eventually("weston listens", || {
                    std::os::unix::net::UnixStream::connect(format!("{home}/wayland")).is_ok()
                });
                // The private PipeWire clears `WAYLAND_DISPLAY`, and moves the folder that a bare name is in.
                desktop.set_variable("WAYLAND_DISPLAY", &format!("{home}/wayland"));
            }
        }
        desktop
    }

    pub fn start(display: Display) -> Self {
        let mut desktop = Self::without_pipewire(display);
        let pipewire = PrivatePipeWire::start(desktop.command("bash"));
        desktop.environment.retain(|(name, _)| name.ends_with("DISPLAY"));
        desktop.environment.extend(pipewire.environment.iter().cloned());
        desktop.pipewire = Some(pipewire);
        // Long cycles survive a busy machine.
        desktop.run("pw-metadata -n settings 0 clock.force-quantum 4096");
        desktop
    }

    pub fn set_variable(&mut self, name: &str, value: &str) {
        self.environment.push((name.to_owned(), value.to_owned()));
    }

    /// Starts a server, and returns the line that it prints once it is ready.
    fn serve(&mut self, line: &str) -> String {
        let mut server = self
            .command(line)
            .stdout(Stdio::piped())
            .spawn()
            .unwrap_or_else(|error| panic!("{line}: {error}"));
        let mut ready = String::new();
        BufReader::new(server.stdout.as_mut().unwrap()).read_line(&mut ready).unwrap();
        self.servers.push(server);
        assert!(!ready.is_empty(), "{line} has ended");
        ready.trim().to_owned()
    }

    pub fn command(&self, line: &str) -> Command {
        let mut words = line.split_whitespace();
        let mut command = Command::new(words.next().unwrap());
        command.args(words).current_dir(&self.directory).env_clear().envs(self.environment.iter().cloned());
        command
    }

    pub fn spawn(&self, line: &str) -> Background {
        Background(self.command(line).stdout(Stdio::piped()).spawn().unwrap())
    }

    #[track_caller]
    pub fn run(&self, line: &str) -> Vec<u8> {
        self.command(line).prints()
    }

    pub fn settings_file(&self) -> PathBuf {
        let (_, home) = self.environment.iter().find(|(name, _)| name == "XDG_CONFIG_HOME").unwrap();
        Path::new(home).join("stereofield/settings.conf")
    }

    pub fn settings(&self) -> String {
        fs::read_to_string(self.settings_file()).unwrap_or_default()
    }

    #[track_caller]
    pub fn await_saved(&self, text: &str) {
        eventually(&format!("{text:?} is saved"), || self.settings().contains(text));
    }

    /// Starts the panel. Under X, it returns once the window has been drawn and has the keyboard.
    pub fn open_panel(&self, arguments: &[&str]) -> Background {
        let panel = Background(
            self.command("env G_DEBUG=fatal-criticals stereofield-panel").args(arguments).spawn().unwrap(),
        );
        if self.environment.iter().any(|(name, _)| name == "DISPLAY") {
            eventually("the window is drawn", || self.screen().picture().is_some());
            self.window("windowfocus --sync");
        }
        panel
    }

    pub fn window(&self, commands: &str) -> Vec<u8> {
        self.run(&format!("xdotool search --onlyvisible --name ^stereofield$ {commands}"))
    }

    pub fn press(&self, keys: &str) {
        self.run(&format!("xdotool key {keys}"));
    }

    /// Presses the button at one pan in a row of the picture, and lets go at another.
    pub fn drag(&self, row: usize, from: f64, to: f64) {
        let picture = self.screen().picture().unwrap();
        let [from, to] = [from, to].map(|pan| picture.point(pan, row));
        self.run(&format!("xdotool mousemove {from} mousedown 1 mousemove {to} mouseup 1"));
    }

    /// Starts a session bus. Without one, each start of the panel opens its own window.
    pub fn start_session_bus(&mut self) {
        let address = format!("unix:path={}/bus", self.directory.path().display());
        // These rules name no services, so nothing else is started.
        fs::write(self.directory.path().join("bus.conf"), SESSION_RULES).unwrap();
        self.serve(&format!("dbus-daemon --config-file=bus.conf --address={address} --print-address"));
        self.set_variable("DBUS_SESSION_BUS_ADDRESS", &address);
    }

    /// Returns the ID of the visible window with this title.
    fn find_window(&self, title: &str) -> Option<String> {
        let found =
            self.command("xdotool search --onlyvisible --name").arg(format!("^{title}$")).output().unwrap();
        String::from_utf8(found.stdout).unwrap().lines().next().map(str::to_owned)
    }

    #[track_caller]
    fn await_window(&self, title: &str) -> String {
        eventually(&format!("{title:?} is visible"), || self.find_window(title).is_some());
        self.find_window(title).unwrap()
    }

    /// Drags files from another program onto the panel, until a screen reader finds `result`.
    #[track_caller]
    pub fn drop_files(&self, names: &[&str], result: &str) {
        let _source =
            Background(self.command("env GTK_A11Y=none").arg(DRAG_SOURCE).args(names).spawn().unwrap());
        self.run(&format!("xdotool windowmove {} 0 710", self.await_window("drag-source")));
        let path = ["20 740 mousedown 1", "40 740", "90 740", "300 400", "310 410", "320 420 mouseup 1"];
        let drag = || _ = self.run(&format!("xdotool mousemove {}", path.join(" sleep 0.2 mousemove ")));
        send_until("the files are dropped", drag, || self.widgets().contains(result));
        self.window("windowfocus --sync");
    }

    /// Types a path into the file chooser with this title. A relative one starts in the test's folder.
    #[track_caller]
    pub fn choose(&self, title: &str, path: &str) {
        let dialog = self.await_window(title);
        let path = self.directory.path().join(path);
        let enter = || {
            self.run(&format!("xdotool windowfocus --sync {dialog} key ctrl+a type {}", path.display()));
            self.run("xdotool sleep 0.3 key Return");
        };
        send_until("the chooser closes", enter, || self.find_window(title).is_none());
        self.window("windowfocus --sync");
    }

    pub fn screen(&self) -> Screen {
        Screen(self.run("import -silent -window root -depth 8 rgb:-").as_chunks().0.to_vec())
    }

    /// Lists the widgets that a screen reader finds. A widget that disappears meanwhile cuts the list short.
    pub fn widgets(&self) -> String {
        let output = self.command("env").args([READER, "list"]).output().unwrap();
        let errors = String::from_utf8_lossy(&output.stderr);
        assert!(!errors.contains("ModuleNotFoundError"), "{errors}");
        String::from_utf8_lossy(&output.stdout).into_owned()
    }

    /// Waits until the list of widgets holds `text`, and returns the list.
    #[track_caller]
    pub fn await_widget(&self, text: &str) -> String {
        let mut widgets = String::new();
        eventually(&format!("a screen reader finds {text:?}"), || {
            widgets = self.widgets();
            widgets.contains(text)
        });
        widgets
    }

    #[track_caller]
    fn run_reader(&self, arguments: &[&str]) {
        eventually(&format!("a screen reader can {arguments:?}"), || {
            self.command("env").arg(READER).args(arguments).output().unwrap().status.success()
        });
    }

    #[track_caller]
    pub fn activate(&self, widget: &str) {
        self.run_reader(&["press", widget]);
    }

    #[track_caller]
    pub fn set(&self, widget: &str, value: &str) {
        self.run_reader(&["set", widget, value]);
    }

    /// Records half a second of what the device plays.
    pub fn record(&self) -> Vec<f32> {
        let mut recorder = self
            .spawn("timeout 30 parec -d speakers.monitor --format=float32le --rate=48000 --latency-msec=100");
        let mut bytes = vec![0; SECOND * size_of::<f32>()];
        recorder.0.stdout.take().unwrap().read_exact(&mut bytes).unwrap();
        // The closed pipe ends the recorder.
        recorder.0.wait().unwrap();
        from_bytes(&bytes)
    }
}

impl Drop for Desktop {
    fn drop(&mut self) {
        if std::thread::panicking() {
            println!("The settings were:\n{}", self.settings());
        }
        if self.pipewire.is_some() {
            let _ = self.command("stereofield disable").output();
        }
        for server in self.servers.iter_mut().rev() {
            // SIGTERM lets the server remove its socket.
            let _ = Command::new("sh").args(["-c", "kill $0", &server.id().to_string()]).status();
            let _ = server.wait();
        }
    }
}
