//! Turns the gains of the bins into the taps of the side signal's filter (equation 8).

use super::params::Method;
use super::sizes::Sizes;
use crate::fade::ease;
use crate::simd::*;
use crate::spectral::fft::SingleFft;
use crate::spectral::spectrum::Spectrum;

const RISE_SECONDS: f32 = 0.0005;

pub(super) struct TapDesigner {
    gains: Spectrum,
    fft: SingleFft,
    delay: usize,
    window: Vec<f32>,
    taps: Vec<f32>,
}

/// Returns a window whose outer eighths are tapered, or the cut would leak sound from outside the band into the sides.
/// The other taps make up for the lost energy, which keeps the paper's correlation.
fn symmetric_window(size: usize) -> Vec<f32> {
    let shape = || (0..size).map(|tap| ease(8.0 * tap.min(size - tap) as f32 / size as f32));
    let energy: f64 = shape().map(|weight| f64::from(weight).powi(2)).sum();
    let scale = (energy * size as f64).sqrt().recip() as f32;
    shape().map(|weight| weight * scale).collect()
}

/// Returns a window that is zero up to time zero. It cuts off whatever the band and the focus would ring before an attack.
fn causal_window(sizes: &Sizes) -> Vec<f32> {
    let size = sizes.framing.size as f32;
    let rise = RISE_SECONDS * sizes.framing.rate as f32;
    let fall = size / 8.0;
    let weight = |time: f32| ease(time / rise) * ease((size / 2.0 - time) / fall) / size;
    (0..sizes.taps()).map(|tap| weight(tap as f32 - sizes.delay as f32)).collect()
}

impl TapDesigner {
    pub fn new(sizes: &Sizes, method: Method) -> Self {
        let framing = &sizes.framing;
        Self {
            gains: Spectrum::new(framing.bins()),
            fft: SingleFft::new(framing.size),
            delay: sizes.delay,
            window: match method {
                Method::Causal => causal_window(sizes),
                Method::Published => symmetric_window(framing.size),
            },
            taps: vec![0.0; sizes.taps()],
        }
    }

    /// Applies equations 7 and 14. The latter is misprinted: Ĥ = H·(1 - H_CF) + H_CF/2, so Ĝ = G·(1 - H_CF).
    pub fn taps(&mut self, panning: &Spectrum, band: &[f32], focus: Option<&[f32]>) -> &[f32] {
        vectorised!(simd => for at in self.gains.steps() {
            let mut gain = panning.load(simd, at) * load(simd, band, at);
            if let Some(focus) = focus {
                gain = gain * (1.0 - load(simd, focus, at));
            }
            self.gains.store(at, gain);
        });
        self.fft.inverse(&self.gains);
        // The response lies around time zero, so its earlier part comes from the end of the transform.
        let response = &self.fft.samples;
        let parts = [&response[response.len() - self.delay..], &response[..]];
        let (early, late) = self.taps.split_at_mut(self.delay);
        let windows = [&self.window[..self.delay], &self.window[self.delay..]];
        vectorised!(_ => for ((taps, window), part) in [early, late].into_iter().zip(windows).zip(parts) {
            for ((tap, weight), sample) in taps.iter_mut().zip(window).zip(part) {
                *tap = sample * weight;
            }
        });
        &self.taps
    }
}
