//! Draws five views of a whole recording in one PNG picture.

use anyhow::Result;
use cairo::{Format, ImageSurface};
use stereofield_dsp::azimuth::AzimuthAnalyzer;

use crate::axis::{PEAK_POSITION, position_of_pan};
use crate::canvas::{Canvas, MIDDLE, START};
use crate::chart::{BACKGROUND, BRIGHT_TEXT, Chart, TEXT};
use crate::layout::{ChartLayout, LEFT_MARGIN_EM, Rect, View};
use crate::plots::{self, Plot, TimeSpan};
use crate::sources::Source;

const WIDTH: usize = 1600;
const HEIGHT: usize = 1330;
const HEADING_HEIGHT: usize = 80;
const HISTOGRAM_PANEL: usize = 1;
const EM: f64 = 15.0;

/// The two panels at the lower left have the same pan axis, so that a source lines up in both.
const PANELS: [(View, Rect); 5] = [
    (View::Sonogram, Rect { left: 0, top: HEADING_HEIGHT, width: WIDTH, height: 440 }),
    (View::Histogram, Rect { left: 0, top: 520, width: 900, height: 400 }),
    (View::Goniometer, Rect { left: 950, top: 520, width: 650, height: 400 }),
    (View::AzimuthFrequency, Rect { left: 0, top: 920, width: 900, height: 400 }),
    (View::AzimuthTime, Rect { left: 900, top: 920, width: 700, height: 400 }),
];

pub struct Overview {
    analyzer: AzimuthAnalyzer,
    plots: [(ChartLayout, Box<dyn Plot>); 5],
}

impl Overview {
    pub fn new(rate: u32) -> Result<Self> {
        let analyzer = AzimuthAnalyzer::new(rate)?;
        let plots = PANELS.map(|(view, panel)| {
            let layout = ChartLayout::with_text(view, panel.width, panel.height, Some(EM));
            (layout, plots::new(&layout, &analyzer, rate, TimeSpan::Whole))
        });
        Ok(Self { analyzer, plots })
    }

    pub fn push(&mut self, samples: &[f32]) {
        for (_, plot) in &mut self.plots {
            plot.add_samples(samples);
        }
        self.analyzer.push(samples, |frame| {
            for (_, plot) in &mut self.plots {
                plot.add_frame(frame);
            }
        });
    }

    /// Returns the picture as a PNG file, with `sources` marked on the histogram.
    pub fn into_png(mut self, title: &str, subtitle: &str, sources: &[Source]) -> Result<Vec<u8>> {
        let stride = 4 * WIDTH;
        let mut picture = BACKGROUND.to_ne_bytes().repeat(WIDTH * HEIGHT);
        for ((layout, plot), (_, panel)) in self.plots.iter_mut().zip(PANELS) {
            let corner = &mut picture[panel.top * stride + 4 * panel.left..];
            Chart::new(*layout, &**plot)?.draw(&mut **plot, corner, stride);
        }
        let [width, height, stride] = [WIDTH, HEIGHT, stride].map(|size| size as i32);
        let surface = ImageSurface::create_for_data(picture, Format::Rgb24, width, height, stride)?;
        Canvas::new(&surface, 1.5 * EM)?.text(BRIGHT_TEXT, title, START, [LEFT_MARGIN_EM * EM, 2.0 * EM])?;
        let canvas = Canvas::new(&surface, EM)?;
        canvas.text(TEXT, subtitle, START, [LEFT_MARGIN_EM * EM, 4.0 * EM])?;
        self.mark_sources(&canvas, sources)?;
        let mut png = Vec::new();
        surface.write_to_png(&mut png)?;
        Ok(png)
    }

    fn mark_sources(&self, canvas: &Canvas, sources: &[Source]) -> Result<()> {
        let (_, panel) = PANELS[HISTOGRAM_PANEL];
        let area = self.plots[HISTOGRAM_PANEL].0.plot;
        canvas.context.translate(panel.left as f64, panel.top as f64);
        let y = area.y(PEAK_POSITION);
        let mut next_free_x = 0.0;
        for source in sources {
            let x = area.x(position_of_pan(source.pan as f32));
            let label = format!("{:.2}", source.pan);
            canvas.fill(BRIGHT_TEXT, [x, y - 0.5 * EM], [1.0, 0.4 * EM])?;
            let half_width = canvas.text_width(&label)? / 2.0 + 2.0;
            if x - half_width > next_free_x {
                canvas.text(BRIGHT_TEXT, &label, MIDDLE, [x, y - 1.2 * EM])?;
                next_free_x = x + half_width;
            }
        }
        Ok(())
    }
}
