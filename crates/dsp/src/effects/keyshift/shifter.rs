//! Moves each region of a frame to its new frequency, and turns its phase.
//!
//! A steady partial must go on from the last frame, so its phase turns by its change of frequency times the hop. An attack
//! has no past, and stays sharp only if neighbouring regions keep their phases relative to each other. So each region's turn
//! is a mean of those two, weighted by how much of the region's power the last frame had.
//!
//! That mean magnifies rounding errors. So that every machine gives the same result, this module uses neither fused
//! multiply-adds nor the system's trigonometry.

use std::f32::consts::TAU;
use std::mem::swap;

use num_complex::Complex32;

use super::regions::{Region, RegionFinder};
use crate::simd::*;
use crate::spectral::framing::Framing;
use crate::spectral::spectrum::Spectrum;

/// The weight of the neighbouring region in an attack, and the share of that weight which is left for steady sound.
const NEIGHBOUR_WEIGHT: f32 = 1.0;
const STEADY_SHARE: f32 = 0.03;
/// A peak with this much more power than its neighbour keeps all its bins where the two regions come to overlap.
const DOMINANT_POWER: f32 = 4.0;
/// The Hann window's main lobe reaches this far to each side of a peak.
const LOBE_BINS: usize = 2;
/// This is 2π² times the variance in time of the squared Hann window, which is 0.02 squared frames.
const LOSS_PER_SQUARED_BIN: f32 = 0.4;

/// A region, and where it goes.
#[derive(Clone, Copy)]
struct Move {
    region: Region,
    /// The change of frequency in bins, and the whole number of bins by which the region is moved.
    change: f32,
    shift: isize,
}

pub(super) struct Shifter {
    bins: usize,
    /// The hop as a share of the frame.
    hop_share: f32,
    finder: RegionFinder,
    moves: Vec<Move>,
    /// The power of each bin in all channels, in this frame and in the last.
    powers: Floats,
    last_powers: Floats,
    last_input: Vec<Spectrum>,
    /// The sum over the channels of each bin times the conjugate of its last value, whose angle is its advance in phase.
    advances: Spectrum,
    /// The turn that each bin of the input was last given.
    turns: Vec<Complex32>,
    output: Vec<Spectrum>,
}

fn bin_of(spectrum: &Spectrum, bin: usize) -> Complex32 {
    Complex32::new(spectrum.re[bin], spectrum.im[bin])
}

/// A frame's phases refer to its start. This sign makes a shift keep those at its centre.
fn centring_sign(shift: isize) -> f32 {
    if shift % 2 == 0 { 1.0 } else { -1.0 }
}

impl Shifter {
    pub fn new(framing: &Framing, channels: usize) -> Self {
        let bins = framing.bins();
        Self {
            bins,
            hop_share: framing.hop as f32 / framing.size as f32,
            finder: RegionFinder::new(bins),
            moves: Vec::with_capacity(bins),
            powers: zeros(bins),
            last_powers: zeros(bins),
            last_input: vec![Spectrum::new(bins); channels],
            advances: Spectrum::new(bins),
            turns: vec![Complex32::ONE; bins],
            output: vec![Spectrum::new(bins); channels],
        }
    }

    pub fn reset(&mut self) {
        self.powers.fill(0.0);
        self.last_input.iter_mut().for_each(Spectrum::clear);
        self.turns.fill(Complex32::ONE);
    }

    /// Returns the spectra of a frame whose frequencies are multiplied by `ratio`.
    pub fn shift(&mut self, input: &[Spectrum], ratio: f32) -> &[Spectrum] {
        self.measure(input);
        self.plan_moves(ratio);
        self.output.iter_mut().for_each(Spectrum::clear);
        let mut start = 0;
        let mut turn_below = Complex32::ONE;
        for index in 0..self.moves.len() {
            let own = self.moves[index];
            let below = index.checked_sub(1).map(|below| self.moves[below]);
            let seam = below.map_or(Complex32::ZERO, |below| {
                turn_below * self.seam(input, start, below.shift, own.shift)
            });
            let turn = self.turn(own, seam);
            let end =
                self.moves.get(index + 1).map_or(self.bins, |&above| self.boundary(own, above).max(start));
            self.write(input, own, turn * self.make_up_gain(own), start..end);
            self.turns[own.region.start..own.region.end].fill(turn);
            turn_below = turn;
            start = end;
        }
        &self.output
    }

    fn measure(&mut self, input: &[Spectrum]) {
        swap(&mut self.powers, &mut self.last_powers);
        self.powers.fill(TINY);
        self.advances.clear();
        vectorised!(simd => for (spectrum, last) in input.iter().zip(&mut self.last_input) {
            for at in spectrum.steps() {
                let bins = spectrum.load(simd, at);
                let Bins { re, im } = last.load(simd, at);
                let power = bins.re * bins.re + bins.im * bins.im;
                let advance = Bins { re: bins.re * re + bins.im * im, im: bins.im * re - bins.re * im };
                store(load(simd, &self.powers, at) + power, &mut self.powers, at);
                self.advances.store(at, self.advances.load(simd, at) + advance);
                last.store(at, bins);
            }
        });
    }

    fn plan_moves(&mut self, ratio: f32) {
        self.moves.clear();
        for &region in self.finder.find(&self.powers) {
            let advance: Complex32 =
                (region.peak - 1..=region.peak + 1).map(|bin| bin_of(&self.advances, bin)).sum();
            // The peak's frequency differs from its bin's by as much as its phase has advanced beyond that bin's.
            let excess_turns =
                libm::atan2f(advance.im, advance.re) / TAU - region.peak as f32 * self.hop_share;
            let frequency = region.peak as f32 + (excess_turns - excess_turns.round()) / self.hop_share;
            let change = (ratio - 1.0) * frequency;
            self.moves.push(Move { region, change, shift: change.round() as isize });
        }
    }

    /// Returns the first bin of the output that belongs to the upper of two neighbouring regions.
    fn boundary(&self, lower: Move, upper: Move) -> usize {
        let ratio = self.powers[lower.region.peak] / self.powers[upper.region.peak];
        let shift = match ratio {
            DOMINANT_POWER.. => lower.shift,
            _ if ratio * DOMINANT_POWER < 1.0 => upper.shift,
            _ => (lower.shift + upper.shift + 1).div_euclid(2),
        };
        let boundary = upper.region.start.saturating_add_signed(shift);
        // Two lone tones move by very different amounts, and their valley may lie right beside one. Each keeps its main lobe.
        let [low, high] = [lower, upper].map(|own| own.region.peak.saturating_add_signed(own.shift));
        let gap = low + LOBE_BINS + 1..=high.saturating_sub(LOBE_BINS);
        if gap.is_empty() { boundary } else { boundary.clamp(*gap.start(), *gap.end()) }.min(self.bins)
    }

    /// Returns the input's bin that a shift brings to a bin of the output.
    fn source(&self, bin: usize, shift: isize) -> Option<usize> {
        bin.checked_add_signed(-shift).filter(|&source| source < self.bins)
    }

    /// Compares two shifts of the input in the two bins around a boundary. The result's angle is the turn that makes the
    /// upper one agree with the lower, and its magnitude is their power there.
    fn seam(&self, input: &[Spectrum], boundary: usize, lower_shift: isize, upper_shift: isize) -> Complex32 {
        let mut sum = Complex32::ZERO;
        for bin in boundary.saturating_sub(1)..=boundary {
            if let Some((lower, upper)) = self.source(bin, lower_shift).zip(self.source(bin, upper_shift)) {
                sum += input
                    .iter()
                    .map(|channel| bin_of(channel, lower) * bin_of(channel, upper).conj())
                    .sum::<Complex32>();
            }
        }
        sum * centring_sign(upper_shift - lower_shift)
    }

    /// Returns the share of a region's power that the last frame had.
    fn steadiness(&self, region: Region) -> f32 {
        (self.last_powers[region.peak] / self.powers[region.peak]).clamp(1e-6, 1.0)
    }

    /// Within a frame a partial is up to half a bin off its frequency, so overlapping frames partly cancel. This restores it.
    fn make_up_gain(&self, Move { region, change, shift }: Move) -> f32 {
        1.0 + LOSS_PER_SQUARED_BIN * (change - shift as f32).powi(2) * self.steadiness(region)
    }

    fn turn(&self, Move { region, change, .. }: Move, seam: Complex32) -> Complex32 {
        let power = self.powers[region.peak];
        let steadiness = self.steadiness(region);
        let (sine, cosine) = libm::sincosf(TAU * (change * self.hop_share).fract());
        let continued = self.turns[region.peak] * Complex32::new(cosine, sine);
        let neighbour_weight = NEIGHBOUR_WEIGHT * (1.0 - (1.0 - STEADY_SHARE) * steadiness) / power;
        let sum = continued * steadiness + seam * neighbour_weight;
        let norm = sum.norm_sqr().sqrt();
        if norm.is_normal() { sum / norm } else { continued }
    }

    /// Fills some bins of the output from one region. Those that come from beyond the region fill a gap between two regions,
    /// which would make an attack ring. They are kept down to the level of the valley, so that no peak is played twice.
    fn write(
        &mut self,
        input: &[Spectrum],
        Move { region, shift, .. }: Move,
        turn: Complex32,
        bins: std::ops::Range<usize>,
    ) {
        let turn = turn * centring_sign(shift);
        for bin in bins {
            let Some(source) = self.source(bin, shift) else { continue };
            let edge = source.clamp(region.start, region.end.min(self.bins - 1));
            let max_power = 2.0 * self.powers[edge];
            let gain = if self.powers[source] > max_power {
                turn * (max_power / self.powers[source]).sqrt()
            } else {
                turn
            };
            for (output, input) in self.output.iter_mut().zip(input) {
                let moved = bin_of(input, source) * gain;
                output.set(bin, moved.re, moved.im);
            }
        }
    }
}
