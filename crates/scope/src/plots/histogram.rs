//! The histogram, which shows how much sound there is at each pan, so that a source appears as a peak.
//!
//! Each bin counts by its magnitude times its clarity, Mag(σ)·C, as in the paper's figure 6.

use stereofield_dsp::azimuth::Frame;

use super::pan_cells::PanCells;
use super::plot::{Decay, Plot};
use crate::axis::{self, Axis, PEAK_POSITION};
use crate::colour::{self, Pixel};
use crate::layout::Rect;

/// A peak below -80 dB no longer fills the height, so the plot sinks in silence.
const MIN_PEAK: f32 = 1e-4;

pub(super) struct Histogram {
    pans: PanCells,
    sums: Vec<f64>,
    decay: Decay,
    height: f32,
    /// The colour of each column of pixels.
    hues: Vec<Pixel>,
    /// The `y` at which each column's bar ends.
    tops: Vec<i32>,
}

impl Histogram {
    pub fn new(area: Rect, decay: Decay) -> Self {
        let pans = PanCells::new(area.width);
        let hue = |x| colour::of_pan(axis::pan_at((x as f32 + 0.5) / area.width as f32), 0.9);
        let hues = (0..area.width).map(hue).collect();
        let tops = vec![0; area.width];
        Self { sums: vec![0.0; pans.count()], pans, decay, height: area.height as f32, hues, tops }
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

    fn prepare(&mut self) {
        let means: Vec<_> = self.decay.means(&self.sums).collect();
        let scale = PEAK_POSITION / means.iter().fold(MIN_PEAK, |peak, &mean| mean.max(peak));
        let cells_per_pixel = means.len() as f32 / self.tops.len() as f32;
        for (x, top) in self.tops.iter_mut().enumerate() {
            let position = ((x as f32 + 0.5) * cells_per_pixel - 0.5).max(0.0);
            let [before, after] = [0, 1].map(|next| means[(position as usize + next).min(means.len() - 1)]);
            *top =
                (self.height * (1.0 - scale * (before + (after - before) * position.fract()))).round() as i32;
        }
    }

    fn paint(&self, y: usize, line: &mut [Pixel]) {
        for ((pixel, &top), &hue) in line.iter_mut().zip(&self.tops).zip(&self.hues) {
            *pixel = if y as i32 >= top { hue } else { 0 };
        }
    }
}
