//! Draws one live view of the latest audio.
//!
//! Push samples in as they arrive, and draw a picture whenever one is needed. Each analysed frame updates the plot,
//! and drawing paints the plot over its axes and labels.

use anyhow::Result;
use stereofield_dsp::azimuth::AzimuthAnalyzer;

use crate::chart::Chart;
use crate::layout::ChartLayout;
use crate::plots::{self, Plot, TimeSpan};

pub struct Scope {
    analyzer: AzimuthAnalyzer,
    plot: Box<dyn Plot>,
    chart: Chart,
}

impl Scope {
    pub fn new(layout: ChartLayout, rate: u32) -> Result<Self> {
        let analyzer = AzimuthAnalyzer::new(rate)?;
        let plot = plots::new(&layout, &analyzer, rate, TimeSpan::Recent);
        Ok(Self { chart: Chart::new(layout, &*plot)?, analyzer, plot })
    }

    pub fn layout(&self) -> ChartLayout {
        self.chart.layout
    }

    pub fn push(&mut self, samples: &[f32]) {
        // Samples are added one hop at a time, so that they decay according to their own age.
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
