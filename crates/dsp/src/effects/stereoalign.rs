//! Undoes a delay, a reversed polarity and a difference in level between the two channels.
//!
//! The left channel is only delayed. The right one goes through a windowed sinc, which moves it by any fraction of a
//! sample, and which for a whole number is a plain copy. A change of the correction is a crossfade.

use std::f32::consts::PI;

use crate::delay_line::DelayLine;
use crate::effect::{Factory, Group, Instance, TimeContext, TimeEffect, Timing};
use crate::fade::{crossfade, fade_frames, ramp};
use crate::params::controls::Controls;
use crate::params::{
    Change, EffectInfo, FFT_SIZE, HIGH_FREQ, Kind, LOW_FREQ, LatencyMode, OVERLAP, Param, Settings,
    parameters,
};
use crate::simd::*;
use crate::spectral::framing::{scaled_size, tick};
use crate::stereo::skew::{MAX_SECONDS, Skew, SkewFinder};

/// Half the number of the sinc's taps. Its error is under -60 dB up to 90% of Nyquist.
const HALF_TAPS: usize = 24;

parameters! {
    band_hz: [0.0, 0.0];
    DELAY: Param::float("delay", [-1.0, 1.0], 0.0, "By how much the right channel is late; 0 to find it").unit("ms").change(Change::Stepped)
        .label("Delay on the right"),
    POLARITY as Polarity {
        Auto = "auto": "finds out whether the right channel is reversed",
        Normal = "normal": "leaves the polarity as it is",
        Reversed = "reversed": "inverts the right channel",
    }: Param::choice("polarity", "Whether the right channel is reversed; auto to find it")
        .label("Polarity on the right").options(&["Find it", "Normal", "Reversed"]),
    BALANCE: Param::float("balance", [-12.0, 12.0], 0.0, "By how much the right channel is too loud").unit("dB").change(Change::Stepped)
        .label("Excess level on the right"),
    SEARCH: Param::new("search", Kind::Bool, 1.0, "Detect the delay and the polarity, unless they are set")
        .label("Find faults automatically"),
}

/// The effect's description, from which its [`Settings`](crate::Settings) are made.
pub static INFO: EffectInfo = EffectInfo {
    name: "stereoalign",
    title: "Channel aligner",
    summary: "Finds and undoes a delay or a reversed polarity between the channels",
    params: PARAMS,
    readings: &[
        Param::switch("locked", "Whether a skew has been found"),
        Param::float("found-delay", [-2.0, 2.0], 0.0, "By how much the right channel was found to be late")
            .unit("ms"),
        Param::choice("found-polarity", "The polarity that the right channel was found to have").choices(
            &["normal", "reversed"],
            &["the right channel passes as it is", "the right channel is inverted"],
        ),
    ],
    applies: |_, id| ![LOW_FREQ, HIGH_FREQ, FFT_SIZE, OVERLAP].contains(&id),
    ..EffectInfo::DEFAULT
};

pub(crate) static FACTORY: Factory = Factory {
    groups: |_| &[Group::Front],
    timing: |settings, rate, _| timing(settings, rate),
    build: |settings, context| {
        Ok(Instance::Time(Box::new(Aligner::new(timing(settings, context.rate), context.rate))))
    },
};

fn half_taps(rate: u32) -> usize {
    HALF_TAPS.min(2 * tick(rate))
}

fn timing(settings: &Settings, rate: u32) -> Timing {
    let hop = if settings.choice::<LatencyMode>() == LatencyMode::Low {
        4 * tick(rate)
    } else {
        scaled_size(1024, rate)
    };
    Timing::time(hop, (MAX_SECONDS * rate as f32).ceil() as usize + 2 + half_taps(rate))
}

#[derive(Clone, Copy, PartialEq)]
struct Correction {
    /// The number of frames by which the right channel is advanced.
    frames: f32,
    gains: [f32; 2],
}

struct Aligner {
    rate: f32,
    timing: Timing,
    finder: SkewFinder,
    lines: [DelayLine; 2],
    current: Correction,
    /// The correction that is fading out.
    previous: Correction,
    /// The share of `current` in each frame of a crossfade.
    ramp: Vec<f32>,
    fade_position: usize,
    /// The sinc, and the fraction of a frame for which it was designed.
    taps: Vec<f32>,
    fraction: f32,
    previous_output: Vec<f32>,
}

impl Aligner {
    fn new(timing: Timing, rate: u32) -> Self {
        let Timing { hop, delay, .. } = timing;
        let ramp = ramp(fade_frames(rate).next_multiple_of(hop));
        let identity = Correction { frames: 0.0, gains: [1.0; 2] };
        Self {
            rate: rate as f32,
            timing,
            finder: SkewFinder::new(rate),
            lines: [(); 2].map(|()| DelayLine::new(hop + 2 * delay)),
            current: identity,
            previous: identity,
            fade_position: ramp.len(),
            ramp,
            taps: vec![0.0; 2 * half_taps(rate)],
            fraction: 0.0,
            previous_output: vec![0.0; hop],
        }
    }

    /// Returns the correction from the parameters, and from the skew that was found for those that are not set.
    fn target_correction(&self, controls: &Controls) -> Correction {
        let found = self.finder.skew().unwrap_or_default();
        let seconds = if controls.get(DELAY) == 0.0 { found.seconds } else { controls.get(DELAY) / 1000.0 };
        let polarity = controls.choice::<Polarity>();
        let is_reversed =
            if polarity == Polarity::Auto { found.is_reversed } else { polarity == Polarity::Reversed };
        let left = 10_f32.powf(controls.get(BALANCE) / 40.0);
        let frames = seconds.clamp(-MAX_SECONDS, MAX_SECONDS) * self.rate;
        Correction {
            frames: if (frames - frames.round()).abs() < 1e-3 { frames.round() } else { frames },
            gains: [left, if is_reversed { -1.0 } else { 1.0 } / left],
        }
    }

    /// Writes the latest hop of a channel with a correction applied.
    fn render(&mut self, correction: Correction, channel: usize, output: &mut [f32]) {
        let frames = if channel == 0 { 0.0 } else { correction.frames };
        let gain = correction.gains[channel];
        let whole = frames.floor();
        let half_taps = self.taps.len() / 2;
        let length = output.len() + self.timing.delay.saturating_add_signed(-(whole as isize));
        if frames == whole {
            let samples = self.lines[channel].latest(length);
            vectorised!(_ => for (output, sample) in output.iter_mut().zip(samples) {
                *output = gain * sample;
            });
            return;
        }
        self.design_sinc(frames - whole);
        let samples = self.lines[channel].latest(length + half_taps - 1);
        let (blocks, remainder) = output.as_chunks_mut::<{ 4 * LANES }>();
        vectorised!(simd => for (index, block) in blocks.iter_mut().enumerate() {
            let mut sums = [Lanes::splat(simd, 0.0); 4];
            for (samples, &tap) in samples[index * 4 * LANES..].windows(4 * LANES).zip(&self.taps) {
                for (part, sum) in sums.iter_mut().enumerate() {
                    *sum = load(simd, samples, part * LANES).mul_add(tap, *sum);
                }
            }
            for (part, sum) in sums.into_iter().enumerate() {
                store(sum * gain, block, part * LANES);
            }
        });
        for (output, samples) in
            remainder.iter_mut().zip(samples[blocks.len() * 4 * LANES..].windows(self.taps.len()))
        {
            *output = gain * samples.iter().zip(&self.taps).map(|(sample, tap)| sample * tap).sum::<f32>();
        }
    }

    /// Computes a sinc under a Blackman window, unless the taps are already for this fraction.
    fn design_sinc(&mut self, fraction: f32) {
        if fraction == self.fraction {
            return;
        }
        self.fraction = fraction;
        let half = (self.taps.len() / 2) as f32;
        for (index, tap) in self.taps.iter_mut().enumerate() {
            let angle = PI * (index as f32 + 1.0 - half - fraction);
            *tap =
                angle.sin() / angle * (0.42 + 0.5 * (angle / half).cos() + 0.08 * (2.0 * angle / half).cos());
        }
    }
}

impl TimeEffect for Aligner {
    /// A silence of this length ends a recording, so the skew that was found is reset.
    fn tail(&self) -> usize {
        self.rate as usize / 2
    }

    fn reset(&mut self) {
        self.finder.reset();
        for line in &mut self.lines {
            line.clear();
        }
    }

    fn process(&mut self, context: TimeContext, input: &[Vec<f32>], output: &mut [Vec<f32>]) {
        let controls = context.controls;
        if controls.is_first_hop() || !controls.is_on(SEARCH) {
            self.finder.reset();
        }
        if controls.is_on(SEARCH) {
            self.finder.push(&input[0], &input[1]);
        }
        let target = self.target_correction(controls);
        if controls.is_first_hop() {
            self.current = target;
            self.fade_position = self.ramp.len();
        } else if target != self.current && self.fade_position == self.ramp.len() {
            self.previous = self.current;
            self.current = target;
            self.fade_position = 0;
        }
        let mut previous_output = std::mem::take(&mut self.previous_output);
        for (channel, output) in output.iter_mut().enumerate() {
            self.lines[channel].push(&input[channel]);
            self.render(self.current, channel, output);
            if self.fade_position < self.ramp.len() {
                self.render(self.previous, channel, &mut previous_output);
                crossfade(&previous_output, output, &self.ramp[self.fade_position..]);
            }
        }
        self.previous_output = previous_output;
        self.fade_position = self.ramp.len().min(self.fade_position + self.timing.hop);
    }

    fn reading(&self, index: usize) -> f64 {
        let Some(Skew { seconds, is_reversed }) = self.finder.skew() else { return 0.0 };
        [1.0, 1000.0 * f64::from(seconds), f64::from(is_reversed)].get(index).copied().unwrap_or_default()
    }
}
