//! Keeps a lossy output within full scale. The headroom is how far the limiter's true-peak ceiling is below it.
//!
//! An encoder's noise raises the peaks, and a fixed margin that covered every case would turn every song down. So the
//! output is decoded and measured, and encoded again with more headroom if it is too high.

use anyhow::Result;
use ebur128::{EbuR128, Mode};

use crate::damage::Strictness;
use crate::decoder::Decoder;
use crate::ffmpeg::Track;
use crate::media::Media;

/// On eight loud masters, FFmpeg 5.1's encoders raised the true peak by up to 0.8 dB at their default bit rates,
/// 2.4 dB at 96 or 128 kbit/s, and 4.4 dB at 32 or 48 kbit/s.
const DEFAULT_DB: f32 = 1.0;
const LOW_BIT_RATE_DB: f32 = 2.0;
const LOW_KBPS_PER_CHANNEL: u32 = 80;
/// A stream cannot be read again, so it gets this many times the headroom at once.
const STREAM_FACTOR: f32 = 3.0;
/// Each encoding overshoots differently, so the next one aims this much lower than the last one needed.
const MARGIN_DB: f32 = 0.3;
/// True-peak meters differ by about this much.
const MAX_TRUE_PEAK_DB: f32 = -0.1;
/// No encoder raises a lower peak than this to full scale, so such an output is not measured.
const MIN_MEASURED_DB: f32 = -12.0;

fn decibels(level: f32) -> f32 {
    20.0 * level.log10()
}

/// Returns the headroom of the first pass. Without `kbps`, the encoder uses its default bit rate.
pub(crate) fn initial_db(kbps: Option<u32>, channels: usize, is_stream: bool) -> f32 {
    let is_low = kbps.is_some_and(|kbps| kbps < LOW_KBPS_PER_CHANNEL * channels as u32);
    let db = if is_low { LOW_BIT_RATE_DB } else { DEFAULT_DB };
    if is_stream { STREAM_FACTOR * db } else { db }
}

/// Returns the headroom of the next pass, after audio with the sample peak `peak` has overshot by `overshoot_db`.
pub(crate) fn increased_db(headroom_db: f32, peak: f32, overshoot_db: f32) -> f32 {
    headroom_db.max(-decibels(peak)) + overshoot_db + MARGIN_DB
}

/// Returns by how much the true peak of `output` is too high, if it is. `peak` is the encoder's largest input sample.
pub(crate) fn overshoot_db(output: &Media, peak: f32) -> Result<Option<f32>> {
    // MP4 counts in milliseconds, so a shorter track decodes to nothing.
    let is_empty = output.track().and_then(Track::duration).is_some_and(|length| length.is_zero());
    if is_empty || decibels(peak) < MIN_MEASURED_DB {
        return Ok(None);
    }
    let mut decoder = Decoder::start(output, None)?;
    let channels = decoder.format.layout.channels as u32;
    let mut meter = EbuR128::new(channels, decoder.format.rate, Mode::TRUE_PEAK)?;
    while let frames @ [_, ..] = decoder.next_block()? {
        meter.add_frames_f32(frames)?;
    }
    decoder.finish(output, Strictness::Lenient)?;
    let true_peak = (0..channels).filter_map(|channel| meter.true_peak(channel).ok()).fold(0.0, f64::max);
    Ok(Some(decibels(true_peak as f32) - MAX_TRUE_PEAK_DB).filter(|&db| db > 0.0))
}
