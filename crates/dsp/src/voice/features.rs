//! The network's input features. `training/voice/features.py` computes the same values, and a test compares them.
//!
//! The bins up to 16.5 kHz are pooled into 256 cells. Up to 4.5 kHz, where harmonics are resolved, a cell is one bin.
//! Above that it is 4 bins, and then 12. Eight cells make a band. The look-ahead's long frames have a `scale` of 2, which
//! doubles the bins and cells in each band. Every feature is a ratio, so the input level does not matter.
//!
//! The features that describe timbre and pitch are those of the *lead*. That is the mid, plus the side in the cells
//! where the side dominates. So a voice looks the same if one channel is reversed or late, although it then cancels in
//! the mid.

use std::ops::Range;

use crate::simd::*;
use crate::spectral::spectrum::Spectrum;

pub(super) const CELLS: usize = 256;
pub(super) const FINE_CELLS: usize = 192;
pub(super) const BANDS: usize = CELLS / LANES;
pub(super) const FINE_BANDS: usize = FINE_CELLS / LANES;
pub(super) const FEATURES: usize = 12;
/// The index of the feature that holds the lead's level.
pub(super) const LEAD_LEVEL: usize = 0;
/// The index of the feature that holds the coefficient for predicting the mid from the side.
pub(super) const REGRESSION: usize = 6;
const BINS: usize = bins_of(CELLS - 1, 1).end;

/// The smoothing coefficients for time constants of about 1.5, 0.8 and 0.1 seconds.
const LEVEL_STEP: f32 = 0.014;
const SLOW_STEP: f32 = 0.026;
const FAST_STEP: f32 = 0.2;
/// Anything 70 dB below the running level counts as silence.
const SILENCE: f32 = 1e-7;
/// The side joins the lead as its share of a cell's recent power goes from the first of these to the second.
const LEAD_SIDE_SHARES: [f32; 2] = [0.7, 0.9];

const fn bins_of(cell: usize, scale: usize) -> Range<usize> {
    let eighth = CELLS / 8 * scale;
    let (start, width) = match cell / eighth {
        0..6 => (cell, 1),
        6 => (6 * eighth + 4 * (cell - 6 * eighth), 4),
        _ => (10 * eighth + 12 * (cell - 7 * eighth), 12),
    };
    start..start + width
}

/// Returns the index of a cell's feature in [`Features::values`].
#[inline(always)]
pub(super) fn feature_index(feature: usize, cell: usize, scale: usize) -> usize {
    let offset = cell & (LANES * scale - 1);
    (cell - offset) * FEATURES + feature * LANES * scale + offset
}

pub(super) fn centre_bin(cell: usize, scale: usize) -> f32 {
    let bins = bins_of(cell, scale);
    (bins.start + bins.end - 1) as f32 / 2.0
}

/// Corrects the bias of an exponential moving average, which would otherwise start from zero.
#[derive(Default)]
struct WarmUp {
    weight: f32,
}

impl WarmUp {
    fn next_step(&mut self, final_step: f32) -> f32 {
        self.weight += final_step * (1.0 - self.weight);
        final_step / self.weight
    }
}

/// A frame's |M|², |S|² and M·conj S: computed for each bin, and then pooled in place into cells.
struct Products {
    mid: Floats,
    side: Floats,
    cross: Spectrum,
}

/// Each cell's running means, and its values from the previous frame.
struct History {
    slow_magnitude: Floats,
    slow_cross: Floats,
    slow_side: Floats,
    slow_mid: Floats,
    fast_side: Floats,
    fast_total: Floats,
    lead_level: Floats,
    phase: Spectrum,
    advance: Spectrum,
}

pub(super) struct Features {
    /// The scale is 1 for ordinary frames, and 2 for long ones.
    scale: usize,
    /// The mid, until the level features have turned its fine cells into the lead.
    lead: Spectrum,
    side: Spectrum,
    products: Products,
    level: f32,
    level_warm_up: WarmUp,
    slow_warm_up: WarmUp,
    fast_warm_up: WarmUp,
    history: History,
    /// The features, ordered by band, then by feature, then by cell.
    values: Floats,
}

impl Features {
    pub fn new(scale: usize) -> Self {
        let bins = BINS * scale;
        let cells = || zeros(CELLS * scale);
        Self {
            scale,
            lead: Spectrum::new(bins),
            side: Spectrum::new(bins),
            products: Products { mid: zeros(bins), side: zeros(bins), cross: Spectrum::new(bins) },
            level: 0.0,
            level_warm_up: WarmUp::default(),
            slow_warm_up: WarmUp::default(),
            fast_warm_up: WarmUp::default(),
            history: History {
                slow_magnitude: cells(),
                slow_cross: cells(),
                slow_side: cells(),
                slow_mid: cells(),
                fast_side: cells(),
                fast_total: cells(),
                lead_level: cells(),
                phase: Spectrum::new(FINE_CELLS * scale),
                advance: Spectrum::new(FINE_CELLS * scale),
            },
            values: zeros(CELLS * scale * FEATURES),
        }
    }

    pub fn reset(&mut self) {
        let history = &mut self.history;
        history.slow_magnitude.fill(0.0);
        history.slow_cross.fill(0.0);
        history.slow_side.fill(0.0);
        history.slow_mid.fill(0.0);
        history.fast_side.fill(0.0);
        history.fast_total.fill(0.0);
        history.lead_level.fill(0.0);
        history.phase.clear();
        history.advance.clear();
        self.level = 0.0;
        for warm_up in [&mut self.level_warm_up, &mut self.slow_warm_up, &mut self.fast_warm_up] {
            warm_up.weight = 0.0;
        }
    }

    pub fn values(&self) -> &[f32] {
        &self.values
    }

    /// Returns the mean power of the mid's and of the side's bins in each cell.
    pub fn cell_powers(&self) -> [&[f32]; 2] {
        [&self.products.mid, &self.products.side].map(|powers| &powers[..CELLS * self.scale])
    }

    /// Computes a frame's features. The mid is the mix along `direction`, which holds a left and a right gain.
    pub fn update(&mut self, input: &[Spectrum; 2], direction: [f32; 2]) {
        vectorised!(simd => {
            self.update_products(simd, input, direction);
            let level = self.update_level(simd);
            self.write_level_features(simd, level);
            self.write_phase_features(simd, level);
        });
    }

    #[inline(always)]
    fn update_products<S: Simd>(&mut self, simd: S, input: &[Spectrum; 2], [cosine, sine]: [f32; 2]) {
        let Products { mid: mid_powers, side: side_powers, cross } = &mut self.products;
        let silence = Bins { re: Lanes::splat(simd, 0.0), im: Lanes::splat(simd, 0.0) };
        for at in self.lead.steps() {
            // At low sample rates, the spectrum ends below 16.5 kHz.
            let [left, right] = if at < input[0].re.len() {
                [input[0].load(simd, at), input[1].load(simd, at)]
            } else {
                [silence; 2]
            };
            let mid = left * cosine + right * sine;
            let side = right * cosine - left * sine;
            self.lead.store(at, mid);
            self.side.store(at, side);
            store(mid.power(), mid_powers, at);
            store(side.power(), side_powers, at);
            cross.store(at, mid.times_conjugate(side));
        }
        for values in [mid_powers, side_powers, &mut cross.re, &mut cross.im] {
            for cell in FINE_CELLS * self.scale..CELLS * self.scale {
                let bins = bins_of(cell, self.scale);
                values[cell] = values[bins.clone()].iter().sum::<f32>() / bins.len() as f32;
            }
        }
    }

    /// Updates the running mean of the cells' magnitudes, and returns its square.
    #[inline(always)]
    fn update_level<S: Simd>(&mut self, simd: S) -> f32 {
        let mut sum = Lanes::splat(simd, 0.0);
        for at in (0..CELLS * self.scale).step_by(LANES) {
            sum += (load(simd, &self.products.mid, at) + load(simd, &self.products.side, at) + TINY).sqrt();
        }
        self.level += self.level_warm_up.next_step(LEVEL_STEP)
            * (sum.reduce_sum() / (CELLS * self.scale) as f32 - self.level);
        self.level * self.level
    }

    #[inline(always)]
    fn write_level_features<S: Simd>(&mut self, simd: S, level: f32) {
        let slow = self.slow_warm_up.next_step(SLOW_STEP);
        let fast = self.fast_warm_up.next_step(FAST_STEP);
        let floor = SILENCE * level + TINY;
        let history = &mut self.history;
        for at in (0..CELLS * self.scale).step_by(LANES) {
            let mid = load(simd, &self.products.mid, at) + floor;
            let side = load(simd, &self.products.side, at) + floor;
            let cross = self.products.cross.load(simd, at);
            let total = mid + side;
            let side_share = smooth(&mut history.fast_side, at, side, fast)
                / smooth(&mut history.fast_total, at, total, fast);
            let [low, high] = LEAD_SIDE_SHARES;
            let side_weight = ((side_share - low) * (1.0 / (high - low))).clamp(0.0, 1.0);
            let lead = side.mul_add(side_weight, mid);
            if at < FINE_CELLS * self.scale {
                self.lead.store(at, self.lead.load(simd, at) + self.side.load(simd, at) * side_weight);
            }
            let lead_level = log2(lead * (1.0 / level)).mul_add(0.15, 0.5);
            let rise = lead_level - load(simd, &history.lead_level, at);
            store(lead_level, &mut history.lead_level, at);
            let mean_magnitude = smooth(&mut history.slow_magnitude, at, lead.sqrt(), slow);
            let slow_powers = smooth(&mut history.slow_mid, at, mid, slow)
                .mul_add(0.02, smooth(&mut history.slow_side, at, side, slow));
            let features = [
                lead_level,
                log2(side * (1.0 / level)).mul_add(0.15, 1.0),
                (log2(lead / (mean_magnitude * mean_magnitude)) * 0.2).max(-2.0),
                (rise * 1.5).clamp(-2.0, 2.0),
                cross.re * 2.0 / total,
                cross.im.abs() * 2.0 / total,
                (smooth(&mut history.slow_cross, at, cross.re, slow) / slow_powers).clamp(-1.5, 1.5),
                side_share.sqrt().mul_add(2.0, -0.5),
            ];
            for (feature, values) in features.into_iter().enumerate() {
                store(values, &mut self.values, feature_index(feature, at, self.scale));
            }
        }
    }

    /// A steady tone's phase advances equally in each frame, and a voice's does not. The phase difference between
    /// adjacent bins distinguishes a tone from noise, and shows when in the frame a sound occurs.
    #[inline(always)]
    fn write_phase_features<S: Simd>(&mut self, simd: S, level: f32) {
        let floor = SILENCE * level + TINY;
        for at in (0..FINE_CELLS * self.scale).step_by(LANES) {
            let phase = phasor(self.lead.load(simd, at), floor);
            let next = phasor(self.lead.load(simd, at + 1), floor);
            let advance = phase.times_conjugate(self.history.phase.load(simd, at));
            let acceleration = advance.times_conjugate(self.history.advance.load(simd, at));
            let slope = phase.times_conjugate(next);
            self.history.phase.store(at, phase);
            self.history.advance.store(at, advance);
            for (feature, values) in
                (FEATURES - 4..).zip([acceleration.re, acceleration.im, slope.re, slope.im])
            {
                store(values, &mut self.values, feature_index(feature, at, self.scale));
            }
        }
    }
}

/// Scales bins to a magnitude of 1, or to less where their power is below `floor`.
#[inline(always)]
fn phasor<S: Simd>(bins: Bins<S>, floor: f32) -> Bins<S> {
    bins * (1.0 / (bins.power() + floor).sqrt())
}
