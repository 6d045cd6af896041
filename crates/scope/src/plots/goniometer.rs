//! The goniometer, which plots each pair of samples as a point, with the mid upward and the side across.
//!
//! A panned source draws a line whose angle shows its pan, and diffuse sound draws a cloud.

use std::f32::consts::{FRAC_1_SQRT_2, FRAC_PI_4};

use stereofield_dsp::azimuth::Frame;

use super::plot::{Decay, Plot, Target};
use crate::axis::Axis;
use crate::colour::{self, Pixel};

/// Samples under -80 dB would only pile up in the middle.
const MIN_AMPLITUDE: f32 = 1e-4;

/// Returns a sample's radius. The square root keeps quiet music visible without an automatic gain.
pub(crate) fn radius(amplitude: f32) -> f32 {
    amplitude.sqrt().min(1.0)
}

pub(super) struct Goniometer {
    side: usize,
    hits: Vec<f64>,
    hues: Vec<Pixel>,
    decay: Decay,
}

impl Goniometer {
    pub fn new(pixels: usize, decay: Decay) -> Self {
        // An odd number of cells puts one on the centre.
        let side = pixels.div_ceil(pixels.div_ceil(360)).saturating_sub(1) | 1;
        let hue = |cell: usize| {
            let [across, down] = [cell % side, cell / side].map(|index| index as f32 - (side / 2) as f32);
            let pan = if down > 0.0 { (-across).atan2(down) } else { across.atan2(down.abs()) } / FRAC_PI_4;
            colour::of_pan(pan, 0.85)
        };
        Self { side, hits: vec![0.0; side * side], hues: (0..side * side).map(hue).collect(), decay }
    }
}

impl Plot for Goniometer {
    fn axes(&self) -> Option<[Axis; 2]> {
        None
    }

    fn add_samples(&mut self, samples: &[f32]) {
        let half = self.side as f32 / 2.0;
        for [left, right] in samples.as_chunks().0 {
            let amplitude = (left * left + right * right).sqrt();
            if amplitude > MIN_AMPLITUDE && amplitude.is_finite() {
                let scale = half * FRAC_1_SQRT_2 * radius(amplitude) / amplitude;
                let [x, y] = [right - left, -left - right]
                    .map(|part| ((half + part * scale) as usize).min(self.side - 1));
                self.hits[y * self.side + x] += 1.0;
            }
        }
    }

    fn add_frame(&mut self, _frame: Frame<'_>) {
        self.decay.advance(&mut self.hits);
    }

    fn paint(&mut self, target: &mut Target<'_>) {
        let (total, squares) =
            self.hits.iter().fold((1.0, 0.0), |(sum, squares), hits| (sum + hits, squares + hits * hits));
        // The brightness is scaled to the density of points around the average sample.
        let half_bright = (0.25 * squares / total).max(0.5) as f32;
        let cell = |(&hits, &hue)| colour::dimmed(hue, hits as f32 / (hits as f32 + half_bright));
        target.paint_cells(&Vec::from_iter(self.hits.iter().zip(&self.hues).map(cell)), self.side);
    }
}
