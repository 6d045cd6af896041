//! Helpers that run programs in isolation, and write and read WAV files.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::LazyLock;

use stereofield_testkit::*;

pub const STEREOFIELD: &str = env!("CARGO_BIN_EXE_stereofield");

/// Returns a command that works in `directory`, and finds neither the user's settings nor their sound server.
pub fn isolated(directory: &Path, line: &str) -> Command {
    let mut words =
        line.split_whitespace().map(|word| if word == "stereofield" { STEREOFIELD } else { word });
    let mut command = Command::new(words.next().unwrap());
    command.args(words).current_dir(directory).env_clear().env("PATH", std::env::var_os("PATH").unwrap());
    command
        .env("HOME", directory)
        .env("XDG_RUNTIME_DIR", directory)
        .env("PIPEWIRE_REMOTE", directory.join("none"));
    command.env("GST_REGISTRY", registry()).env("GST_REGISTRY_UPDATE", "no");
    command
}

/// Returns GStreamer's plugin registry. It is updated only once, because many concurrent scans would take minutes.
fn registry() -> &'static Path {
    static REGISTRY: LazyLock<PathBuf> = LazyLock::new(|| {
        let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join("command-registry.bin");
        Command::new("gst-inspect-1.0")
            .arg("wavenc")
            .env_remove("GST_PLUGIN_PATH")
            .env("GST_REGISTRY", &path)
            .succeeds();
        path
    });
    &REGISTRY
}

pub fn signal(name: &str, process: u32) {
    Command::new("sh").args(["-c", r#"kill -s "$0" "$1""#, name, &process.to_string()]).succeeds();
}

/// Returns a WAV file with the plain 16-byte format chunk.
pub fn wav(tag: u16, channels: u16, bytes_per_sample: u16, bits: u16, data: &[u8]) -> Vec<u8> {
    let frame = channels * bytes_per_sample;
    let size = data.len() as u32;
    let parts: [&[u8]; 12] = [
        b"RIFF",
        &(size + 36).to_le_bytes(),
        b"WAVEfmt \x10\0\0\0",
        &tag.to_le_bytes(),
        &channels.to_le_bytes(),
        &RATE.to_le_bytes(),
        &(RATE * u32::from(frame)).to_le_bytes(),
        &frame.to_le_bytes(),
        &bits.to_le_bytes(),
        b"data",
        &size.to_le_bytes(),
        data,
    ];
    parts.concat()
}

pub fn write_floats(path: &Path, channels: u16, samples: &[f32]) {
    fs::write(path, wav(3, channels, 4, 32, &to_bytes(samples))).unwrap();
}

/// Returns what the command `stereofield` makes of `samples`. It streams them, which starts the fewest FFmpeg programs.
#[track_caller]
pub fn process_floats(mut stereofield: Command, chain: &str, channels: usize, samples: &[f32]) -> Vec<f32> {
    let mut input = wav(3, channels as u16, 4, 32, &to_bytes(samples));
    // A stream's header gives no length.
    input[4..8].fill(0xff);
    input[40..44].fill(0xff);
    stereofield.args(["process", "-", "-", "--format", "wav"]).args(chain.split_whitespace());
    let mut child =
        stereofield.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut pipe = child.stdin.take().unwrap();
    std::thread::spawn(move || pipe.write_all(&input));
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success(), "{chain}: {}", String::from_utf8_lossy(&output.stderr));
    let start = output.stdout.windows(4).position(|id| id == b"data").unwrap() + 8;
    from_bytes(&output.stdout[start..])
}

/// Returns the samples of a float WAV file.
pub fn read_floats(path: &Path) -> Vec<f32> {
    let bytes = fs::read(path).unwrap();
    let start = bytes.windows(4).position(|id| id == b"data").unwrap() + 8;
    let size = u32::from_le_bytes(bytes[start - 4..start].try_into().unwrap()) as usize;
    from_bytes(&bytes[start..][..size])
}
