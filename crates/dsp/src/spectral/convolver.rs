//! Linear convolution by uniformly partitioned overlap-save, with no delay beyond the filters' own.
//!
//! A filter is cut into pieces one hop long. Piece p is multiplied by the input's spectrum of p hops ago, so a
//! hop costs one transform for each input and each output, however long the filters are.

use crate::engine::fader::ramp;
use crate::engine::history::History;
use crate::simd::*;
use crate::spectral::fft::SingleFft;
use crate::spectral::spectrum::Spectrum;

/// The sizes of a [`Convolver`], none of them zero.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shape {
    pub inputs: usize,
    pub outputs: usize,
    /// The frames in each call: any number.
    pub hop: usize,
    /// The length of the longest filter.
    pub taps: usize,
    /// The frames that a change of filters takes, rounded up to whole hops.
    pub fade: usize,
}

/// The least size from `length` up that transforms fast: a power of two, or three times one.
fn fast_size(length: usize) -> usize {
    length.next_power_of_two().min(3 * length.div_ceil(3).next_power_of_two()).max(32)
}

/// The spectrum of an input at one hop. That of silence is neither worked out nor used.
#[derive(Clone)]
struct Recent {
    spectrum: Spectrum,
    sounds: bool,
}

/// Filters each input into each output, and sums. Only [`new`](Self::new) allocates.
pub(crate) struct Convolver {
    shape: Shape,
    pieces: usize,
    fft: SingleFft,
    histories: Vec<History>,
    /// For how many frames each input has been silent.
    silent_for: Vec<usize>,
    /// By input, then by age in hops.
    recent: Vec<Recent>,
    /// Three sets of filters, each by output, input and piece: the one last asked for, the one
    /// that is playing or fading in, and the one that is fading out.
    wanted: Vec<Spectrum>,
    playing: Vec<Spectrum>,
    leaving: Vec<Spectrum>,
    changed: bool,
    started: bool,
    /// The share of `playing` in each frame of a fade, and how many of those frames are over.
    ramp: Vec<f32>,
    faded: usize,
    sum: Spectrum,
}

impl Convolver {
    /// Every filter starts as silence.
    pub fn new(shape: Shape) -> Self {
        let Shape { inputs, outputs, hop, taps, fade } = shape;
        let (size, pieces) = (fast_size(hop + hop.min(taps) - 1), taps.div_ceil(hop));
        let blank = Spectrum::new(size / 2 + 1);
        let filters = vec![blank.clone(); outputs * inputs * pieces];
        let fade = fade.next_multiple_of(hop);
        Self {
            shape,
            pieces,
            fft: SingleFft::new(size),
            histories: vec![History::new(size); inputs],
            silent_for: vec![size; inputs],
            recent: vec![Recent { spectrum: blank.clone(), sounds: false }; inputs * pieces],
            wanted: filters.clone(),
            playing: filters.clone(),
            leaving: filters,
            changed: false,
            started: false,
            ramp: ramp(fade),
            faded: fade,
            sum: blank,
        }
    }

    /// After this many frames of silence the output and every buffer are silent too.
    pub fn tail(&self) -> usize {
        self.fft.samples.len() + self.pieces * self.shape.hop
    }

    /// Forgets the sound but keeps the filters. Those set before the next hop apply without a fade.
    pub fn reset(&mut self) {
        self.histories.iter_mut().for_each(History::clear);
        self.silent_for.fill(self.fft.samples.len());
        self.recent.iter_mut().for_each(|recent| recent.sounds = false);
        (self.started, self.faded) = (false, self.ramp.len());
    }

    /// Replaces one filter with at most [`Shape::taps`] taps. All that were replaced fade in
    /// together from the next hop, or as soon as a fade under way is over.
    pub fn set_filter(&mut self, input: usize, output: usize, taps: &[f32]) {
        let first = (output * self.shape.inputs + input) * self.pieces;
        let scale = 1.0 / self.fft.samples.len() as f32;
        let mut pieces = taps.chunks(self.shape.hop);
        for spectrum in &mut self.wanted[first..first + self.pieces] {
            let piece = pieces.next().unwrap_or_default();
            let (head, padding) = self.fft.samples.split_at_mut(piece.len());
            vectorised!(_ => head.iter_mut().zip(piece).for_each(|(sample, tap)| *sample = tap * scale));
            padding.fill(0.0);
            self.fft.forward(spectrum);
        }
        self.changed = true;
    }

    /// Takes a hop whose output nobody needs, at a fraction of the cost.
    pub fn push(&mut self, input: &[Vec<f32>]) {
        let size = self.fft.samples.len();
        let lines = self.histories.iter_mut().zip(self.recent.chunks_mut(self.pieces));
        for (((history, recent), silent_for), block) in lines.zip(&mut self.silent_for).zip(input) {
            history.push(block);
            *silent_for = if sounds(block) { 0 } else { size.min(*silent_for + block.len()) };
            recent.rotate_right(1);
            recent[0].sounds = *silent_for < size;
            if recent[0].sounds {
                copy(history.latest(size), &mut self.fft.samples);
                self.fft.forward(&mut recent[0].spectrum);
            }
        }
    }

    /// Turns one hop of each input into one hop of each output. Outputs that are left off the end cost nothing.
    pub fn process(&mut self, input: &[Vec<f32>], output: &mut [Vec<f32>]) {
        self.push(input);
        self.adopt_wanted_filters();
        let (size, hop) = (self.fft.samples.len(), self.shape.hop);
        let per_output = self.recent.len();
        let filters = self.playing.chunks(per_output).zip(self.leaving.chunks(per_output));
        let is_silent = !self.recent.iter().any(|recent| recent.sounds);
        for ((playing, leaving), block) in filters.zip(output) {
            if is_silent {
                block.fill(0.0);
                continue;
            }
            // Only the last hop of each transform is free of wrapped-around samples.
            multiply_and_sum(&self.recent, playing, &mut self.sum);
            self.fft.inverse(&self.sum);
            copy(&self.fft.samples[size - hop..], block);
            if self.faded < self.ramp.len() {
                multiply_and_sum(&self.recent, leaving, &mut self.sum);
                self.fft.inverse(&self.sum);
                crossfade(&self.fft.samples[size - hop..], block, &self.ramp[self.faded..]);
            }
        }
        self.faded = self.ramp.len().min(self.faded + hop);
    }

    fn adopt_wanted_filters(&mut self) {
        if self.changed && self.faded == self.ramp.len() {
            std::mem::swap(&mut self.playing, &mut self.leaving);
            self.playing.iter_mut().zip(&self.wanted).for_each(|(piece, wanted)| piece.copy_from(wanted));
            self.changed = false;
            if self.started {
                self.faded = 0;
            }
        }
        self.started = true;
    }
}

fn multiply_and_sum(signals: &[Recent], filters: &[Spectrum], sum: &mut Spectrum) {
    sum.clear();
    let mut terms = signals.iter().zip(filters).filter(|(signal, _)| signal.sounds);
    // Two terms at a time halve the loads and stores of the sum.
    vectorised!(simd => while let Some((signal, filter)) = terms.next() {
        let next = terms.next();
        for at in sum.steps() {
            let mut total = sum.load(simd, at) + signal.spectrum.load(simd, at) * filter.load(simd, at);
            if let Some((signal, filter)) = next {
                total = total + signal.spectrum.load(simd, at) * filter.load(simd, at);
            }
            sum.store(at, total);
        }
    });
}

/// Mixes `old` into `new`, which keeps the share that `ramp` gives it.
pub(crate) fn crossfade(old: &[f32], new: &mut [f32], ramp: &[f32]) {
    vectorised!(_ => for ((new, old), share) in new.iter_mut().zip(old).zip(ramp) {
        *new = old + share * (*new - old);
    });
}

#[cfg(test)]
mod tests {
    use stereofield_testkit::{error_db, mix, noise};

    use super::*;

    fn run(convolver: &mut Convolver, input: &[Vec<f32>]) -> Vec<Vec<f32>> {
        let Shape { outputs, hop, .. } = convolver.shape;
        let (mut whole, mut blocks) = (vec![Vec::new(); outputs], vec![vec![0.0; hop]; outputs]);
        for start in (0..input[0].len()).step_by(hop) {
            let hops: Vec<_> = input.iter().map(|channel| channel[start..start + hop].to_vec()).collect();
            convolver.process(&hops, &mut blocks);
            whole.iter_mut().zip(&blocks).for_each(|(whole, block)| whole.extend(block));
        }
        whole
    }

    fn by_definition(signal: &[f32], taps: &[f32]) -> Vec<f32> {
        let sample = |n: usize| signal[..=n].iter().rev().zip(taps).map(|(x, tap)| x * tap).sum();
        (0..signal.len()).map(sample).collect()
    }

    #[test]
    fn each_output_is_the_sum_of_its_convolutions_at_any_hop() {
        for (hop, taps) in [(1, 5), (29, 200), (64, 64), (64, 65), (116, 30), (100, 1)] {
            let mut convolver = Convolver::new(Shape { inputs: 3, outputs: 2, hop, taps, fade: 500 });
            let input = [0, 1, 2].map(|seed| noise(seed, 1.0, 20 * hop));
            let filter = |from: usize, to: usize| noise((10 + 2 * from + to) as u64, 1.0, taps / (from + 1));
            (0..6).for_each(|path| convolver.set_filter(path / 2, path % 2, &filter(path / 2, path % 2)));
            for _ in 0..2 {
                for (to, output) in run(&mut convolver, &input).iter().enumerate() {
                    let expected = mix(&[0, 1, 2].map(|from| by_definition(&input[from], &filter(from, to))));
                    assert!(error_db(output, &expected) < -120.0, "hop {hop}, {taps} taps");
                }
                convolver.reset();
            }
        }
    }

    #[test]
    fn filters_replaced_during_a_fade_arrive_without_a_step() {
        let mut convolver = Convolver::new(Shape { inputs: 1, outputs: 1, hop: 30, taps: 40, fade: 290 });
        let mut output = Vec::new();
        for (gain, hops) in [(1.0, 2), (0.0, 3), (5.0, 1), (-1.0, 20)] {
            convolver.set_filter(0, 0, &[gain]);
            output.extend(run(&mut convolver, &[vec![1.0; 30 * hops]]).concat());
        }
        assert!(output.windows(2).all(|pair| (pair[1] - pair[0]).abs() < 1.6 / 300.0));
        assert!((output[0] - 1.0).abs() < 1e-6 && (output[output.len() - 1] + 1.0).abs() < 1e-6);
    }
}
