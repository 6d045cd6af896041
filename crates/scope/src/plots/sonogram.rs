//! The sonogram, a spectrogram whose colours show position, as in the paper's figure 3.
//!
//! Brightness is the magnitude Mag(σ), hue is the azimuth σ, and saturation is the clarity C. One frame of diffuse
//! sound has a random σ and C in every bin, and would look like confetti. So each bin is treated as a vector, of
//! direction σ and length C, and a cell takes its colour from their short-term mean. Random vectors cancel to grey.

use std::f32::consts::FRAC_PI_2;

use stereofield_dsp::azimuth::{AzimuthAnalyzer, Frame};
use stereofield_dsp::ease;

use super::bands::{Band, bands};
use super::timeline::SliceRenderer;
use crate::axis::Axis;
use crate::colour::{self, Pixel};

const COLOUR_SECONDS: f32 = 0.12;
const DIRECTIONS_PER_PAN: f32 = 100.0;

/// The state of one bin or cell. `x` and `y` are the smoothed components of its vector, weighted by power.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct BinState {
    power: f32,
    smoothed_power: f32,
    x: f32,
    y: f32,
}

pub(super) struct Sonogram {
    bands: Vec<Band>,
    directions: Vec<(f32, f32)>,
    bins: Vec<BinState>,
    decay: f32,
}

impl Sonogram {
    pub fn new(height: usize, analyzer: &AzimuthAnalyzer, hop_seconds: f32) -> Self {
        let pans = (0..=4 * DIRECTIONS_PER_PAN as usize).map(|step| step as f32 / DIRECTIONS_PER_PAN - 2.0);
        Self {
            bands: bands(height.min(1080), analyzer),
            directions: pans.map(|pan| (pan * FRAC_PI_2).sin_cos()).collect(),
            bins: vec![BinState::default(); analyzer.bins()],
            decay: (-hop_seconds / COLOUR_SECONDS).exp(),
        }
    }
}

impl SliceRenderer for Sonogram {
    const AXIS: Axis = Axis::Frequency;
    const VALUES_PER_CELL: usize = size_of::<BinState>() / size_of::<f32>();

    fn cells(&self) -> usize {
        self.bands.len()
    }

    fn measure(&mut self, frame: Frame<'_>, sums: &mut [f32]) {
        for (bin, state) in self.bins.iter_mut().enumerate() {
            let step = ((frame.pan[bin] + 2.0) * DIRECTIONS_PER_PAN + 0.5) as usize;
            let (sine, cosine) = self.directions[step.min(self.directions.len() - 1)];
            let power = frame.magnitude[bin].powi(2);
            let length = power * frame.clarity[bin];
            // Small sums become zero long before they could become denormal.
            let decay = if state.smoothed_power > 1e-20 { self.decay } else { 0.0 };
            *state = BinState {
                power,
                smoothed_power: state.smoothed_power * decay + power,
                x: state.x * decay + length * sine,
                y: state.y * decay + length * cosine,
            };
        }
        for (sums, band) in sums.chunks_exact_mut(Self::VALUES_PER_CELL).zip(&self.bands) {
            for &(bin, weight) in band {
                let values: &[f32] = bytemuck::cast_slice(&self.bins[bin..=bin]);
                for (sum, value) in sums.iter_mut().zip(values) {
                    *sum += weight * value;
                }
            }
        }
    }

    fn colour(&self, means: &[f32]) -> Vec<Pixel> {
        let pixel = |&BinState { power, smoothed_power, x, y }| {
            let clarity = (x.hypot(y) / (smoothed_power + f32::MIN_POSITIVE)).min(1.0);
            // The S-curve is needed because a short mean of random vectors is never quite zero.
            let saturation = ease(clarity);
            let tint = colour::of_pan(x.atan2(y) / FRAC_PI_2, saturation);
            colour::dimmed(tint, colour::brightness(power.sqrt()).powi(2))
        };
        bytemuck::cast_slice(means).iter().map(pixel).collect()
    }
}
