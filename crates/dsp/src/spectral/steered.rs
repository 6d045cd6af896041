//! The fast way through the low-latency mode: an effect decides its gains once in several hops, and every hop is
//! filtered with them.
//!
//! The plain [`Stft`] transforms a long frame there and back for each short hop, and keeps an eighth of the result.
//! But gains that come from running means move far more slowly than that. Here they are turned into impulse
//! responses, which look ahead by one hop, so the latency is the same as that of the plain way.

use crate::Report;
use crate::engine::effect::{Effect, Timing};
use crate::params::controls::Controls;
use crate::simd::*;
use crate::spectral::band::Band;
use crate::spectral::framing::Framing;
use crate::spectral::gain_filters::GainFilters;
pub(crate) use crate::spectral::gain_filters::Likeness;
use crate::spectral::spectrum::Spectrum;
use crate::spectral::stft::{SpectralEffect, Stft};

/// What a [`GainEffect`] works on.
#[derive(Clone, Copy)]
pub(crate) struct Frame<'a> {
    /// The sound from which the gains are decided.
    pub heard: &'a [Spectrum; 2],
    /// What they are applied to: the same sound, or a probe that is 1 on the left and i on the right. The real part
    /// of an output is then its gain from the left, and the imaginary part its gain from the right.
    pub signal: &'a [Spectrum; 2],
    /// The time since the frame before.
    pub seconds: f32,
}

impl<'a> Frame<'a> {
    /// An ordinary frame, whose gains apply to the sound that decided them.
    pub fn of(input: &'a [Spectrum; 2], seconds: f32) -> Self {
        Self { heard: input, signal: input, seconds }
    }

    /// What the gains that made `output` from the signal make from the sound that was heard.
    #[inline(always)]
    pub fn sound_of<S: Simd>(&self, simd: S, output: &Spectrum, at: usize) -> Bins<S> {
        let bins = output.load(simd, at);
        if std::ptr::eq(self.heard, self.signal) {
            return bins;
        }
        self.heard[0].load(simd, at) * bins.re + self.heard[1].load(simd, at) * bins.im
    }
}

/// An effect whose outputs can be the two inputs times real gains that move slowly.
pub(crate) trait GainEffect: SpectralEffect {
    /// Whether that holds with these controls.
    fn has_real_gains(&self, controls: &Controls) -> bool;

    /// Whether the gains are to be decided again, this many hops after the last time.
    fn is_due(&self, hops: usize) -> bool;

    /// What is known of the gains that were decided last.
    fn likeness(&self, _controls: &Controls) -> Option<Likeness> {
        None
    }

    /// [`process`](SpectralEffect::process) for any frame.
    fn steer(&mut self, controls: &Controls, band: &Band, frame: Frame, output: &mut [Spectrum]);
}

/// Runs a [`GainEffect`] through filters where the framing and the controls allow it, and otherwise as an [`Stft`].
pub(crate) struct Steered<E> {
    pub stft: Stft<E>,
    fast: Option<FastWay>,
}

struct FastWay {
    filters: GainFilters,
    probe: [Spectrum; 2],
    /// The hops since the gains were decided, or `None` if the last hop went the plain way.
    waited: Option<usize>,
    /// The half of a Hann window with which the plain way fades each frame in, and the frame before out.
    rise: Vec<f32>,
    /// The output of the way that is fading out.
    leaving: Vec<Vec<f32>>,
}

impl FastWay {
    fn new(framing: &Framing, outputs: usize) -> Self {
        let mut probe = [(); 2].map(|()| Spectrum::new(framing.bins()));
        probe[0].re.fill(1.0);
        probe[1].im.fill(1.0);
        Self {
            filters: GainFilters::new(framing, outputs),
            probe,
            waited: None,
            rise: (0..framing.hop).map(|n| framing.hann(n) as f32).collect(),
            leaving: vec![vec![0.0; framing.hop]; outputs],
        }
    }

    fn process<E: GainEffect>(
        &mut self,
        stft: &mut Stft<E>,
        controls: &Controls,
        input: &[Vec<f32>],
        output: &mut [Vec<f32>],
    ) {
        let Stft { framing, analyzer, band, effect, spectra, synthesizer } = stft;
        band.glide(controls);
        effect.listen(controls, input);
        analyzer.append(&input[0], &input[1]);
        let (starts, hops) = (self.waited.is_none(), self.waited.unwrap_or(0) + 1);
        self.waited = Some(hops);
        if starts || effect.is_due(hops) {
            let seconds = hops as f32 * framing.hop_seconds();
            effect.steer(
                controls,
                band,
                Frame { heard: analyzer.analyse(), signal: &self.probe, seconds },
                spectra,
            );
            self.filters.set_gains(spectra, effect.likeness(controls), !starts);
            self.waited = Some(0);
        }
        self.filters.process(&input[0], &input[1], output);
        if starts && !controls.is_first_hop() {
            // A silent frame brings out the faded end of the last one.
            spectra.iter_mut().for_each(Spectrum::clear);
            synthesizer.push(spectra, &mut self.leaving);
            self.mix(output, |new, old, rise| new * rise + old);
        }
    }

    /// Keeps the filters ready through a hop that went the plain way, and fades them out of the first such hop.
    fn stand_by(&mut self, input: &[Vec<f32>], output: &mut [Vec<f32>]) {
        if self.waited.take().is_none() {
            return self.filters.push(&input[0], &input[1]);
        }
        self.filters.process(&input[0], &input[1], &mut self.leaving);
        self.mix(output, |new, old, rise| new + old * (1.0 - rise));
    }

    fn mix(&self, output: &mut [Vec<f32>], mixed: impl Fn(f32, f32, f32) -> f32) {
        for (output, leaving) in output.iter_mut().zip(&self.leaving) {
            for ((new, &old), &rise) in output.iter_mut().zip(leaving).zip(&self.rise) {
                *new = mixed(*new, old, rise);
            }
        }
    }
}

impl<E: GainEffect> Steered<E> {
    pub fn new(framing: Framing, outputs: usize, effect: E) -> Self {
        let fast = GainFilters::suit(&framing).then(|| FastWay::new(&framing, outputs));
        Self { stft: Stft::new(framing, outputs, effect), fast }
    }
}

impl<E: GainEffect> Effect for Steered<E> {
    fn timing(&self) -> Timing {
        self.stft.timing()
    }

    fn reset(&mut self) {
        self.stft.reset();
        if let Some(fast) = &mut self.fast {
            fast.filters.reset();
            fast.waited = None;
        }
    }

    fn process(&mut self, controls: &Controls, input: &[Vec<f32>], output: &mut [Vec<f32>]) {
        let Some(fast) = &mut self.fast else { return self.stft.process(controls, input, output) };
        if controls.is_first_hop() {
            fast.waited = None;
        }
        if self.stft.effect.has_real_gains(controls) {
            fast.process(&mut self.stft, controls, input, output);
        } else {
            self.stft.process(controls, input, output);
            fast.stand_by(input, output);
        }
    }

    fn report(&mut self) -> Option<Report<'_>> {
        self.stft.report()
    }
}
