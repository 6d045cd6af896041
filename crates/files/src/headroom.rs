//! Keeps a lossy output within full scale. An encoder's noise lifts the peaks, by more than any fixed margin can cover
//! without turning every song down. So the output is decoded and measured, and written again if it is over.

use std::fs::File;

use anyhow::Result;
use ebur128::{EbuR128, Mode};
use stereofield_os::interrupt::Interrupt;

use crate::ffmpeg::{Contents, Track};
use crate::reader::{Cue, Source};

/// Loud masters seldom overshoot by more at the usual bit rates.
const USUAL_DB: f32 = 1.0;
const LOW_RATE_DB: f32 = 2.0;
const MIN_USUAL_KILOBITS_PER_CHANNEL: u32 = 80;
/// A stream cannot be read again, so it gets this many times the headroom at once.
const STREAM_FACTOR: f32 = 3.0;
/// Each encoding overshoots differently, so the next one aims this much lower than the last one needed.
const SPARE_DB: f32 = 0.3;
/// True-peak meters differ by about this much.
const MAX_TRUE_PEAK_DB: f32 = -0.1;
/// No encoder lifts sound with a lower peak to full scale, so that is not measured.
const MIN_MEASURED_DB: f32 = -12.0;

fn decibels(level: f32) -> f32 {
    20.0 * level.log10()
}

/// How far under full scale the limiter holds the true peaks, in dB.
#[derive(Clone, Copy)]
pub(crate) struct Headroom(f32);

impl Headroom {
    /// The first to try. Without `kbps`, the encoder has its usual rate.
    pub fn first(kbps: Option<u32>, channels: usize, is_stream: bool) -> Self {
        let is_low = kbps.is_some_and(|kbps| kbps < MIN_USUAL_KILOBITS_PER_CHANNEL * channels as u32);
        let db = if is_low { LOW_RATE_DB } else { USUAL_DB };
        Self(if is_stream { STREAM_FACTOR * db } else { db })
    }

    /// The next to try, after sound with this sample peak has been decoded this much too high.
    pub fn after(self, peak: f32, overshoot_db: f32) -> Self {
        Self(self.0.max(-decibels(peak)) + overshoot_db + SPARE_DB)
    }

    pub fn ceiling(self) -> f32 {
        10_f32.powf(-self.0 / 20.0)
    }
}

/// Returns by how many dB the true peak of an output's sound track is too high, if it is.
///
/// `sound` counts the sound tracks from 0, and `peak` is the largest sample that the encoder was given.
pub(crate) fn overshoot_db(
    output: &File,
    contents: Contents,
    sound: usize,
    peak: f32,
    interrupt: &Interrupt,
) -> Result<Option<f32>> {
    let source = Source::of_output(output, contents, sound)?;
    // MP4 counts in milliseconds, and gives back nothing of a shorter sound.
    let is_blank = source.track().and_then(Track::duration).is_some_and(|length| length.is_zero());
    if is_blank || decibels(peak) < MIN_MEASURED_DB {
        return Ok(None);
    }
    let mut reader = source.read(Cue::default(), interrupt)?;
    let channels = reader.format.layout.channels as u32;
    let mut meter = EbuR128::new(channels, reader.format.rate, Mode::TRUE_PEAK)?;
    while let frames @ [_, ..] = reader.next()? {
        meter.add_frames_f32(frames)?;
    }
    reader.finish(&source, false)?;
    let true_peak = (0..channels).filter_map(|channel| meter.true_peak(channel).ok()).fold(0.0, f64::max);
    Ok(Some(decibels(true_peak as f32) - MAX_TRUE_PEAK_DB).filter(|&db| db > 0.0))
}
