//! From one file to another.

use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use anyhow::{Result, ensure};
use gst::prelude::*;
use gst_audio::{AudioCapsBuilder, AudioInfo};

use crate::container::{Container, MOST_ORDERED_CHANNELS};
use crate::effects::LayoutChooser;
use crate::pipeline::{self, Closing, caps_filter, element, file_element};
use crate::truncation::Header;
use crate::{Outcome, Progress, failure, joiner, open, refuse_overwriting, warnings_of};
use stereofield_chain::Chain;
use stereofield_chain::atomic::Draft;
use stereofield_chain::interrupt::Interrupt;

const TRUNCATED: &str = "it is truncated or damaged, and holds less than its header says; \
    `ffmpeg -i FILE whole.flac` saves what is left";
const MISORDERED: &str =
    "GStreamer would put more than six channels of FLAC or Opus in the wrong order; use WAV or Ogg";
const CHANGED: &str = "its rate or channels change in mid-file; all is converted to the first";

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
    let depth = caps_filter(gst::Caps::new_any())?;
    joiner::join_at(&depth)?;
    let encoder = container.elements.iter().map(|description| element(description));
    let writer = file_element("filesink", draft.file.as_file());
    let elements = [Ok(depth.clone())].into_iter().chain(encoder).chain([writer]).collect::<Result<_>>()?;

    let has_changed = Arc::new(AtomicBool::new(false));
    let (first, changed) = (OnceLock::new(), Arc::clone(&has_changed));
    let misorders = header.is_flac() || container.misorders_many_channels();
    let accept = move |source: &AudioInfo| {
        ensure!(!misorders || source.channels() <= MOST_ORDERED_CHANNELS, MISORDERED);
        let first = first.get_or_init(|| {
            depth.set_property(
                "caps",
                AudioCapsBuilder::new().format_if_some(container.sample_format(source)).build(),
            );
            (source.rate(), source.channels())
        });
        changed.fetch_or(*first != (source.rate(), source.channels()), Relaxed);
        Ok(())
    };
    let closing = Closing { elements, layout_chooser: LayoutChooser::Effect };
    let summary =
        pipeline::run(&source, chain.stages(), &interrupt, closing, accept, progress).map_err(|error| {
            let is_output = error.is::<failure::Unwritable>();
            error.context(if is_output { format!("cannot write {}", output.display()) } else { context() })
        })?;

    ensure!(summary.outgoing.samples > 0, "{}: GStreamer decodes no audio from it", context());
    let channels = summary.formats.as_ref().map_or(1, |(processed, _)| processed.channels());
    ensure!(
        !header.lacks_flac_frames(summary.outgoing.samples / u64::from(channels)),
        "{}: {TRUNCATED}",
        context()
    );
    let overflows = container.ends_at_4_gib && draft.file.as_file().metadata()?.len() > u64::from(u32::MAX);
    ensure!(!overflows, "the output is over 4 GiB, which its format cannot hold; write FLAC");
    draft.commit()?;

    let mut warnings = warnings_of(&summary);
    if has_changed.load(Relaxed) {
        warnings.push(CHANGED.to_owned());
    } else if let Some((processed, written)) = summary.formats {
        warnings.extend(conversions(&processed, &written));
    }
    Ok(Outcome { warnings })
}

fn conversions(processed: &AudioInfo, written: &AudioInfo) -> impl Iterator<Item = String> {
    let sizes =
        [("Hz", processed.rate(), written.rate()), ("channels", processed.channels(), written.channels())];
    let changed = sizes.into_iter().filter(|(_, had, has)| had != has);
    changed.map(|(unit, had, has)| format!("the format cannot hold {had} {unit}, so it has {has}"))
}
