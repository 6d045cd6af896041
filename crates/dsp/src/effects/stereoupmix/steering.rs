//! Divides each bin between the centre, the front pair and the surrounds.
//!
//! A single bin of ambience has an azimuth too, a random one. So the decisions come from the
//! [`StereoImage`] of a neighbourhood in time and frequency, in which ambience has no peak.
//! The parts are shares of the input, and the ITU-R BS.775 downmix adds them up again.

use std::f32::consts::{FRAC_1_SQRT_2, SQRT_2};

use super::voice::CentredVoice;
use super::{CENTER_GAIN, KEEP_LOUDNESS, LFE_FREQ, LFE_GAIN, Method, SURROUND_GAIN, Speakers};
use crate::azimuth::StereoImage;
use crate::effect::{Needs, SpectralContext, SpectralEffect};
use crate::params::controls::{Controls, smoothing};
use crate::simd::*;
use crate::spectral::framing::Framing;
use crate::spectral::spectrum::Spectrum;
use crate::voice::{Target, VoiceQuery};

/// In the low-latency mode. Each hop more makes the centre about 0.03 dB less clean.
const HOLD_HOPS: usize = 6;
const AVERAGING_SECONDS: f32 = 0.04;
/// The share of wholly diffuse sound that leaves the front. It makes front and back about equally loud.
const AMBIENCE_SHARE: f32 = 0.5;
/// Half of the 1.5 dB by which ITU-R BS.1770 counts surrounds louder, so that plain energy stays close too.
const SURROUND_LOUDNESS: f32 = 1.19;

pub(super) struct Steering {
    speakers: Speakers,
    /// Running means of |L|², |R|² and L·conj R, with a vector of margin at each end.
    left_power: Floats,
    right_power: Floats,
    cross: Spectrum,
    frequencies_hz: Vec<f32>,
    voice: CentredVoice,
}

/// Mag(0) less Mag(±2), over Mag(0): the share of the mid signal whose removal empties a source's far channel.
/// The focus is 1 for a source, and keeps out ambience that happens to be in phase.
#[inline(always)]
fn center_share<S: Simd>(image: StereoImage<S>) -> Lanes<S> {
    let in_phase = image.in_phase.clamp(0.0, 1.0);
    (1.0 - ((1.0 - in_phase) / (1.0 + in_phase)).sqrt()) * image.panned_share()
}

/// The magnitude of a fourth-order Linkwitz-Riley low-pass, ending in zero at -80 dB.
#[inline(always)]
fn low_pass<S: Simd>(over_cutoff: Lanes<S>) -> Lanes<S> {
    let square = over_cutoff * over_cutoff;
    (1.0 / square.mul_add(square, 1.0) - 1e-4).max(0.0)
}

impl Steering {
    pub fn new(framing: &Framing, speakers: Speakers) -> Self {
        let bins = framing.bins().next_multiple_of(LANES);
        Self {
            speakers,
            left_power: zeros(bins + 2 * LANES),
            right_power: zeros(bins + 2 * LANES),
            cross: Spectrum::new(bins + 2 * LANES),
            frequencies_hz: (0..bins).map(|bin| bin as f32 * framing.bin_hz()).collect(),
            voice: CentredVoice::default(),
        }
    }

    #[inline(always)]
    fn neighbourhood<S: Simd>(&self, simd: S, at: usize) -> StereoImage<S> {
        let (left, right, Spectrum { re, im }) = (&self.left_power, &self.right_power, &self.cross);
        let cross = Bins { re: three_bin_sum(simd, re, at), im: three_bin_sum(simd, im, at) };
        StereoImage::from_products(three_bin_sum(simd, left, at), three_bin_sum(simd, right, at), cross)
    }
}

impl SpectralEffect for Steering {
    fn reset(&mut self) {
        self.left_power.fill(0.0);
        self.right_power.fill(0.0);
        self.cross.clear();
        self.voice = CentredVoice::default();
    }

    fn prepare(&mut self, controls: &Controls) -> Needs {
        let query = VoiceQuery { target: Target::Voice, direction: [FRAC_1_SQRT_2; 2], keeps_voice: false };
        let uses_voice = controls.choice::<Method>() == Method::Voice;
        Needs { voice: uses_voice.then_some(query), hold_hops: Some(HOLD_HOPS) }
    }

    fn process(&mut self, context: SpectralContext, input: &[Spectrum; 2], output: &mut [Spectrum]) {
        let SpectralContext { controls, band, analysis, .. } = context;
        let step = smoothing(context.seconds, AVERAGING_SECONDS);
        let [center_gain, surround_gain, lfe_gain, lfe_hz, keep_loudness] =
            [CENTER_GAIN, SURROUND_GAIN, LFE_GAIN, LFE_FREQ, KEEP_LOUDNESS].map(|id| controls.get(id));
        let Speakers { center: has_center, lfe: has_lfe, surround_pairs } = self.speakers;
        let ambience_share = if surround_pairs > 0 { AMBIENCE_SHARE } else { 0.0 };
        let surround_gain = surround_gain * SQRT_2 / (surround_pairs.max(1) as f32).sqrt();
        let (front, surrounds) = output.split_at_mut(self.speakers.first_surround());
        match context.voice {
            Some(gains) => self.voice.update_position(gains, analysis, context.seconds),
            None => self.voice = CentredVoice::default(),
        }
        vectorised!(simd => {
            for at in analysis[0].steps() {
                let (left, right) = (analysis[0].load(simd, at), analysis[1].load(simd, at));
                let cross = left.times_conjugate(right);
                smooth(&mut self.left_power, at + LANES, left.power(), step);
                smooth(&mut self.right_power, at + LANES, right.power(), step);
                smooth(&mut self.cross.re, at + LANES, cross.re, step);
                smooth(&mut self.cross.im, at + LANES, cross.im, step);
            }
            for at in input[0].steps() {
                let (image, weight) = (self.neighbourhood(simd, at), load(simd, band.weights(), at));
                let (left, right) = (input[0].load(simd, at), input[1].load(simd, at));
                let mid = (left + right) * 0.5;
                let (to_center, center) = if let Some(gains) = context.voice {
                    let (share, voice) = self.voice.centre(simd, gains, at, mid, (right - left) * 0.5);
                    (share * weight, voice * weight)
                } else {
                    let share = center_share(image) * weight * f32::from(has_center);
                    (share, mid * share)
                };
                let to_back = (1.0 - image.panned_share()).max(0.0) * weight * ambience_share;
                let (off_center, in_front) = (1.0 - to_center, 1.0 - to_back);

                // Shares of an amplitude hold less than its energy. `lift` makes that up.
                let mid_energy = image.in_phase.mul_add(0.5, 0.5);
                let rest_energy = 1.0 - mid_energy + mid_energy * off_center * off_center;
                let spread = in_front * in_front + to_back * to_back * (2.0 * SURROUND_LOUDNESS);
                let energy = mid_energy * to_center * to_center + rest_energy * spread;
                let lift = (1.0 / energy.sqrt() - 1.0).mul_add(keep_loudness, 1.0);

                for (side, rest) in [left - center, right - center].into_iter().enumerate() {
                    front[side].store(at, rest * (in_front * lift));
                    for pair in 0..surround_pairs {
                        surrounds[2 * pair + side].store(at, rest * (to_back * lift * surround_gain));
                    }
                }
                if has_center {
                    front[2].store(at, center * (lift * (center_gain * SQRT_2)));
                }
                if has_lfe {
                    let bass = low_pass(load(simd, &self.frequencies_hz, at) * (1.0 / lfe_hz));
                    front[2 + usize::from(has_center)].store(at, mid * (bass * lfe_gain));
                }
            }
        });
    }
}
