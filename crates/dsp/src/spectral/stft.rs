//! The streaming short-time Fourier transform, which lets an effect work on spectra instead of samples.
//!
//! Sound arrives in blocks of one hop. After each, the analyser windows the latest frame and transforms it. The effect
//! changes the spectra, and the synthesiser transforms them back and adds the overlapping frames together.
//!
//! Spectra are scaled so that a full-scale sine peaks near 1 at every size and rate.

use crate::delay_line::DelayLine;
use crate::simd::{Floats, vectorised};
use crate::spectral::fft::{PairFft, SingleFft};
use crate::spectral::framing::Framing;
use crate::spectral::spectrum::Spectrum;

/// Returns the analysis window's sum, which is twice the peak of a full-scale sine.
fn window_sum(framing: &Framing) -> f32 {
    framing.analysis_window().iter().map(|&weight| f64::from(weight)).sum::<f64>() as f32
}

/// Analyses a stereo pair.
pub(crate) struct Analyzer {
    window: Vec<f32>,
    lines: [DelayLine; 2],
    fft: PairFft,
    spectra: [Spectrum; 2],
}

impl Analyzer {
    pub fn new(framing: &Framing) -> Self {
        let sum = window_sum(framing);
        Self::with_window(framing.analysis_window().iter().map(|weight| weight / sum).collect())
    }

    /// Creates an analyser whose spectra are twice the transforms of the windowed frames.
    pub fn with_window(window: Vec<f32>) -> Self {
        Self {
            lines: [(); 2].map(|()| DelayLine::new(window.len())),
            fft: PairFft::new(window.len()),
            spectra: Spectrum::pair(window.len() / 2 + 1),
            window,
        }
    }

    /// Makes the spectra the same on every processor, to the last bit.
    pub fn reproducible(mut self) -> Self {
        self.fft.make_reproducible();
        self
    }

    pub fn reset(&mut self) {
        for line in &mut self.lines {
            line.clear();
        }
    }

    /// Takes a hop of each channel, and returns the spectra of the frame that it ends.
    pub fn push(&mut self, left: &[f32], right: &[f32]) -> &[Spectrum; 2] {
        self.append(left, right);
        self.analyse()
    }

    /// Takes up to a frame of each channel, without analysing it.
    pub fn append(&mut self, left: &[f32], right: &[f32]) {
        self.lines[0].push(left);
        self.lines[1].push(right);
    }

    /// Returns `length` samples of each channel's input, ending `delay` samples before the newest.
    pub fn delayed(&self, delay: usize, length: usize) -> [&[f32]; 2] {
        self.lines.each_ref().map(|line| line.delayed(delay, length))
    }

    /// Returns the spectra of the latest frame.
    pub fn analyse(&mut self) -> &[Spectrum; 2] {
        let [left, right] = self.lines.each_ref().map(|line| line.latest(self.window.len()));
        let frame = left.iter().zip(right).zip(&self.window);
        let pairs = self.fft.samples.as_chunks_mut().0;
        vectorised!(_ => for (pair, ((left, right), weight)) in pairs.iter_mut().zip(frame) {
            *pair = [left * weight, right * weight];
        });
        let [first, second] = &mut self.spectra;
        self.fft.forward(first, second);
        &self.spectra
    }
}

/// Recovers the samples of one frame from its spectra, and divides out the analysis window.
pub(crate) struct FrameInverter {
    fft: PairFft,
    inverse_window: Vec<f32>,
    samples: [Vec<f32>; 2],
}

impl FrameInverter {
    pub fn new(framing: &Framing) -> Self {
        let scale = window_sum(framing) / (2 * framing.size) as f32;
        Self {
            fft: PairFft::new(framing.size),
            inverse_window: framing.analysis_window().iter().map(|weight| scale / weight).collect(),
            samples: [(); 2].map(|()| vec![0.0; framing.size]),
        }
    }

    /// Returns the frame's samples. Anything that an effect has spread into its ends is amplified, so they must be
    /// windowed again.
    pub fn samples(&mut self, [first, second]: &[Spectrum; 2]) -> &[Vec<f32>; 2] {
        self.fft.inverse(first, second);
        let [left, right] = &mut self.samples;
        let frame = self.fft.samples.as_chunks::<2>().0.iter().zip(&self.inverse_window);
        vectorised!(_ => for ((left, right), (pair, weight)) in left.iter_mut().zip(right).zip(frame) {
            *left = pair[0] * weight;
            *right = pair[1] * weight;
        });
        &self.samples
    }
}

/// Turns the spectra of any number of channels back into samples, by overlap-add.
pub(crate) struct Synthesizer {
    window: Vec<f32>,
    /// The partial sums of each channel's hops that later frames still add to, oldest first.
    pending: Vec<Vec<Floats>>,
    pairs: PairFft,
    /// The transform for the last of an odd number of channels.
    single: Option<SingleFft>,
}

impl Synthesizer {
    pub fn new(framing: &Framing, channels: usize) -> Self {
        let scale = window_sum(framing) / (2 * framing.size) as f32;
        Self::with_window(
            framing,
            channels,
            framing.synthesis_window().iter().map(|weight| weight * scale).collect(),
        )
    }

    /// Creates a synthesiser whose frames are the inverse transforms, not divided by their size, times `window`.
    pub fn with_window(framing: &Framing, channels: usize, window: Vec<f32>) -> Self {
        Self {
            window,
            pending: vec![vec![Floats::zeroed(framing.hop); framing.span / framing.hop - 1]; channels],
            pairs: PairFft::new(framing.size),
            single: (channels % 2 == 1).then(|| SingleFft::new(framing.size)),
        }
    }

    pub fn reset(&mut self) {
        for sums in self.pending.iter_mut().flatten() {
            sums.fill(0.0);
        }
    }

    /// Adds a frame of each channel and writes the hop that it completes, `span - hop` behind the input.
    pub fn push(&mut self, spectra: &[Spectrum], output: &mut [Vec<f32>]) {
        let skipped = self.pairs.samples.len() / 2 - self.window.len();
        for ((spectra, pending), output) in
            spectra.chunks(2).zip(self.pending.chunks_mut(2)).zip(output.chunks_mut(2))
        {
            match (spectra, &mut self.single) {
                ([first, second], _) => {
                    self.pairs.inverse(first, second);
                    let frame = self.pairs.samples[2 * skipped..].as_chunks::<2>().0;
                    overlap_add::<2, 0>(frame, &self.window, &mut pending[0], &mut output[0]);
                    overlap_add::<2, 1>(frame, &self.window, &mut pending[1], &mut output[1]);
                }
                ([last], Some(fft)) => {
                    fft.inverse(last);
                    overlap_add::<1, 0>(
                        fft.samples[skipped..].as_chunks().0,
                        &self.window,
                        &mut pending[0],
                        &mut output[0],
                    );
                }
                _ => {}
            }
        }
    }
}

/// Overlap-adds one channel: adds each hop of the windowed frame to the pending sum for the same time, and moves the
/// sums one hop nearer to the output.
fn overlap_add<const CHANNELS: usize, const CHANNEL: usize>(
    frame: &[[f32; CHANNELS]],
    window: &[f32],
    pending: &mut [Floats],
    output: &mut [f32],
) {
    let hops = frame.chunks(output.len()).zip(window.chunks(output.len()));
    let mut sums = output;
    let mut later = pending.iter_mut();
    vectorised!(_ => for (frame, window) in hops {
        let parts = frame.iter().zip(window).map(|(samples, weight)| samples[CHANNEL] * weight);
        match later.next() {
            Some(waiting) => {
                for ((sum, waiting), part) in sums.iter_mut().zip(waiting.iter()).zip(parts) {
                    *sum = waiting + part;
                }
                sums = waiting;
            }
            None => {
                for (sum, part) in sums.iter_mut().zip(parts) {
                    *sum = part;
                }
            }
        }
    });
}
