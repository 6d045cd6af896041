//! Parts the speech from the rest, measures both, and lifts the speech. The front pair and the centre each have one.

use std::f32::consts::FRAC_1_SQRT_2;

use super::weighting::Weighting;
use crate::pan;
use crate::params::controls::Controls;
use crate::row::effect::{Frame, Query, Spectral, SpectralEffect};
use crate::row::rider::{Boost, Exchange, Powers};
use crate::simd::*;
use crate::spectral::band::Band;
use crate::spectral::framing::Framing;
use crate::spectral::spectrum::Spectrum;
use crate::voice::{Gains, Target};

/// In the low-latency mode, while the network does not run.
const HOPS_PER_DECISION: usize = 8;

struct Lift {
    /// What each bin's power adds to the loudness.
    weights: Floats,
    exchange: Exchange,
}

pub(super) fn new(framing: &Framing, signals: usize) -> Spectral {
    let (weighting, window) = (Weighting::new(framing.rate), framing.analysis_window());
    // By Parseval's theorem, for spectra in which a full-scale sine peaks at 1.
    let scale = window.iter().sum::<f32>().powi(2)
        / (2.0 * framing.size as f32 * window.iter().map(|weight| weight * weight).sum::<f32>());
    let mut weights = zeros(framing.bins());
    for bin in 1..framing.bins() {
        weights[bin] = scale * weighting.power_gain(bin as f32 * framing.bin_hz());
    }
    Spectral {
        signals,
        uses_network: true,
        hops_per_decision: Some(HOPS_PER_DECISION),
        fades_itself: true,
        ..Spectral::new(Lift { weights, exchange: Exchange::default() })
    }
}

#[inline(always)]
fn speech_of<S: Simd>(simd: S, gains: &Gains, at: usize, [left, right]: [Bins<S>; 2]) -> [Bins<S>; 2] {
    let (mid, side) = gains.apply(simd, at, (left + right) * FRAC_1_SQRT_2, (right - left) * FRAC_1_SQRT_2);
    [(mid - side) * FRAC_1_SQRT_2, (mid + side) * FRAC_1_SQRT_2]
}

impl Lift {
    fn measure(&self, gains: &Gains, heard: &[Spectrum; 2]) -> Powers {
        vectorised!(simd => {
            let [mut speech, mut rest] = [Lanes::splat(simd, TINY); 2];
            for at in heard[0].steps() {
                let (left, right) = (heard[0].load(simd, at), heard[1].load(simd, at));
                let ([first, second], weight) = (speech_of(simd, gains, at, [left, right]), load(simd, &self.weights, at));
                speech = (first.power() + second.power()).mul_add(weight, speech);
                rest = ((left - first).power() + (right - second).power()).mul_add(weight, rest);
            }
            Powers { speech: speech.reduce_sum(), rest: rest.reduce_sum() }
        })
    }
}

impl SpectralEffect for Lift {
    fn reset(&mut self) {
        self.exchange = Exchange::default();
    }

    fn exchange(&mut self) -> Option<&mut Exchange> {
        Some(&mut self.exchange)
    }

    fn query(&self, _: &Controls) -> Option<Query> {
        self.exchange.boost.map(|_| Query { target: Target::SpeechToLift, direction: pan::gains_f32(0.0) })
    }

    fn keeps_voice(&self, _: &Controls) -> bool {
        true
    }

    fn process(&mut self, _: &Controls, _: &Band, frame: Frame, output: &mut [Spectrum]) {
        self.exchange.powers = frame.voice.map(|gains| self.measure(gains, frame.heard)).unwrap_or_default();
        let Exchange { powers, boost } = self.exchange;
        let gain = |Boost { gain, most_power }| gain.min((most_power / powers.speech.max(TINY)).sqrt());
        let more = (boost.map_or(1.0, gain) - 1.0).max(0.0);
        let [first, second, others @ ..] = output else { return };
        vectorised!(simd => for at in first.steps() {
            let (mut left, mut right) = (frame.signal[0].load(simd, at), frame.signal[1].load(simd, at));
            if let Some(gains) = frame.voice {
                let speech = speech_of(simd, gains, at, [left, right]);
                (left, right) = (left + speech[0] * more, right + speech[1] * more);
            }
            first.store(at, left);
            second.store(at, right);
            for (output, earlier) in others.iter_mut().zip(frame.others) {
                output.store(at, earlier.load(simd, at));
            }
        });
        others.iter_mut().skip(frame.others.len()).for_each(Spectrum::clear);
    }
}
