//! The analysis and the synthesis around a row's members.

use super::effect::Spectral;
use super::members::Members;
use super::steered::Steered;
use crate::params::controls::Controls;
use crate::spectral::framing::Framing;
use crate::spectral::gain_filters::GainFilters;
use crate::spectral::stft::{Analyzer, Synthesizer};

pub(super) struct Transform {
    hop_seconds: f32,
    analyzer: Analyzer,
    pub members: Members,
    synthesizer: Synthesizer,
    /// The fast way, where the framing and the effects allow it.
    steered: Option<Steered>,
}

impl Transform {
    /// Each effect comes with the place of its controls.
    pub fn new(framing: Framing, effects: Vec<(usize, Spectral)>) -> Self {
        let signals = effects.last().map_or(2, |(_, last)| last.signals);
        let can_steer =
            GainFilters::suit(&framing) && effects.iter().all(|(_, each)| each.hops_per_decision.is_some());
        Self {
            hop_seconds: framing.hop_seconds(),
            analyzer: Analyzer::new(&framing),
            members: Members::new(&framing, effects),
            synthesizer: Synthesizer::new(&framing, signals),
            steered: can_steer.then(|| Steered::new(&framing, signals)),
        }
    }

    pub fn reset(&mut self) {
        self.analyzer.reset();
        self.members.reset();
        self.synthesizer.reset();
        self.steered.iter_mut().for_each(Steered::reset);
    }

    /// The members must have [glided](Members::glide).
    pub fn process(&mut self, controls: &[Controls], input: &[Vec<f32>], output: &mut [Vec<f32>]) {
        let Self { analyzer, members, synthesizer, steered, .. } = self;
        let is_first_hop = controls[0].is_first_hop();
        members.listen(controls, input);
        analyzer.append(&input[0], &input[1]);
        match steered {
            Some(steered) if members.have_real_gains(controls) => {
                let starts = steered.decide(controls, analyzer, members, is_first_hop);
                steered.filter(input, output);
                if starts && !is_first_hop {
                    steered.take_over(synthesizer, output);
                }
            }
            _ => {
                synthesizer
                    .push(members.process(controls, analyzer.analyse(), None, self.hop_seconds), output);
                steered.iter_mut().for_each(|steered| steered.stand_by(input, output, is_first_hop));
            }
        }
    }
}
