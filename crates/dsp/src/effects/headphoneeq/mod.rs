//! Corrects the frequency response of headphones, as a ParametricEQ.txt file of AutoEq or Equalizer APO says.
//!
//! [`parse`] reads the file, and each [`filter`] becomes one biquad of Robert Bristow-Johnson's Audio EQ Cookbook.

mod correction;
mod filter;
mod parse;

use biquad::{Biquad, DirectForm2Transposed};

use crate::effect::{BuildContext, Factory, Group, Instance, TimeContext, TimeEffect, Timing};
use crate::params::{BYPASS, EffectInfo, LIMITER, Param, parameters};
use crate::spectral::framing::tick;
use correction::Correction;

parameters! {
    band_hz: [0.0, 0.0];
    FILE: Param::file("file", &["*.txt"], "A ParametricEQ.txt of AutoEq or Equalizer APO; empty for no correction")
        .label("Headphone correction"),
}

/// The effect's description, from which its [`Settings`](crate::Settings) are made.
pub static INFO: EffectInfo = EffectInfo {
    name: "headphoneeq",
    title: "Headphone equaliser",
    summary: "Corrects the sound of a pair of headphones, as an AutoEq file says",
    params: PARAMS,
    applies: |_, id| [BYPASS, LIMITER, FILE].contains(&id),
    check: |settings| Correction::load(settings.text(FILE)).map(drop),
    ..EffectInfo::DEFAULT
};

pub(crate) static FACTORY: Factory = Factory {
    groups: |_| &[Group::Output],
    timing: |_, rate, _| Timing::time(tick(rate), 0),
    build: |settings, context| {
        let correction = Correction::load(settings.text(FILE))?;
        Ok(Instance::Time(Box::new(Equaliser::new(&correction, context))))
    },
};

/// A filter's state counts as silent once it has fallen by 160 dB.
const SILENT_NEPERS: f64 = 18.4;
const MAX_TAIL_SECONDS: f64 = 10.0;
/// Smaller values are inaudible, and would become denormal.
const MIN_VALUE: f64 = 1e-20;

/// The filters work in double precision, because those for the bass would be noisy in single precision.
struct Channel {
    gain: f64,
    biquads: Vec<DirectForm2Transposed<f64>>,
}

struct Equaliser {
    channels: Vec<Channel>,
    tail: usize,
}

impl Equaliser {
    fn new(correction: &Correction, context: BuildContext) -> Self {
        let rate = f64::from(context.rate);
        let channel = |degrees: Option<f32>| {
            let ear = &correction.ears[usize::from(degrees.is_some_and(|degrees| degrees > 0.0))];
            let biquads =
                ear.filters.iter().map(|filter| DirectForm2Transposed::new(filter.coefficients(rate)));
            Channel { gain: 10_f64.powf(ear.preamp_db / 20.0), biquads: biquads.collect() }
        };
        let filters = correction.ears.iter().flat_map(|ear| &ear.filters);
        let slowest = filters.map(|filter| filter.decay_frames(rate)).fold(0.0, f64::max);
        let mut degrees = context.input.degrees();
        degrees.resize(context.input.channels, None);
        Self {
            channels: degrees.into_iter().map(channel).collect(),
            tail: (SILENT_NEPERS * slowest).min(MAX_TAIL_SECONDS * rate) as usize,
        }
    }
}

impl TimeEffect for Equaliser {
    fn tail(&self) -> usize {
        self.tail
    }

    fn reset(&mut self) {
        for biquad in self.channels.iter_mut().flat_map(|channel| &mut channel.biquads) {
            biquad.reset_state();
        }
    }

    fn process(&mut self, _: TimeContext, input: &[Vec<f32>], output: &mut [Vec<f32>]) {
        for ((Channel { gain, biquads }, input), output) in self.channels.iter_mut().zip(input).zip(output) {
            for (output, &sample) in output.iter_mut().zip(input) {
                let filtered =
                    biquads.iter_mut().fold(*gain * f64::from(sample), |sample, biquad| biquad.run(sample));
                *output = if filtered.abs() < MIN_VALUE { 0.0 } else { filtered as f32 };
            }
            for biquad in biquads.iter_mut().filter(|biquad| biquad.s1.abs() + biquad.s2.abs() < MIN_VALUE) {
                biquad.reset_state();
            }
        }
    }
}
