//! The inputs of the small network that corrects the refined method.
//!
//! Position cannot tell a source from other sound at the same place, so these cues describe how a bin behaves:
//! whether it is a peak or an onset, what it has held before, and whether it varies with V. (U, V and E are defined
//! in `means`.) Levels enter only as ratios, so the volume does not matter. The "plain rule" is the selection
//! that the uncorrected interference would make.
//!
//! `training/train-selector` works out the same cues. After a change to either, train again.

use super::means::{FAST_SECONDS, Means, share};
use crate::params::controls::smoothing;
use crate::simd::*;
use crate::spectral::framing::Framing;
use crate::spectral::spectrum::Spectrum;

pub(super) const COUNT: usize = 20;
/// Above this frequency there is little of a voice, so the plain rule is not corrected.
const HIGHEST_HZ: f32 = 8_000.0;
/// A frame's level is taken from here up, without the bass.
const FRAME_FROM_HZ: f32 = 180.0;
const RECENT_SECONDS: f32 = 0.1;
const PHRASE_SECONDS: f32 = 0.3;
const LASTING_SECONDS: f32 = 2.0;
/// The width of a neighbourhood, and the margin that it needs.
const WIDE: usize = 3 * LANES;
const MARGIN: usize = 2 * LANES;

/// A value for each bin, with margins, whose mean over a neighbourhood can be read.
struct Neighbourhoods {
    values: Floats,
    /// The sum of the eight values from each bin upward.
    sums: Floats,
}

impl Neighbourhoods {
    fn new(bins: usize) -> Self {
        Self { values: zeros(bins + 2 * MARGIN), sums: zeros(bins + 2 * MARGIN) }
    }

    #[inline(always)]
    fn update_sums<S: Simd>(&mut self, simd: S) {
        for at in (0..self.values.len() - LANES).step_by(LANES) {
            store(sum_of_vectors::<LANES, _>(simd, &self.values, at, 1), &mut self.sums, at);
        }
    }

    /// From 12 bins below to 11 above.
    #[inline(always)]
    fn mean_around<S: Simd>(&self, simd: S, at: usize) -> Lanes<S> {
        sum_of_vectors::<{ WIDE / LANES }, _>(simd, &self.sums, at + MARGIN - WIDE / 2, LANES)
            * (1.0 / WIDE as f32)
    }
}

/// A frame's mean |E|, and the part of it that the plain rule selects.
#[derive(Clone, Copy, Default)]
struct FrameSize {
    all: f32,
    selected: f32,
}

pub(super) struct Cues {
    bins: usize,
    frame_from: usize,
    kilohertz: Floats,
    /// The fast mean of E·V*, with a vector of margin at each end.
    cross: Spectrum,
    /// Lasting means of the part of |E| that the plain rule selects, and of the rest.
    lasting_selected: Floats,
    lasting_rest: Floats,
    /// |E|, |V| and the recent mean of |E|.
    size: Neighbourhoods,
    across_size: Neighbourhoods,
    recent_size: Neighbourhoods,
    /// The size of the current frame, and its running mean over a phrase.
    frame: FrameSize,
    phrase: FrameSize,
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
            cross: Spectrum::new(bins + 2 * LANES),
            lasting_selected: zeros(bins),
            lasting_rest: zeros(bins),
            size: Neighbourhoods::new(bins),
            across_size: Neighbourhoods::new(bins),
            recent_size: Neighbourhoods::new(bins),
            frame: FrameSize::default(),
            phrase: FrameSize::default(),
            lasting_frame: 0.0,
        }
    }

    pub fn reset(&mut self) {
        self.cross.clear();
        for means in [&mut self.lasting_selected, &mut self.lasting_rest, &mut self.recent_size.values] {
            means.fill(0.0);
        }
        (self.phrase, self.lasting_frame) = Default::default();
    }

    /// The first bin of each vector that has cues.
    pub fn steps(&self) -> impl Iterator<Item = usize> + use<> {
        (0..self.bins / LANES).map(|vector| vector * LANES)
    }

    pub fn update(&mut self, means: &Means, interferences: &[f32], seconds: f32) {
        let [fast, recent, phrase, lasting] = [FAST_SECONDS, RECENT_SECONDS, PHRASE_SECONDS, LASTING_SECONDS]
            .map(|constant| smoothing(seconds, constant));
        let [all, selected] = vectorised!(simd => {
            let [mut sizes, mut chosen_sizes] = [Lanes::splat(simd, 0.0); 2];
            for at in self.steps() {
                let (remainder, across) = (means.remainder.load(simd, at), means.across.load(simd, at));
                let (cross, size) = (remainder.times_conjugate(across), (remainder.power() + TINY).sqrt());
                let chosen = size * share(load(simd, interferences, at));
                smooth(&mut self.cross.re, at + LANES, cross.re, fast);
                smooth(&mut self.cross.im, at + LANES, cross.im, fast);
                smooth(&mut self.lasting_selected, at, chosen, lasting);
                smooth(&mut self.lasting_rest, at, size - chosen, lasting);
                store(size, &mut self.size.values, at + MARGIN);
                store((across.power() + TINY).sqrt(), &mut self.across_size.values, at + MARGIN);
                smooth(&mut self.recent_size.values, at + MARGIN, size, recent);
                if at >= self.frame_from {
                    (sizes, chosen_sizes) = (sizes + size, chosen_sizes + chosen);
                }
            }
            self.size.update_sums(simd);
            self.across_size.update_sums(simd);
            self.recent_size.update_sums(simd);
            [sizes.reduce_sum(), chosen_sizes.reduce_sum()]
        })
        .map(|sum| sum / (self.bins - self.frame_from) as f32);
        self.frame = FrameSize { all, selected };
        self.phrase.all += phrase * (all - self.phrase.all);
        self.phrase.selected += phrase * (selected - self.phrase.selected);
        self.lasting_frame += lasting * (self.frame.all - self.lasting_frame);
    }

    #[inline(always)]
    pub fn load<S: Simd>(&self, means: &Means, interference: Lanes<S>, at: usize) -> [Lanes<S>; COUNT] {
        let simd = interference.simd;
        let (per_power, across) = (
            1.0 / three_bin_sum(simd, &means.fast_remainder, at),
            three_bin_sum(simd, &means.fast_across, at),
        );
        let (per_size, per_across) = (per_power.sqrt(), 1.0 / across);
        let (size, across_size) =
            (load(simd, &self.size.values, at + MARGIN), load(simd, &self.across_size.values, at + MARGIN));
        let slow_cross = load(simd, &means.slow_cross, at + LANES);
        let (slow_across, slow_along) =
            (load(simd, &means.slow_across, at + LANES), load(simd, &means.slow_along, at + LANES));
        let (re, im) = (three_bin_sum(simd, &self.cross.re, at), three_bin_sum(simd, &self.cross.im, at));
        let in_phase = (re * per_power) * (re * per_across);
        [
            size * size * per_power,
            across_size * across_size * per_power,
            across * per_power,
            slow_across * per_power,
            slow_along * per_power,
            load(simd, &self.recent_size.values, at + MARGIN) * per_size,
            load(simd, &self.lasting_selected, at) * per_size,
            load(simd, &self.lasting_rest, at) * per_size,
            per_size * self.frame.all,
            per_size * self.lasting_frame,
            self.size.mean_around(simd, at) * per_size,
            self.across_size.mean_around(simd, at) * per_size,
            self.recent_size.mean_around(simd, at) * per_size,
            interference,
            Lanes::splat(simd, self.frame.selected / self.frame.all),
            Lanes::splat(simd, self.phrase.selected / self.phrase.all),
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
