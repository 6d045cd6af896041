//! The network's result, and its way from the network's cells to an effect's bins.

use super::features::{CELLS, centre_bin};
use crate::simd::*;

/// What keeps the voice, in each cell or in each bin.
///
/// The mid is the mix along the direction in which the voice is expected, and the side is the mix across it.
pub(crate) struct VoiceGains {
    pub(super) mid: Floats,
    /// Cancels in the mid what the side knows of other instruments.
    pub(super) side_to_mid: Floats,
    pub(super) side: Floats,
}

impl VoiceGains {
    pub fn new(length: usize) -> Self {
        Self { mid: zeros(length), side_to_mid: zeros(length), side: zeros(length) }
    }

    pub fn clear(&mut self) {
        [&mut self.mid, &mut self.side_to_mid, &mut self.side].into_iter().for_each(|gains| gains.fill(0.0));
    }

    /// The network's gains give the least error. But lifting a bin lifts all that is in it, so that pays in full where the
    /// target leads, and not at all where it is faint.
    pub(super) fn sharpen(&mut self) {
        const FAINT: f32 = 0.15;
        const LEADING: f32 = 0.7;
        vectorised!(simd => for at in (0..self.mid.len()).step_by(LANES) {
            let share = self.share(simd, at);
            let scale = ((share - FAINT) * (1.0 / (LEADING - FAINT))).clamp(0.0, 1.0) / share.max(FAINT);
            store(share * scale, &mut self.mid, at);
            store(load(simd, &self.side_to_mid, at) * scale, &mut self.side_to_mid, at);
            store((load(simd, &self.side, at) * scale).min(1.0), &mut self.side, at);
        });
    }

    /// The share of the mid that is voice.
    #[inline(always)]
    pub fn share<S: Simd>(&self, simd: S, at: usize) -> Lanes<S> {
        load(simd, &self.mid, at)
    }

    /// The voice's mid and side, from those of the mix.
    #[inline(always)]
    pub fn apply<S: Simd>(&self, simd: S, at: usize, mid: Bins<S>, side: Bins<S>) -> (Bins<S>, Bins<S>) {
        let voice_mid = mid * self.share(simd, at) + side * load(simd, &self.side_to_mid, at);
        (voice_mid, side * load(simd, &self.side, at))
    }

    /// The voice's left and right, from those of the mix and the gains of the direction in which it is expected.
    #[inline(always)]
    pub fn select<S: Simd>(
        &self,
        simd: S,
        at: usize,
        [left, right]: [Bins<S>; 2],
        [cosine, sine]: [f32; 2],
    ) -> [Bins<S>; 2] {
        let (mid, side) = self.apply(simd, at, left * cosine + right * sine, right * cosine - left * sine);
        [mid * cosine - side * sine, mid * sine + side * cosine]
    }
}

/// Where one of the effect's bins lies between two cells.
struct Place {
    cell: usize,
    toward_next: f32,
}

/// Interpolates the cells' gains.
pub(super) struct Spread {
    places: Vec<Place>,
}

impl Spread {
    /// `scale` is that of the cells, and each of the effect's `bins` is `width` of the network's wide.
    pub fn new(scale: usize, bins: usize, width: f32) -> Self {
        let centres = Vec::from_iter((0..CELLS * scale).map(|cell| centre_bin(cell, scale)));
        let place = |bin: usize| {
            let own_bin = bin as f32 * width;
            let cell = centres.partition_point(|&centre| centre <= own_bin).clamp(1, centres.len() - 1) - 1;
            Place {
                cell,
                toward_next: ((own_bin - centres[cell]) / (centres[cell + 1] - centres[cell])).min(1.0),
            }
        };
        Self { places: (0..bins).map(place).collect() }
    }

    pub fn apply(&self, cells: &VoiceGains, bins: &mut VoiceGains) {
        let bins = bins.mid.iter_mut().zip(&mut *bins.side_to_mid).zip(&mut *bins.side);
        for (((first, second), third), &Place { cell, toward_next }) in bins.zip(&self.places) {
            let between = |cells: &[f32]| cells[cell] + toward_next * (cells[cell + 1] - cells[cell]);
            (*first, *second, *third) =
                (between(&cells.mid), between(&cells.side_to_mid), between(&cells.side));
        }
    }
}
