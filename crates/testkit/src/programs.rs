//! Runs other programs, and waits for their effects.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

pub trait Run {
    /// Returns standard output, and requires success.
    fn prints(&mut self) -> Vec<u8>;

    /// Returns standard output as text, and requires success.
    #[track_caller]
    fn succeeds(&mut self) -> String {
        String::from_utf8_lossy(&self.prints()).into_owned()
    }

    /// Returns standard error, and requires the exit status 1.
    fn fails(&mut self) -> String;
}

impl Run for Command {
    #[track_caller]
    fn prints(&mut self) -> Vec<u8> {
        let output = self.output().unwrap_or_else(|error| panic!("{:?}: {error}", self.get_program()));
        let arguments: Vec<_> = self.get_args().collect();
        let errors = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success(), "{arguments:?}, {}: {errors}", output.status);
        output.stdout
    }

    #[track_caller]
    fn fails(&mut self) -> String {
        let output = self.output().unwrap_or_else(|error| panic!("{:?}: {error}", self.get_program()));
        let errors = String::from_utf8_lossy(&output.stderr).into_owned();
        assert_eq!(output.status.code(), Some(1), "{:?}: {errors}", self.get_args().collect::<Vec<_>>());
        errors
    }
}

#[track_caller]
pub fn assert_has(text: &str, wanted: &str) {
    assert!(text.contains(wanted), "no \"{wanted}\" in:\n{text}");
}

/// Polls until the condition holds. The timeout is generous, so that a busy machine only makes the wait longer.
#[track_caller]
pub fn eventually(what: &str, mut holds: impl FnMut() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < Duration::from_secs(90), "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(20));
    }
}

/// A child process that is killed when this is dropped.
pub struct Background(pub Child);

impl Drop for Background {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

/// The daemons of `scripts/private-pipewire`, which run until this is dropped.
pub struct PrivatePipeWire {
    daemons: Child,
    /// The variables with which a program reaches the daemons.
    pub environment: Vec<(String, String)>,
}

impl PrivatePipeWire {
    pub fn start(mut bash: Command) -> Self {
        bash.arg(concat!(env!("CARGO_MANIFEST_DIR"), "/../../scripts/private-pipewire"))
            .args(["sh", "-c", "env; echo; cat"])
            .envs(std::env::var_os("PW_PREFIX").map(|prefix| ("PW_PREFIX", prefix)));
        let mut daemons = bash.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().expect("bash runs");
        let lines = BufReader::new(daemons.stdout.take().expect("a pipe")).lines().map_while(Result::ok);
        let pair = |line: String| line.split_once('=').map(|(name, value)| (name.into(), value.into()));
        let private = Self { environment: lines.map_while(pair).collect(), daemons };
        assert!(!private.environment.is_empty(), "the private PipeWire did not start");
        private
    }

    /// Returns the process ID of the daemon with this program name.
    pub fn daemon(&self, name: &str) -> u32 {
        let read = |path: String| std::fs::read_to_string(path).unwrap_or_default();
        let children = read(format!("/proc/{0}/task/{0}/children", self.daemons.id()));
        let child =
            children.split_whitespace().find(|child| read(format!("/proc/{child}/comm")).trim() == name);
        child.and_then(|child| child.parse().ok()).expect("the daemon is running")
    }
}

impl Drop for PrivatePipeWire {
    /// Waiting closes their input, which ends them.
    fn drop(&mut self) {
        let _ = self.daemons.wait();
    }
}

/// Returns this process's resident memory, without the files that it maps.
pub fn resident_megabytes() -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").expect("this benchmark needs Linux");
    let kilobytes = status
        .lines()
        .find_map(|line| line.strip_prefix("RssAnon:")?.strip_suffix("kB")?.trim().parse().ok());
    kilobytes.map_or(f64::NAN, |kilobytes: f64| kilobytes / 1024.0)
}
