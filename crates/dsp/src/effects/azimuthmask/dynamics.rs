//! A compressor and a gate that measure and act on only the region.
//!
//! The level is that of each frame, before `inside-gain`. A full-scale sine reads 0 dB at any position.

use super::params::{
    COMPRESSOR_ATTACK, COMPRESSOR_RATIO, COMPRESSOR_RELEASE, COMPRESSOR_THRESHOLD, GATE_ATTACK, GATE_RATIO,
    GATE_RELEASE, GATE_THRESHOLD,
};
use crate::params::Id;
use crate::params::controls::{Controls, smoothing};
use crate::simd::TINY;
use crate::spectral::framing::Framing;

/// A gate that closed further would only take longer to open.
const MAX_GATE_DB: f32 = 60.0;

pub(super) struct Dynamics {
    hop_seconds: f32,
    /// The summed power of a full-scale sine's bins.
    full_scale: f32,
    /// The gain reductions of the compressor and of the gate.
    compressor_db: f32,
    gate_db: f32,
}

impl Dynamics {
    pub fn new(framing: &Framing) -> Self {
        let window = framing.analysis_window();
        let [sum, squares] =
            [1, 2].map(|power| window.iter().map(|&weight| f64::from(weight).powi(power)).sum::<f64>());
        let full_scale = (framing.size as f64 * squares / (sum * sum)) as f32;
        Self { hop_seconds: framing.hop_seconds(), full_scale, compressor_db: 0.0, gate_db: 0.0 }
    }

    /// Returns the linear gain for a frame whose region has this power.
    pub fn gain(&mut self, controls: &Controls, power: f32) -> f32 {
        if controls.is_first_hop() {
            self.compressor_db = 0.0;
            self.gate_db = 0.0;
        }
        let level = 10.0 * (power / self.full_scale + TINY).log10();
        let over = (level - controls.get(COMPRESSOR_THRESHOLD)).max(0.0)
            * (1.0 - 1.0 / controls.get(COMPRESSOR_RATIO));
        let under = (controls.get(GATE_THRESHOLD) - level).max(0.0) * (controls.get(GATE_RATIO) - 1.0);
        let follow = |value: f32, target: f32, [rising, falling]: [Id; 2]| {
            let seconds = controls.get(if target > value { rising } else { falling }) / 1000.0;
            let next = value + smoothing(self.hop_seconds, seconds) * (target - value);
            if next < 1e-5 { 0.0 } else { next }
        };
        self.compressor_db = follow(self.compressor_db, over, [COMPRESSOR_ATTACK, COMPRESSOR_RELEASE]);
        self.gate_db = follow(self.gate_db, under.min(MAX_GATE_DB), [GATE_RELEASE, GATE_ATTACK]);
        10_f32.powf(-(self.compressor_db + self.gate_db) / 20.0)
    }
}
