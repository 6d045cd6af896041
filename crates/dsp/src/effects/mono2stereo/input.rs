//! Recognises mono in the forms in which it comes in two channels.
//!
//! The channels may be equal, or one may be dead. In an analogue transfer they differ a little in level and in timing, and
//! each has its own noise. A single instrument in a stereo record can look like either of the last two forms, so those
//! count only once they have lasted for a while.

use super::input_meter::InputMeter;
use crate::stereo::mono::MonoDetector;

/// The recent peak's power falls by 1 dB a second. Sound that is 15 dB under it, or under -80 dBFS, is a pause.
const PEAK_SECONDS: f32 = 4.3;
const PAUSE_BELOW: f32 = 0.03;
const SILENCE: f32 = 1e-8;
/// The noise of a dead channel stays within 8 dB of its floor.
const MAX_NOISE_RISE: f32 = 6.0;
/// After this much real stereo, a form must last `DOUBT` times as long, because it may be a solo within a song.
const STEREO_SECONDS: f32 = 2.0;
const DOUBT: f32 = 4.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Input {
    Stereo,
    /// Both channels hold the same sound.
    Mono,
    /// One channel holds the sound, and the other at most some noise.
    OneChannel,
}

/// The test for one form of mono. Its *deviation* is the power of the sound that this form would not have.
#[derive(Clone, Copy)]
struct Form {
    /// The form is recognised once the deviation has been below this share of the power for `seconds`.
    max_deviation: f32,
    seconds: f32,
    /// It ends as soon as the deviation exceeds this share of the recent peak.
    end_deviation: f32,
    evidence_seconds: f32,
}

/// The thresholds are -28 and -22 dB.
const TRANSFER: Form =
    Form { max_deviation: 1.6e-3, seconds: 1.5, end_deviation: 6e-3, evidence_seconds: 0.0 };
/// The thresholds are -33 and -27 dB.
const DEAD_CHANNEL: Form =
    Form { max_deviation: 5e-4, seconds: 3.0, end_deviation: 2e-3, evidence_seconds: 0.0 };

impl Form {
    fn is_recognised(&self) -> bool {
        self.evidence_seconds >= self.seconds
    }

    /// Takes a hop that counts for `seconds`, and returns whether it fits the form.
    fn update(&mut self, deviation: f32, power: f32, peak: f32, seconds: f32) -> bool {
        let fits = deviation < self.max_deviation * power;
        if deviation > self.end_deviation * peak {
            self.evidence_seconds = 0.0;
        } else if !self.is_recognised() {
            self.evidence_seconds = (self.evidence_seconds + if fits { seconds } else { -seconds }).max(0.0);
        }
        fits
    }
}

pub(super) struct InputDetector {
    hop_seconds: f32,
    equal_channels: MonoDetector,
    meter: InputMeter,
    peak: f32,
    transfer: Form,
    dead_channel: Form,
    /// The power of the dead channel's own noise.
    noise_floor: f32,
    /// The time for which the sound has fitted no form, since one was last recognised.
    stereo_seconds: f32,
}

impl InputDetector {
    pub fn new(rate: u32, hop: usize) -> Self {
        Self {
            hop_seconds: hop as f32 / rate as f32,
            equal_channels: MonoDetector::new(rate),
            meter: InputMeter::new(rate, hop),
            peak: SILENCE,
            transfer: TRANSFER,
            dead_channel: DEAD_CHANNEL,
            noise_floor: 0.0,
            stereo_seconds: 0.0,
        }
    }

    pub fn reset(&mut self) {
        self.equal_channels.reset();
        self.meter.reset();
        self.peak = SILENCE;
        self.transfer = TRANSFER;
        self.dead_channel = DEAD_CHANNEL;
        self.stereo_seconds = 0.0;
    }

    /// Returns whether the input has been anything but silence.
    pub fn has_decided(&self) -> bool {
        self.equal_channels.has_decided()
    }

    pub fn input(&self) -> Input {
        if self.dead_channel.is_recognised() {
            Input::OneChannel
        } else if self.equal_channels.is_mono() || self.transfer.is_recognised() {
            Input::Mono
        } else {
            Input::Stereo
        }
    }

    /// Ends a dead channel that rises above its noise, even in sound so quiet that it counts as a pause. Otherwise quiet
    /// stereo after a loud talk would be folded to mono.
    fn watch_dead_channel(&mut self, weaker: f32, power: f32) {
        if !self.dead_channel.is_recognised() {
            self.noise_floor = weaker;
        } else if weaker > (MAX_NOISE_RISE * self.noise_floor).max(DEAD_CHANNEL.end_deviation * power) {
            self.dead_channel = DEAD_CHANNEL;
        }
        self.noise_floor = weaker.min(self.noise_floor * (1.0 + self.hop_seconds / PEAK_SECONDS));
    }

    pub fn push(&mut self, pair: [&[f32]; 2]) {
        self.equal_channels.push(pair);
        let powers = self.meter.push(pair);
        let power = powers.total();
        self.peak = (self.peak * (1.0 - self.hop_seconds / PEAK_SECONDS)).max(power).max(SILENCE);
        self.watch_dead_channel(powers.weaker_channel().max(SILENCE), power);
        if power <= SILENCE.max(PAUSE_BELOW * self.peak) {
            return;
        }
        let seconds = self.hop_seconds / if self.stereo_seconds < STEREO_SECONDS { 1.0 } else { DOUBT };
        let fits_transfer = self.transfer.update(powers.unexplained_side(), power, self.peak, seconds);
        let fits_dead_channel = self.dead_channel.update(powers.weaker_channel(), power, self.peak, seconds);
        if self.transfer.is_recognised() || self.dead_channel.is_recognised() {
            self.stereo_seconds = 0.0;
        } else if !fits_transfer && !fits_dead_channel {
            self.stereo_seconds += self.hop_seconds;
        }
    }
}
