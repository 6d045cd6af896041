//! The plot of pan against frequency, which shows the range of frequencies that sounds at each position.
//!
//! Each bin counts by its magnitude times its clarity, Mag(σ)·C, as in the paper's figure 4.

use stereofield_dsp::azimuth::{AzimuthAnalyzer, Frame};

use super::bands::{Band, bands};
use super::timeline::Profile;
use super::{Fading, Mosaic, PanCells, Plot};
use crate::Area;
use crate::axis::Axis;
use crate::colour::Pixel;

pub(super) struct AzimuthFrequency {
    pans: PanCells,
    bands: Vec<Band>,
    sums: Vec<f64>,
    fading: Fading,
    mosaic: Mosaic,
}

impl AzimuthFrequency {
    pub fn new(area: Area, analyzer: &AzimuthAnalyzer, fading: Fading) -> Self {
        let (pans, bands) = (PanCells::new(area.width), bands(area.height.min(150), analyzer));
        let mosaic = Mosaic::new([pans.count(), bands.len()], [area.width, area.height]);
        Self { sums: vec![0.0; mosaic.cells.len()], pans, bands, fading, mosaic }
    }
}

impl Plot for AzimuthFrequency {
    fn axes(&self) -> Option<[Axis; 2]> {
        Some([Axis::Pan, Axis::Frequency])
    }

    fn add_frame(&mut self, frame: Frame<'_>) {
        self.fading.advance(&mut self.sums);
        for (sums, band) in self.sums.chunks_mut(self.pans.count()).zip(&self.bands) {
            for &(bin, weight) in band {
                for (cell, share) in self.pans.shares(frame, bin) {
                    sums[cell] += f64::from(weight * share);
                }
            }
        }
    }

    fn prepare(&mut self) {
        let (count, mut means) = (self.pans.count(), Vec::new());
        for (sums, pixels) in self.sums.chunks(count).zip(self.mosaic.cells.chunks_mut(count)) {
            means.clear();
            means.extend(self.fading.means(sums));
            self.pans.colour(&means, pixels);
        }
    }

    fn paint(&self, y: usize, line: &mut [Pixel]) {
        self.mosaic.paint(y, line);
    }
}
