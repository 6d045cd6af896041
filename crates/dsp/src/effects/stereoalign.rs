//! Undoes a delay, a reversed polarity and a difference in level between the two channels.
//!
//! The left channel is only delayed. The right one goes through a windowed sinc, which moves it by any fraction of a
//! sample, and which for a whole number is a plain copy. A change of the correction is a crossfade.

use std::f32::consts::PI;

use crate::delay_line::DelayLine;
use crate::effect::{Factory, Group, Instance, TimeContext, TimeEffect, Timing};
use crate::fade::crossfade;
use crate::fade::{fade_frames, ramp};
use crate::params::controls::Controls;
use crate::params::{Change, FFT_SIZE, HIGH_FREQ, Kind, LOW_FREQ, LatencyMode, OVERLAP, Param, parameters};
use crate::simd::*;
use crate::spectral::framing::{scaled_size, tick};
use crate::stereo::skew::{MAX_SECONDS, Skew, SkewFinder};
use crate::{EffectInfo, Settings};

/// Half the taps of the sinc. They are exact within -60 dB up to 90% of Nyquist.
const HALF_TAPS: usize = 24;

parameters! {
    band_hz: [0.0, 0.0];
    DELAY: Param::float("delay", [-1.0, 1.0], 0.0, "By how much the right channel is late; 0 to find it").unit("ms").change(Change::Stepped)
        .label("Delay on the right"),
    POLARITY as Polarity { Auto = "auto", Normal = "normal", Reversed = "reversed" }:
        Param::choice("polarity", "Whether the right channel is reversed; auto to find it")
        .label("Polarity on the right").options(&["Find it", "Normal", "Reversed"]),
    BALANCE: Param::float("balance", [-12.0, 12.0], 0.0, "By how much the right channel is too loud").unit("dB").change(Change::Stepped)
        .label("Excess level on the right"),
    SEARCH: Param::new("search", Kind::Bool, 1.0, "Find what is not set by hand; otherwise it is left as it is")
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
        Param::choice("found-polarity", "The polarity that the right channel was found to have")
            .choices(&["normal", "reversed"]),
    ],
    applies: |_, id| ![LOW_FREQ, HIGH_FREQ, FFT_SIZE, OVERLAP].contains(&id),
    ..EffectInfo::DEFAULT
};

pub(crate) static FACTORY: Factory = Factory {
    groups: &[Group::Front],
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
    /// By how many frames the right channel is brought forward.
    frames: f32,
    gains: [f32; 2],
}

struct Aligner {
    rate: f32,
    timing: Timing,
    finder: SkewFinder,
    histories: [DelayLine; 2],
    playing: Correction,
    leaving: Correction,
    /// The share of `playing` in each frame of a fade, and how many of those frames are over.
    ramp: Vec<f32>,
    faded: usize,
    /// The sinc, and the fraction of a frame that it is for.
    taps: Vec<f32>,
    fraction: f32,
    old: Vec<f32>,
}

impl Aligner {
    fn new(timing: Timing, rate: u32) -> Self {
        let Timing { hop, delay, .. } = timing;
        let ramp = ramp(fade_frames(rate).next_multiple_of(hop));
        let none = Correction { frames: 0.0, gains: [1.0; 2] };
        Self {
            rate: rate as f32,
            timing,
            finder: SkewFinder::new(rate),
            histories: [(); 2].map(|()| DelayLine::new(hop + 2 * delay)),
            playing: none,
            leaving: none,
            faded: ramp.len(),
            ramp,
            taps: vec![0.0; 2 * half_taps(rate)],
            fraction: 0.0,
            old: vec![0.0; hop],
        }
    }

    fn wanted(&self, controls: &Controls) -> Correction {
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

    fn render(&mut self, correction: Correction, channel: usize, output: &mut [f32]) {
        let (frames, gain) = (if channel == 0 { 0.0 } else { correction.frames }, correction.gains[channel]);
        let (whole, half_taps) = (frames.floor(), self.taps.len() / 2);
        let back = output.len() + self.timing.delay.saturating_add_signed(-(whole as isize));
        if frames == whole {
            let samples = self.histories[channel].latest(back);
            return vectorised!(_ => output.iter_mut().zip(samples).for_each(|(output, sample)| *output = gain * sample));
        }
        self.design(frames - whole);
        let samples = self.histories[channel].latest(back + half_taps - 1);
        let (blocks, rest) = output.as_chunks_mut::<{ 4 * LANES }>();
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
            rest.iter_mut().zip(samples[blocks.len() * 4 * LANES..].windows(self.taps.len()))
        {
            *output = gain * samples.iter().zip(&self.taps).map(|(sample, tap)| sample * tap).sum::<f32>();
        }
    }

    /// A sinc under a Blackman window.
    fn design(&mut self, fraction: f32) {
        if std::mem::replace(&mut self.fraction, fraction) != fraction {
            let half = (self.taps.len() / 2) as f32;
            for (index, tap) in self.taps.iter_mut().enumerate() {
                let angle = PI * (index as f32 + 1.0 - half - fraction);
                *tap = angle.sin() / angle
                    * (0.42 + 0.5 * (angle / half).cos() + 0.08 * (2.0 * angle / half).cos());
            }
        }
    }
}

impl TimeEffect for Aligner {
    /// A pause this long ends a recording, and what was found is forgotten.
    fn tail(&self) -> usize {
        self.rate as usize / 2
    }

    fn reset(&mut self) {
        self.finder.reset();
        self.histories.iter_mut().for_each(DelayLine::clear);
    }

    fn process(&mut self, context: TimeContext, input: &[Vec<f32>], output: &mut [Vec<f32>]) {
        let controls = context.controls;
        if controls.is_first_hop() || !controls.is_on(SEARCH) {
            self.finder.reset();
        }
        if controls.is_on(SEARCH) {
            self.finder.push(&input[0], &input[1]);
        }
        let wanted = self.wanted(controls);
        if controls.is_first_hop() {
            (self.playing, self.faded) = (wanted, self.ramp.len());
        } else if wanted != self.playing && self.faded == self.ramp.len() {
            (self.leaving, self.playing, self.faded) = (self.playing, wanted, 0);
        }
        let mut old = std::mem::take(&mut self.old);
        for (channel, output) in output.iter_mut().enumerate() {
            self.histories[channel].push(&input[channel]);
            self.render(self.playing, channel, output);
            if self.faded < self.ramp.len() {
                self.render(self.leaving, channel, &mut old);
                crossfade(&old, output, &self.ramp[self.faded..]);
            }
        }
        (self.old, self.faded) = (old, self.ramp.len().min(self.faded + self.timing.hop));
    }

    fn reading(&self, index: usize) -> f64 {
        let Some(Skew { seconds, is_reversed }) = self.finder.skew() else { return 0.0 };
        [1.0, 1000.0 * f64::from(seconds), f64::from(is_reversed)].get(index).copied().unwrap_or_default()
    }
}
