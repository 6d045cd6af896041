//! What tells a source from other sound at its place: whether a bin is a peak or an onset, what it has held
//! before, and whether it moves with the sound across. All are ratios, so the level does not matter.
//!
//! `scripts/train-selector` works out the same cues. After a change to either, train again.

use super::means::{Means, share};
use crate::controls::smoothing;
use crate::framing::Framing;
use crate::simd::*;

pub(super) const COUNT: usize = 20;
/// Above this there is little of a voice, and the plain rule stands.
const HIGHEST_HZ: f32 = 8_000.0;
/// A frame's level is taken from here up, without the bass.
const FRAME_FROM_HZ: f32 = 180.0;
/// The times of the recent, phrase-long and lasting means.
const SECONDS: [f32; 3] = [0.1, 0.3, 2.0];
/// The width of a neighbourhood, and the margin that it needs.
const WIDE: usize = 3 * LANES;
const MARGIN: usize = 2 * LANES;

pub(super) struct Cues {
    bins: usize,
    frame_from: usize,
    kilohertz: Floats,
    steps: [f32; 3],
    /// Fast means of the two parts of E·V*, with a vector of margin at each end.
    cross: [Floats; 2],
    /// Lasting means of the part of |E| that the plain rule selects, and of the rest.
    lasting: [Floats; 2],
    /// |E|, |V| and the recent mean of |E|, with margins; and their sums over eight bins.
    sizes: [Floats; 3],
    local_sums: [Floats; 3],
    /// The frame's mean |E| and its selected part, now and over a phrase; and the first's lasting mean.
    frame: [f32; 2],
    phrase: [f32; 2],
    lasting_frame: f32,
}

impl Cues {
    pub fn new(framing: &Framing) -> Self {
        let vectors =
            |hz: f32| ((hz / framing.bin_hz()) as usize).clamp(1, framing.size / 2).next_multiple_of(LANES);
        let bins = vectors(HIGHEST_HZ);
        let mut kilohertz = zeros(bins);
        (1..).zip(kilohertz.iter_mut()).for_each(|(bin, khz)| *khz = bin as f32 * framing.bin_hz() / 1000.0);
        Self {
            bins,
            frame_from: vectors(FRAME_FROM_HZ).min(bins - LANES),
            kilohertz,
            steps: SECONDS.map(|seconds| smoothing(framing.hop_seconds(), seconds)),
            cross: [(); 2].map(|()| zeros(bins + 2 * LANES)),
            lasting: [(); 2].map(|()| zeros(bins)),
            sizes: [(); 3].map(|()| zeros(bins + 2 * MARGIN)),
            local_sums: [(); 3].map(|()| zeros(bins + 2 * MARGIN)),
            frame: [0.0; 2],
            phrase: [0.0; 2],
            lasting_frame: 0.0,
        }
    }

    pub fn reset(&mut self) {
        self.cross
            .iter_mut()
            .chain(&mut self.lasting)
            .chain(&mut self.sizes)
            .for_each(|means| means.fill(0.0));
        (self.phrase, self.lasting_frame) = ([0.0; 2], 0.0);
    }

    /// The first bin of each vector that has cues.
    pub fn steps(&self) -> impl Iterator<Item = usize> + use<> {
        (0..self.bins).step_by(LANES)
    }

    pub fn follow(&mut self, means: &Means, doubts: &[f32]) {
        let [recent, phrase, lasting] = self.steps;
        self.frame = vectorised!(simd => {
            let [mut sizes, mut chosen_sizes] = [Lanes::splat(simd, 0.0); 2];
            for at in self.steps() {
                let (remainder, across) = (means.remainder.load(simd, at), means.across.load(simd, at));
                let (cross, size) = (remainder.times_conjugate(across), (remainder.power() + TINY).sqrt());
                let chosen = size * share(load(simd, doubts, at));
                smooth(&mut self.cross[0], at + LANES, cross.re, means.fast_step);
                smooth(&mut self.cross[1], at + LANES, cross.im, means.fast_step);
                smooth(&mut self.lasting[0], at, chosen, lasting);
                smooth(&mut self.lasting[1], at, size - chosen, lasting);
                store(size, &mut self.sizes[0], at + MARGIN);
                store((across.power() + TINY).sqrt(), &mut self.sizes[1], at + MARGIN);
                smooth(&mut self.sizes[2], at + MARGIN, size, recent);
                if at >= self.frame_from {
                    (sizes, chosen_sizes) = (sizes + size, chosen_sizes + chosen);
                }
            }
            for (sizes, sums) in self.sizes.iter().zip(&mut self.local_sums) {
                for at in (0..sizes.len() - LANES).step_by(LANES) {
                    store(sum_of_vectors::<LANES, _>(simd, sizes, at, 1), sums, at);
                }
            }
            [sizes.reduce_sum(), chosen_sizes.reduce_sum()]
        })
        .map(|sum| sum / (self.bins - self.frame_from) as f32);
        self.phrase.iter_mut().zip(self.frame).for_each(|(mean, now)| *mean += phrase * (now - *mean));
        self.lasting_frame += lasting * (self.frame[0] - self.lasting_frame);
    }

    /// The mean of one of the `sizes` from 12 bins below to 11 above.
    #[inline(always)]
    fn neighbourhood<S: Simd>(&self, simd: S, size: usize, at: usize) -> Lanes<S> {
        let sums = &self.local_sums[size];
        sum_of_vectors::<{ WIDE / LANES }, _>(simd, sums, at + MARGIN - WIDE / 2, LANES) * (1.0 / WIDE as f32)
    }

    #[inline(always)]
    pub fn load<S: Simd>(&self, means: &Means, doubt: Lanes<S>, at: usize) -> [Lanes<S>; COUNT] {
        let simd = doubt.simd;
        let (per_power, across) =
            (1.0 / over_three_bins(simd, &means.fast[0], at), over_three_bins(simd, &means.fast[1], at));
        let (per_size, per_across) = (per_power.sqrt(), 1.0 / across);
        let (size, across_size) =
            (load(simd, &self.sizes[0], at + MARGIN), load(simd, &self.sizes[1], at + MARGIN));
        let slow_cross = load(simd, &means.slow[0], at + LANES);
        let (slow_across, slow_along) =
            (load(simd, &means.slow[1], at + LANES), load(simd, &means.slow[2], at + LANES));
        let (re, im) = (over_three_bins(simd, &self.cross[0], at), over_three_bins(simd, &self.cross[1], at));
        let in_phase = (re * per_power) * (re * per_across);
        [
            size * size * per_power,
            across_size * across_size * per_power,
            across * per_power,
            slow_across * per_power,
            slow_along * per_power,
            load(simd, &self.sizes[2], at + MARGIN) * per_size,
            load(simd, &self.lasting[0], at) * per_size,
            load(simd, &self.lasting[1], at) * per_size,
            per_size * self.frame[0],
            per_size * self.lasting_frame,
            self.neighbourhood(simd, 0, at) * per_size,
            self.neighbourhood(simd, 1, at) * per_size,
            self.neighbourhood(simd, 2, at) * per_size,
            doubt,
            Lanes::splat(simd, self.frame[1] / self.frame[0]),
            Lanes::splat(simd, self.phrase[1] / self.phrase[0]),
            unexplained((slow_cross / slow_along) * (slow_cross / slow_across)),
            unexplained(in_phase),
            unexplained((im * per_power).mul_add(im * per_across, in_phase)),
            load(simd, &self.kilohertz, at),
        ]
    }
}

#[inline(always)]
fn unexplained<S: Simd>(coherence: Lanes<S>) -> Lanes<S> {
    1.001 - coherence.min(1.0)
}
