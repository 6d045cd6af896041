//! The recent energy at each pan, before and after the chain, and the voice's share of it.

use std::time::Duration;

use stereofield_chain::monitor::Side;
use stereofield_dsp::internal::PanHistogram;

use super::analysis::{BAR_COUNT, Layers, Measurement, TIME_CONSTANT, decay};

/// The scale decays more slowly than the sound, or else quiet passages would look loud.
const SCALE_TIME_CONSTANT: Duration = Duration::from_secs(2);
/// The energy that counts as silence, which is about that of one frame of a sine at -60 dBFS.
const SILENCE: f32 = 1e-6;
/// Heights under this are less than a pixel.
const MIN_HEIGHT: f32 = 0.01;

/// One value for each of the [`BARS`](super::analysis::BARS).
pub type Histogram = [f32; BAR_COUNT];

/// Lets the running sums decay, and adds the new values.
pub(super) fn accumulate(energies: &mut Histogram, new: &PanHistogram, elapsed: Duration) {
    let decay = decay(elapsed, TIME_CONSTANT);
    for (bar, energy) in energies.iter_mut().enumerate() {
        *energy = new.height(bar) + if *energy > SILENCE { *energy * decay } else { 0.0 };
    }
}

pub struct Panorama {
    energies: [Layers<Histogram>; 2],
    full_scale: f32,
}

impl Default for Panorama {
    fn default() -> Self {
        Self { energies: [Layers { all: [0.0; BAR_COUNT], voice: [0.0; BAR_COUNT] }; 2], full_scale: SILENCE }
    }
}

impl Panorama {
    pub(super) fn advance(&mut self, measurements: &[Measurement; 2], elapsed: Duration) {
        for (energies, Measurement { pans, .. }) in self.energies.iter_mut().zip(measurements) {
            accumulate(&mut energies.all, &pans.all, elapsed);
            accumulate(&mut energies.voice, &pans.voice, elapsed);
        }
        let floor = (self.full_scale * decay(elapsed, SCALE_TIME_CONSTANT)).max(SILENCE);
        self.full_scale = self.highest().max(floor);
    }

    fn highest(&self) -> f32 {
        self.energies.iter().flat_map(|side| side.all).fold(0.0, f32::max)
    }

    pub(super) fn is_visible(&self) -> bool {
        self.highest() > MIN_HEIGHT * MIN_HEIGHT * self.full_scale
    }

    pub(super) fn input(&self) -> &Layers<Histogram> {
        &self.energies[Side::Before as usize]
    }

    /// Returns amplitudes from 0 to 1. Both sides share one scale, so that a removed source visibly disappears.
    pub fn heights(&self, side: Side) -> Layers<Histogram> {
        let Layers { all, voice } = self.energies[side as usize];
        let [all, voice] = [all, voice].map(|layer| layer.map(|energy| (energy / self.full_scale).sqrt()));
        Layers { all, voice }
    }
}
