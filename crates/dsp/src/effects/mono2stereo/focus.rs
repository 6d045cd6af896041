//! Keeps the leading voice or instrument in the centre while the rest of the sound is spread.
//!
//! Random panning would scatter a singer's partials from left to right. The paper's centre-focusing filter H_CF
//! finds the dominant bins by their energy or their tonalness. It is 1 for a bin that belongs in the centre, and 0
//! for one that may spread. In a real song the band is as loud and as tonal as the singer, so `voice` asks the network.

use std::f32::consts::PI;

use super::{FOCUS_SMOOTHING, Feature};
use crate::fade::ease_between;
use crate::pan;
use crate::params::controls::{Controls, smoothing};
use crate::simd::*;
use crate::spectral::fft::SingleFft;
use crate::spectral::framing::Framing;
use crate::spectral::spectrum::Spectrum;
use crate::voice::{Target, VoiceDetector, VoiceGains};

/// α is the step over this time, the default hop at 48 kHz, so it means the same at every hop and rate.
const ALPHA_SECONDS: f32 = 1024.0 / 48_000.0;
/// The nearest bins that are clear of a Hann window's main lobe.
const LOBE_BINS: usize = 3;
/// Spare bins at both ends of an array, for reading neighbours: half the width of the smoothed spectrum.
const MARGIN: usize = LANES * LANES / 2;

pub struct Focus {
    hop_share: f32,
    window: Vec<f32>,
    fft: SingleFft,
    spectrum: Spectrum,
    /// A plain transform, with a vector of margin at each end.
    padded: Spectrum,
    /// This array and the next two have `MARGIN` spare bins at each end.
    power: Floats,
    local_sums: Floats,
    dominance: Floats,
    detector: VoiceDetector,
    voice: VoiceGains,
    /// Running means of the voice's power and of the whole.
    voice_and_mix: [f32; 2],
    /// Whether the detector has heard the last hop.
    is_listening: bool,
    hop: usize,
    /// A bound on every weight, which falls once the focus is switched off.
    presence: f32,
    weights: Floats,
}

impl Focus {
    pub fn new(framing: &Framing) -> Self {
        let with_margins = zeros(framing.bins() + 2 * MARGIN);
        let hann = framing.analysis_window().into_iter().map(|sine| sine * sine);
        Self {
            hop_share: framing.hop_seconds() / ALPHA_SECONDS,
            window: hann.map(|weight| weight * 4.0 / framing.size as f32).collect(),
            fft: SingleFft::new(framing.size),
            spectrum: Spectrum::new(framing.bins()),
            padded: Spectrum::new(framing.bins() + 2 * LANES),
            power: with_margins.clone(),
            local_sums: with_margins.clone(),
            dominance: with_margins,
            detector: VoiceDetector::new(framing, false),
            voice: VoiceGains::new(framing.bins()),
            voice_and_mix: [0.0; 2],
            is_listening: false,
            hop: framing.hop,
            presence: 0.0,
            weights: zeros(framing.bins()),
        }
    }

    pub fn reset(&mut self) {
        (self.presence, self.is_listening) = (0.0, false);
        self.weights.fill(0.0);
    }

    /// For a hop without an [`update`](Self::update).
    pub fn skip(&mut self) {
        self.is_listening = false;
    }

    pub fn weights(&self) -> &[f32] {
        &self.weights
    }

    /// Takes the newest frame, with its plain transform if that is at hand, and tells whether any weight changed.
    pub fn update(
        &mut self,
        controls: &Controls,
        frame: &[f32],
        plain: Option<&Spectrum>,
        band: &[f32],
    ) -> bool {
        let feature = controls.choice::<Feature>();
        let was_listening = std::mem::replace(&mut self.is_listening, feature == Feature::Voice);
        match (feature, plain) {
            (Feature::None, _) => return self.fade_out(controls),
            (_, Some(plain)) => self.window_spectrum(plain),
            (_, None) => self.analyse(frame),
        }
        if feature == Feature::Voice {
            self.listen(&frame[frame.len() - self.hop..], was_listening);
        }
        self.presence = 1.0;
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

    fn listen(&mut self, hop: &[f32], was_listening: bool) {
        if !was_listening {
            self.detector.reset();
            self.voice.clear();
            self.voice_and_mix = [0.0; 2];
        }
        self.detector.push([hop, hop], pan::gains_f32(0.0), false);
        if self.detector.has_new_mask() {
            self.detector.write_gains(Target::Voice, &mut self.voice);
        }
    }

    /// A bin is centred in full well before the voice has all of it, as a singer who strays is worse than a band that
    /// stays. A voice that is nearly alone, as in a talk, takes every bin with it, and so its breaths and its room too.
    #[inline(always)]
    fn voice_share<S: Simd>(&mut self, simd: S) {
        const FAINT: f32 = 0.2;
        const LEADING: f32 = 0.6;
        const NEARLY_ALONE: [f32; 2] = [0.7, 0.9];
        const AVERAGING_SECONDS: f32 = 0.5;
        let mut sums = [Lanes::splat(simd, TINY); 2];
        for at in self.spectrum.steps() {
            let power = load(simd, &self.power, MARGIN + at);
            sums = [self.voice.share(simd, at).max(1e-3).mul_add(power, sums[0]), sums[1] + power];
        }
        let step = smoothing(self.hop_share * ALPHA_SECONDS, AVERAGING_SECONDS);
        self.voice_and_mix
            .iter_mut()
            .zip(sums)
            .for_each(|(mean, sum)| *mean += step * (sum.reduce_sum() - *mean));
        let [voice, mix] = self.voice_and_mix;
        let least = ease_between(voice / mix, NEARLY_ALONE).max(TINY);
        for at in self.spectrum.steps() {
            let share = (self.voice.share(simd, at) - FAINT) * (1.0 / (LEADING - FAINT));
            store(share.clamp(least, 1.0), &mut self.dominance, MARGIN + at);
        }
    }

    fn fade_out(&mut self, controls: &Controls) -> bool {
        if self.presence == 0.0 {
            return false;
        }
        let kept = 1.0 - controls.fade_step(&mut self.presence);
        self.weights.iter_mut().for_each(|weight| *weight *= kept);
        true
    }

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

    /// Saves a transform: a Hann window is a constant and a cosine, so it mixes each bin with its two neighbours.
    fn window_spectrum(&mut self, plain: &Spectrum) {
        let (size, nyquist) = (self.window.len() as f32, self.window.len() / 2);
        // The neighbours of the first and the last bin are mirror images.
        for (padded, plain, sign) in
            [(&mut self.padded.re, &plain.re, 1.0), (&mut self.padded.im, &plain.im, -1.0)]
        {
            copy(plain, &mut padded[LANES..LANES + plain.len()]);
            (padded[LANES - 1], padded[LANES + nyquist + 1]) = (sign * plain[1], sign * plain[nyquist - 1]);
        }
        // The window is centred between two samples.
        let (sine, cosine) = (PI / size).sin_cos();
        vectorised!(simd => for at in plain.steps() {
            let (below, above) = (self.padded.load(simd, at + LANES - 1), self.padded.load(simd, at + LANES + 1));
            let neighbours = (below + above) * cosine + (below - above).times_i() * sine;
            let windowed = (plain.load(simd, at) * 2.0 - neighbours) * (1.0 / size);
            store(windowed.power() + TINY, &mut self.power, MARGIN + at);
        });
        self.power[MARGIN + nyquist + 1..MARGIN + plain.re.len()].fill(TINY);
    }

    /// Equation 12, squared. The maximum is the band's: the bass below is centred anyway, and would
    /// outweigh the voice.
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

    /// Equation 13, with t_AT = exp(-smoothed / 2P) and t_PK = exp(-neighbours / P) for a bin's power P.
    #[inline(always)]
    fn tonalness<S: Simd>(&mut self, simd: S) {
        // Eight sums of eight bins each make the mean over 64.
        for at in (0..self.power.len() - LANES).step_by(LANES) {
            store(sum_of_vectors::<LANES, _>(simd, &self.power, at, 1), &mut self.local_sums, at);
        }
        for at in self.spectrum.steps() {
            let (bin, power) = (MARGIN + at, &self.power);
            let smoothed =
                sum_of_vectors::<LANES, _>(simd, &self.local_sums, at, LANES) * (1.0 / (2 * MARGIN) as f32);
            let neighbours = load(simd, power, bin - LOBE_BINS) + load(simd, power, bin + LOBE_BINS);
            let tonalness = exp_negative(-(smoothed * 0.5 + neighbours) / load(simd, power, bin));
            store(tonalness, &mut self.dominance, bin);
        }
    }

    /// Equation 11. A partial lies between bins, so a peak takes both its neighbours to the centre with it.
    #[inline(always)]
    fn smooth<S: Simd>(&mut self, simd: S, alpha: f32) {
        // At α = 1 a short hop would switch filters fast enough to click.
        let step = (1.0 - (1.0 - alpha).powf(self.hop_share)).min(self.hop_share);
        for at in self.spectrum.steps() {
            let (bin, dominance) = (MARGIN + at, &self.dominance);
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
        let (frame, mut fft) = (noise(1, 1.0, framing.size), SingleFft::new(framing.size));
        let ([mut first, mut second], mut plain) =
            ([(); 2].map(|()| Focus::new(&framing)), Spectrum::new(framing.bins()));
        fft.samples.copy_from_slice(&frame);
        fft.forward(&mut plain);
        first.window_spectrum(&plain);
        second.analyse(&frame);
        assert!(error_db(&first.power, &second.power) < -110.0);
    }
}
