//! The paper's figure 3: brightness is Mag(σ), hue is σ, saturation is C.
//!
//! One frame of diffuse sound has a random σ and C in every bin, and would be confetti. So each bin is
//! an arrow, of direction σ and length C, and a cell takes its colour from their mean over a moment.

use std::f32::consts::FRAC_PI_2;

use stereofield_dsp::azimuth::{AzimuthAnalyzer, Frame};
use stereofield_dsp::ease;

use super::bands::{Band, bands};
use super::timeline::Profile;
use crate::axis::Axis;
use crate::colour::{self, Pixel};

const COLOUR_SECONDS: f32 = 0.12;
const DIRECTIONS_PER_PAN: f32 = 100.0;

pub(super) struct Sonogram {
    bands: Vec<Band>,
    directions: Vec<(f32, f32)>,
    /// Per bin: the power now; then power, and the arrow's two parts times power, smoothed.
    bins: Vec<[f32; 4]>,
    kept: f32,
}

impl Sonogram {
    pub fn new(height: usize, analyzer: &AzimuthAnalyzer, hop_seconds: f32) -> Self {
        let pans = (0..=4 * DIRECTIONS_PER_PAN as usize).map(|step| step as f32 / DIRECTIONS_PER_PAN - 2.0);
        Self {
            bands: bands(height.min(1080), analyzer),
            directions: pans.map(|pan| (pan * FRAC_PI_2).sin_cos()).collect(),
            bins: vec![[0.0; 4]; analyzer.bins()],
            kept: (-hop_seconds / COLOUR_SECONDS).exp(),
        }
    }
}

impl Profile for Sonogram {
    const AXIS: Axis = Axis::Frequency;
    const VALUES_PER_CELL: usize = 4;

    fn cells(&self) -> usize {
        self.bands.len()
    }

    fn measure(&mut self, frame: Frame<'_>, sums: &mut [f32]) {
        for (bin, values) in self.bins.iter_mut().enumerate() {
            let step = ((frame.pan[bin] + 2.0) * DIRECTIONS_PER_PAN + 0.5) as usize;
            let (sine, cosine) = self.directions[step.min(self.directions.len() - 1)];
            let power = frame.magnitude[bin].powi(2);
            let length = power * frame.clarity[bin];
            // Cut off long before the denormal range.
            let kept = if values[1] > 1e-20 { self.kept } else { 0.0 };
            let [_, smoothed, across, along] = values.map(|value| value * kept);
            *values = [power, smoothed + power, across + length * sine, along + length * cosine];
        }
        for (sums, band) in sums.as_chunks_mut::<4>().0.iter_mut().zip(&self.bands) {
            for &(bin, weight) in band {
                sums.iter_mut().zip(self.bins[bin]).for_each(|(sum, value)| *sum += weight * value);
            }
        }
    }

    fn colour(&self, means: &[f32], pixels: &mut [Pixel]) {
        for (pixel, &[power, smoothed, across, along]) in pixels.iter_mut().zip(means.as_chunks().0) {
            let clarity = (across.hypot(along) / (smoothed + f32::MIN_POSITIVE)).min(1.0);
            // An S-curve, as a short mean of random arrows is never quite zero.
            let saturation = ease(clarity);
            let tint = colour::of_pan(across.atan2(along) / FRAC_PI_2, saturation);
            *pixel = colour::dimmed(tint, colour::brightness(power.sqrt()).powi(2));
        }
    }
}
