//! Finds a skew: a delay or a reversed polarity between the channels that affects a whole recording.
//!
//! Each bin keeps a running mean of L·R*, normalised by the bin's power. Its magnitude is the bin's coherence: near 1
//! where the channels keep a fixed phase difference, and near 0 for diffuse sound. Weighting each mean by its squared
//! coherence and transforming back gives a cross-correlation of the coherent sound alone. The skew is at its peak.
//!
//! One delayed instrument also makes a peak. So a peak is accepted only if it explains nearly all coherent sound, and
//! hardly any sound is in phase where the skew predicts otherwise. No skew explains nearly all of a wide mix, so a peak is
//! also accepted if much more sound has the skew's phase than is in phase. The thresholds were tuned on real mixes.

use std::f32::consts::{PI, TAU};
use std::ops::Range;

use num_complex::Complex32;

use crate::params::controls::smoothing;
use crate::simd::*;
use crate::spectral::fft::SingleFft;
use crate::spectral::framing::scaled_size;
use crate::spectral::spectrum::Spectrum;
use crate::spectral::stft::Analyzer;

/// The longest delay that the search covers.
pub(crate) const MAX_SECONDS: f32 = 1.05e-3;
/// A shorter delay than this is not worth correcting.
const MIN_DELAY_SAMPLES: f32 = 0.25;
const BAND_HZ: [f32; 2] = [70.0, 12_000.0];
const SMOOTHING_SECONDS: f32 = 1.0;
/// This gives about four estimates a second.
const FRAMES_PER_ESTIMATE: usize = 6;
/// The number of consecutive estimates that must agree with a skew to lock on to it, or contradict it to unlock.
const ESTIMATES_TO_LOCK: usize = 5;
const ESTIMATES_TO_UNLOCK: usize = 2;
/// After the channels were aligned, stricter thresholds apply for this many estimates.
const STRICT_ESTIMATES: usize = 60;
/// Two delays that differ by less than this count as the same.
const TOLERANCE_SECONDS: f32 = 20e-6;

/// How the right channel differs from the left.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Skew {
    /// The right channel's delay.
    pub seconds: f32,
    /// Whether the right channel's polarity is reversed.
    pub is_reversed: bool,
}

impl Skew {
    fn is_near(self, other: Self) -> bool {
        self.is_reversed == other.is_reversed && (self.seconds - other.seconds).abs() < TOLERANCE_SECONDS
    }

    /// Rounds a negligible delay to zero. Returns `None` if nothing is then left to correct.
    fn significant(self, rate: f32) -> Option<Self> {
        let seconds = if self.seconds.abs() * rate < MIN_DELAY_SAMPLES { 0.0 } else { self.seconds };
        Some(Self { seconds, ..self }).filter(|&skew| skew != Self::default())
    }
}

/// The highest peak of the cross-correlation, and the evidence for it.
struct Estimate {
    skew: Skew,
    /// The fraction of the coherent sound that the skew explains.
    fit: f32,
    /// The fraction that aligned channels would explain.
    aligned_fit: f32,
    /// The second highest peak, relative to this one. It is high for a few tones, which fit many delays equally well.
    second_peak: f32,
    /// The bins' mean squared coherence.
    coherence: f32,
    /// The fraction of the sound that is in phase where the skew predicts otherwise. Chance gives about 0.02.
    in_phase: f32,
    /// The fraction of the same sound that has the skew's phase.
    on_skew: f32,
}

impl Estimate {
    fn is_reliable(&self, is_strict: bool) -> bool {
        let min_fit = if is_strict { 0.98 } else { 0.95 };
        let max_in_phase = if is_strict { 0.03 } else { 0.045 };
        let explains_all = self.fit >= min_fit && self.coherence >= 0.1;
        let stands_out = !is_strict
            && self.fit >= 0.7
            && self.coherence >= 0.03
            && self.on_skew >= 1.5 * self.in_phase.max(0.02);
        (explains_all || stands_out) && self.in_phase < max_in_phase && self.second_peak < 0.9
    }
}

/// Decides from a series of estimates when to lock on to a skew, and when to release it.
#[derive(Default)]
struct Tracker {
    locked: Option<Skew>,
    previous: Skew,
    /// The number of consecutive reliable estimates that agree with each other.
    agreements: usize,
    /// The number of consecutive estimates that contradict the lock.
    contradictions: usize,
    strict_estimates_left: usize,
}

impl Tracker {
    fn update(&mut self, estimate: &Estimate, rate: f32) {
        let is_aligned = estimate.skew.significant(rate).is_none();
        self.strict_estimates_left = if is_aligned && estimate.fit > 0.8 {
            STRICT_ESTIMATES
        } else {
            self.strict_estimates_left.saturating_sub(1)
        };
        let agreements = if estimate.skew.is_near(self.previous) { self.agreements + 1 } else { 1 };
        let is_reliable = !is_aligned && estimate.is_reliable(self.strict_estimates_left > 0);
        self.agreements = if is_reliable { agreements } else { 0 };
        self.previous = estimate.skew;

        let is_near_lock = self.locked.is_some_and(|locked| estimate.skew.is_near(locked));
        let contradicts =
            if is_near_lock { is_aligned || estimate.in_phase > 0.1 } else { estimate.aligned_fit > 0.6 };
        self.contradictions = if contradicts { self.contradictions + 1 } else { 0 };
        if self.contradictions >= ESTIMATES_TO_UNLOCK && self.locked.is_some() {
            self.locked = None;
            self.strict_estimates_left = STRICT_ESTIMATES;
        }
        let follows_drift = self.locked.is_some() && is_near_lock && estimate.fit > 0.9;
        if self.agreements >= ESTIMATES_TO_LOCK || follows_drift {
            self.locked = Some(estimate.skew);
        }
    }
}

/// Estimates the skew of a stream. Only `new` allocates.
pub struct SkewFinder {
    rate: f32,
    analyzer: Analyzer,
    frame_length: usize,
    /// The number of samples collected for the next frame.
    filled: usize,
    frame_count: usize,
    bins: Range<usize>,
    /// The running mean of the normalised L·R*.
    cross: Spectrum,
    /// The running means of its magnitude: in all frames, in those that are in phase, and in those with the skew's phase.
    magnitude: Floats,
    in_phase: Floats,
    on_skew: Floats,
    /// The factors that undo the latest estimate's skew.
    correction: Spectrum,
    /// The running mean of 1. Dividing by it removes the other means' bias toward their start at zero.
    warm_up: f32,
    /// This is twice as long as a frame, so that the lags are half a sample apart.
    correlator: SingleFft,
    weighted: Spectrum,
    tracker: Tracker,
}

impl SkewFinder {
    /// The rate must be in [`RATES`](crate::RATES).
    pub fn new(rate: u32) -> Self {
        let size = scaled_size(2048, rate);
        let [low, high] =
            BAND_HZ.map(|hz| (hz.min(0.42 * rate as f32) * size as f32 / rate as f32).ceil() as usize);
        let hann = |n: usize| (PI * (n as f32 + 0.5) / size as f32).sin().powi(2) / size as f32;
        Self {
            rate: rate as f32,
            analyzer: Analyzer::with_window((0..size).map(hann).collect()),
            frame_length: size,
            filled: 0,
            frame_count: 0,
            bins: low..high,
            cross: Spectrum::new(high),
            magnitude: zeros(high),
            in_phase: zeros(high),
            on_skew: zeros(high),
            correction: Spectrum::new(high),
            warm_up: 0.0,
            correlator: SingleFft::new(2 * size),
            weighted: Spectrum::new(size + 1),
            tracker: Tracker::default(),
        }
    }

    /// Discards all earlier input.
    pub fn reset(&mut self) {
        self.filled = 0;
        self.frame_count = 0;
        self.cross.clear();
        self.magnitude.fill(0.0);
        self.in_phase.fill(0.0);
        self.on_skew.fill(0.0);
        self.correction.clear();
        self.warm_up = 0.0;
        self.tracker = Tracker::default();
    }

    /// Returns the current skew, if it is certain and large enough to correct.
    pub fn skew(&self) -> Option<Skew> {
        self.tracker.locked?.significant(self.rate)
    }

    /// Takes the same number of finite samples from each channel.
    pub fn push(&mut self, mut left: &[f32], mut right: &[f32]) {
        while !left.is_empty() {
            let length = left.len().min(self.frame_length - self.filled);
            self.analyzer.append(&left[..length], &right[..length]);
            left = &left[length..];
            right = &right[length..];
            self.filled = (self.filled + length) % self.frame_length;
            if self.filled == 0 {
                self.process_frame();
            }
        }
    }

    fn process_frame(&mut self) {
        let [left, right] = self.analyzer.analyse();
        let total = vectorised!(simd => {
            let powers = self.cross.steps().map(|at| left.load(simd, at).power() + right.load(simd, at).power());
            powers.fold(Lanes::splat(simd, 0.0), |sum, power| sum + power).reduce_sum()
        });
        // Silence is no evidence either way.
        if total < 1e-9 {
            return;
        }
        // Very weak bins hold only the window's leakage, which has another bin's phase.
        let floor = 1e-6 * total / self.bins.end as f32;
        let step = smoothing(self.frame_length as f32 / self.rate, SMOOTHING_SECONDS);
        vectorised!(simd => for at in self.cross.steps() {
            let left = left.load(simd, at);
            let right = right.load(simd, at);
            let cross = left.times_conjugate(right) * (2.0 / (left.power() + right.power() + floor));
            let magnitude = (cross.power() + TINY).sqrt();
            smooth(&mut self.cross.re, at, cross.re, step);
            smooth(&mut self.cross.im, at, cross.im, step);
            smooth(&mut self.magnitude, at, magnitude, step);
            smooth(&mut self.in_phase, at, near_zero_phase(cross, magnitude), step);
            let corrected = cross * self.correction.load(simd, at);
            smooth(&mut self.on_skew, at, near_zero_phase(corrected, magnitude), step);
        });
        self.warm_up += step * (1.0 - self.warm_up);
        self.frame_count += 1;
        if self.frame_count.is_multiple_of(FRAMES_PER_ESTIMATE) {
            let estimate = self.estimate();
            self.tracker.update(&estimate, self.rate);
        }
    }

    fn estimate(&mut self) -> Estimate {
        // A delay that explains every bin gives a peak of this height.
        let mut max_height = 1e-12;
        let mut coherence_sum = 0.0;
        let mut tilt_sum = 0.0;
        for bin in self.bins.clone() {
            let mean = Complex32::new(self.cross.re[bin] + 1e-6, self.cross.im[bin]) / self.warm_up;
            let power = mean.norm_sqr();
            let tilt = (bin as f32).sqrt().recip();
            let weighted = mean * (power * tilt);
            self.weighted.set(bin, weighted.re, if weighted.im.abs() < TINY { 0.0 } else { weighted.im });
            max_height += power.sqrt() * power * tilt;
            coherence_sum += power * tilt;
            tilt_sum += tilt;
        }
        self.correlator.inverse(&self.weighted);
        let correlation = &self.correlator.samples;
        // The lag is in half samples. A late right channel peaks at negative indices.
        let at = |lag: isize| {
            correlation[(-lag).rem_euclid(correlation.len() as isize) as usize] / (2.0 * max_height)
        };
        let max_lag = (2.0 * MAX_SECONDS * self.rate).ceil() as isize;
        let mut best_lag = 0;
        let mut highest = 0.0;
        let mut second_highest = 0.0;
        for lag in -max_lag..=max_lag {
            let height = at(lag).abs();
            if height > second_highest && height > at(lag - 1).abs() && height >= at(lag + 1).abs() {
                second_highest = height.min(highest);
                if height > highest {
                    highest = height;
                    best_lag = lag;
                }
            }
        }
        let sign = at(best_lag).signum();
        let aligned_fit = at(0);
        let (delay_samples, height) = self.refine(best_lag as f32 / 2.0, sign);
        for (bin, factor) in self.correction_factors(delay_samples, sign) {
            self.correction.set(bin, factor.re, factor.im);
        }
        Estimate {
            skew: Skew { seconds: delay_samples / self.rate, is_reversed: sign < 0.0 },
            fit: height / max_height,
            aligned_fit,
            second_peak: second_highest / (highest + 1e-9),
            coherence: coherence_sum / tilt_sum,
            in_phase: self.fraction_in_skewed_bins(&self.in_phase),
            on_skew: self.fraction_in_skewed_bins(&self.on_skew),
        }
    }

    /// Returns each bin with the factor that undoes the given skew there.
    fn correction_factors(
        &self,
        delay_samples: f32,
        sign: f32,
    ) -> impl Iterator<Item = (usize, Complex32)> + use<> {
        let angle = -TAU * delay_samples / self.frame_length as f32;
        let first = Complex32::cis(angle * self.bins.start as f32) * sign;
        let step = Complex32::cis(angle);
        self.bins.clone().zip(std::iter::successors(Some(first), move |factor| Some(factor * step)))
    }

    /// Locates a peak between the lags by Newton's method, and returns its delay and its height.
    fn refine(&self, mut delay_samples: f32, sign: f32) -> (f32, f32) {
        let mut height = 0.0;
        for _ in 0..2 {
            height = 0.0;
            let mut slope = 0.0;
            let mut curvature = 1e-12;
            for (bin, factor) in self.correction_factors(delay_samples, sign) {
                let term = Complex32::new(self.weighted.re[bin], self.weighted.im[bin]) * factor;
                let omega = TAU * bin as f32 / self.frame_length as f32;
                height += term.re;
                slope += omega * term.im;
                curvature += omega * omega * term.re;
            }
            delay_samples += (slope / curvature.max(1e-12)).clamp(-0.5, 0.5);
        }
        (delay_samples, height)
    }

    /// Returns `means` as a fraction of the magnitude, over the bins that the latest skew puts clearly out of phase.
    fn fraction_in_skewed_bins(&self, means: &[f32]) -> f32 {
        let mut part = 0.0;
        let mut total = 1e-9;
        for bin in self.bins.clone().filter(|&bin| self.correction.re[bin] < 0.95) {
            part += means[bin] / bin as f32;
            total += self.magnitude[bin] / bin as f32;
        }
        part / total
    }
}

/// Returns the bins' `magnitude` where their phase is zero, falling to nothing at ±0.1 radians.
#[inline(always)]
fn near_zero_phase<S: Simd>(bins: Bins<S>, magnitude: Lanes<S>) -> Lanes<S> {
    (magnitude - (magnitude - bins.re) * 200.0).max(0.0)
}
