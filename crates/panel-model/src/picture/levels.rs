//! The level over the last seconds, before and after the chain.

use std::collections::VecDeque;
use std::time::Duration;

use stereofield_chain::monitor::Side;

use super::hearing::{Layers, Sums};

pub(super) const POINTS: usize = 60;
const STEP: Duration = Duration::from_millis(250);
pub const LEVELS_SPAN: Duration = STEP.saturating_mul(POINTS as u32);
/// The dB that the plot spans, down from its loudest point.
const RANGE_DB: f32 = 40.0;
/// The change is told for so many of the latest points.
const RECENT: usize = 8;

#[derive(Default)]
pub struct Levels {
    /// Mean powers, from the oldest.
    history: [VecDeque<Layers<f32>>; 2],
    /// The energies and the frames of the point that is being gathered.
    gathered: [(Layers<f32>, f32); 2],
    since_last: Duration,
}

impl Levels {
    /// Returns whether there is a new point.
    pub(super) fn advance(&mut self, sums: &[Sums; 2], elapsed: Duration) -> bool {
        for ((energy, frames), sums) in self.gathered.iter_mut().zip(sums) {
            *energy = Layers { all: energy.all + sums.level.all, voice: energy.voice + sums.level.voice };
            *frames += sums.analysed_frames;
        }
        let Some(excess) = (self.since_last + elapsed).checked_sub(STEP) else {
            self.since_last += elapsed;
            return false;
        };
        self.since_last = excess.min(STEP);
        for (history, (energy, frames)) in self.history.iter_mut().zip(std::mem::take(&mut self.gathered)) {
            history.push_back(Layers {
                all: energy.all / frames.max(1.0),
                voice: energy.voice / frames.max(1.0),
            });
            history.drain(..history.len().saturating_sub(POINTS));
        }
        true
    }

    /// From 0 to 1 in even steps of dB, and from the oldest. The voice's layer is its share of the power.
    pub fn heights(&self, side: Side) -> Layers<[f32; POINTS]> {
        let loudest = self.history.iter().flatten().map(|point| point.all).fold(f32::MIN_POSITIVE, f32::max);
        let (mut all, mut voice) = ([0.0; POINTS], [0.0; POINTS]);
        for (index, point) in (0..POINTS).rev().zip(self.history[side as usize].iter().rev()) {
            all[index] = (1.0 + 10.0 * (point.all / loudest).log10() / RANGE_DB).max(0.0);
            voice[index] = all[index] * (point.voice / point.all.max(f32::MIN_POSITIVE)).min(1.0);
        }
        Layers { all, voice }
    }

    /// By how much the chain has lately changed the level.
    pub fn change_db(&self) -> Option<f32> {
        let [before, after] = self
            .history
            .each_ref()
            .map(|side| side.iter().rev().take(RECENT).map(|point| point.all).sum::<f32>());
        Some(10.0 * (after / before).log10()).filter(|db| db.is_finite())
    }
}
