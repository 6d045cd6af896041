//! Every view of a whole recording, in one picture.

use std::io::Write;

use cairo::{Format, ImageSurface};
use stereofield_dsp::azimuth::AzimuthAnalyzer;

use crate::axis::{PEAK_POSITION, position_of_pan};
use crate::chart::{BRIGHT_INK, Chart, INK, PAPER};
use crate::pen::{MIDDLE, Pen, START};
use crate::plots::{self, Memory, Plot};
use crate::{Area, Error, Layout, Source, View};

const WIDTH: usize = 1600;
const HEIGHT: usize = 1330;
const HEADING: usize = 80;
const EM: f64 = 15.0;

/// The plots with a pan axis on the left share it, so that a source lines up in both.
const PLACES: [(View, Area); 5] = [
    (View::Sonogram, Area { left: 0, top: HEADING, width: WIDTH, height: 440 }),
    (View::Histogram, Area { left: 0, top: 520, width: 900, height: 400 }),
    (View::Goniometer, Area { left: 950, top: 520, width: 650, height: 400 }),
    (View::AzimuthFrequency, Area { left: 0, top: 920, width: 900, height: 400 }),
    (View::AzimuthTime, Area { left: 900, top: 920, width: 700, height: 400 }),
];

pub struct Sheet {
    analyzer: AzimuthAnalyzer,
    plots: [(Layout, Box<dyn Plot>); 5],
}

impl Sheet {
    pub fn new(rate: u32) -> Result<Self, Error> {
        let analyzer = AzimuthAnalyzer::new(rate)?;
        let plots = PLACES.map(|(view, place)| {
            let layout = Layout::with_text(view, place.width, place.height, Some(EM));
            (layout, plots::new(&layout, &analyzer, rate, Memory::Whole))
        });
        Ok(Self { analyzer, plots })
    }

    pub fn push(&mut self, samples: &[f32]) {
        self.plots.iter_mut().for_each(|(_, plot)| plot.add_samples(samples));
        self.analyzer
            .push(samples, |frame| self.plots.iter_mut().for_each(|(_, plot)| plot.add_frame(frame)));
    }

    /// The `sources` are marked on the histogram.
    pub fn write_png(
        mut self,
        title: &str,
        subtitle: &str,
        sources: &[Source],
        png: &mut impl Write,
    ) -> Result<(), Error> {
        let stride = 4 * WIDTH;
        let mut picture = PAPER.to_ne_bytes().repeat(WIDTH * HEIGHT);
        for ((layout, plot), (_, place)) in self.plots.iter_mut().zip(PLACES) {
            let corner = &mut picture[place.top * stride + 4 * place.left..];
            Chart::new(*layout, &**plot)?.draw(&mut **plot, corner, stride);
        }
        let surface = ImageSurface::create_for_data(
            picture,
            Format::Rgb24,
            WIDTH as i32,
            HEIGHT as i32,
            stride as i32,
        )?;
        Pen::new(&surface, 1.5 * EM)?.write(BRIGHT_INK, title, START, [4.8 * EM, 2.0 * EM])?;
        let pen = Pen::new(&surface, EM)?;
        pen.write(INK, subtitle, START, [4.8 * EM, 4.0 * EM])?;
        self.mark(&pen, sources)?;
        Ok(surface.write_to_png(png)?)
    }

    fn mark(&self, pen: &Pen, sources: &[Source]) -> Result<(), Error> {
        let (area, place) = (self.plots[1].0.plot, PLACES[1].1);
        pen.context.translate(place.left as f64, place.top as f64);
        let (y, mut free_from) = (area.y(PEAK_POSITION), 0.0);
        for source in sources {
            let (x, label) = (area.x(position_of_pan(source.pan as f32)), format!("{:.2}", source.pan));
            pen.fill(BRIGHT_INK, [x, y - 0.5 * EM], [1.0, 0.4 * EM])?;
            let half = pen.width_of(&label)? / 2.0 + 2.0;
            if x - half > free_from {
                pen.write(BRIGHT_INK, &label, MIDDLE, [x, y - 1.2 * EM])?;
                free_from = x + half;
            }
        }
        Ok(())
    }
}
