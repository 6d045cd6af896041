//! Keeps the leading voice or instrument in the centre while the rest of the sound is spread.
//!
//! Random panning would scatter a singer's partials from left to right. The paper's centre-focusing filter H_CF
//! finds the dominant bins by their energy or their tonalness. It is 1 for a bin that belongs in the centre, and 0
//! for one that may spread. In a real song the backing is as loud and as tonal as the singer, so `focus=voice` uses the
//! voice network.

use std::f32::consts::PI;

use super::params::{FOCUS_SMOOTHING, Feature, Method};
use crate::fade::ease_between;
use crate::params::controls::{Controls, smoothing};
use crate::simd::*;
use crate::spectral::fft::SingleFft;
use crate::spectral::framing::Framing;
use crate::spectral::spectrum::Spectrum;
use crate::stereo::pan;
use crate::voice::{Input, Target, VoiceDetector, VoiceGains};

/// α is the step over this time, the default hop at 48 kHz, so it means the same at every hop and rate.
const ALPHA_SECONDS: f32 = 1024.0 / 48_000.0;
/// The distance to the nearest bins that are outside a Hann window's main lobe.
const LOBE_BINS: usize = 3;
/// The number of spare bins at each end of an array, for reading neighbours. It is half the width of the smoothing.
const MARGIN: usize = LANES * LANES / 2;

pub struct Focus {
    /// The hop divided by `ALPHA_SECONDS`.
    relative_hop: f32,
    window: Vec<f32>,
    fft: SingleFft,
    spectrum: Spectrum,
    /// The frame's transform without a window, with a vector of margin at each end.
    padded: Spectrum,
    /// The power spectrum. This array and the next two have `MARGIN` spare bins at each end.
    power: Floats,
    local_sums: Floats,
    /// How much each bin dominates in this frame, from 0 to 1.
    dominance: Floats,
    detector: VoiceDetector,
    voice: VoiceGains,
    /// The voice's share of a bin from which that bin is fully centred.
    full_share: f32,
    /// The running means of the voice's power and of the mix's.
    voice_power: f32,
    mix_power: f32,
    /// Whether the detector ran in the last hop.
    is_detecting: bool,
    hop: usize,
    /// A bound on every weight, which falls once the focus is switched off.
    max_weight: f32,
    /// The filter H_CF.
    weights: Floats,
}

impl Focus {
    pub fn new(framing: &Framing, method: Method) -> Self {
        let with_margins = zeros(framing.bins() + 2 * MARGIN);
        let hann = framing.analysis_window().into_iter().map(|sine| sine * sine);
        Self {
            relative_hop: framing.hop_seconds() / ALPHA_SECONDS,
            window: hann.map(|weight| weight * 4.0 / framing.size as f32).collect(),
            fft: SingleFft::new(framing.size),
            spectrum: Spectrum::new(framing.bins()),
            padded: Spectrum::new(framing.bins() + 2 * LANES),
            power: with_margins.clone(),
            local_sums: with_margins.clone(),
            dominance: with_margins,
            detector: VoiceDetector::new(framing, false),
            voice: VoiceGains::new(framing.bins()),
            // The causal filter cuts shallower notches, so they must be wider.
            full_share: if method == Method::Causal { 0.5 } else { 0.6 },
            voice_power: 0.0,
            mix_power: 0.0,
            is_detecting: false,
            hop: framing.hop,
            max_weight: 0.0,
            weights: zeros(framing.bins()),
        }
    }

    pub fn reset(&mut self) {
        self.max_weight = 0.0;
        self.is_detecting = false;
        self.weights.fill(0.0);
    }

    /// Takes the place of [`update`](Self::update) in a hop whose output is not needed.
    pub fn skip(&mut self) {
        self.is_detecting = false;
    }

    pub fn weights(&self) -> &[f32] {
        &self.weights
    }

    /// Takes the newest frame, with its unwindowed transform if there is one, and returns whether any weight changed.
    pub fn update(
        &mut self,
        controls: &Controls,
        frame: &[f32],
        unwindowed: Option<&Spectrum>,
        band: &[f32],
    ) -> bool {
        let feature = controls.choice::<Feature>();
        let was_detecting = self.is_detecting;
        self.is_detecting = feature == Feature::Voice;
        match (feature, unwindowed) {
            (Feature::None, _) => return self.fade_out(controls),
            (_, Some(unwindowed)) => self.window_spectrum(unwindowed),
            (_, None) => self.analyse(frame),
        }
        if feature == Feature::Voice {
            self.detect_voice(&frame[frame.len() - self.hop..], was_detecting);
        }
        self.max_weight = 1.0;
        vectorised!(simd => {
            match feature {
                Feature::Energy => self.normalised_energy(simd, band),
                Feature::Tonalness => self.tonalness(simd),
                Feature::None | Feature::Voice => self.voice_share(simd),
            }
            self.smooth(simd, controls.get(FOCUS_SMOOTHING));
        });
        true
    }

    fn detect_voice(&mut self, hop: &[f32], was_detecting: bool) {
        if !was_detecting {
            self.detector.reset();
            self.voice.clear();
            self.voice_power = 0.0;
            self.mix_power = 0.0;
        }
        self.detector.push([hop, hop], pan::gains_f32(0.0), Input::Unrelated);
        if self.detector.has_new_mask() {
            self.detector.write_gains(Target::Voice, &mut self.voice);
        }
    }

    /// Sets the dominance from the voice mask. A bin is fully centred well before the voice has all of it, because a
    /// wandering singer is worse than a narrow backing. A solo voice centres every bin, and so its breaths and room
    /// too.
    #[inline(always)]
    fn voice_share<S: Simd>(&mut self, simd: S) {
        const MIN_SHARE: f32 = 0.2;
        const SOLO_SHARES: [f32; 2] = [0.7, 0.9];
        const AVERAGING_SECONDS: f32 = 0.5;
        let mut voice = Lanes::splat(simd, TINY);
        let mut mix = Lanes::splat(simd, TINY);
        for at in self.spectrum.steps() {
            let power = load(simd, &self.power, MARGIN + at);
            voice = self.voice.share(simd, at).max(1e-3).mul_add(power, voice);
            mix += power;
        }
        let step = smoothing(self.relative_hop * ALPHA_SECONDS, AVERAGING_SECONDS);
        self.voice_power += step * (voice.reduce_sum() - self.voice_power);
        self.mix_power += step * (mix.reduce_sum() - self.mix_power);
        let min_dominance = ease_between(self.voice_power / self.mix_power, SOLO_SHARES).max(TINY);
        for at in self.spectrum.steps() {
            let share = (self.voice.share(simd, at) - MIN_SHARE) * (1.0 / (self.full_share - MIN_SHARE));
            store(share.clamp(min_dominance, 1.0), &mut self.dominance, MARGIN + at);
        }
    }

    fn fade_out(&mut self, controls: &Controls) -> bool {
        if self.max_weight == 0.0 {
            return false;
        }
        let kept = 1.0 - controls.fade_step(&mut self.max_weight);
        for weight in self.weights.iter_mut() {
            *weight *= kept;
        }
        true
    }

    /// Computes the power spectrum of the frame under a Hann window.
    fn analyse(&mut self, frame: &[f32]) {
        let frame = frame.iter().zip(&self.window);
        vectorised!(_ => for (windowed, (sample, weight)) in self.fft.samples.iter_mut().zip(frame) {
            *windowed = sample * weight;
        });
        self.fft.forward(&mut self.spectrum);
        vectorised!(simd => for at in self.spectrum.steps() {
            store(self.spectrum.load(simd, at).power() + TINY, &mut self.power, MARGIN + at);
        });
    }

    /// Computes the same as [`analyse`](Self::analyse) without a transform. A Hann window is a constant and a cosine,
    /// so it mixes each bin with its two neighbours.
    fn window_spectrum(&mut self, unwindowed: &Spectrum) {
        let size = self.window.len() as f32;
        let nyquist = self.window.len() / 2;
        // The neighbours of the first and the last bin are mirror images.
        for (padded, unwindowed, sign) in
            [(&mut self.padded.re, &unwindowed.re, 1.0), (&mut self.padded.im, &unwindowed.im, -1.0)]
        {
            copy(unwindowed, &mut padded[LANES..LANES + unwindowed.len()]);
            padded[LANES - 1] = sign * unwindowed[1];
            padded[LANES + nyquist + 1] = sign * unwindowed[nyquist - 1];
        }
        // The window is centred between two samples.
        let (sine, cosine) = (PI / size).sin_cos();
        vectorised!(simd => for at in unwindowed.steps() {
            let below = self.padded.load(simd, at + LANES - 1);
            let above = self.padded.load(simd, at + LANES + 1);
            let neighbours = (below + above) * cosine + (below - above).times_i() * sine;
            let windowed = (unwindowed.load(simd, at) * 2.0 - neighbours) * (1.0 / size);
            store(windowed.power() + TINY, &mut self.power, MARGIN + at);
        });
        self.power[MARGIN + nyquist + 1..MARGIN + unwindowed.re.len()].fill(TINY);
    }

    /// Sets the dominance to the square of equation 12. The maximum is taken within the band, because the bass below it
    /// is centred anyway and would outweigh the voice.
    #[inline(always)]
    fn normalised_energy<S: Simd>(&mut self, simd: S, band: &[f32]) {
        // The floor keeps silence from counting as dominant.
        let mut peaks = Lanes::splat(simd, 1e3 * TINY);
        for at in self.spectrum.steps() {
            peaks = peaks.max(load(simd, &self.power, MARGIN + at) * load(simd, band, at));
        }
        let scale = 1.0 / (0..LANES).map(|lane| peaks[lane]).fold(0.0, f32::max);
        for at in self.spectrum.steps() {
            let energy = load(simd, &self.power, MARGIN + at) * scale;
            store(energy.min(1.0), &mut self.dominance, MARGIN + at);
        }
    }

    /// Sets the dominance to equation 13, with t_AT = exp(-smoothed / 2P) and t_PK = exp(-neighbours / P) for a power
    /// P.
    #[inline(always)]
    fn tonalness<S: Simd>(&mut self, simd: S) {
        // Eight sums of eight bins each make the mean over 64.
        for at in (0..self.power.len() - LANES).step_by(LANES) {
            store(sum_of_vectors::<LANES, _>(simd, &self.power, at, 1), &mut self.local_sums, at);
        }
        for at in self.spectrum.steps() {
            let bin = MARGIN + at;
            let power = &self.power;
            let smoothed =
                sum_of_vectors::<LANES, _>(simd, &self.local_sums, at, LANES) * (1.0 / (2 * MARGIN) as f32);
            let neighbours = load(simd, power, bin - LOBE_BINS) + load(simd, power, bin + LOBE_BINS);
            let tonalness = exp_negative(-(smoothed * 0.5 + neighbours) / load(simd, power, bin));
            store(tonalness, &mut self.dominance, bin);
        }
    }

    /// Smooths the weights (equation 11). A partial lies between bins, so a peak also centres its two neighbours.
    #[inline(always)]
    fn smooth<S: Simd>(&mut self, simd: S, alpha: f32) {
        // At α = 1 a short hop would switch filters fast enough to click.
        let step = (1.0 - (1.0 - alpha).powf(self.relative_hop)).min(self.relative_hop);
        for at in self.spectrum.steps() {
            let bin = MARGIN + at;
            let dominance = &self.dominance;
            let neighbours = load(simd, dominance, bin - 1).max(load(simd, dominance, bin + 1));
            smooth(&mut self.weights, at, load(simd, dominance, bin).max(neighbours), step);
        }
    }
}

#[cfg(test)]
mod tests {
    use stereofield_testkit::{error_db, noise};

    use super::*;

    #[test]
    fn windowing_the_spectrum_equals_windowing_the_frame() {
        let framing = Framing::balanced(8_000);
        let frame = noise(1, 1.0, framing.size);
        let mut fft = SingleFft::new(framing.size);
        let mut first = Focus::new(&framing, Method::Causal);
        let mut second = Focus::new(&framing, Method::Causal);
        let mut unwindowed = Spectrum::new(framing.bins());
        fft.samples.copy_from_slice(&frame);
        fft.forward(&mut unwindowed);
        first.window_spectrum(&unwindowed);
        second.analyse(&frame);
        assert!(error_db(&first.power, &second.power) < -110.0);
    }
}
