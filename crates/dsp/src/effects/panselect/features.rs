//! The input features of the small network that corrects the refined method.
//!
//! Position cannot distinguish a source from other sound at the same position, so the features describe how a bin
//! behaves: whether it is a peak or an onset, what it has held before, and whether it is correlated with V. (U, V and
//! E are defined in [`canceller`](super::canceller).) Levels enter only as ratios, so the volume does not matter. The
//! "uncorrected selection" is the one that the interference would give without the network.
//!
//! `training/train-selector` computes the same features. After a change to either, train again.

use super::canceller::{Canceller, FAST_SECONDS, share};
use crate::params::controls::smoothing;
use crate::simd::*;
use crate::spectral::framing::Framing;
use crate::spectral::spectrum::Spectrum;

pub(super) const FEATURE_COUNT: usize = 20;
/// Above this frequency there is little of a voice, so the selection is not corrected.
const MAX_HZ: f32 = 8_000.0;
/// A frame's magnitude is measured from this frequency up, without the bass.
const MIN_FRAME_HZ: f32 = 180.0;
const RECENT_SECONDS: f32 = 0.1;
const PHRASE_SECONDS: f32 = 0.3;
const LONG_TERM_SECONDS: f32 = 2.0;
/// The width of a neighbourhood, and the margin that it needs.
const NEIGHBOURHOOD_BINS: usize = 3 * LANES;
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

    /// Returns the mean from 12 bins below to 11 above.
    #[inline(always)]
    fn mean_around<S: Simd>(&self, simd: S, at: usize) -> Lanes<S> {
        let start = at + MARGIN - NEIGHBOURHOOD_BINS / 2;
        let sum = sum_of_vectors::<{ NEIGHBOURHOOD_BINS / LANES }, _>(simd, &self.sums, start, LANES);
        sum * (1.0 / NEIGHBOURHOOD_BINS as f32)
    }
}

/// A frame's mean |E|, and the uncorrected selection's part of it.
#[derive(Clone, Copy, Default)]
struct FrameMagnitude {
    all: f32,
    selected: f32,
}

pub(super) struct Features {
    bins: usize,
    first_frame_bin: usize,
    kilohertz: Floats,
    /// The fast mean of E·V*, with a vector of margin at each end.
    cross: Spectrum,
    /// The long-term means of the part of |E| that the uncorrected selection takes, and of the part that it rejects.
    long_term_selected: Floats,
    long_term_rejected: Floats,
    /// The magnitudes |E| and |V|, and the recent mean of |E|.
    magnitude: Neighbourhoods,
    across_magnitude: Neighbourhoods,
    recent_magnitude: Neighbourhoods,
    /// The magnitude of the current frame, and its running means over a phrase and over the long term.
    frame: FrameMagnitude,
    phrase: FrameMagnitude,
    long_term_frame: f32,
}

impl Features {
    pub fn new(framing: &Framing) -> Self {
        let bins_below =
            |hz: f32| ((hz / framing.bin_hz()) as usize).clamp(1, framing.size / 2).next_multiple_of(LANES);
        let bins = bins_below(MAX_HZ);
        let mut kilohertz = zeros(bins);
        for (bin, khz) in (1..).zip(kilohertz.iter_mut()) {
            *khz = bin as f32 * framing.bin_hz() / 1000.0;
        }
        Self {
            bins,
            first_frame_bin: bins_below(MIN_FRAME_HZ).min(bins - LANES),
            kilohertz,
            cross: Spectrum::new(bins + 2 * LANES),
            long_term_selected: zeros(bins),
            long_term_rejected: zeros(bins),
            magnitude: Neighbourhoods::new(bins),
            across_magnitude: Neighbourhoods::new(bins),
            recent_magnitude: Neighbourhoods::new(bins),
            frame: FrameMagnitude::default(),
            phrase: FrameMagnitude::default(),
            long_term_frame: 0.0,
        }
    }

    pub fn reset(&mut self) {
        self.cross.clear();
        self.long_term_selected.fill(0.0);
        self.long_term_rejected.fill(0.0);
        self.recent_magnitude.values.fill(0.0);
        self.phrase = FrameMagnitude::default();
        self.long_term_frame = 0.0;
    }

    /// Returns the first bin of each vector that has features.
    pub fn steps(&self) -> impl Iterator<Item = usize> + use<> {
        (0..self.bins / LANES).map(|vector| vector * LANES)
    }

    pub fn update(&mut self, canceller: &Canceller, interferences: &[f32], seconds: f32) {
        let fast_step = smoothing(seconds, FAST_SECONDS);
        let recent_step = smoothing(seconds, RECENT_SECONDS);
        let phrase_step = smoothing(seconds, PHRASE_SECONDS);
        let long_step = smoothing(seconds, LONG_TERM_SECONDS);
        let [all, selected] = vectorised!(simd => {
            let mut sum = Lanes::splat(simd, 0.0);
            let mut selected_sum = Lanes::splat(simd, 0.0);
            for at in self.steps() {
                let remainder = canceller.remainder.load(simd, at);
                let across = canceller.across.load(simd, at);
                let cross = remainder.times_conjugate(across);
                let magnitude = (remainder.power() + TINY).sqrt();
                let selected = magnitude * share(load(simd, interferences, at));
                smooth(&mut self.cross.re, at + LANES, cross.re, fast_step);
                smooth(&mut self.cross.im, at + LANES, cross.im, fast_step);
                smooth(&mut self.long_term_selected, at, selected, long_step);
                smooth(&mut self.long_term_rejected, at, magnitude - selected, long_step);
                store(magnitude, &mut self.magnitude.values, at + MARGIN);
                store((across.power() + TINY).sqrt(), &mut self.across_magnitude.values, at + MARGIN);
                smooth(&mut self.recent_magnitude.values, at + MARGIN, magnitude, recent_step);
                if at >= self.first_frame_bin {
                    sum += magnitude;
                    selected_sum += selected;
                }
            }
            self.magnitude.update_sums(simd);
            self.across_magnitude.update_sums(simd);
            self.recent_magnitude.update_sums(simd);
            [sum.reduce_sum(), selected_sum.reduce_sum()]
        })
        .map(|sum| sum / (self.bins - self.first_frame_bin) as f32);
        self.frame = FrameMagnitude { all, selected };
        self.phrase.all += phrase_step * (all - self.phrase.all);
        self.phrase.selected += phrase_step * (selected - self.phrase.selected);
        self.long_term_frame += long_step * (self.frame.all - self.long_term_frame);
    }

    /// Returns the features of a vector of bins, in the order of the network's weights.
    #[inline(always)]
    pub fn load<S: Simd>(
        &self,
        canceller: &Canceller,
        interference: Lanes<S>,
        at: usize,
    ) -> [Lanes<S>; FEATURE_COUNT] {
        let simd = interference.simd;
        let per_power = 1.0 / three_bin_sum(simd, &canceller.fast_remainder, at);
        let across = three_bin_sum(simd, &canceller.fast_across, at);
        let per_magnitude = per_power.sqrt();
        let per_across = 1.0 / across;
        let magnitude = load(simd, &self.magnitude.values, at + MARGIN);
        let across_magnitude = load(simd, &self.across_magnitude.values, at + MARGIN);
        let slow_cross = load(simd, &canceller.slow_cross, at + LANES);
        let slow_across = load(simd, &canceller.slow_across, at + LANES);
        let slow_along = load(simd, &canceller.slow_along, at + LANES);
        let re = three_bin_sum(simd, &self.cross.re, at);
        let im = three_bin_sum(simd, &self.cross.im, at);
        let in_phase = (re * per_power) * (re * per_across);
        [
            magnitude * magnitude * per_power,
            across_magnitude * across_magnitude * per_power,
            across * per_power,
            slow_across * per_power,
            slow_along * per_power,
            load(simd, &self.recent_magnitude.values, at + MARGIN) * per_magnitude,
            load(simd, &self.long_term_selected, at) * per_magnitude,
            load(simd, &self.long_term_rejected, at) * per_magnitude,
            per_magnitude * self.frame.all,
            per_magnitude * self.long_term_frame,
            self.magnitude.mean_around(simd, at) * per_magnitude,
            self.across_magnitude.mean_around(simd, at) * per_magnitude,
            self.recent_magnitude.mean_around(simd, at) * per_magnitude,
            interference,
            Lanes::splat(simd, self.frame.selected / self.frame.all),
            Lanes::splat(simd, self.phrase.selected / self.phrase.all),
            incoherence((slow_cross / slow_along) * (slow_cross / slow_across)),
            incoherence(in_phase),
            incoherence((im * per_power).mul_add(im * per_across, in_phase)),
            load(simd, &self.kilohertz, at),
        ]
    }
}

/// Returns 1 minus the coherence, kept above 0 for the logarithm.
#[inline(always)]
fn incoherence<S: Simd>(coherence: Lanes<S>) -> Lanes<S> {
    1.001 - coherence.min(1.0)
}
