//! How much sound has lately been at each pan, before and after the chain, and how much of it is a voice.

use std::time::Duration;

use stereofield_chain::monitor::Side;
use stereofield_dsp::internal::PanHistogram;

use super::hearing::{Layers, PLACES, Sums};
use super::{MEMORY, kept};

/// The scale comes down more slowly than the sound, or quiet passages would look loud.
const SCALE_MEMORY: Duration = Duration::from_secs(2);
/// About one frame of a sine at -60 dBFS.
const SILENCE: f32 = 1e-6;
/// Heights under this are less than a pixel.
const INVISIBLE: f32 = 0.01;

pub type Profile = [f32; PLACES];

/// Lets the old energies fade, and adds the new.
pub(super) fn accumulate(energies: &mut Profile, new: &PanHistogram, elapsed: Duration) {
    let kept = kept(elapsed, MEMORY);
    for (place, energy) in energies.iter_mut().enumerate() {
        *energy = new.height(place) + if *energy > SILENCE { *energy * kept } else { 0.0 };
    }
}

pub struct Panorama {
    energies: [Layers<Profile>; 2],
    full_scale: f32,
}

impl Default for Panorama {
    fn default() -> Self {
        Self { energies: [Layers { all: [0.0; PLACES], voice: [0.0; PLACES] }; 2], full_scale: SILENCE }
    }
}

impl Panorama {
    pub(super) fn advance(&mut self, sums: &[Sums; 2], elapsed: Duration) {
        for (energies, Sums { pans, .. }) in self.energies.iter_mut().zip(sums) {
            accumulate(&mut energies.all, &pans.all, elapsed);
            accumulate(&mut energies.voice, &pans.voice, elapsed);
        }
        let floor = (self.full_scale * kept(elapsed, SCALE_MEMORY)).max(SILENCE);
        self.full_scale = self.highest().max(floor);
    }

    fn highest(&self) -> f32 {
        self.energies.iter().flat_map(|side| side.all).fold(0.0, f32::max)
    }

    pub(super) fn is_visible(&self) -> bool {
        self.highest() > INVISIBLE * INVISIBLE * self.full_scale
    }

    pub(super) fn input(&self) -> &Layers<Profile> {
        &self.energies[Side::Before as usize]
    }

    /// Amplitudes from 0 to 1. Both sides share a scale, so that what is removed is seen to go.
    pub fn heights(&self, side: Side) -> Layers<Profile> {
        let Layers { all, voice } = self.energies[side as usize];
        let [all, voice] = [all, voice].map(|layer| layer.map(|energy| (energy / self.full_scale).sqrt()));
        Layers { all, voice }
    }
}
