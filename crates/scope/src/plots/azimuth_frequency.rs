//! The plot of pan against frequency, which shows the range of frequencies that sounds at each position.
//!
//! Each bin counts by its magnitude times its clarity, Mag(σ)·C, as in the paper's figure 4.

use stereofield_dsp::azimuth::{AzimuthAnalyzer, Frame};

use super::bands::{Band, bands};
use super::pan_cells::PanCells;
use super::plot::{Decay, Plot, Target};
use super::timeline::SliceRenderer;
use crate::axis::Axis;
use crate::layout::Rect;

pub(super) struct AzimuthFrequency {
    pans: PanCells,
    bands: Vec<Band>,
    sums: Vec<f64>,
    decay: Decay,
}

impl AzimuthFrequency {
    pub fn new(area: Rect, analyzer: &AzimuthAnalyzer, decay: Decay) -> Self {
        let pans = PanCells::new(area.width);
        let bands = bands(area.height.min(150), analyzer);
        Self { sums: vec![0.0; pans.cells() * bands.len()], pans, bands, decay }
    }
}

impl Plot for AzimuthFrequency {
    fn axes(&self) -> Option<[Axis; 2]> {
        Some([Axis::Pan, Axis::Frequency])
    }

    fn add_frame(&mut self, frame: Frame<'_>) {
        self.decay.advance(&mut self.sums);
        for (sums, band) in self.sums.chunks_mut(self.pans.cells()).zip(&self.bands) {
            for &(bin, weight) in band {
                for (cell, share) in self.pans.shares(frame, bin) {
                    sums[cell] += f64::from(weight * share);
                }
            }
        }
    }

    fn paint(&mut self, target: &mut Target<'_>) {
        let means = self.decay.means(&self.sums);
        let rows = Vec::from_iter(means.chunks(self.pans.cells()).map(|row| self.pans.colour(row)));
        target.paint_cells(&rows.concat(), self.pans.cells());
    }
}
