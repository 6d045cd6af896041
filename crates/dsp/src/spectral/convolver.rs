//! Linear convolution by uniformly partitioned overlap-save, with no delay beyond the filters' own.
//!
//! A filter is cut into pieces one hop long. Piece p is multiplied by the input's spectrum of p hops ago, so a
//! hop costs one transform for each input and each output, however long the filters are.

use crate::delay_line::DelayLine;
use crate::fade::{crossfade, ramp};
use crate::simd::*;
use crate::spectral::blocks::BlockFft;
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
pub(crate) fn fast_size(length: usize) -> usize {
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
    fft: BlockFft,
    histories: Vec<DelayLine>,
    /// For how many frames each input has been silent.
    silent_for: Vec<usize>,
    /// By input, then by age in hops.
    recent: Vec<Recent>,
    /// Three sets of filters, each by output, input and piece: the one last asked for, the one
    /// that is playing or fading in, and the one that is fading out.
    wanted: Vec<Spectrum>,
    playing: Vec<Spectrum>,
    leaving: Vec<Spectrum>,
    /// For each filter, whether it is wanted and not yet playing.
    changed: Vec<bool>,
    started: bool,
    /// The share of `playing` in each frame of a fade, and how many of those frames are over.
    ramp: Vec<f32>,
    faded: usize,
    sums: [Spectrum; 2],
    /// A hop of each output from the filters that are fading out.
    fading: Vec<Vec<f32>>,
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
            fft: BlockFft::new(size),
            histories: vec![DelayLine::new(size); inputs],
            silent_for: vec![size; inputs],
            recent: vec![Recent { spectrum: blank.clone(), sounds: false }; inputs * pieces],
            wanted: filters.clone(),
            playing: filters.clone(),
            leaving: filters,
            changed: vec![false; outputs * inputs],
            started: false,
            ramp: ramp(fade),
            faded: fade,
            sums: [blank.clone(), blank],
            fading: vec![vec![0.0; hop]; outputs],
        }
    }

    /// After this many frames of silence the output and every buffer are silent too.
    pub fn tail(&self) -> usize {
        self.fft.size() + self.pieces * self.shape.hop
    }

    /// Forgets the sound but keeps the filters. Those set before the next hop apply without a fade.
    pub fn reset(&mut self) {
        self.histories.iter_mut().for_each(DelayLine::clear);
        self.silent_for.fill(self.fft.size());
        self.recent.iter_mut().for_each(|recent| recent.sounds = false);
        (self.started, self.faded) = (false, self.ramp.len());
    }

    /// Replaces one filter with at most [`Shape::taps`] taps. All that were replaced fade in
    /// together from the next hop, or as soon as a fade under way is over.
    pub fn set_filter(&mut self, input: usize, output: usize, taps: &[f32]) {
        let filter = output * self.shape.inputs + input;
        let spectra = &mut self.wanted[filter * self.pieces..][..self.pieces];
        let (used, unused) = spectra.split_at_mut(taps.len().div_ceil(self.shape.hop).min(self.pieces));
        self.fft.forward(1.0 / self.fft.size() as f32, taps.chunks(self.shape.hop).zip(used));
        unused.iter_mut().for_each(Spectrum::clear);
        self.changed[filter] = true;
    }

    /// Takes a hop whose output nobody needs, at a fraction of the cost.
    pub fn push(&mut self, input: &[Vec<f32>]) {
        let size = self.fft.size();
        let lines = self.histories.iter_mut().zip(self.recent.chunks_mut(self.pieces));
        let blocks = lines.zip(&mut self.silent_for).zip(input).filter_map(
            |(((history, recent), silent_for), block)| {
                history.push(block);
                *silent_for = if has_signal(block) { 0 } else { size.min(*silent_for + block.len()) };
                recent.rotate_right(1);
                recent[0].sounds = *silent_for < size;
                recent[0].sounds.then_some((history.latest(size), &mut recent[0].spectrum))
            },
        );
        self.fft.forward(1.0, blocks);
    }

    /// Turns one hop of each input into one hop of each output. Outputs that are left off the end cost nothing.
    pub fn process(&mut self, input: &[Vec<f32>], output: &mut [Vec<f32>]) {
        self.push(input);
        self.render(output);
    }

    /// The plain transform of an input's latest `size` samples, if that is what the last hop has worked out.
    pub fn spectrum(&self, input: usize, size: usize) -> Option<&Spectrum> {
        let newest = &self.recent[input * self.pieces];
        (newest.sounds && size == self.fft.size()).then_some(&newest.spectrum)
    }

    /// Writes the output for the hop that was [pushed](Self::push) last.
    pub fn render(&mut self, output: &mut [Vec<f32>]) {
        self.adopt_wanted_filters();
        let faded = self.faded;
        self.faded = self.ramp.len().min(faded + self.shape.hop);
        if !self.recent.iter().any(|recent| recent.sounds) {
            return output.iter_mut().for_each(|block| block.fill(0.0));
        }
        let fading = &mut self.fading[..if faded < self.ramp.len() { output.len() } else { 0 }];
        let (playing, leaving) =
            (self.playing.chunks(self.recent.len()), self.leaving.chunks(self.recent.len()));
        let mut blocks = playing.zip(&mut *output).chain(leaving.zip(&mut *fading));
        // Only the last hop of each transform is free of wrapped-around samples.
        while let Some((filters, block)) = blocks.next() {
            if let Some((other_filters, other_block)) = blocks.next() {
                multiply_and_sum(&self.recent, [filters, other_filters], self.sums.each_mut());
                self.fft.inverse_pair(&self.sums, [block, other_block]);
            } else {
                multiply_and_sum(&self.recent, [filters], [&mut self.sums[0]]);
                self.fft.inverse(&self.sums[0], block);
            }
        }
        output.iter_mut().zip(fading).for_each(|(new, old)| crossfade(old, new, &self.ramp[faded..]));
    }

    fn adopt_wanted_filters(&mut self) {
        if self.faded == self.ramp.len() && self.changed.contains(&true) {
            std::mem::swap(&mut self.playing, &mut self.leaving);
            let sets = self.playing.chunks_mut(self.pieces).zip(self.wanted.chunks_mut(self.pieces));
            for (((playing, wanted), leaving), changed) in
                sets.zip(self.leaving.chunks(self.pieces)).zip(&mut self.changed)
            {
                if std::mem::take(changed) {
                    playing.swap_with_slice(wanted);
                } else {
                    playing.iter_mut().zip(leaving).for_each(|(piece, same)| piece.copy_from(same));
                }
            }
            if self.started {
                self.faded = 0;
            }
        }
        self.started = true;
    }
}

/// Sums the signals times the filters, for `N` outputs at once.
fn multiply_and_sum<const N: usize>(
    signals: &[Recent],
    filters: [&[Spectrum]; N],
    mut sums: [&mut Spectrum; N],
) {
    sums.iter_mut().for_each(|sum| sum.clear());
    let mut terms = (0..signals.len()).filter(|&term| signals[term].sounds);
    // Two terms at a time halve the loads and stores of the sums.
    vectorised!(simd => while let Some(first) = terms.next() {
        match terms.next() {
            Some(second) => add_terms(simd, [first, second], signals, filters, &mut sums),
            None => add_terms(simd, [first], signals, filters, &mut sums),
        }
    });
}

#[inline(always)]
fn add_terms<const TERMS: usize, const N: usize, S: Simd>(
    simd: S,
    terms: [usize; TERMS],
    signals: &[Recent],
    filters: [&[Spectrum]; N],
    sums: &mut [&mut Spectrum; N],
) {
    let count = sums[0].vector_count();
    let signals = terms.map(|term| signals[term].spectrum.vectors(count));
    for (filters, sum) in filters.into_iter().zip(sums) {
        let filters = terms.map(|term| filters[term].vectors(count));
        let mut sum = sum.vectors_mut(count);
        for vector in 0..count {
            let mut total = sum.load(simd, vector);
            for (signal, filter) in signals.iter().zip(&filters) {
                total = signal.load(simd, vector).mul_add(filter.load(simd, vector), total);
            }
            sum.store(vector, total);
        }
    }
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
