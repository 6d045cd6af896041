//! Notices when a chain cannot keep up, and then lets the sound through unprocessed.
//!
//! This happens on the real-time thread, because the main thread may get no time at all on such a machine. Once the level
//! has glided to that of the unprocessed sound, the filter reports it, and routing releases its streams.

use std::time::Duration;

use anyhow::Result;
use stereofield_dsp::internal::Pipeline;
use stereofield_dsp::plan::Request;
use stereofield_dsp::{Format, ease};

/// A cycle is late if the chain takes this share of it, since the programs and the server need time too.
const MAX_LOAD: f32 = 0.8;
/// A cycle that has missed its end counts against a chain which has taken this share of it, as two chains may each do.
const MAX_SHARED_LOAD: f32 = 0.3;
/// The chain is given up after this much time in late cycles.
const MAX_LATE_SECONDS: f32 = 0.4;
/// One cycle counts for no more than this, so that a single stall cannot switch the effects off.
const MAX_SPIKE_SECONDS: f32 = 0.15;
/// Each second of cycles that are on time makes up for this much of late ones.
const RECOVERY: f32 = 0.05;
/// The time constant of the levels that the glide starts from.
const LEVEL_SECONDS: f32 = 0.3;
const GLIDE_DB_PER_SECOND: f32 = 12.0;
/// No glide starts from further down than this, so that it ends within 2 s.
const MIN_GAIN_DB: f32 = -24.0;

/// The times of one cycle.
#[derive(Clone, Copy)]
pub(super) struct Cycle {
    pub length: Duration,
    /// The time that the chain took.
    pub spent: Duration,
    /// The time from the cycle's start until the chain had finished.
    pub elapsed: Duration,
}

impl Cycle {
    pub fn is_late(self) -> bool {
        let load = self.spent.div_duration_f32(self.length);
        load > MAX_LOAD || (self.elapsed > self.length && load > MAX_SHARED_LOAD)
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct LoadMeter {
    late_seconds: f32,
}

impl LoadMeter {
    /// Returns the meter after one more cycle.
    pub fn after(self, cycle: Cycle) -> Self {
        let change = if cycle.is_late() {
            cycle.spent.max(cycle.length).as_secs_f32().min(MAX_SPIKE_SECONDS)
        } else {
            -RECOVERY * cycle.length.as_secs_f32()
        };
        Self { late_seconds: (self.late_seconds + change).max(0.0) }
    }

    pub fn is_overloaded(&self) -> bool {
        self.late_seconds >= MAX_LATE_SECONDS
    }
}

/// Plays the unprocessed sound, at first as loud as the chain's output was.
pub(super) struct Fallback {
    /// A pipeline without effects, which only remixes.
    pipeline: Pipeline,
    /// The recent mean powers of the unprocessed sound and of the chain's output.
    dry_power: f32,
    wet_power: f32,
    dry: Vec<f32>,
    /// This is `None` until the fallback has taken over.
    gain_db: Option<f32>,
}

impl Fallback {
    pub fn new(request: Request, max_frames: usize) -> Result<Self> {
        let pipeline = Pipeline::for_request(&[], request)?;
        let dry = vec![0.0; max_frames * pipeline.format().outputs];
        Ok(Self { pipeline, dry_power: 0.0, wet_power: 0.0, dry, gain_db: None })
    }

    pub fn is_playing(&self) -> bool {
        self.gain_db.is_some()
    }

    pub fn has_settled(&self) -> bool {
        self.gain_db == Some(0.0)
    }

    /// Compares a block of the chain's output with the unprocessed sound.
    pub fn follow(&mut self, input: &[f32], wet: &[f32]) {
        let Format { rate, outputs, .. } = self.pipeline.format();
        let dry = &mut self.dry[..wet.len()];
        self.pipeline.process(input, dry);
        let step = (wet.len() as f32 / (outputs as f32 * rate as f32 * LEVEL_SECONDS)).min(1.0);
        for (mean, samples) in [(&mut self.dry_power, &*dry), (&mut self.wet_power, wet)] {
            let power = samples.iter().map(|sample| sample * sample).sum::<f32>() / samples.len() as f32;
            // The floor keeps the mean out of the denormal range, and makes the gain 1 after silence.
            *mean += step * (power + 1e-12 - *mean);
        }
    }

    /// Crossfades the block that was last [followed](Self::follow) to the unprocessed sound.
    pub fn take_over(&mut self, wet: &mut [f32]) {
        let outputs = self.pipeline.format().outputs;
        let gain_db = (10.0 * (self.wet_power / self.dry_power).log10()).clamp(MIN_GAIN_DB, -MIN_GAIN_DB);
        let gain = amplitude(gain_db);
        let frames = wet.len() / outputs;
        for (index, (wet, dry)) in wet.chunks_mut(outputs).zip(self.dry.chunks(outputs)).enumerate() {
            let share = ease((index + 1) as f32 / frames as f32);
            for (wet, &dry) in wet.iter_mut().zip(dry) {
                *wet += share * (scaled(dry, gain) - *wet);
            }
        }
        self.gain_db = Some(gain_db);
    }

    pub fn process(&mut self, input: &[f32], output: &mut [f32]) {
        let Format { rate, outputs, .. } = self.pipeline.format();
        self.pipeline.process(input, output);
        let Some(gain_db) = &mut self.gain_db else { return };
        let step = GLIDE_DB_PER_SECOND / rate as f32;
        for frame in output.chunks_mut(outputs) {
            *gain_db -= gain_db.clamp(-step, step);
            let gain = amplitude(*gain_db);
            frame.iter_mut().for_each(|sample| *sample = scaled(*sample, gain));
        }
    }
}

fn amplitude(db: f32) -> f32 {
    10_f32.powf(db / 20.0)
}

/// A gain that suited a whisper must not carry the next bang beyond full scale.
fn scaled(sample: f32, gain: f32) -> f32 {
    let ceiling = sample.abs().max(1.0);
    (gain * sample).max(-ceiling).min(ceiling)
}

#[cfg(test)]
mod tests {
    use stereofield_dsp::Layout;

    use super::*;

    /// Returns the seconds until the meter gives up, if it does within a minute. `load` gets each cycle's number.
    fn seconds_until_overload(frames: u32, load: impl Fn(u32) -> f64) -> Option<f64> {
        let length = Duration::from_secs(frames.into()) / 48_000;
        let mut meter = LoadMeter::default();
        let mut clock = Duration::ZERO;
        for cycle in 0..60 * 48_000 / frames {
            let spent = length.mul_f64(load(cycle));
            meter = meter.after(Cycle { length, spent, elapsed: spent });
            clock += spent.max(length);
            if meter.is_overloaded() {
                return Some(clock.as_secs_f64());
            }
        }
        None
    }

    #[test]
    fn a_lasting_overload_is_found_within_a_second_and_a_spike_is_not() {
        for frames in [64, 256, 1024, 8192] {
            for load in [0.9, 1.5] {
                assert!(seconds_until_overload(frames, |_| load).unwrap() < 1.0, "{frames} at {load}");
            }
            assert_eq!(seconds_until_overload(frames, |_| 0.7), None);
            let every_five_seconds = |cycle| if cycle % (240_000 / frames) == 0 { 1000.0 } else { 0.1 };
            assert_eq!(seconds_until_overload(frames, every_five_seconds), None);
        }
        // Only every fourth cycle ends a hop, but each of those is lost.
        assert!(seconds_until_overload(256, |cycle| if cycle % 4 == 0 { 1.5 } else { 0.01 }).unwrap() < 2.0);
    }

    #[test]
    fn a_missed_cycle_counts_only_against_a_chain_that_had_a_large_share_of_it() {
        let length = Duration::from_millis(20);
        for (spent, is_overloaded) in [(length / 10, false), (length / 2, true)] {
            let cycles = [Cycle { length, spent, elapsed: 2 * length }; 50];
            let meter = cycles.into_iter().fold(LoadMeter::default(), LoadMeter::after);
            assert_eq!(meter.is_overloaded(), is_overloaded);
        }
    }

    #[test]
    fn the_level_glides_from_the_chains_to_the_unprocessed_one() {
        const FRAMES: usize = 480;
        let input = [0.1; 2 * FRAMES];
        for wet in [0.02, 0.5] {
            let request = Request::new(48_000, Layout::STEREO, Some(Layout::STEREO));
            let mut fallback = Fallback::new(request, FRAMES).unwrap();
            let mut block = [wet; 2 * FRAMES];
            (0..10).for_each(|_| fallback.follow(&input, &block));
            fallback.take_over(&mut block);
            let mut output = block.to_vec();
            while !fallback.has_settled() {
                fallback.process(&input, &mut block);
                output.extend(block);
            }
            // 14 dB take 1.17 s.
            assert_eq!(output.len() / block.len(), 1 + 117);
            assert!((output[0] - wet).abs() < 1e-4 && output[output.len() - 1] == 0.1);
            assert!(output.windows(2).all(|pair| (pair[0] - pair[1]).abs() < 1e-4));
        }
    }
}
