//! The histogram, which shows how much sound there is at each pan, so that a source appears as a peak.
//!
//! Each bin counts by its magnitude times its clarity, Mag(σ)·C, as in the paper's figure 6.

use stereofield_dsp::azimuth::Frame;

use super::pan_cells::PanCells;
use super::plot::{Decay, Plot, Target};
use super::timeline::SliceRenderer;
use crate::axis::{Axis, PEAK_POSITION};
use crate::colour::{self, Pixel};

/// A peak below -80 dB no longer fills the height, so the plot sinks in silence.
const MIN_PEAK: f32 = 1e-4;

pub(super) struct Histogram {
    pans: PanCells,
    sums: Vec<f64>,
    decay: Decay,
    /// The colour of each column of pixels.
    hues: Vec<Pixel>,
}

impl Histogram {
    pub fn new(width: usize, decay: Decay) -> Self {
        let pans = PanCells::new(width);
        Self { sums: vec![0.0; pans.cells()], pans, decay, hues: colour::along_pan_axis(width, 0.9) }
    }
}

impl Plot for Histogram {
    fn axes(&self) -> Option<[Axis; 2]> {
        Some([Axis::Pan, Axis::Share])
    }

    fn add_frame(&mut self, frame: Frame<'_>) {
        self.decay.advance(&mut self.sums);
        for (cell, weight) in (0..frame.pan.len()).flat_map(|bin| self.pans.shares(frame, bin)) {
            self.sums[cell] += f64::from(weight);
        }
    }

    fn paint(&mut self, target: &mut Target<'_>) {
        let means = self.decay.means(&self.sums);
        let scale = PEAK_POSITION / means.iter().fold(MIN_PEAK, |peak, &mean| mean.max(peak));
        let cells_per_pixel = means.len() as f32 / self.hues.len() as f32;
        let top_of_bar = |x: usize| {
            let position = ((x as f32 + 0.5) * cells_per_pixel - 0.5).max(0.0);
            let [before, after] = [0, 1].map(|next| means[(position as usize + next).min(means.len() - 1)]);
            let mean = before + (after - before) * position.fract();
            (target.area.height as f32 * (1.0 - scale * mean)).round() as i32
        };
        let tops = Vec::from_iter((0..self.hues.len()).map(top_of_bar));
        target.paint_lines(|y, line| {
            for ((pixel, &top), &hue) in line.iter_mut().zip(&tops).zip(&self.hues) {
                *pixel = if y as i32 >= top { hue } else { 0 };
            }
        });
    }
}
