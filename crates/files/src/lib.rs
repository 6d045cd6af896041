//! Processing and playing files, through the GStreamer elements.

// Its Rust items serve this workspace, and are no interface for others.
#![doc(hidden)]

mod analyze;
pub mod batch;
mod container;
mod effects;
mod encode;
mod failure;
mod gapless;
mod joiner;
mod loudness;
mod pipe;
mod pipeline;
mod player;
mod process;
mod provenance;
mod source;
mod stall;
mod tags;
mod timeline;
pub mod truncation;
mod video;
mod wav;

use std::fs::{self, File};
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use gst::prelude::*;

pub use analyze::{Analysis, analyze};
use pipeline::{Summary, element};
pub use player::Player;
pub use process::{Options, process, process_with};
use stereofield_chain::Chain;
use stereofield_chain::interrupt::Interrupt;

pub struct Progress {
    pub position: Duration,
    pub duration: Option<Duration>,
}

pub struct Outcome {
    pub warnings: Vec<String>,
}

/// The error after Ctrl-C.
#[derive(Debug)]
pub struct Interrupted;

impl std::fmt::Display for Interrupted {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str("interrupted")
    }
}

/// Whether a file name's extension is that of a format that can be written.
pub fn is_writable(path: &Path) -> bool {
    container::Container::of(path).is_ok()
}

/// Plays to the default output.
pub fn play(input: &Path, chain: &Chain, progress: impl FnMut(Progress)) -> Result<Outcome> {
    let source = open(input)?;
    pipeline::initialise()?;
    let closing = vec![audio_sink()?];
    let summary = pipeline::run(&source, chain.stages(), &Interrupt::catch()?, closing, |_| Ok(()), progress)
        .with_context(|| format!("cannot play {}", input.display()))?;
    Ok(Outcome { warnings: warnings_of(&summary) })
}

/// Without a device `autoaudiosink` would play to a `fakesink` and succeed.
fn audio_sink() -> Result<gst::Element> {
    let sink = element("autoaudiosink")?;
    let opened = sink.set_state(gst::State::Ready).is_ok();
    let children = sink.downcast_ref::<gst::Bin>().map(|bin| bin.children()).unwrap_or_default();
    let is_real =
        children.iter().filter_map(|child| child.factory()).any(|factory| factory.name() != "fakesink");
    sink.set_state(gst::State::Null)?;
    ensure!(opened && is_real, "no audio output can be opened");
    Ok(sink)
}

fn refuse_overwriting(input: &File, output: &Path) -> Result<()> {
    let identity = |file: fs::Metadata| (file.dev(), file.ino());
    let same = fs::metadata(output).ok().map(identity) == Some(identity(input.metadata()?));
    ensure!(!same, "{} is the input file; write to another name", output.display());
    Ok(())
}

fn open(path: &Path) -> Result<File> {
    let open = || {
        let metadata = fs::metadata(path)?;
        ensure!(metadata.is_file(), "it is not a regular file");
        ensure!(metadata.len() > 0, "it is empty");
        let (file, mut magic) = (File::open(path)?, [0; 4]);
        file.read_at(&mut magic, 0)?;
        ensure!(magic != *b"RIFX", "it is a big-endian WAV file, which GStreamer does not decode");
        Ok(file)
    };
    open().with_context(|| format!("cannot read {}", path.display()))
}

fn warnings_of(Summary { incoming, outgoing, warnings, .. }: &Summary) -> Vec<String> {
    let (invalid, clipped, level) =
        (incoming.invalid, outgoing.over_full_scale, 20.0 * outgoing.peak.log10());
    let counts = [
        (invalid, "input samples are NaN or over +60 dBFS, and were silenced".to_owned()),
        (clipped, format!("samples clip, at up to {level:+.1} dBFS; add limiter=true to the last effect")),
    ];
    let counted =
        counts.iter().filter(|(count, _)| *count > 0).map(|(count, text)| format!("{count} {text}"));
    warnings.iter().cloned().chain(counted).collect()
}
