//! Linear convolution by uniformly partitioned overlap-save, with no delay beyond the filters' own.
//!
//! A filter is cut into partitions one hop long. Partition p is multiplied by the input's spectrum of p hops ago, so a
//! hop costs one transform for each input and each output, however long the filters are.

use std::iter::repeat;

use crate::delay_line::DelayLine;
use crate::fade::{crossfade, ramp};
use crate::simd::*;
use crate::spectral::blocks::BlockFft;
use crate::spectral::spectrum::Spectrum;

/// The sizes of a [`Convolver`]. None of them may be zero.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ConvolverSizes {
    pub inputs: usize,
    pub outputs: usize,
    /// The number of frames in each call, which need not be a power of two.
    pub hop: usize,
    /// The length of the longest filter.
    pub taps: usize,
    /// The length in frames of the crossfade to new filters. It is rounded up to whole hops.
    pub fade: usize,
}

/// Returns the smallest size from `length` up that transforms fast: a power of two, or three times one.
pub(crate) fn fast_size(length: usize) -> usize {
    length.next_power_of_two().min(3 * length.div_ceil(3).next_power_of_two()).max(32)
}

/// The spectrum of an input at one hop. For silence it is neither computed nor used.
#[derive(Clone)]
struct InputSpectrum {
    spectrum: Spectrum,
    has_signal: bool,
}

/// Filters each input into each output, and sums. Only [`new`](Self::new) allocates.
pub(crate) struct Convolver {
    sizes: ConvolverSizes,
    partitions: usize,
    fft: BlockFft,
    lines: Vec<DelayLine>,
    /// The number of frames for which each input has been silent.
    silent_frames: Vec<usize>,
    /// The recent spectra, indexed by input and then by age in hops.
    spectra: Vec<InputSpectrum>,
    /// The filters that have been set, those that are in use or fading in, and those that are fading out. Each set is
    /// indexed by output, input and partition.
    pending: Vec<Spectrum>,
    current: Vec<Spectrum>,
    previous: Vec<Spectrum>,
    /// Whether each filter has been set and is not yet in use.
    is_pending: Vec<bool>,
    has_started: bool,
    /// The share of `current` in each frame of a crossfade.
    ramp: Vec<f32>,
    fade_position: usize,
    sums: [Spectrum; 2],
    /// One hop of each output from the filters that are fading out.
    previous_output: Vec<Vec<f32>>,
}

impl Convolver {
    /// Creates a convolver whose filters are all zero.
    pub fn new(sizes: ConvolverSizes) -> Self {
        let ConvolverSizes { inputs, outputs, hop, taps, fade } = sizes;
        let size = fast_size(hop + hop.min(taps) - 1);
        let partitions = taps.div_ceil(hop);
        let silence = Spectrum::new(size / 2 + 1);
        let filters = vec![silence.clone(); outputs * inputs * partitions];
        let fade = fade.next_multiple_of(hop);
        Self {
            sizes,
            partitions,
            fft: BlockFft::new(size),
            lines: vec![DelayLine::new(size); inputs],
            silent_frames: vec![size; inputs],
            spectra: vec![
                InputSpectrum { spectrum: silence.clone(), has_signal: false };
                inputs * partitions
            ],
            pending: filters.clone(),
            current: filters.clone(),
            previous: filters,
            is_pending: vec![false; outputs * inputs],
            has_started: false,
            ramp: ramp(fade),
            fade_position: fade,
            sums: [silence.clone(), silence],
            previous_output: vec![vec![0.0; hop]; outputs],
        }
    }

    /// Returns the number of silent input frames after which the output and every buffer are silent too.
    pub fn tail(&self) -> usize {
        self.fft.size() + self.partitions * self.sizes.hop
    }

    /// Clears the input but keeps the filters. Filters that are set before the next hop apply without a crossfade.
    pub fn reset(&mut self) {
        for line in &mut self.lines {
            line.clear();
        }
        self.silent_frames.fill(self.fft.size());
        for input in &mut self.spectra {
            input.has_signal = false;
        }
        self.has_started = false;
        self.fade_position = self.ramp.len();
    }

    /// Replaces one filter with at most [`ConvolverSizes::taps`] taps. All replaced filters fade in together from the
    /// next hop, or as soon as a running crossfade is over.
    pub fn set_filter(&mut self, input: usize, output: usize, taps: &[f32]) {
        let filter = output * self.sizes.inputs + input;
        let spectra = &mut self.pending[filter * self.partitions..][..self.partitions];
        let blocks = taps.chunks(self.sizes.hop).chain(repeat(&[][..]));
        // A partition of zeros needs no transform.
        let used = blocks.zip(spectra).filter_map(|(block, partition)| {
            if has_signal(block) {
                return Some((block, partition));
            }
            partition.clear();
            None
        });
        self.fft.forward(1.0 / self.fft.size() as f32, used);
        self.is_pending[filter] = true;
    }

    /// Takes a hop of input without computing its output, at a fraction of the cost.
    pub fn push(&mut self, input: &[Vec<f32>]) {
        let size = self.fft.size();
        for (index, block) in input.iter().enumerate().take(self.sizes.inputs) {
            self.lines[index].push(block);
            let silent_frames = &mut self.silent_frames[index];
            *silent_frames = if has_signal(block) { 0 } else { size.min(*silent_frames + block.len()) };
            let spectra = &mut self.spectra[index * self.partitions..][..self.partitions];
            spectra.rotate_right(1);
            spectra[0].has_signal = *silent_frames < size;
        }
        let newest = self.spectra.iter_mut().step_by(self.partitions);
        let sounding = self.lines.iter().zip(newest).filter(|(_, input)| input.has_signal);
        self.fft.forward(1.0, sounding.map(|(line, input)| (line.latest(size), &mut input.spectrum)));
    }

    /// Turns one hop of each input into one hop of each output. Outputs that are left off the end cost nothing.
    pub fn process(&mut self, input: &[Vec<f32>], output: &mut [Vec<f32>]) {
        self.push(input);
        self.render(output);
    }

    /// Returns the unwindowed transform of an input's latest `size` samples, if the last hop has computed it.
    pub fn spectrum(&self, input: usize, size: usize) -> Option<&Spectrum> {
        let newest = &self.spectra[input * self.partitions];
        (newest.has_signal && size == self.fft.size()).then_some(&newest.spectrum)
    }

    /// Writes the output for the hop that was [pushed](Self::push) last.
    pub fn render(&mut self, output: &mut [Vec<f32>]) {
        self.start_pending_filters();
        let fade_position = self.fade_position;
        self.fade_position = self.ramp.len().min(fade_position + self.sizes.hop);
        if !self.spectra.iter().any(|input| input.has_signal) {
            for block in output {
                block.fill(0.0);
            }
            return;
        }
        let previous_output =
            &mut self.previous_output[..if fade_position < self.ramp.len() { output.len() } else { 0 }];
        let current = self.current.chunks(self.spectra.len());
        let previous = self.previous.chunks(self.spectra.len());
        let mut blocks = current.zip(&mut *output).chain(previous.zip(&mut *previous_output));
        // Only the last hop of each transform is free of wrapped-around samples.
        while let Some((filters, block)) = blocks.next() {
            if let Some((other_filters, other_block)) = blocks.next() {
                multiply_and_sum(&self.spectra, [filters, other_filters], self.sums.each_mut());
                self.fft.inverse_pair(&self.sums, [block, other_block]);
            } else {
                multiply_and_sum(&self.spectra, [filters], [&mut self.sums[0]]);
                self.fft.inverse(&self.sums[0], block);
            }
        }
        for (new, old) in output.iter_mut().zip(previous_output) {
            crossfade(old, new, &self.ramp[fade_position..]);
        }
    }

    fn start_pending_filters(&mut self) {
        if self.fade_position == self.ramp.len() && self.is_pending.contains(&true) {
            std::mem::swap(&mut self.current, &mut self.previous);
            let sets = self.current.chunks_mut(self.partitions).zip(self.pending.chunks_mut(self.partitions));
            for (((current, pending), previous), is_pending) in
                sets.zip(self.previous.chunks(self.partitions)).zip(&mut self.is_pending)
            {
                if std::mem::take(is_pending) {
                    current.swap_with_slice(pending);
                } else {
                    for (partition, same) in current.iter_mut().zip(previous) {
                        partition.copy_from(same);
                    }
                }
            }
            if self.has_started {
                self.fade_position = 0;
            }
        }
        self.has_started = true;
    }
}

/// Sums the signals times the filters, for `N` outputs at once.
fn multiply_and_sum<const N: usize>(
    signals: &[InputSpectrum],
    filters: [&[Spectrum]; N],
    mut sums: [&mut Spectrum; N],
) {
    for sum in sums.iter_mut() {
        sum.clear();
    }
    let mut terms = (0..signals.len()).filter(|&term| signals[term].has_signal);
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
    signals: &[InputSpectrum],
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
    use stereofield_testkit::{convolved, error_db, mix, noise};

    use super::*;

    fn run(convolver: &mut Convolver, input: &[Vec<f32>]) -> Vec<Vec<f32>> {
        let ConvolverSizes { outputs, hop, .. } = convolver.sizes;
        let mut whole = vec![Vec::new(); outputs];
        let mut blocks = vec![vec![0.0; hop]; outputs];
        for start in (0..input[0].len()).step_by(hop) {
            let hops: Vec<_> = input.iter().map(|channel| channel[start..start + hop].to_vec()).collect();
            convolver.process(&hops, &mut blocks);
            for (whole, block) in whole.iter_mut().zip(&blocks) {
                whole.extend(block);
            }
        }
        whole
    }

    #[test]
    fn each_output_is_the_sum_of_its_convolutions_at_any_hop() {
        for (hop, taps) in [(1, 5), (29, 200), (64, 64), (64, 65), (116, 30), (100, 1)] {
            let mut convolver =
                Convolver::new(ConvolverSizes { inputs: 3, outputs: 2, hop, taps, fade: 500 });
            let input = [0, 1, 2].map(|seed| noise(seed, 1.0, 20 * hop));
            let filter = |from: usize, to: usize| noise((10 + 2 * from + to) as u64, 1.0, taps / (from + 1));
            for path in 0..6 {
                convolver.set_filter(path / 2, path % 2, &filter(path / 2, path % 2));
            }
            for _ in 0..2 {
                for (to, output) in run(&mut convolver, &input).iter().enumerate() {
                    let expected = mix(&[0, 1, 2].map(|from| convolved(&input[from], &filter(from, to))));
                    assert!(error_db(output, &expected) < -120.0, "hop {hop}, {taps} taps");
                }
                convolver.reset();
            }
        }
    }

    #[test]
    fn filters_replaced_during_a_fade_arrive_without_a_step() {
        let mut convolver =
            Convolver::new(ConvolverSizes { inputs: 1, outputs: 1, hop: 30, taps: 40, fade: 290 });
        let mut output = Vec::new();
        for (gain, hops) in [(1.0, 2), (0.0, 3), (5.0, 1), (-1.0, 20)] {
            convolver.set_filter(0, 0, &[gain]);
            output.extend(run(&mut convolver, &[vec![1.0; 30 * hops]]).concat());
        }
        assert!(output.windows(2).all(|pair| (pair[1] - pair[0]).abs() < 1.6 / 300.0));
        assert!((output[0] - 1.0).abs() < 1e-6 && (output[output.len() - 1] + 1.0).abs() < 1e-6);
    }
}
