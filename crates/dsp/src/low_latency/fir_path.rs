//! Runs the gain filters in place of an inverse STFT, and crossfades between the two when an effect's needs change.

use super::filters::GainFilters;
use super::probe::Probe;
use crate::spectral::framing::Framing;
use crate::spectral::spectrum::Spectrum;
use crate::spectral::stft::{Analyzer, Synthesizer};

#[derive(Clone, Copy, PartialEq)]
enum State {
    /// Nothing has been output since a reset or a long silence.
    Fresh,
    /// The last hop came from the synthesizer.
    Stopped,
    /// The last hop came from the filters, and the next will have gains of this age.
    Running { hops_held: usize },
}

pub(crate) struct FirPath {
    framing: Framing,
    state: State,
    pub probe: Probe,
    filters: GainFilters,
    silence: Vec<Spectrum>,
    /// The rising half of the Hann window, with which the synthesizer crossfades its frames.
    rise: Vec<f32>,
    /// The output of whichever path is fading out.
    outgoing: Vec<Vec<f32>>,
}

impl FirPath {
    /// Returns whether the frames are much longer than their span, and only two frames overlap.
    pub fn suits(framing: &Framing) -> bool {
        framing.size >= 6 * framing.span && framing.span == 2 * framing.hop
    }

    pub fn new(framing: &Framing, outputs: usize) -> Self {
        Self {
            framing: *framing,
            state: State::Fresh,
            probe: Probe::new(framing.bins()),
            filters: GainFilters::new(framing, outputs),
            silence: vec![Spectrum::new(framing.bins()); outputs],
            rise: (0..framing.hop).map(|n| framing.hann(n) as f32).collect(),
            outgoing: vec![vec![0.0; framing.hop]; outputs],
        }
    }

    pub fn reset(&mut self) {
        self.state = State::Fresh;
    }

    /// Returns the age of the gains in hops, or `None` if the filters have no current gains.
    pub fn hops_held(&self) -> Option<usize> {
        if let State::Running { hops_held } = self.state { Some(hops_held) } else { None }
    }

    /// Takes what the effects have made of the probe: one spectrum for each output, or two if the gains are complex.
    pub fn set_gains(&mut self, gains: &mut [Spectrum]) {
        let is_running = self.hops_held().is_some();
        match gains.split_at_mut(self.outgoing.len()) {
            (real, []) => self.filters.set_real_gains(real, is_running),
            (real, imaginary) => self.filters.set_complex_gains(real, imaginary, is_running),
        }
        if is_running {
            self.state = State::Running { hops_held: 0 };
        }
    }

    /// Filters the analyzer's latest hop. If the last hop came from the synthesizer, it is crossfaded with this one.
    pub fn process(&mut self, analyzer: &Analyzer, synthesizer: &mut Synthesizer, output: &mut [Vec<f32>]) {
        let Framing { size, hop, .. } = self.framing;
        if self.hops_held().is_none() {
            // The filters have missed the input while they were not running.
            for age in (1..size / hop).rev() {
                self.filters.push(analyzer.delayed(age * hop, hop));
            }
        }
        self.filters.process(analyzer.delayed(0, hop), output);
        if self.state == State::Stopped {
            // A silent frame flushes the faded end of the synthesizer's last frame.
            synthesizer.push(&self.silence, &mut self.outgoing);
            self.mix(output, |new, old, rise| new * rise + old);
        }
        self.state = State::Running { hops_held: self.hops_held().unwrap_or(0) + 1 };
    }

    /// Notes that `output` came from the synthesizer. If the filters were running, they are faded out of it.
    pub fn stop(&mut self, input: [&[f32]; 2], output: &mut [Vec<f32>]) {
        if self.hops_held().is_some() {
            self.filters.process(input, &mut self.outgoing);
            self.mix(output, |new, old, rise| new + old * (1.0 - rise));
        }
        self.state = State::Stopped;
    }

    fn mix(&self, output: &mut [Vec<f32>], mixed: impl Fn(f32, f32, f32) -> f32) {
        for (output, outgoing) in output.iter_mut().zip(&self.outgoing) {
            for ((new, &old), &rise) in output.iter_mut().zip(outgoing).zip(&self.rise) {
                *new = mixed(*new, old, rise);
            }
        }
    }
}
