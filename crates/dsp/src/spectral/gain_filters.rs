//! Turns real gains for each bin into filters from a stereo pair to each output, and runs them.
//!
//! The response of real gains is symmetric about time zero. One hop of the part before zero is kept, which is all
//! that the latency allows, and about a third of a frame of the part after it. The tap at zero is never changed, so
//! whatever the gains do alike in every bin, such as moving a lone source, the filters do exactly.
//!
//! The filtering is the [`convolver`](super::convolver)'s overlap-save, in a form for filters that change all the
//! time. An output's two filters stay packed as hL + i·hR, and the input as L - i·R. The real part of their
//! convolution is hL∗L + hR∗R, so no spectrum is ever taken apart. Two outputs share an inverse transform.

use crate::engine::fader::{ease, ramp};
use crate::engine::history::History;
use crate::simd::*;
use crate::spectral::convolver::{crossfade, fast_size};
use crate::spectral::fft::{PackedFft, PairFft};
use crate::spectral::framing::Framing;
use crate::spectral::spectrum::Spectrum;

/// The floats that are summed at once. Their sums fill half of AVX2's registers, and a block is whole tiles.
const TILE: usize = 2 * LANES;

/// The share of the look-ahead over which a response fades in. A longer fade separates less, and a shorter one
/// leaks a steep edge in the bass, such as that of `low-freq`, further up the spectrum.
const FADE_IN: f32 = 0.36;
/// The share of the whole response over which it fades out.
const FADE_OUT: f32 = 0.125;

/// The filters of two outputs: for each, the spectrum of every piece of one hop.
#[derive(Clone)]
struct Pieces {
    spectra: [Floats; 2],
    is_silent: [bool; 2],
}

/// Says that in every bin, the second output's gains are the first's times `scale`, plus `offset`.
#[derive(Clone, Copy)]
pub(crate) struct Likeness {
    pub scale: f32,
    /// From the left and from the right.
    pub offset: [f32; 2],
}

/// A frame that is 1 on the left and i on the right. Real gains turn it into what [`GainFilters::set_gains`] takes.
pub(crate) fn probe(bins: usize) -> [Spectrum; 2] {
    let mut probe = [(); 2].map(|()| Spectrum::new(bins));
    probe[0].re.fill(1.0);
    probe[1].im.fill(1.0);
    probe
}

/// The output is one hop late.
pub(crate) struct GainFilters {
    hop: usize,
    design: PairFft,
    /// For both parts of each tap: fades the ends of a response, and takes out the transforms' scale.
    taper: Floats,
    fft: PackedFft,
    /// Room for the steps of one block.
    blocks: [Floats; 3],
    input: History,
    /// The spectra of the input's latest blocks, as a ring in which each is followed by the one before it.
    recent: Floats,
    newest: usize,
    playing: Vec<Pieces>,
    leaving: Vec<Pieces>,
    is_fading: bool,
    /// The fade over a hop, for both parts of each sample.
    ramp: Vec<f32>,
}

impl GainFilters {
    /// Whether the frames are long beside their span, and each is faded into the next alone.
    pub fn suit(framing: &Framing) -> bool {
        framing.size >= 6 * framing.span && framing.span == 2 * framing.hop
    }

    pub fn new(framing: &Framing, outputs: usize) -> Self {
        let Framing { size, hop, .. } = *framing;
        let (pieces, block) = ((3 * size / 8 / hop).max(6), fast_size(2 * hop));
        let taps = pieces * hop;
        let mut taper = Floats::zeroed(2 * taps);
        for (tap, weights) in taper.chunks_mut(2).enumerate() {
            let (head, tail) = ((tap + 1) as f32 / hop as f32, (taps - tap) as f32 / taps as f32);
            weights.fill(ease(head / FADE_IN) * ease(tail / FADE_OUT) / (2 * size * block) as f32);
        }
        let recent = zeros(2 * block * pieces);
        let silent = Pieces { spectra: [recent.clone(), recent.clone()], is_silent: [true; 2] };
        Self {
            hop,
            design: PairFft::new(size),
            taper,
            fft: PackedFft::new(block),
            blocks: [(); 3].map(|()| zeros(2 * block)),
            input: History::new(2 * block),
            recent,
            newest: 0,
            playing: vec![silent.clone(); outputs.div_ceil(2)],
            leaving: vec![silent; outputs.div_ceil(2)],
            is_fading: false,
            ramp: ramp(hop).into_iter().flat_map(|share| [share; 2]).collect(),
        }
    }

    pub fn reset(&mut self) {
        self.input.clear();
        self.recent.fill(0.0);
    }

    /// Takes for each output its gains from the left as real parts, and those from the right as imaginary parts.
    /// They apply from the next hop, over which they fade in if `fades`. A `likeness` saves designing the second
    /// output's filters.
    pub fn set_gains(&mut self, gains: &[Spectrum], likeness: Option<Likeness>, fades: bool) {
        std::mem::swap(&mut self.playing, &mut self.leaving);
        self.is_fading = fades;
        for (output, gains) in
            gains.iter().enumerate().filter(|&(output, _)| output != 1 || likeness.is_none())
        {
            let Pieces { spectra, is_silent } = &mut self.playing[output / 2];
            let is_silent_now = !has_signal(&gains.re) && !has_signal(&gains.im);
            let was_silent = std::mem::replace(&mut is_silent[output % 2], is_silent_now);
            if !is_silent_now {
                self.design.inverse_of_gains(&gains.re, &gains.im);
                self.cut_into_pieces(output);
            } else if !was_silent {
                spectra[output % 2].fill(0.0);
            }
        }
        if let Some(likeness) = likeness {
            self.derive_second(likeness);
        }
    }

    /// The same for gains that turn phases too: for each output, its responses to the left and to the right.
    pub fn set_responses(&mut self, responses: &[[Spectrum; 2]], fades: bool) {
        std::mem::swap(&mut self.playing, &mut self.leaving);
        self.is_fading = fades;
        for (output, [from_left, from_right]) in responses.iter().enumerate() {
            self.playing[output / 2].is_silent[output % 2] = false;
            self.design.inverse(from_left, from_right);
            self.cut_into_pieces(output);
        }
    }

    /// Makes the response that has just been designed an output's filter.
    fn cut_into_pieces(&mut self, output: usize) {
        let (length, block) = (2 * self.hop, &mut self.blocks[0]);
        // What comes before time zero has wrapped round to the end.
        let response = self.design.samples.rchunks(length).take(1).chain(self.design.samples.chunks(length));
        let spectra = self.playing[output / 2].spectra[output % 2].chunks_mut(block.len());
        for ((piece, taper), spectrum) in response.zip(self.taper.chunks(length)).zip(spectra) {
            vectorised!(_ => for ((tapered, tap), weight) in block.iter_mut().zip(piece).zip(taper) {
                *tapered = tap * weight;
            });
            block[length..].fill(0.0);
            self.fft.forward(block, spectrum);
        }
    }

    fn derive_second(&mut self, Likeness { scale, offset }: Likeness) {
        let Pieces { spectra: [first, second], is_silent } = &mut self.playing[0];
        is_silent[1] = false;
        // A plain gain is one tap at time zero, where the second piece starts, so its spectrum is flat.
        let length = self.blocks[0].len();
        let offset = offset.map(|gain| gain / length as f32);
        vectorised!(_ => {
            second.iter_mut().zip(first.iter()).for_each(|(second, first)| *second = scale * first);
            for bin in second[length..2 * length].as_chunks_mut::<2>().0 {
                *bin = [bin[0] + offset[0], bin[1] + offset[1]];
            }
        });
    }

    /// Takes a hop whose output nobody needs.
    pub fn push(&mut self, left: &[f32], right: &[f32]) {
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

    /// Turns a hop of the pair into a hop of each output.
    pub fn process(&mut self, left: &[f32], right: &[f32], output: &mut [Vec<f32>]) {
        self.push(left, right);
        let Self { fft, blocks: [sum, samples, fading], recent, newest, .. } = self;
        // Only the last hop of a block is free of wrapped-around samples.
        let last_hop = sum.len() - 2 * self.hop;
        for ((playing, leaving), outputs) in self.playing.iter().zip(&self.leaving).zip(output.chunks_mut(2))
        {
            let mut filter = |pieces: &Pieces, samples: &mut [f32]| {
                vectorised!(simd => multiply_and_sum(simd, recent, *newest, &pieces.spectra, sum, samples));
                fft.inverse(sum, samples);
            };
            filter(playing, samples);
            if self.is_fading {
                filter(leaving, fading);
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

/// Multiplies each piece by the input of as many hops ago, and sums, which gives two outputs' spectra A and B. Only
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
    let (tiles, newest) = (sum.len() / TILE, newest / TILE);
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
            store(add_turned(a_re - b_im, a_im + b_re), sum, vector * LANES);
            store(add_turned(b_re - a_im, a_re + b_im), backward, vector * LANES);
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

/// x + i·y, for vectors in which real and imaginary parts alternate.
#[inline(always)]
fn add_turned<S: Simd>(x: Lanes<S>, y: Lanes<S>) -> Lanes<S> {
    pick(y, [1, 0, 3, 2]).mul_add(Lanes::from_slice(x.simd, &[-1.0, 1.0, -1.0, 1.0, -1.0, 1.0, -1.0, 1.0]), x)
}

/// The given lanes of each four.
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
        for bin in 0..framing.bins() {
            let gain = |(level, lag): (f32, usize)| {
                level + (TAU * (bin * lag) as f64 / framing.size as f64).cos() as f32
            };
            gains.set(bin, gain(left), gain(right));
        }
        gains
    }

    /// What the comb does to a channel, one hop late. A tap further ahead than that is left out.
    fn combed(signal: &[f32], hop: usize, (level, lag): (f32, usize)) -> Vec<f32> {
        let late = |n: usize, delay: usize| n.checked_sub(delay).map_or(0.0, |n| signal[n]);
        let ahead = |n| hop.checked_sub(lag).map_or(0.0, |delay| late(n, delay));
        (0..signal.len()).map(|n| level * late(n, hop) + 0.5 * (late(n, hop + lag) + ahead(n))).collect()
    }

    #[test]
    fn each_output_is_the_convolution_with_its_gains_response() {
        for (size, hop) in [(2048, 128), (2048, 116), (384, 20)] {
            let framing = Framing { rate: 48_000, size, span: 2 * hop, hop };
            let combs = [[(1.0, 3), (-0.5, hop + 1)], [(0.0, hop + 2), (2.0, 1)], [(0.3, 7), (0.0, 2)]];
            let (mut filters, input) =
                (GainFilters::new(&framing, 3), [1, 2].map(|seed| noise(seed, 1.0, 20 * hop)));
            let (mut blocks, mut outputs) = (vec![vec![0.0; hop]; 3], vec![Vec::new(); 3]);
            for (index, (left, right)) in input[0].chunks(hop).zip(input[1].chunks(hop)).enumerate() {
                if index % 3 == 0 {
                    filters.set_gains(&combs.map(|pair| comb(&framing, pair)), None, index > 0);
                }
                filters.process(left, right, &mut blocks);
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
