//! Spectral effects in series, between one STFT and one inverse STFT.
//!
//! Each effect passes its first two spectra to the next, so the chain has the latency and the transforms of a single
//! effect. Any further spectra skip the later effects, and are added to the chain's outputs.

use std::mem::swap;

use super::chain_state::ChainState;
use super::spectral_slot::{SlotInput, SpectralSlot};
use crate::effect::{Report, SpectralInstance};
use crate::low_latency::{FirPath, Probe};
use crate::params::Settings;
use crate::spectral::framing::Framing;
use crate::spectral::spectrum::Spectrum;
use crate::spectral::stft::{Analyzer, Synthesizer};
use crate::voice::{DetectorPool, Input};

pub(super) struct SpectralChain {
    hop_seconds: f32,
    analyzer: Analyzer,
    /// There is at least one slot.
    slots: Vec<SpectralSlot>,
    pub detectors: DetectorPool,
    /// The result of the effects so far, and the output of the current one.
    spectra: Vec<Spectrum>,
    scratch: Vec<Spectrum>,
    synthesizer: Synthesizer,
    /// In the low-latency mode, this replaces the synthesizer whenever every effect allows it.
    fir_path: Option<Box<FirPath>>,
    pub outputs: usize,
}

impl SpectralChain {
    /// Takes each effect with its index in `chain`.
    pub fn new(framing: &Framing, chain: &[Settings], effects: Vec<(usize, SpectralInstance)>) -> Self {
        let instances = || effects.iter().map(|(_, instance)| instance);
        let spectra = instances().map(|instance| instance.outputs).max().unwrap_or(2);
        let is_complex = instances().any(|instance| instance.has_complex_gains);
        let outputs = if is_complex { spectra / 2 } else { spectra };
        let uses_voice = Vec::from_iter(instances().map(|instance| instance.uses_voice));
        let slot = |(index, instance)| SpectralSlot::new(index, &chain[index], instance, framing);
        Self {
            hop_seconds: framing.hop_seconds(),
            analyzer: Analyzer::new(framing),
            slots: effects.into_iter().map(slot).collect(),
            detectors: DetectorPool::new(framing, &uses_voice),
            spectra: vec![Spectrum::new(framing.bins()); spectra],
            scratch: vec![Spectrum::new(framing.bins()); spectra],
            synthesizer: Synthesizer::new(framing, outputs),
            fir_path: (is_complex || FirPath::suits(framing))
                .then(|| Box::new(FirPath::new(framing, outputs))),
            outputs,
        }
    }

    pub fn reset(&mut self) {
        self.analyzer.reset();
        self.slots.iter_mut().for_each(SpectralSlot::reset);
        self.detectors.reset();
        self.synthesizer.reset();
    }

    pub fn reset_controls(&mut self) {
        for slot in &mut self.slots {
            slot.controls.reset();
        }
    }

    pub fn is_enabled(&self, chain: ChainState) -> bool {
        self.slots.iter().any(|slot| slot.is_enabled(chain))
    }

    pub fn report(&mut self) -> Option<Report<'_>> {
        self.slots.iter_mut().find_map(|slot| slot.effect.report())
    }

    /// Takes a hop of the left and the right channel, and writes a hop of each output. The voice network analyses
    /// `voice_input`, or else those channels.
    pub fn process(
        &mut self,
        chain: ChainState,
        input: [&[f32]; 2],
        voice_input: Option<[&[f32]; 2]>,
        output: &mut [Vec<f32>],
    ) {
        for slot in &mut self.slots {
            slot.prepare(chain);
        }
        let running = self.slots.iter().enumerate().filter(|(_, slot)| !slot.is_skipped());
        let (hop, relation) = voice_input.map_or((input, Input::Same), |hop| (hop, Input::Unrelated));
        self.detectors.push(hop, relation, running.map(|(position, slot)| (position, slot.needs.voice)));
        self.analyzer.append(input[0], input[1]);

        if let Some(fir_path) = &mut self.fir_path
            && self.slots[0].controls.is_first_hop()
        {
            fir_path.reset();
        }
        let can_hold = self.slots.iter().all(|slot| slot.is_skipped() || slot.needs.hold_hops.is_some());
        if let Some(mut fir_path) = self.fir_path.take_if(|_| can_hold) {
            if fir_path.hops_held().is_none_or(|hops| self.needs_new_gains(hops)) {
                let hops = fir_path.hops_held().unwrap_or(1);
                self.run_effects(chain, Some(&mut fir_path.probe), hops as f32 * self.hop_seconds);
                fir_path.set_gains(&mut self.spectra);
            }
            fir_path.process(&self.analyzer, &mut self.synthesizer, output);
            self.fir_path = Some(fir_path);
        } else {
            self.run_effects(chain, None, self.hop_seconds);
            self.synthesizer.push(&self.spectra, output);
            if let Some(fir_path) = &mut self.fir_path {
                fir_path.stop(input, output);
            }
        }
    }

    /// Returns whether gains that are this many hops old must be replaced. An effect that uses the voice mask has
    /// nothing new between two masks, unless it is fading.
    fn needs_new_gains(&self, hops: usize) -> bool {
        let mut running = self.slots.iter().enumerate().filter(|(_, slot)| !slot.is_skipped());
        running.any(|(position, slot)| {
            let has_expired = slot.needs.hold_hops.is_none_or(|max_hops| hops >= max_hops);
            match self.detectors.has_new_mask(position) {
                Some(is_new) => is_new || has_expired && slot.is_fading(),
                None => has_expired,
            }
        })
    }

    /// Transforms the latest frame and runs the effects on it, or on a probe. The result is in `self.spectra`.
    fn run_effects(&mut self, chain: ChainState, mut probe: Option<&mut Probe>, seconds: f32) {
        let frame = self.analyzer.analyse();
        let probed = probe.is_some().then_some(frame);
        let mut written = 0;
        for (position, slot) in self.slots.iter_mut().enumerate().filter(|(_, slot)| !slot.is_skipped()) {
            let previous = self.spectra.first_chunk().filter(|_| written > 0);
            let (input, analysis) = match (probe.as_deref_mut(), previous) {
                (None, None) => (frame, frame),
                (None, Some(spectra)) => (spectra, spectra),
                (Some(probe), None) => (&probe.spectra, frame),
                (Some(probe), Some(gains)) => (gains, probe.apply(gains, frame)),
            };
            let voice = self.detectors.gains(position, analysis);
            let output = &mut self.scratch[..slot.outputs];
            slot.process(chain, SlotInput { input, analysis, probed, voice, seconds }, output);
            for (channel, (result, output)) in self.spectra.iter_mut().zip(output).enumerate() {
                if (2..written).contains(&channel) { result.add(output) } else { swap(result, output) }
            }
            written = written.max(slot.outputs);
        }
        let source = probe.map_or(frame, |probe| &probe.spectra);
        for (channel, result) in self.spectra.iter_mut().enumerate().skip(written) {
            match source.get(channel) {
                Some(source) => result.copy_from(source),
                None => result.clear(),
            }
        }
    }
}
