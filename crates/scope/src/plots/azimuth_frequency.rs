//! The plot of pan against frequency, which shows the range of frequencies that sounds at each position.
//!
//! Each bin counts by its magnitude times its clarity, Mag(σ)·C, as in the paper's figure 4.

use stereofield_dsp::azimuth::{AzimuthAnalyzer, Frame};

use super::bands::{Band, bands};
use super::pan_cells::PanCells;
use super::plot::{CellGrid, Decay, Plot};
use super::timeline::SliceRenderer;
use crate::axis::Axis;
use crate::colour::Pixel;
use crate::layout::Rect;

pub(super) struct AzimuthFrequency {
    pans: PanCells,
    bands: Vec<Band>,
    sums: Vec<f64>,
    decay: Decay,
    grid: CellGrid,
}

impl AzimuthFrequency {
    pub fn new(area: Rect, analyzer: &AzimuthAnalyzer, decay: Decay) -> Self {
        let pans = PanCells::new(area.width);
        let bands = bands(area.height.min(150), analyzer);
        let grid = CellGrid::new([pans.count(), bands.len()], [area.width, area.height]);
        Self { sums: vec![0.0; grid.cells.len()], pans, bands, decay, grid }
    }
}

impl Plot for AzimuthFrequency {
    fn axes(&self) -> Option<[Axis; 2]> {
        Some([Axis::Pan, Axis::Frequency])
    }

    fn add_frame(&mut self, frame: Frame<'_>) {
        self.decay.advance(&mut self.sums);
        for (sums, band) in self.sums.chunks_mut(self.pans.count()).zip(&self.bands) {
            for &(bin, weight) in band {
                for (cell, share) in self.pans.shares(frame, bin) {
                    sums[cell] += f64::from(weight * share);
                }
            }
        }
    }

    fn prepare(&mut self) {
        let count = self.pans.count();
        let mut means = Vec::new();
        for (sums, pixels) in self.sums.chunks(count).zip(self.grid.cells.chunks_mut(count)) {
            means.clear();
            means.extend(self.decay.means(sums));
            self.pans.colour(&means, pixels);
        }
    }

    fn paint(&self, y: usize, line: &mut [Pixel]) {
        self.grid.paint(y, line);
    }
}
