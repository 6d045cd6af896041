//! Finds a delay and a reversed polarity that all of a recording has between its channels.
//!
//! Each bin keeps a running mean of L·R* over the bin's power. That mean is near 1 in size where the channels keep one
//! relation, and near 0 for diffuse sound. Weighted by its own square, its inverse transform is a cross-correlation in
//! which only steady relations count, and a skew is that correlation's peak.
//!
//! One delayed instrument makes a peak too, so a peak counts only if it explains nearly everything, and if hardly any
//! sound is in phase where the skew says that it should not be. A wide mix has much that no skew explains. There a peak
//! also counts if far more sound has exactly its phase than is in phase. The limits were chosen on real mixes.

use std::f32::consts::{PI, TAU};
use std::ops::Range;

use num_complex::Complex32;

use crate::params::controls::smoothing;
use crate::simd::*;
use crate::spectral::fft::SingleFft;
use crate::spectral::framing::scaled_size;
use crate::spectral::spectrum::Spectrum;
use crate::spectral::stft::Analyzer;

/// The longest skew that is looked for.
pub(crate) const MAX_SECONDS: f32 = 1.05e-3;
/// In frames.
const MIN_SKEW: f32 = 0.25;
const BAND_HZ: [f32; 2] = [70.0, 12_000.0];
const MEMORY_SECONDS: f32 = 1.0;
/// About a quarter of a second.
const FRAMES_PER_VERDICT: usize = 6;
/// How many verdicts in a row make a lock, and how many end one.
const TO_LOCK: usize = 5;
const TO_LET_GO: usize = 2;
/// For so many verdicts after the sound has been in line, a skew needs stronger evidence.
const DOUBT: usize = 60;
/// Two findings this close are the same skew.
const SAME_SECONDS: f32 = 20e-6;

/// How the right channel differs from the left.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Skew {
    /// By how much it is later.
    pub seconds: f32,
    /// Whether its polarity is the opposite.
    pub is_reversed: bool,
}

impl Skew {
    fn is_near(self, other: Self) -> bool {
        self.is_reversed == other.is_reversed && (self.seconds - other.seconds).abs() < SAME_SECONDS
    }
}

struct Peak {
    skew: Skew,
    /// The share of the steady sound that it explains, and the share that no skew at all would explain.
    fit: f32,
    fit_in_line: f32,
    /// The next highest peak, as a share of this one. A few tones fit many delays equally well.
    rival: f32,
    /// The mean square of the bins' means.
    steadiness: f32,
    /// The share of the sound that was in phase against this skew. Chance gives about 0.02.
    in_phase: f32,
    /// The share of the same sound that had exactly this skew's phase.
    on_skew: f32,
}

impl Peak {
    fn convinces(&self, is_in_doubt: bool) -> bool {
        let (fit, in_phase) = if is_in_doubt { (0.98, 0.03) } else { (0.95, 0.045) };
        let explains_all = self.fit >= fit && self.steadiness >= 0.1;
        let stands_out = !is_in_doubt
            && self.fit >= 0.7
            && self.steadiness >= 0.03
            && self.on_skew >= 1.5 * self.in_phase.max(0.02);
        (explains_all || stands_out) && self.in_phase < in_phase && self.rival < 0.9
    }
}

/// Only `new` allocates.
pub struct SkewFinder {
    rate: f32,
    analyzer: Analyzer,
    frame_length: usize,
    /// Frames gathered for the next transform, and transforms so far.
    filled: usize,
    count: usize,
    bins: Range<usize>,
    /// The running means: of L·R* over the power, of its size, and of its size where it is in phase, or in the phase
    /// that `undoing` takes out. That is the last verdict's.
    cross: Spectrum,
    size: Floats,
    in_phase: Floats,
    on_skew: Floats,
    undoing: Spectrum,
    /// The share of the means that is filled.
    settled: f32,
    /// Twice the size of the frames, for lags in half samples.
    correlator: SingleFft,
    weighted: Spectrum,
    lock: Option<Skew>,
    candidate: (Skew, usize),
    contradictions: usize,
    doubt: usize,
}

impl SkewFinder {
    /// For a rate in [`RATES`](crate::RATES).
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
            count: 0,
            bins: low..high,
            cross: Spectrum::new(high),
            size: zeros(high),
            in_phase: zeros(high),
            on_skew: zeros(high),
            undoing: Spectrum::new(high),
            settled: 0.0,
            correlator: SingleFft::new(2 * size),
            weighted: Spectrum::new(size + 1),
            lock: None,
            candidate: Default::default(),
            contradictions: 0,
            doubt: 0,
        }
    }

    /// Forgets all sound heard so far.
    pub fn reset(&mut self) {
        self.cross.clear();
        self.size.fill(0.0);
        self.in_phase.fill(0.0);
        self.on_skew.fill(0.0);
        self.undoing.clear();
        (self.filled, self.count, self.settled, self.lock, self.candidate, self.contradictions, self.doubt) =
            Default::default();
    }

    /// The skew that the sound has now, if that is certain and worth undoing.
    pub fn skew(&self) -> Option<Skew> {
        self.lock.map(|skew| self.without_trifles(skew)).filter(|&skew| skew != Skew::default())
    }

    fn without_trifles(&self, skew: Skew) -> Skew {
        Skew { seconds: if skew.seconds.abs() * self.rate < MIN_SKEW { 0.0 } else { skew.seconds }, ..skew }
    }

    /// Takes any number of finite samples of each channel.
    pub fn push(&mut self, mut left: &[f32], mut right: &[f32]) {
        while !left.is_empty() {
            let frames = left.len().min(self.frame_length - self.filled);
            self.analyzer.append(&left[..frames], &right[..frames]);
            (left, right, self.filled) =
                (&left[frames..], &right[frames..], (self.filled + frames) % self.frame_length);
            if self.filled == 0 && self.take_frame() && self.count.is_multiple_of(FRAMES_PER_VERDICT) {
                let peak = self.peak();
                self.judge(&peak);
            }
        }
    }

    /// False for a pause, which tells nothing.
    fn take_frame(&mut self) -> bool {
        let [left, right] = self.analyzer.analyse();
        let total = vectorised!(simd => {
            let powers = self.cross.steps().map(|at| left.load(simd, at).power() + right.load(simd, at).power());
            powers.fold(Lanes::splat(simd, 0.0), |sum, power| sum + power).reduce_sum()
        });
        if total < 1e-9 {
            return false;
        }
        // Bins far under the others hold only the window's leakage, which has another bin's phase.
        let floor = 1e-6 * total / self.bins.end as f32;
        let step = smoothing(self.frame_length as f32 / self.rate, MEMORY_SECONDS);
        vectorised!(simd => for at in self.cross.steps() {
            let (left, right) = (left.load(simd, at), right.load(simd, at));
            let cross = left.times_conjugate(right) * (2.0 / (left.power() + right.power() + floor));
            let size = (cross.power() + TINY).sqrt();
            smooth(&mut self.cross.re, at, cross.re, step);
            smooth(&mut self.cross.im, at, cross.im, step);
            smooth(&mut self.size, at, size, step);
            // Falls to nothing at a phase of 0.1.
            smooth(&mut self.in_phase, at, (size - (size - cross.re) * 200.0).max(0.0), step);
            let undone = cross * self.undoing.load(simd, at);
            smooth(&mut self.on_skew, at, (size - (size - undone.re) * 200.0).max(0.0), step);
        });
        self.settled += step * (1.0 - self.settled);
        self.count += 1;
        true
    }

    fn peak(&mut self) -> Peak {
        let (mut whole, mut steadiness, mut room) = (1e-12, 0.0, 0.0);
        for bin in self.bins.clone() {
            let mean = Complex32::new(self.cross.re[bin] + 1e-6, self.cross.im[bin]) / self.settled;
            let (power, tilt) = (mean.norm_sqr(), (bin as f32).sqrt().recip());
            let weighted = mean * (power * tilt);
            self.weighted.set(bin, weighted.re, if weighted.im.abs() < TINY { 0.0 } else { weighted.im });
            (whole, steadiness, room) =
                (whole + power.sqrt() * power * tilt, steadiness + power * tilt, room + tilt);
        }
        self.correlator.inverse(&self.weighted);
        let correlation = &self.correlator.samples;
        // A late right channel peaks at negative indices.
        let at = |halves: isize| {
            correlation[(-halves).rem_euclid(correlation.len() as isize) as usize] / (2.0 * whole)
        };
        let reach = (2.0 * MAX_SECONDS * self.rate).ceil() as isize;
        let (mut best, mut heights) = (0, [0.0; 2]);
        for halves in -reach..=reach {
            let height = at(halves).abs();
            if height > heights[1] && height > at(halves - 1).abs() && height >= at(halves + 1).abs() {
                if height > heights[0] {
                    (best, heights) = (halves, [height, heights[0]]);
                } else {
                    heights[1] = height;
                }
            }
        }
        let (sign, fit_in_line) = (at(best).signum(), at(0));
        let (frames, height) = self.refine(best as f32 / 2.0, sign);
        self.turns(frames, sign).for_each(|(bin, turn)| self.undoing.set(bin, turn.re, turn.im));
        Peak {
            skew: Skew { seconds: frames / self.rate, is_reversed: sign < 0.0 },
            fit: height / whole,
            fit_in_line,
            rival: heights[1] / (heights[0] + 1e-9),
            steadiness: steadiness / room,
            in_phase: self.share_where_skewed(&self.in_phase),
            on_skew: self.share_where_skewed(&self.on_skew),
        }
    }

    /// Each bin, with the factor that undoes a skew there.
    fn turns(&self, frames: f32, sign: f32) -> impl Iterator<Item = (usize, Complex32)> + use<> {
        let angle = -TAU * frames / self.frame_length as f32;
        let (first, step) = (Complex32::cis(angle * self.bins.start as f32) * sign, Complex32::cis(angle));
        self.bins.clone().zip(std::iter::successors(Some(first), move |turn| Some(turn * step)))
    }

    /// Climbs to the top of a peak by Newton's method, and gives its place and its height.
    fn refine(&self, mut frames: f32, sign: f32) -> (f32, f32) {
        let mut height = 0.0;
        for _ in 0..2 {
            let (mut slope, mut bend) = (0.0, 1e-12);
            height = 0.0;
            for (bin, turn) in self.turns(frames, sign) {
                let term = Complex32::new(self.weighted.re[bin], self.weighted.im[bin]) * turn;
                let speed = TAU * bin as f32 / self.frame_length as f32;
                (height, slope, bend) =
                    (height + term.re, slope + speed * term.im, bend + speed * speed * term.re);
            }
            frames += (slope / bend.max(1e-12)).clamp(-0.5, 0.5);
        }
        (frames, height)
    }

    /// Over the bins in which the latest skew is clearly not in phase.
    fn share_where_skewed(&self, means: &[f32]) -> f32 {
        let (mut part, mut all) = (0.0, 1e-9);
        for bin in self.bins.clone().filter(|&bin| self.undoing.re[bin] < 0.95) {
            (part, all) = (part + means[bin] / bin as f32, all + self.size[bin] / bin as f32);
        }
        part / all
    }

    fn judge(&mut self, peak: &Peak) {
        let is_in_line = self.without_trifles(peak.skew) == Skew::default();
        self.doubt = if is_in_line && peak.fit > 0.8 { DOUBT } else { self.doubt.saturating_sub(1) };
        let (earlier, count) = self.candidate;
        let count = if peak.skew.is_near(earlier) { count + 1 } else { 1 };
        self.candidate = (peak.skew, if !is_in_line && peak.convinces(self.doubt > 0) { count } else { 0 });

        let is_near = self.lock.is_some_and(|lock| peak.skew.is_near(lock));
        let contradicts = if is_near { is_in_line || peak.in_phase > 0.1 } else { peak.fit_in_line > 0.6 };
        self.contradictions = if contradicts { self.contradictions + 1 } else { 0 };
        if self.contradictions >= TO_LET_GO {
            self.doubt = if self.lock.take().is_some() { DOUBT } else { self.doubt };
        }
        if self.candidate.1 >= TO_LOCK || (self.lock.is_some() && is_near && peak.fit > 0.9) {
            self.lock = Some(peak.skew);
        }
    }
}
