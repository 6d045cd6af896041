//! The data of each view: gathered from the sound, and painted a line of pixels at a time.

mod azimuth_delay;
mod azimuth_frequency;
mod bands;
pub(crate) mod goniometer;
mod histogram;
mod pan_cells;
mod sonogram;
mod timeline;

use stereofield_dsp::azimuth::{AzimuthAnalyzer, Frame};

use crate::Layout;
use crate::axis::Axis;
use crate::colour::Pixel;
use azimuth_delay::AzimuthDelay;
use azimuth_frequency::AzimuthFrequency;
use goniometer::Goniometer;
use histogram::Histogram;
use pan_cells::PanCells;
use sonogram::Sonogram;
use timeline::Direction;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum View {
    Sonogram,
    AzimuthFrequency,
    AzimuthTime,
    Histogram,
    Goniometer,
    AzimuthDelay,
}

impl View {
    /// The view's title and its caption.
    pub(crate) fn title(self) -> (&'static str, &'static str) {
        match self {
            Self::Sonogram => ("Sonogram", "hue is pan, saturation is clarity, brightness is level"),
            Self::AzimuthFrequency => ("Pan by frequency", "magnitude × clarity"),
            Self::AzimuthTime => ("Pan over time", "magnitude × clarity"),
            Self::Histogram => ("Histogram", "magnitude × clarity"),
            Self::Goniometer => ("Goniometer", "mid is upright, side is across"),
            Self::AzimuthDelay => ("Pan by delay", "above 0 the right channel is later"),
        }
    }
}

/// How much of the sound a plot shows.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Memory {
    Recent,
    Whole,
}

pub(crate) trait Plot: Send {
    /// The horizontal and the vertical axis, or `None` for a round plot.
    fn axes(&self) -> Option<[Axis; 2]>;

    fn add_samples(&mut self, _samples: &[f32]) {}

    fn add_frame(&mut self, _frame: Frame<'_>) {}

    /// Called before each picture.
    fn prepare(&mut self) {}

    /// Called for every `y` from the top down. `line` still holds the line above.
    fn paint(&self, y: usize, line: &mut [Pixel]);
}

pub(crate) fn new(layout: &Layout, analyzer: &AzimuthAnalyzer, rate: u32, memory: Memory) -> Box<dyn Plot> {
    let (area, hop_seconds) = (layout.plot, analyzer.hop() as f32 / rate as f32);
    let fading = |seconds: f32| Fading {
        kept: if memory == Memory::Whole { 1.0 } else { (-hop_seconds / seconds).exp().into() },
        frames: 0.0,
    };
    match layout.view {
        View::Sonogram => {
            let sonogram = Sonogram::new(area.height, analyzer, hop_seconds);
            timeline::new(sonogram, Direction::Rightward, area, hop_seconds, memory)
        }
        View::AzimuthTime => {
            timeline::new(PanCells::new(area.width), Direction::Downward, area, hop_seconds, memory)
        }
        View::AzimuthFrequency => Box::new(AzimuthFrequency::new(area, analyzer, fading(0.6))),
        View::Histogram => Box::new(Histogram::new(area, fading(1.0))),
        View::Goniometer => Box::new(Goniometer::new(area.width, fading(0.1))),
        View::AzimuthDelay => Box::new(AzimuthDelay::new(area, rate, memory)),
    }
}

/// Lets sums forget old frames. They are doubles, as hours of small terms would be lost on a float.
struct Fading {
    kept: f64,
    /// How many frames the sums hold.
    frames: f64,
}

impl Fading {
    fn advance(&mut self, sums: &mut [f64]) {
        self.frames = self.frames * self.kept + 1.0;
        if self.kept < 1.0 {
            // Cut off long before the denormal range.
            sums.iter_mut().for_each(|sum| *sum = if *sum > 1e-12 { *sum * self.kept } else { 0.0 });
        }
    }

    fn means(&self, sums: &[f64]) -> impl Iterator<Item = f32> {
        let share = 1.0 / self.frames.max(1.0);
        sums.iter().map(move |sum| (sum * share) as f32)
    }
}

/// Cells of colour, each of which covers a few pixels.
struct Mosaic {
    cells: Vec<Pixel>,
    columns: usize,
    column_at: Vec<usize>,
    row_at: Vec<usize>,
}

impl Mosaic {
    fn new([columns, rows]: [usize; 2], [width, height]: [usize; 2]) -> Self {
        let (column_at, row_at) = (stretch(columns, width), stretch(rows, height));
        Self { cells: vec![0; columns * rows], columns, column_at, row_at }
    }

    fn paint(&self, y: usize, line: &mut [Pixel]) {
        if y == 0 || self.row_at[y] != self.row_at[y - 1] {
            let row = &self.cells[self.row_at[y] * self.columns..];
            line.iter_mut().zip(&self.column_at).for_each(|(pixel, &column)| *pixel = row[column]);
        }
    }
}

/// The cell under each pixel.
fn stretch(cells: usize, pixels: usize) -> Vec<usize> {
    (0..pixels).map(|pixel| (2 * pixel + 1) * cells / (2 * pixels)).collect()
}
