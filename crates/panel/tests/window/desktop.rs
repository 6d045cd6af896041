//! A private display and PipeWire, with hands, eyes and ears.

use std::io::{BufRead, BufReader, Read};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use stereofield_testkit::*;
use tempfile::TempDir;

const PANEL: &str = env!("CARGO_BIN_EXE_stereofield-panel");
const WIDTH: usize = 1080;
/// Between a plot's edge and its axis.
const MARGIN: f64 = 40.0;
/// A row of pixels that crosses the upper plot.
const PLOT_ROW: usize = 180;

pub type Colour = [u8; 3];
const PLOT: Colour = [23, 25, 30];

pub struct Desktop {
    environment: Vec<(String, String)>,
    display: Child,
    pipewire: Option<PrivatePipeWire>,
    pub directory: TempDir,
}

impl Desktop {
    pub fn without_pipewire() -> Self {
        let directory = TempDir::new().unwrap();
        let mut display = Command::new("Xvfb")
            .args(["-displayfd", "1", "-noreset", "-screen", "0", &format!("{WIDTH}x720x24")])
            .stdout(Stdio::piped())
            .spawn()
            .expect("Xvfb is missing");
        let number = BufReader::new(display.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        let home = directory.path().to_str().unwrap();
        // The panel finds the command and the plugin beside itself.
        let path =
            format!("{}:{}", Path::new(PANEL).with_file_name("").display(), std::env::var("PATH").unwrap());
        let environment = [
            ("PATH", path.as_str()),
            ("HOME", home),
            ("XDG_RUNTIME_DIR", home),
            ("XDG_CONFIG_HOME", home),
            ("DBUS_SESSION_BUS_ADDRESS", &format!("unix:path={home}/no-bus")),
            ("PIPEWIRE_REMOTE", &format!("{home}/no-pipewire")),
            ("DISPLAY", &format!(":{number}")),
            ("GST_REGISTRY", concat!(env!("CARGO_TARGET_TMPDIR"), "/panel-registry.bin")),
            ("GSK_RENDERER", "cairo"),
            ("GTK_A11Y", "none"),
            ("G_DEBUG", "fatal-criticals"),
        ];
        let environment = environment.map(|(name, value)| (name.to_owned(), value.to_owned())).into();
        Self { directory, environment, display, pipewire: None }
    }

    pub fn start() -> Self {
        let mut desktop = Self::without_pipewire();
        let pipewire = PrivatePipeWire::start(desktop.command("bash"));
        desktop.environment.retain(|(name, _)| name == "DISPLAY");
        desktop.environment.extend(pipewire.environment.iter().cloned());
        desktop.pipewire = Some(pipewire);
        // Long cycles survive a busy machine.
        desktop.run("pw-metadata -n settings 0 clock.force-quantum 4096");
        desktop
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

    /// Returns once the window has been drawn and has the keyboard.
    pub fn open_panel(&self, arguments: &[&str]) -> Background {
        let panel = Background(self.command("stereofield-panel").args(arguments).spawn().unwrap());
        eventually("the window is drawn", || self.screen().has(PLOT));
        self.run("xdotool search --onlyvisible --name ^stereofield$ windowfocus --sync");
        panel
    }

    pub fn press(&self, keys: &str) {
        self.run(&format!("xdotool key {keys}"));
    }

    /// Clicks in the upper plot.
    pub fn click(&self, pan: f64) {
        let x = MARGIN + (pan + 1.0) / 2.0 * self.screen().axis_length();
        self.run(&format!("xdotool mousemove {} {PLOT_ROW} click 1", x.round()));
    }

    pub fn screen(&self) -> Screen {
        Screen(self.run("import -silent -window root -depth 8 rgb:-").as_chunks().0.to_vec())
    }

    /// Half a second of what the device plays.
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
        if self.pipewire.is_some() {
            let _ = self.command("stereofield disable").output();
        }
        // Asked rather than killed, so that it removes its socket.
        let _ = Command::new("sh").args(["-c", "kill $0", &self.display.id().to_string()]).status();
        let _ = self.display.wait();
    }
}

pub struct Screen(Vec<Colour>);

fn is_like(pixel: &Colour, colour: Colour) -> bool {
    pixel.iter().zip(colour).all(|(a, b)| a.abs_diff(b) <= 1)
}

impl Screen {
    /// Whether an area has the colour, and not only the edge of a letter.
    pub fn has(&self, colour: Colour) -> bool {
        self.0.iter().filter(|pixel| is_like(pixel, colour)).count() > 1000
    }

    fn axis_length(&self) -> f64 {
        let row = &self.0[PLOT_ROW * WIDTH..][..WIDTH];
        // The plot's focus ring covers two pixels at most, which is a hundredth of the axis.
        row.iter().rposition(|pixel| is_like(pixel, PLOT)).unwrap() as f64 + 1.0 - 2.0 * MARGIN
    }

    /// The pan of the tallest column of a colour, if that is taller than lettering.
    pub fn peak(&self, colour: Colour) -> Option<f64> {
        let height =
            |x: usize| self.0[x..].iter().step_by(WIDTH).filter(|pixel| is_like(pixel, colour)).count();
        let x = (0..WIDTH).max_by_key(|&x| height(x)).filter(|&x| height(x) > 50)?;
        Some(2.0 * (x as f64 + 0.5 - MARGIN) / self.axis_length() - 1.0)
    }
}
