//! Limits an effect to the frequencies from `low-freq` to `high-freq`.
//!
//! Each bin has a weight, which is 1 inside the band and 0 outside, with soft edges between. When an edge is moved,
//! the weights fade to their new values, so that the change does not click.

use crate::fade::ease;
use crate::params::controls::Controls;
use crate::params::{HIGH_FREQ, LOW_FREQ};
use crate::simd::*;
use crate::spectral::spectrum::Spectrum;

/// Half the width of an edge, as a share of its frequency. A whole edge spans about a third of an octave.
const SOFTNESS: f32 = 0.12;

pub(crate) struct Band {
    bin_hz: f32,
    nyquist_hz: f32,
    /// The lower and the upper edge, where 0 means that there is none.
    edges_hz: [f32; 2],
    /// The share of the fade to `edges_hz` that is left.
    fade_remaining: f32,
    weights: Floats,
}

impl Band {
    pub fn new(bins: usize, bin_hz: f32) -> Self {
        let nyquist_hz = (bins - 1) as f32 * bin_hz;
        Self { bin_hz, nyquist_hz, edges_hz: [0.0; 2], fade_remaining: 1.0, weights: zeros(bins) }
    }

    /// Moves one hop toward the controls' edges, and returns whether any weight changed.
    pub fn advance(&mut self, controls: &Controls) -> bool {
        self.read_edges(controls);
        let is_fading = self.fade_remaining != 0.0;
        if is_fading {
            let step = controls.fade_step(&mut self.fade_remaining);
            self.blend(step);
        }
        is_fading
    }

    /// Takes the controls' edges at once, for an effect that fades its filters itself.
    pub fn jump(&mut self, controls: &Controls) {
        self.read_edges(controls);
        self.blend(1.0);
    }

    fn read_edges(&mut self, controls: &Controls) {
        // An upper edge at or above Nyquist is no edge, and a lower edge there leaves the band empty.
        let edge = |id, beyond| {
            Some(controls.get(id)).filter(|&hz| hz < self.nyquist_hz * 0.999_999).unwrap_or(beyond)
        };
        let edges_hz = [edge(LOW_FREQ, 2.0 * self.nyquist_hz), edge(HIGH_FREQ, 0.0)];
        if edges_hz != self.edges_hz {
            self.edges_hz = edges_hz;
            self.fade_remaining = 1.0;
        }
    }

    fn blend(&mut self, step: f32) {
        let bin_hz = self.bin_hz;
        let above =
            |edge_hz: f32, hz: f32| ease(0.5 + 0.5 * (hz - edge_hz) / (SOFTNESS * edge_hz).max(bin_hz));
        let [low, high] = self.edges_hz;
        vectorised!(_ => for (bin, weight) in self.weights.iter_mut().enumerate() {
            let hz = bin as i32 as f32 * bin_hz;
            let over_low = if low > 0.0 { above(low, hz) } else { 1.0 };
            let under_high = if high > 0.0 { 1.0 - above(high, hz) } else { 1.0 };
            let faded = (1.0 - step) * *weight + step * over_low * under_high;
            *weight = if faded < 1e-6 { 0.0 } else { faded };
        });
    }

    /// Returns the weights, which are 1 inside the band and 0 outside, padded to whole vectors.
    pub fn weights(&self) -> &[f32] {
        &self.weights
    }

    /// Puts `dry` back into `wet` outside the band.
    pub fn confine(&self, dry: &[Spectrum], wet: &mut [Spectrum]) {
        if self.edges_hz == [0.0; 2] && self.fade_remaining == 0.0 {
            return;
        }
        vectorised!(simd => for (dry, wet) in dry.iter().zip(wet) {
            for at in dry.steps() {
                let weight = load(simd, &self.weights, at);
                let dry = dry.load(simd, at);
                wet.store(at, dry + (wet.load(simd, at) - dry) * weight);
            }
        });
    }
}
