//! Turns gains for each bin into FIR filters from a stereo pair to each output, and runs them.
//!
//! The impulse response of real gains is symmetric about time zero. One hop of it before zero is kept, which is all that
//! the latency allows, and about a third of a frame after zero. The tap at zero is never tapered, so whatever the gains
//! do alike in every bin, such as moving a single source, the filters do exactly.
//!
//! The filtering is partitioned overlap-save, as in the [`convolver`](crate::spectral::convolver), but arranged for
//! filters that change constantly. An output's two filters stay packed as hL + i·hR, and the input as L - i·R. The real
//! part of their convolution is hL∗L + hR∗R, so no spectrum is ever unpacked. Two outputs share an inverse transform.

use std::mem::{replace, swap};

use super::affine::Affine;
use crate::delay_line::DelayLine;
use crate::fade::{crossfade, ease, ramp};
use crate::simd::*;
use crate::spectral::convolver::fast_size;
use crate::spectral::fft::{PackedFft, PairFft};
use crate::spectral::framing::Framing;
use crate::spectral::spectrum::Spectrum;

/// The number of floats that are summed at once. Their sums fill half of AVX2's registers, and a block is whole tiles.
const TILE: usize = 2 * LANES;

/// The share of the look-ahead over which a response fades in. A longer fade separates less, and a shorter one
/// leaks a steep edge in the bass, such as that of `low-freq`, further up the spectrum.
const FADE_IN: f32 = 0.36;
/// The share of the whole response over which it fades out.
const FADE_OUT: f32 = 0.125;

/// The filters of two outputs. Each is the spectra of its partitions, which are one hop long.
#[derive(Clone)]
struct FilterPair {
    spectra: [Floats; 2],
    is_silent: [bool; 2],
}

/// Filters a stereo pair into any number of outputs, with a delay of one hop.
pub(super) struct GainFilters {
    hop: usize,
    design: PairFft,
    /// The weight of both parts of each tap. It fades the ends of a response, and undoes the transforms' scale.
    taper: Floats,
    fft: PackedFft,
    /// Scratch space for three blocks.
    blocks: [Floats; 3],
    input: DelayLine,
    /// The spectra of the latest input blocks, as a ring in which each is followed by the one before it.
    recent: Floats,
    newest: usize,
    current: Vec<FilterPair>,
    outgoing: Vec<FilterPair>,
    is_fading: bool,
    /// The crossfade over one hop, for both parts of each sample.
    ramp: Vec<f32>,
}

impl GainFilters {
    pub fn new(framing: &Framing, outputs: usize) -> Self {
        let Framing { size, hop, .. } = *framing;
        let partitions = (3 * size / 8 / hop).max(6);
        let block = fast_size(2 * hop);
        let taps = partitions * hop;
        let mut taper = Floats::zeroed(2 * taps);
        for (tap, weights) in taper.chunks_mut(2).enumerate() {
            let head = (tap + 1) as f32 / hop as f32;
            let tail = (taps - tap) as f32 / taps as f32;
            weights.fill(ease(head / FADE_IN) * ease(tail / FADE_OUT) / (2 * size * block) as f32);
        }
        let recent = zeros(2 * block * partitions);
        let silent = FilterPair { spectra: [recent.clone(), recent.clone()], is_silent: [true; 2] };
        Self {
            hop,
            design: PairFft::new(size),
            taper,
            fft: PackedFft::new(block),
            blocks: [(); 3].map(|()| zeros(2 * block)),
            input: DelayLine::new(2 * block),
            recent,
            newest: 0,
            current: vec![silent.clone(); outputs.div_ceil(2)],
            outgoing: vec![silent; outputs.div_ceil(2)],
            is_fading: false,
            ramp: ramp(hop).into_iter().flat_map(|share| [share; 2]).collect(),
        }
    }

    /// Takes each output's gains from the left as real parts, and its gains from the right as imaginary parts. They
    /// apply from the next hop, over which they fade in if `fades` is true.
    pub fn set_real_gains(&mut self, gains: &[Spectrum], fades: bool) {
        swap(&mut self.current, &mut self.outgoing);
        self.is_fading = fades;
        let relation = gains.first_chunk().and_then(Affine::between);
        for (output, gains) in gains.iter().enumerate() {
            let FilterPair { spectra, is_silent } = &mut self.current[output / 2];
            let is_silent_now = !has_signal(&gains.re) && !has_signal(&gains.im);
            let was_silent = replace(&mut is_silent[output % 2], is_silent_now);
            if is_silent_now {
                if !was_silent {
                    spectra[output % 2].fill(0.0);
                }
            } else if let Some(relation) = relation.filter(|_| output == 1) {
                self.derive_second(relation);
            } else {
                self.design.inverse_of_gains(&gains.re, &gains.im);
                self.partition(output);
            }
        }
    }

    /// Takes complex gains: their real parts and their imaginary parts, each packed as for
    /// [`set_real_gains`](Self::set_real_gains). It scrambles both.
    pub fn set_complex_gains(&mut self, real: &mut [Spectrum], imaginary: &mut [Spectrum], fades: bool) {
        swap(&mut self.current, &mut self.outgoing);
        self.is_fading = fades;
        for (output, (from_left, from_right)) in real.iter_mut().zip(imaginary).enumerate() {
            swap(&mut from_left.im, &mut from_right.re);
            self.current[output / 2].is_silent[output % 2] = false;
            self.design.inverse(from_left, from_right);
            self.partition(output);
        }
    }

    /// Makes an output's filter from the impulse response in `design`.
    fn partition(&mut self, output: usize) {
        let length = 2 * self.hop;
        let block = &mut self.blocks[0];
        // The part before time zero has wrapped around to the end.
        let response = self.design.samples.rchunks(length).take(1).chain(self.design.samples.chunks(length));
        let spectra = self.current[output / 2].spectra[output % 2].chunks_mut(block.len());
        for ((piece, taper), spectrum) in response.zip(self.taper.chunks(length)).zip(spectra) {
            vectorised!(_ => for ((tapered, tap), weight) in block.iter_mut().zip(piece).zip(taper) {
                *tapered = tap * weight;
            });
            block[length..].fill(0.0);
            self.fft.forward(block, spectrum);
        }
    }

    /// Makes the second output's filter from the first one's, without a transform.
    fn derive_second(&mut self, Affine { scale, offset }: Affine) {
        let [first, second] = &mut self.current[0].spectra;
        // A constant gain is one tap at time zero, where the second partition starts, so its spectrum is flat.
        let length = self.blocks[0].len();
        let offset = offset.map(|gain| gain / length as f32);
        vectorised!(_ => {
            for (second, first) in second.iter_mut().zip(first.iter()) {
                *second = scale * first;
            }
            for bin in second[length..2 * length].as_chunks_mut::<2>().0 {
                *bin = [bin[0] + offset[0], bin[1] + offset[1]];
            }
        });
    }

    /// Takes a hop of input without computing its output.
    pub fn push(&mut self, [left, right]: [&[f32]; 2]) {
        let block = &mut self.blocks[0];
        vectorised!(_ => for (packed, (left, right)) in block.as_chunks_mut().0.iter_mut().zip(left.iter().zip(right)) {
            *packed = [*left, -right];
        });
        self.input.push(&block[..2 * self.hop]);
        copy(self.input.latest(block.len()), block);
        self.newest = if self.newest == 0 { self.recent.len() } else { self.newest } - block.len();
        let spectrum = &mut self.recent[self.newest..][..block.len()];
        self.fft.forward(block, spectrum);
    }

    /// Takes a hop of the pair, and writes a hop of each output.
    pub fn process(&mut self, input: [&[f32]; 2], output: &mut [Vec<f32>]) {
        self.push(input);
        let Self { fft, blocks: [sum, samples, fading], recent, newest, .. } = self;
        // Only the last hop of a block is free of wrapped-around samples.
        let last_hop = sum.len() - 2 * self.hop;
        for ((current, outgoing), outputs) in
            self.current.iter().zip(&self.outgoing).zip(output.chunks_mut(2))
        {
            let mut filter = |pair: &FilterPair, samples: &mut [f32]| {
                vectorised!(simd => multiply_and_sum(simd, recent, *newest, &pair.spectra, sum, samples));
                fft.inverse(sum, samples);
            };
            filter(current, samples);
            if self.is_fading {
                filter(outgoing, fading);
                crossfade(&fading[last_hop..], &mut samples[last_hop..], &self.ramp);
            }
            match outputs {
                [first, second] => deinterleave(&samples[last_hop..], first, second),
                _ => deinterleave(&samples[last_hop..], &mut outputs[0], fading),
            }
        }
        self.is_fading = false;
    }
}

/// Multiplies partition p by the input of p hops ago, and sums, which gives two outputs' spectra A and B. Only
/// the real parts of their signals count, so this writes twice the spectrum of Re a + i·Re b. That is A + i·B, plus
/// i·A + B read backward: reversing the floats both mirrors the bins and swaps their parts.
#[inline(always)]
fn multiply_and_sum<S: Simd>(
    simd: S,
    recent: &[f32],
    newest: usize,
    [first, second]: &[Floats; 2],
    sum: &mut [f32],
    backward: &mut [f32],
) {
    let recent = recent.as_chunks::<TILE>().0;
    let pieces =
        [&first.as_chunks::<TILE>().0[..recent.len()], &second.as_chunks::<TILE>().0[..recent.len()]];
    let tiles = sum.len() / TILE;
    let newest = newest / TILE;
    let targets = sum.as_chunks_mut::<TILE>().0.iter_mut().zip(backward.as_chunks_mut::<TILE>().0);
    for (tile, (sum, backward)) in targets.enumerate() {
        // For each vector and output: the filter times the input's real parts, and times its imaginary parts.
        let mut sums = [[[Lanes::splat(simd, 0.0); 2]; 2]; TILE / LANES];
        let (mut piece, mut block) = (tile, newest + tile);
        while piece < recent.len() {
            for (vector, sums) in sums.iter_mut().enumerate() {
                let input = load(simd, &recent[block], vector * LANES);
                let (re, im) = (pick(input, [0, 0, 2, 2]), pick(input, [1, 1, 3, 3]));
                for (pieces, [by_re, by_im]) in pieces.iter().zip(sums) {
                    let filter = load(simd, &pieces[piece], vector * LANES);
                    (*by_re, *by_im) = (filter.mul_add(re, *by_re), filter.mul_add(im, *by_im));
                }
            }
            (piece, block) = (piece + tiles, if block + tiles < recent.len() { block + tiles } else { tile });
        }
        for (vector, [[a_re, a_im], [b_re, b_im]]) in sums.into_iter().enumerate() {
            store(add_times_i(a_re - b_im, a_im + b_re), sum, vector * LANES);
            store(add_times_i(b_re - a_im, a_re + b_im), backward, vector * LANES);
        }
    }
    // Bin 0 is its own mirror image, and the rest are mirrored about the middle.
    let size = sum.len();
    let first = Lanes::from_fn(simd, |lane| backward[if lane < 2 { 1 - lane } else { size + 1 - lane }]);
    store(load(simd, sum, 0) + first, sum, 0);
    for (sum, mirror) in
        sum[LANES..].chunks_exact_mut(LANES).zip(backward[2..size + 2 - LANES].rchunks_exact(LANES))
    {
        store(load(simd, sum, 0) + load(simd, mirror, 0).reverse(), sum, 0);
    }
}

/// Returns x + i·y, for vectors in which real and imaginary parts alternate.
#[inline(always)]
fn add_times_i<S: Simd>(x: Lanes<S>, y: Lanes<S>) -> Lanes<S> {
    pick(y, [1, 0, 3, 2]).mul_add(Lanes::from_slice(x.simd, &[-1.0, 1.0, -1.0, 1.0, -1.0, 1.0, -1.0, 1.0]), x)
}

/// Returns the given lanes of each group of four.
#[inline(always)]
fn pick<S: Simd>(values: Lanes<S>, lanes: [u8; 4]) -> Lanes<S> {
    let bytes: [u8; 4 * LANES] = std::array::from_fn(|byte| 4 * lanes[byte / 4 % 4] + byte as u8 % 4);
    values.swizzle_dyn_within_blocks(bytes)
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use stereofield_testkit::{error_db, mix, noise};

    use super::*;

    /// Gains that are a constant and a cosine are three taps: one at time zero, and one `lag` to each side of it.
    fn comb(framing: &Framing, [left, right]: [(f32, usize); 2]) -> Spectrum {
        let mut gains = Spectrum::new(framing.bins());
        for bin in 0..gains.re.len() {
            let gain = |(level, lag): (f32, usize)| {
                level + (TAU * (bin * lag) as f64 / framing.size as f64).cos() as f32
            };
            gains.set(bin, gain(left), gain(right));
        }
        gains
    }

    /// Applies the comb to a channel, one hop late. A tap further ahead than that is left out.
    fn combed(signal: &[f32], hop: usize, (level, lag): (f32, usize)) -> Vec<f32> {
        let late = |n: usize, delay: usize| n.checked_sub(delay).map_or(0.0, |n| signal[n]);
        let ahead = |n| hop.checked_sub(lag).map_or(0.0, |delay| late(n, delay));
        (0..signal.len()).map(|n| level * late(n, hop) + 0.5 * (late(n, hop + lag) + ahead(n))).collect()
    }

    #[test]
    fn each_output_is_the_convolution_with_its_gains_response() {
        for (size, hop, is_affine) in [(2048, 128, false), (2048, 116, true), (384, 20, false)] {
            let framing = Framing { rate: 48_000, size, span: 2 * hop, hop };
            let second = if is_affine { [(0.2, 3), (0.7, hop + 1)] } else { [(0.0, hop + 2), (2.0, 1)] };
            let combs = [[(1.0, 3), (-0.5, hop + 1)], second, [(0.3, 7), (0.0, 2)]];
            let first_two = [combs[0], second].map(|pair| comb(&framing, pair));
            assert_eq!(Affine::between(&first_two).is_some(), is_affine);
            let mut filters = GainFilters::new(&framing, 3);
            let input = [1, 2].map(|seed| noise(seed, 1.0, 20 * hop));
            let mut blocks = vec![vec![0.0; hop]; 3];
            let mut outputs = vec![Vec::new(); 3];
            for (index, (left, right)) in input[0].chunks(hop).zip(input[1].chunks(hop)).enumerate() {
                if index % 3 == 0 {
                    filters.set_real_gains(&combs.map(|pair| comb(&framing, pair)), index > 0);
                }
                filters.process([left, right], &mut blocks);
                outputs.iter_mut().zip(&blocks).for_each(|(output, block)| output.extend(block));
            }
            for (output, [left, right]) in outputs.iter().zip(combs) {
                let expected = mix(&[combed(&input[0], hop, left), combed(&input[1], hop, right)]);
                assert!(
                    error_db(output, &expected) < -100.0,
                    "{size}, {hop}: {}",
                    error_db(output, &expected)
                );
            }
        }
    }
}
