//! Processing and playing files, through the GStreamer elements.

mod analyze;
mod container;
mod failure;
mod pipeline;
mod player;
pub mod truncation;

use std::fs::{self, File};
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use gst::prelude::*;
use gst_audio::{AudioCapsBuilder, AudioInfo};

use crate::Chain;
use crate::atomic::Draft;
use crate::interrupt::Interrupt;
pub use analyze::{Analysis, analyze};
use container::Container;
use pipeline::{Summary, caps_filter, element, file_element};
pub use player::Player;
use truncation::Header;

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

const TRUNCATED: &str = "it is truncated or damaged, and holds less than its header says; \
    `ffmpeg -i FILE whole.flac` saves what is left";

/// Writes `output` in the format that its extension names. It appears only once it is complete.
pub fn process(
    input: &Path,
    output: &Path,
    chain: &Chain,
    progress: impl FnMut(Progress),
) -> Result<Outcome> {
    let source = open(input)?;
    refuse_overwriting(&source, output)?;
    let container = Container::of(output)?;
    let context = || format!("cannot process {}", input.display());
    let header = Header::of(&source)?;
    ensure!(!header.is_cut_short(), "{}: {TRUNCATED}", context());
    pipeline::initialise()?;

    let interrupt = Interrupt::catch()?;
    let draft = Draft::new(output)?;
    let encoder = container.elements.iter().map(|description| element(description));
    let depth = caps_filter(gst::Caps::new_any())?;
    let writer = file_element("filesink", draft.file.as_file());
    let closing = [Ok(depth.clone())].into_iter().chain(encoder).chain([writer]).collect::<Result<_>>()?;
    let keep_depth = move |source: &AudioInfo| {
        depth.set_property(
            "caps",
            AudioCapsBuilder::new().format_if_some(container.sample_format(source)).build(),
        );
    };
    let summary = pipeline::run(&source, chain.stages(), &interrupt, closing, keep_depth, progress).map_err(
        |error| {
            let is_output = error.is::<failure::Unwritable>();
            error.context(if is_output { format!("cannot write {}", output.display()) } else { context() })
        },
    )?;
    ensure!(summary.outgoing.samples > 0, "{}: GStreamer decodes no audio from it", context());
    let frames = summary
        .formats
        .as_ref()
        .map(|(processed, _)| summary.outgoing.samples / u64::from(processed.channels()));
    ensure!(frames >= header.flac_frames(), "{}: {TRUNCATED}", context());
    let overflows = container.ends_at_4_gib && draft.file.as_file().metadata()?.len() > u64::from(u32::MAX);
    ensure!(!overflows, "the output is over 4 GiB, which its format cannot hold; write FLAC");
    draft.commit()?;

    let mut warnings = warnings_of(&summary);
    if let Some((processed, written)) = summary.formats {
        for (unit, had, has) in
            [("Hz", processed.rate(), written.rate()), ("channels", processed.channels(), written.channels())]
        {
            warnings.extend(
                (had != has).then(|| format!("the format cannot hold {had} {unit}, so it has {has}")),
            );
        }
    }
    Ok(Outcome { warnings })
}

/// Plays to the default output.
pub fn play(input: &Path, chain: &Chain, progress: impl FnMut(Progress)) -> Result<Outcome> {
    let source = open(input)?;
    pipeline::initialise()?;
    let summary =
        pipeline::run(&source, chain.stages(), &Interrupt::catch()?, vec![audio_sink()?], |_| {}, progress)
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
