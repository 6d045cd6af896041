//! What the network sees of each frame. `training/voice/features.py` computes the same, and a test compares them.
//!
//! The bins up to 16.5 kHz are pooled into 256 cells: one bin each up to 4.5 kHz, where harmonics are resolved,
//! and then 4 and 12. Eight cells make a band. The long frames of the look-ahead have twice as many bins and cells in
//! each band. Every cue is a ratio, so the level of the sound does not matter.

use std::ops::Range;

use crate::simd::*;
use crate::spectral::spectrum::Spectrum;

pub(super) const CELLS: usize = 256;
pub(super) const FINE_CELLS: usize = 192;
pub(super) const BANDS: usize = CELLS / LANES;
pub(super) const FEATURES: usize = 12;
/// The cue that is the mid's level.
pub(super) const LOUDNESS: usize = 0;
/// The cue that is also the factor by which the side predicts the mid.
pub(super) const REGRESSION: usize = 6;
const BINS: usize = bins_of(CELLS - 1, 1).end;

/// The steps of running means over about 1.5, 0.8 and 0.1 seconds.
const LEVEL_STEP: f32 = 0.014;
const SLOW_STEP: f32 = 0.026;
const FAST_STEP: f32 = 0.2;
/// What lies 70 dB under the level counts as silence.
const SILENCE: f32 = 1e-7;

const fn bins_of(cell: usize, scale: usize) -> Range<usize> {
    let eighth = CELLS / 8 * scale;
    let (start, width) = match cell / eighth {
        0..6 => (cell, 1),
        6 => (6 * eighth + 4 * (cell - 6 * eighth), 4),
        _ => (10 * eighth + 12 * (cell - 7 * eighth), 12),
    };
    start..start + width
}

/// Where a cell's cue is in [`Features::values`].
#[inline(always)]
pub(super) fn place(cue: usize, cell: usize, scale: usize) -> usize {
    let within = cell & (LANES * scale - 1);
    (cell - within) * FEATURES + cue * LANES * scale + within
}

pub(super) fn centre_bin(cell: usize, scale: usize) -> f32 {
    let bins = bins_of(cell, scale);
    (bins.start + bins.end - 1) as f32 / 2.0
}

/// Makes a running mean a plain mean at first, so that it does not start from zero.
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

/// A frame's |M|², |S|² and M·conj S: for each bin at first, and then pooled in place for each cell.
struct Products {
    mid: Floats,
    side: Floats,
    cross: Spectrum,
}

/// What each cell remembers of earlier frames.
struct Past {
    slow_size: Floats,
    slow_cross: Floats,
    slow_side: Floats,
    slow_mid: Floats,
    fast_side: Floats,
    fast_total: Floats,
    loudness: Floats,
    phase: Spectrum,
    advance: Spectrum,
}

pub(super) struct Features {
    /// 1 for the ordinary frames, and 2 for the long ones.
    scale: usize,
    mid: Spectrum,
    products: Products,
    level: f32,
    /// Of the level, the slow means and the fast means.
    warm_ups: [WarmUp; 3],
    past: Past,
    /// For each band and then for each cue, the values of its cells.
    values: Floats,
}

impl Features {
    pub fn new(scale: usize) -> Self {
        let (bins, cells) = (BINS * scale, || zeros(CELLS * scale));
        Self {
            scale,
            mid: Spectrum::new(bins),
            products: Products { mid: zeros(bins), side: zeros(bins), cross: Spectrum::new(bins) },
            level: 0.0,
            warm_ups: Default::default(),
            past: Past {
                slow_size: cells(),
                slow_cross: cells(),
                slow_side: cells(),
                slow_mid: cells(),
                fast_side: cells(),
                fast_total: cells(),
                loudness: cells(),
                phase: Spectrum::new(FINE_CELLS * scale),
                advance: Spectrum::new(FINE_CELLS * scale),
            },
            values: zeros(CELLS * scale * FEATURES),
        }
    }

    pub fn reset(&mut self) {
        let Past {
            slow_size,
            slow_cross,
            slow_side,
            slow_mid,
            fast_side,
            fast_total,
            loudness,
            phase,
            advance,
        } = &mut self.past;
        for values in [slow_size, slow_cross, slow_side, slow_mid, fast_side, fast_total, loudness] {
            values.fill(0.0);
        }
        phase.clear();
        advance.clear();
        (self.level, self.warm_ups) = Default::default();
    }

    pub fn values(&self) -> &[f32] {
        &self.values
    }

    pub fn update(&mut self, input: &[Spectrum; 2], direction: [f32; 2]) {
        vectorised!(simd => {
            self.multiply(simd, input, direction);
            let level = self.update_level(simd);
            self.describe_levels(simd, level);
            self.describe_phases(simd, level);
        });
    }

    #[inline(always)]
    fn multiply<S: Simd>(&mut self, simd: S, input: &[Spectrum; 2], [cosine, sine]: [f32; 2]) {
        let Products { mid: mid_powers, side: side_powers, cross } = &mut self.products;
        let nothing = Bins { re: Lanes::splat(simd, 0.0), im: Lanes::splat(simd, 0.0) };
        for at in self.mid.steps() {
            // At low rates the spectrum ends early.
            let [left, right] = if at < input[0].re.len() {
                [input[0].load(simd, at), input[1].load(simd, at)]
            } else {
                [nothing; 2]
            };
            let (mid, side) = (left * cosine + right * sine, right * cosine - left * sine);
            self.mid.store(at, mid);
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

    /// The square of the running mean of the cells' magnitudes.
    #[inline(always)]
    fn update_level<S: Simd>(&mut self, simd: S) -> f32 {
        let mut sum = Lanes::splat(simd, 0.0);
        for at in (0..CELLS * self.scale).step_by(LANES) {
            sum += (load(simd, &self.products.mid, at) + load(simd, &self.products.side, at) + TINY).sqrt();
        }
        self.level += self.warm_ups[0].next_step(LEVEL_STEP)
            * (sum.reduce_sum() / (CELLS * self.scale) as f32 - self.level);
        self.level * self.level
    }

    #[inline(always)]
    fn describe_levels<S: Simd>(&mut self, simd: S, level: f32) {
        let (slow, fast) = (self.warm_ups[1].next_step(SLOW_STEP), self.warm_ups[2].next_step(FAST_STEP));
        let (floor, past) = (SILENCE * level + TINY, &mut self.past);
        for at in (0..CELLS * self.scale).step_by(LANES) {
            let (mid, side) =
                (load(simd, &self.products.mid, at) + floor, load(simd, &self.products.side, at) + floor);
            let (cross, total) = (self.products.cross.load(simd, at), mid + side);
            let loudness = log2(mid * (1.0 / level)).mul_add(0.15, 0.5);
            let rise = loudness - load(simd, &past.loudness, at);
            store(loudness, &mut past.loudness, at);
            let usual_size = smooth(&mut past.slow_size, at, mid.sqrt(), slow);
            let slow_powers = smooth(&mut past.slow_mid, at, mid, slow)
                .mul_add(0.02, smooth(&mut past.slow_side, at, side, slow));
            let side_share =
                smooth(&mut past.fast_side, at, side, fast) / smooth(&mut past.fast_total, at, total, fast);
            let features = [
                loudness,
                log2(side * (1.0 / level)).mul_add(0.15, 1.0),
                (log2(mid / (usual_size * usual_size)) * 0.2).max(-2.0),
                (rise * 1.5).clamp(-2.0, 2.0),
                cross.re * 2.0 / total,
                cross.im.abs() * 2.0 / total,
                (smooth(&mut past.slow_cross, at, cross.re, slow) / slow_powers).clamp(-1.5, 1.5),
                side_share.sqrt().mul_add(2.0, -0.5),
            ];
            for (cue, values) in features.into_iter().enumerate() {
                store(values, &mut self.values, place(cue, at, self.scale));
            }
        }
    }

    /// A steady tone's phase advances equally in each frame, and a voice's does not. The step in phase from one
    /// bin to the next tells a tone from noise, and where in the frame a sound lies.
    #[inline(always)]
    fn describe_phases<S: Simd>(&mut self, simd: S, level: f32) {
        let floor = SILENCE * level + TINY;
        for at in (0..FINE_CELLS * self.scale).step_by(LANES) {
            let (phase, next) =
                (phasor(self.mid.load(simd, at), floor), phasor(self.mid.load(simd, at + 1), floor));
            let advance = phase.times_conjugate(self.past.phase.load(simd, at));
            let acceleration = advance.times_conjugate(self.past.advance.load(simd, at));
            let slope = phase.times_conjugate(next);
            self.past.phase.store(at, phase);
            self.past.advance.store(at, advance);
            for (cue, values) in (FEATURES - 4..).zip([acceleration.re, acceleration.im, slope.re, slope.im])
            {
                store(values, &mut self.values, place(cue, at, self.scale));
            }
        }
    }
}

/// Of length 1, or shorter where the bin is under the `floor`.
#[inline(always)]
fn phasor<S: Simd>(bins: Bins<S>, floor: f32) -> Bins<S> {
    bins * (1.0 / (bins.power() + floor).sqrt())
}
