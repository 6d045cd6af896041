//! Draws one live view of the latest sound.
//!
//! Push samples in as they arrive, and draw a picture whenever one is needed. Each analysed frame updates the plot,
//! and drawing paints the plot over its axes and labels.

use stereofield_dsp::azimuth::AzimuthAnalyzer;

use crate::chart::Chart;
use crate::plots::{self, Memory, Plot};
use crate::{Error, Layout};

pub struct Scope {
    analyzer: AzimuthAnalyzer,
    plot: Box<dyn Plot>,
    chart: Chart,
}

impl Scope {
    pub fn new(layout: Layout, rate: u32) -> Result<Self, Error> {
        let analyzer = AzimuthAnalyzer::new(rate)?;
        let plot = plots::new(&layout, &analyzer, rate, Memory::Recent);
        Ok(Self { chart: Chart::new(layout, &*plot)?, analyzer, plot })
    }

    pub fn layout(&self) -> Layout {
        self.chart.layout
    }

    pub fn push(&mut self, samples: &[f32]) {
        // A hop at a time, so that samples fade by their own age.
        for hop in samples.chunks(2 * self.analyzer.hop()) {
            self.plot.add_samples(hop);
            self.analyzer.push(hop, |frame| self.plot.add_frame(frame));
        }
    }

    /// Fills `picture`, whose rows are `stride` bytes apart, with native-endian 0xXXRRGGBB pixels.
    ///
    /// # Panics
    /// If a row is shorter than the layout's width.
    pub fn draw(&mut self, picture: &mut [u8], stride: usize) {
        self.chart.draw(&mut *self.plot, picture, stride);
    }
}
