//! The voice mask, and its interpolation from the network's cells to an effect's bins.

use super::features::{CELLS, centre_bin};
use crate::simd::*;

/// A sharpened mask is 0 up to the first of these gains, and 1 from the second on.
const MIN_SHARE: f32 = 0.1;
const FULL_SHARE: f32 = 0.75;

/// The powers that the network finds in a frame above 190 Hz. Their scale is arbitrary, but the same for all channels.
#[derive(Clone, Copy, Default)]
pub(crate) struct VoicePowers {
    /// The power of singing and speech together.
    pub voice: f32,
    pub speech: f32,
    pub total: f32,
}

/// The gains that select the voice, for each cell or for each bin.
///
/// The mid is the mix along the direction in which the voice is expected, and the side is the mix across it.
pub(crate) struct VoiceGains {
    pub(super) mid: Floats,
    /// The gain from the side into the mid, which cancels other instruments that are in both.
    pub(super) side_to_mid: Floats,
    pub(super) side: Floats,
    pub powers: VoicePowers,
}

impl VoiceGains {
    pub fn new(length: usize) -> Self {
        Self {
            mid: zeros(length),
            side_to_mid: zeros(length),
            side: zeros(length),
            powers: VoicePowers::default(),
        }
    }

    pub fn clear(&mut self) {
        self.mid.fill(0.0);
        self.side_to_mid.fill(0.0);
        self.side.fill(0.0);
        self.powers = VoicePowers::default();
    }

    pub fn copy_from(&mut self, other: &Self) {
        copy(&other.mid, &mut self.mid);
        copy(&other.side_to_mid, &mut self.side_to_mid);
        copy(&other.side, &mut self.side);
        self.powers = other.powers;
    }

    /// Returns the power that these gains select from the `mid` and `side` powers, from the cell `first` on.
    pub(super) fn selected_power(&self, [mid, side]: [&[f32]; 2], first: usize) -> f32 {
        vectorised!(simd => {
            let mut sum = Lanes::splat(simd, 0.0);
            for at in (first..mid.len()).step_by(LANES) {
                for (gains, powers) in [(&self.mid, mid), (&self.side, side)] {
                    let gain = load(simd, gains, at);
                    sum = (gain * gain).mul_add(load(simd, powers, at), sum);
                }
            }
            sum.reduce_sum()
        })
    }

    /// Makes the mask steeper, for raising the target. The network's gains minimise the error, but raising a bin raises
    /// everything in it. That is worth doing in full where the target dominates, and not at all where it is faint.
    pub(super) fn sharpen(&mut self) {
        vectorised!(simd => for at in (0..self.mid.len()).step_by(LANES) {
            let share = self.share(simd, at);
            let mid = sharpened(share);
            store(mid, &mut self.mid, at);
            store(load(simd, &self.side_to_mid, at) * mid / share.max(MIN_SHARE), &mut self.side_to_mid, at);
            store(sharpened(load(simd, &self.side, at)), &mut self.side, at);
        });
    }

    /// Returns the share of the mid that is voice.
    #[inline(always)]
    pub fn share<S: Simd>(&self, simd: S, at: usize) -> Lanes<S> {
        load(simd, &self.mid, at)
    }

    /// Returns the share of the side that is voice.
    #[inline(always)]
    pub fn side_share<S: Simd>(&self, simd: S, at: usize) -> Lanes<S> {
        load(simd, &self.side, at)
    }

    /// Returns the voice's mid and side, from those of the mix.
    #[inline(always)]
    pub fn apply<S: Simd>(&self, simd: S, at: usize, mid: Bins<S>, side: Bins<S>) -> (Bins<S>, Bins<S>) {
        let voice_mid = mid * self.share(simd, at) + side * load(simd, &self.side_to_mid, at);
        (voice_mid, side * load(simd, &self.side, at))
    }

    /// Returns the voice's left and right, from those of the mix and the gains of the direction in which it is
    /// expected.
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

#[inline(always)]
fn sharpened<S: Simd>(gain: Lanes<S>) -> Lanes<S> {
    ((gain - MIN_SHARE) * (1.0 / (FULL_SHARE - MIN_SHARE))).clamp(0.0, 1.0)
}

/// The position of one of the effect's bins between a cell and the next.
struct Position {
    cell: usize,
    fraction: f32,
}

/// Interpolates the cells' gains.
pub(super) struct Interpolator {
    /// Higher bins than these get the last cell's gains.
    positions: Vec<Position>,
}

impl Interpolator {
    /// Takes the `scale` of the cells, the number of the effect's `bins`, and their `width` in bins of the network.
    pub fn new(scale: usize, bins: usize, width: f32) -> Self {
        let centres = Vec::from_iter((0..CELLS * scale).map(|cell| centre_bin(cell, scale)));
        let position = |bin: usize| {
            let own_bin = bin as f32 * width;
            let cell = centres.partition_point(|&centre| centre <= own_bin).clamp(1, centres.len() - 1) - 1;
            Position { cell, fraction: (own_bin - centres[cell]) / (centres[cell + 1] - centres[cell]) }
        };
        let below_last_cell = (centres[centres.len() - 1] / width).ceil() as usize;
        Self { positions: (0..bins.min(below_last_cell)).map(position).collect() }
    }

    pub fn apply(&self, cells: &VoiceGains, bins: &mut VoiceGains) {
        let rows = [&mut bins.mid, &mut bins.side_to_mid, &mut bins.side];
        for (bins, cells) in rows.into_iter().zip([&cells.mid, &cells.side_to_mid, &cells.side]) {
            let (between, above) = bins.split_at_mut(self.positions.len());
            for (bin, &Position { cell, fraction }) in between.iter_mut().zip(&self.positions) {
                let (low, high) = (cells[cell], cells[cell + 1]);
                *bin = low + fraction * (high - low);
            }
            above.fill(cells[cells.len() - 1]);
        }
    }
}
