//! The level over the last seconds, before and after the chain.

use std::collections::VecDeque;
use std::time::Duration;

use stereofield_chain::monitor::Side;

use super::analysis::{Layers, Measurement};

pub(super) const POINTS: usize = 60;
const STEP: Duration = Duration::from_millis(250);
pub const LEVELS_SPAN: Duration = STEP.saturating_mul(POINTS as u32);
/// The range of the plot, down from its loudest point.
const RANGE_DB: f32 = 40.0;
/// The number of the latest points from which the change in level is computed.
const RECENT_POINTS: usize = 8;

#[derive(Default)]
pub struct Levels {
    /// The mean powers of each [`Side`], oldest first.
    history: [VecDeque<Layers<f32>>; 2],
    next_points: [Accumulator; 2],
    since_last_point: Duration,
}

#[derive(Default)]
struct Accumulator {
    energy: Layers<f32>,
    stft_frames: f32,
}

impl Levels {
    /// Returns whether there is a new point.
    pub(super) fn advance(&mut self, measurements: &[Measurement; 2], elapsed: Duration) -> bool {
        for (point, new) in self.next_points.iter_mut().zip(measurements) {
            point.energy.all += new.energy.all;
            point.energy.voice += new.energy.voice;
            point.stft_frames += new.stft_frames;
        }
        self.since_last_point += elapsed;
        let Some(excess) = self.since_last_point.checked_sub(STEP) else { return false };
        self.since_last_point = excess.min(STEP);
        for (history, point) in self.history.iter_mut().zip(std::mem::take(&mut self.next_points)) {
            let frames = point.stft_frames.max(1.0);
            history.push_back(Layers { all: point.energy.all / frames, voice: point.energy.voice / frames });
            history.drain(..history.len().saturating_sub(POINTS));
        }
        true
    }

    /// Returns heights from 0 to 1 on a dB scale, oldest first. The voice takes its share of the power of each height.
    pub fn heights(&self, side: Side) -> Layers<[f32; POINTS]> {
        let loudest = self.history.iter().flatten().map(|point| point.all).fold(f32::MIN_POSITIVE, f32::max);
        let mut all = [0.0; POINTS];
        let mut voice = [0.0; POINTS];
        for (index, point) in (0..POINTS).rev().zip(self.history[side as usize].iter().rev()) {
            all[index] = (1.0 + 10.0 * (point.all / loudest).log10() / RANGE_DB).max(0.0);
            voice[index] = all[index] * (point.voice / point.all.max(f32::MIN_POSITIVE)).min(1.0);
        }
        Layers { all, voice }
    }

    /// Returns by how much the chain has recently changed the level.
    pub fn change_db(&self) -> Option<f32> {
        let [before, after] = self
            .history
            .each_ref()
            .map(|side| side.iter().rev().take(RECENT_POINTS).map(|point| point.all).sum::<f32>());
        Some(10.0 * (after / before).log10()).filter(|db| db.is_finite())
    }
}
