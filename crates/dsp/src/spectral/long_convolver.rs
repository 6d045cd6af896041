//! Convolution with fixed filters that last for seconds, with no delay and an even load.
//!
//! A [`Convolver`] in short hops applies the start of each filter. The rest is applied in blocks of many hops, which costs
//! far less. A block's work is spread over the hops of the next block, so its result comes two blocks late. That is where
//! the rest of the filters begins.

use std::mem::swap;

use super::blocks::BlockFft;
use super::convolver::{Convolver, ConvolverSizes, fast_size};
use super::spectrum::Spectrum;
use crate::mix::add;
use crate::simd::*;

/// The length of a block that costs least for filters of about a second, in seconds.
const BLOCK_SECONDS: f32 = 0.064;

/// The filters from one input to the left and the right output.
pub(crate) type FilterPair = [Vec<f32>; 2];

/// Filters each input into two outputs, and sums. Only [`new`](Self::new) allocates.
pub(crate) struct LongConvolver {
    early: Convolver,
    late: Option<Late>,
}

impl LongConvolver {
    pub fn new(filters: &[FilterPair], hop: usize, rate: u32) -> Self {
        let taps = filters.as_flattened().iter().map(Vec::len).max().unwrap_or(0).max(1);
        let block_hops = (fast_size((2.0 * BLOCK_SECONDS * rate as f32) as usize) / 2 / hop).max(1);
        // Blocks pay off only for filters that are several blocks long.
        let early_taps = if taps > 3 * block_hops * hop { 2 * block_hops * hop } else { taps };
        let mut early = Convolver::new(ConvolverSizes {
            inputs: filters.len(),
            outputs: 2,
            hop,
            taps: early_taps,
            fade: 1,
        });
        for (input, pair) in filters.iter().enumerate() {
            for (output, filter) in pair.iter().enumerate() {
                early.set_filter(input, output, filter);
            }
        }
        Self { early, late: (taps > early_taps).then(|| Late::new(filters, taps, hop, block_hops)) }
    }

    /// Returns the number of silent input frames after which the output and every buffer are silent too.
    pub fn tail(&self) -> usize {
        self.late.as_ref().map_or(self.early.tail(), |late| (late.partitions + 4) * late.block)
    }

    pub fn reset(&mut self) {
        self.early.reset();
        if let Some(late) = &mut self.late {
            late.reset();
        }
    }

    /// Turns one hop of each input into one hop of both outputs.
    pub fn process(&mut self, input: &[Vec<f32>], output: &mut [Vec<f32>]) {
        self.early.process(input, output);
        if let Some(late) = &mut self.late {
            late.add_hop(input, output);
        }
    }
}

/// One input of the [`Late`] part.
struct Input {
    /// The block that is being filled, and the two before it, which are being transformed.
    filling: Vec<f32>,
    frame: Vec<f32>,
    /// The spectra of the recent frames, newest first, and whether each has any signal.
    spectra: Vec<(Spectrum, bool)>,
    /// The filters' spectra, by partition and then by output.
    filters: Vec<[Spectrum; 2]>,
}

/// Applies the filters from their third block on, by uniformly partitioned overlap-save.
struct Late {
    block: usize,
    partitions: usize,
    fft: BlockFft,
    inputs: Vec<Input>,
    sums: [Spectrum; 2],
    /// The block of output that is being played, and the next one.
    playing: [Vec<f32>; 2],
    next: [Vec<f32>; 2],
    /// The number of frames of this block that have passed.
    position: usize,
}

impl Late {
    fn new(filters: &[FilterPair], taps: usize, hop: usize, block_hops: usize) -> Self {
        let block = block_hops * hop;
        let partitions = taps.div_ceil(block) - 2;
        let mut fft = BlockFft::new(fast_size(2 * block));
        let bins = fft.size() / 2 + 1;
        let input = |pair: &FilterPair| {
            let own_partitions = pair[0].len().max(pair[1].len()).div_ceil(block).saturating_sub(2);
            let mut filters = vec![Spectrum::pair(bins); own_partitions];
            for (output, filter) in pair.iter().enumerate() {
                let spectra = filters.iter_mut().map(|pair| &mut pair[output]);
                fft.forward(1.0 / fft.size() as f32, filter.chunks(block).skip(2).zip(spectra));
            }
            let spectra = vec![(Spectrum::new(bins), false); partitions];
            Input { filling: vec![0.0; block], frame: vec![0.0; fft.size()], spectra, filters }
        };
        let inputs = filters.iter().map(input).collect();
        let silence = [vec![0.0; block], vec![0.0; block]];
        Self {
            block,
            partitions,
            fft,
            inputs,
            sums: Spectrum::pair(bins),
            playing: silence.clone(),
            next: silence,
            position: 0,
        }
    }

    fn reset(&mut self) {
        for input in &mut self.inputs {
            input.frame.fill(0.0);
            for (_, has_signal) in &mut input.spectra {
                *has_signal = false;
            }
        }
        for block in self.playing.iter_mut().chain(&mut self.next) {
            block.fill(0.0);
        }
        self.sums.iter_mut().for_each(Spectrum::clear);
        self.position = 0;
    }

    fn add_hop(&mut self, hops: &[Vec<f32>], output: &mut [Vec<f32>]) {
        let start = self.position;
        let end = start + output[0].len();
        for (input, hop) in self.inputs.iter_mut().zip(hops) {
            copy(hop, &mut input.filling[start..end]);
        }
        for (sums, playing) in output.iter_mut().zip(&self.playing) {
            add(sums, &playing[start..end], 1.0);
        }
        let steps = self.inputs.len() * (1 + self.partitions) + 1;
        for step in steps * start / self.block..steps * end / self.block {
            self.run_step(step);
        }
        self.position = end % self.block;
        if self.position == 0 {
            swap(&mut self.playing, &mut self.next);
            for Input { filling, frame, .. } in &mut self.inputs {
                frame.copy_within(self.block.., 0);
                let newest = frame.len() - self.block;
                copy(filling, &mut frame[newest..]);
            }
        }
    }

    /// Does one step of a block's work. Each input has a transform and then a product for each partition. The last step is
    /// the inverse transform.
    fn run_step(&mut self, step: usize) {
        let Some(Input { frame, spectra, filters, .. }) = self.inputs.get_mut(step / (1 + self.partitions))
        else {
            self.fft.inverse_pair(&self.sums, self.next.each_mut().map(|block| &mut block[..]));
            self.sums.iter_mut().for_each(Spectrum::clear);
            return;
        };
        match (step % (1 + self.partitions)).checked_sub(1) {
            None => {
                spectra.rotate_right(1);
                let (newest, is_used) = &mut spectra[0];
                *is_used = has_signal(frame);
                self.fft.forward(1.0, is_used.then_some((&frame[..], newest)).into_iter());
            }
            Some(partition) if partition < filters.len() && spectra[partition].1 => {
                multiply_and_add(&spectra[partition].0, &filters[partition], &mut self.sums);
            }
            Some(_) => {}
        }
    }
}

fn multiply_and_add(signal: &Spectrum, filters: &[Spectrum; 2], sums: &mut [Spectrum; 2]) {
    let count = signal.vector_count();
    vectorised!(simd => for (filter, sum) in filters.iter().zip(sums) {
        let signal = signal.vectors(count);
        let filter = filter.vectors(count);
        let mut sum = sum.vectors_mut(count);
        for vector in 0..count {
            sum.store(vector, signal.load(simd, vector).mul_add(filter.load(simd, vector), sum.load(simd, vector)));
        }
    });
}

#[cfg(test)]
mod tests {
    use stereofield_testkit::{convolved, error_db, mix, noise};

    use super::*;

    #[test]
    fn each_output_is_the_sum_of_its_convolutions_also_after_a_pause_or_a_reset() {
        for (hop, taps) in [(30, 900), (30, 4001), (128, 2049), (1000, 9000)] {
            let filter = |from: usize, to: usize| noise((10 + 2 * from + to) as u64, 1.0, taps / (from + 1));
            let filters = [0, 1, 2].map(|from| [0, 1].map(|to| filter(from, to)));
            let mut convolver = LongConvolver::new(&filters, hop, 8000);
            let burst = |seed| [noise(seed, 1.0, 3000), vec![0.0; 3000], noise(seed, 1.0, 10_000)].concat();
            let input = [0, 1, 2].map(|seed| burst(seed)[..16_000 / hop * hop].to_vec());
            for _ in 0..2 {
                let mut whole = [Vec::new(), Vec::new()];
                let mut hops = vec![vec![0.0; hop]; 2];
                for start in (0..input[0].len()).step_by(hop) {
                    convolver.process(
                        &input.each_ref().map(|channel| channel[start..start + hop].to_vec()),
                        &mut hops,
                    );
                    whole[0].extend(&hops[0]);
                    whole[1].extend(&hops[1]);
                }
                for (to, output) in whole.iter().enumerate() {
                    let expected = mix(&[0, 1, 2].map(|from| convolved(&input[from], &filters[from][to])));
                    assert!(error_db(output, &expected) < -120.0, "hop {hop}, {taps} taps");
                }
                convolver.reset();
            }
        }
    }
}
