//! Divides each bin between the centre, the front pair and the surrounds.
//!
//! A single bin of ambience has an azimuth too, a random one. So the decisions come from the
//! [`StereoImage`] of a neighbourhood in time and frequency, in which ambience has no peak.
//! The parts are shares of the input, and the ITU-R BS.775 downmix adds them up again.

use std::f32::consts::{FRAC_1_SQRT_2, SQRT_2};

use super::channels::Channels;
use super::matrix::MatrixDecoder;
use super::params::{CENTER_GAIN, KEEP_LOUDNESS, LFE_FREQ, LFE_GAIN, Method, SURROUND_GAIN};
use super::voice::CentredVoice;
use crate::effect::{Needs, SpectralContext, SpectralEffect};
use crate::params::controls::{Controls, smoothing};
use crate::simd::*;
use crate::spectral::framing::Framing;
use crate::spectral::spectrum::{Spectrum, load_pair};
use crate::stereo::azimuth::StereoImage;
use crate::voice::{Target, VoiceQuery};

/// The number of hops for which the low-latency mode reuses the gains. Each further hop makes the centre about
/// 0.03 dB less clean.
const HOLD_HOPS: usize = 6;
const AVERAGING_SECONDS: f32 = 0.04;
/// The share of wholly diffuse sound that leaves the front. It makes front and back about equally loud.
const AMBIENCE_SHARE: f32 = 0.5;
/// This is half of the 1.5 dB that ITU-R BS.1770 adds to the surrounds, so that the unweighted energy stays close too.
const SURROUND_LOUDNESS: f32 = 1.19;

pub(super) struct Steering {
    channels: Channels,
    /// The running means of |L|², |R|² and L·conj R, with a vector of margin at each end.
    left_power: Floats,
    right_power: Floats,
    cross: Spectrum,
    frequencies_hz: Vec<f32>,
    voice: CentredVoice,
    matrix: MatrixDecoder,
}

/// Returns (Mag(0) - Mag(±2)) / Mag(0), the share of the mid signal whose removal empties a source's far channel. It is
/// weighted by the panned share, which is 1 for a source and excludes ambience that happens to be in phase.
#[inline(always)]
fn center_share<S: Simd>(image: StereoImage<S>) -> Lanes<S> {
    let in_phase = image.in_phase.clamp(0.0, 1.0);
    (1.0 - ((1.0 - in_phase) / (1.0 + in_phase)).sqrt()) * image.panned_share()
}

/// Returns the magnitude of a fourth-order Linkwitz-Riley low-pass, cut off at -80 dB.
#[inline(always)]
fn low_pass<S: Simd>(relative_frequency: Lanes<S>) -> Lanes<S> {
    let square = relative_frequency * relative_frequency;
    (1.0 / square.mul_add(square, 1.0) - 1e-4).max(0.0)
}

impl Steering {
    pub fn new(framing: &Framing, channels: Channels) -> Self {
        let bins = framing.bins().next_multiple_of(LANES);
        Self {
            channels,
            left_power: zeros(bins + 2 * LANES),
            right_power: zeros(bins + 2 * LANES),
            cross: Spectrum::new(bins + 2 * LANES),
            frequencies_hz: (0..bins).map(|bin| bin as f32 * framing.bin_hz()).collect(),
            voice: CentredVoice::default(),
            matrix: MatrixDecoder::new(bins),
        }
    }

    fn update_means(&mut self, analysis: &[Spectrum; 2], seconds: f32) {
        let step = smoothing(seconds, AVERAGING_SECONDS);
        vectorised!(simd => for at in analysis[0].steps() {
            let [left, right] = load_pair(simd, analysis, at);
            let cross = left.times_conjugate(right);
            smooth(&mut self.left_power, at + LANES, left.power(), step);
            smooth(&mut self.right_power, at + LANES, right.power(), step);
            smooth(&mut self.cross.re, at + LANES, cross.re, step);
            smooth(&mut self.cross.im, at + LANES, cross.im, step);
        });
    }

    /// Returns the image of the running means, summed over each bin and its two neighbours.
    #[inline(always)]
    fn neighbourhood<S: Simd>(&self, simd: S, at: usize) -> StereoImage<S> {
        let left = three_bin_sum(simd, &self.left_power, at);
        let right = three_bin_sum(simd, &self.right_power, at);
        let cross =
            Bins { re: three_bin_sum(simd, &self.cross.re, at), im: three_bin_sum(simd, &self.cross.im, at) };
        StereoImage::from_products(left, right, cross)
    }
}

impl SpectralEffect for Steering {
    fn reset(&mut self) {
        self.left_power.fill(0.0);
        self.right_power.fill(0.0);
        self.cross.clear();
        self.matrix.reset();
        self.voice = CentredVoice::default();
    }

    fn prepare(&mut self, controls: &Controls) -> Needs {
        let query = VoiceQuery { target: Target::Voice, direction: [FRAC_1_SQRT_2; 2], keeps_voice: false };
        let uses_voice = controls.choice::<Method>() == Method::Voice;
        Needs { voice: uses_voice.then_some(query), hold_hops: Some(HOLD_HOPS) }
    }

    fn process(&mut self, context: SpectralContext, input: &[Spectrum; 2], output: &mut [Spectrum]) {
        let SpectralContext { controls, band, analysis, .. } = context;
        let center_gain = controls.get(CENTER_GAIN);
        let lfe_gain = controls.get(LFE_GAIN);
        let lfe_hz = controls.get(LFE_FREQ);
        let keep_loudness = controls.get(KEEP_LOUDNESS);
        let Channels { center: has_center, lfe: has_lfe, surround_pairs } = self.channels;
        let has_surrounds = f32::from(surround_pairs > 0);
        let surround_gain = controls.get(SURROUND_GAIN) * SQRT_2 / (surround_pairs.max(1) as f32).sqrt();
        let decoded_gain = keep_loudness / (2.0 * SURROUND_LOUDNESS).sqrt();
        let (front, surrounds) = output.split_at_mut(self.channels.first_surround());
        match context.voice {
            Some(gains) => self.voice.update_position(gains, analysis, context.seconds),
            None => self.voice = CentredVoice::default(),
        }
        self.update_means(analysis, context.seconds);
        self.matrix.update(analysis, context.seconds);
        vectorised!(simd => for at in input[0].steps() {
            let image = self.neighbourhood(simd, at);
            let weight = load(simd, band.weights(), at);
            let [left, right] = load_pair(simd, input, at);
            let whole_mid = (left + right) * 0.5;
            let voice_share = match context.voice {
                Some(gains) => gains.side_share(simd, at),
                None => Lanes::splat(simd, 0.0),
            };
            let rear = self.matrix.decode(at, (left - right) * 0.5, image.in_phase, voice_share, weight * has_surrounds);
            let [left, right] = [left - rear.encoded[0], right - rear.encoded[1]];
            let mid = (left + right) * 0.5;
            let (to_center, center) = if let Some(gains) = context.voice {
                let (share, voice) = self.voice.centre(simd, gains, at, mid, (right - left) * 0.5);
                (share * weight, voice * weight)
            } else {
                let share = center_share(image) * weight * f32::from(has_center);
                (share, mid * share)
            };
            let to_back = (1.0 - image.panned_share()).max(0.0) * weight * (AMBIENCE_SHARE * has_surrounds);
            let off_center = 1.0 - to_center;
            let in_front = 1.0 - to_back;

            // Splitting an amplitude into shares loses energy, which the make-up gain restores.
            let mid_energy = image.in_phase.mul_add(0.5, 0.5);
            let residual_energy = 1.0 - mid_energy + mid_energy * off_center * off_center;
            let split_energy = in_front * in_front + to_back * to_back * (2.0 * SURROUND_LOUDNESS);
            let energy = mid_energy * to_center * to_center + residual_energy * split_energy;
            let energy = energy * (1.0 - rear.share) * (1.0 - rear.share) + rear.share * rear.share;
            let make_up = (1.0 / energy.sqrt() - 1.0).mul_add(keep_loudness, 1.0);

            for (side, residual) in [left - center, right - center].into_iter().enumerate() {
                front[side].store(at, residual * (in_front * make_up));
                // Only the encoded form mixes down exactly.
                let steered = rear.encoded[side] * (1.0 - keep_loudness) + rear.decoded[side] * decoded_gain;
                for pair in 0..surround_pairs {
                    surrounds[2 * pair + side].store(at, (residual * to_back + steered) * (make_up * surround_gain));
                }
            }
            if has_center {
                front[2].store(at, center * (make_up * (center_gain * SQRT_2)));
            }
            if has_lfe {
                let bass = low_pass(load(simd, &self.frequencies_hz, at) * (1.0 / lfe_hz));
                front[2 + usize::from(has_center)].store(at, whole_mid * (bass * lfe_gain));
            }
        });
    }
}
