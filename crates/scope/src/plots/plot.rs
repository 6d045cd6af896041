//! The `Plot` trait, and the helpers that its implementations share.

use stereofield_dsp::azimuth::Frame;

use crate::axis::Axis;
use crate::colour::Pixel;

/// How much of the audio a plot shows.
#[derive(Clone, Copy)]
pub(crate) enum TimeSpan {
    Recent,
    Whole,
}

impl TimeSpan {
    /// Returns the time constant of a plot's averages, which is `recent_seconds` in a live plot.
    pub fn time_constant(self, recent_seconds: f32) -> f32 {
        if let Self::Recent = self { recent_seconds } else { f32::INFINITY }
    }
}

pub(crate) trait Plot: Send {
    /// Returns the horizontal and the vertical axis, or `None` for a polar plot.
    fn axes(&self) -> Option<[Axis; 2]>;

    fn add_samples(&mut self, _samples: &[f32]) {}

    fn add_frame(&mut self, _frame: Frame<'_>) {}

    /// Updates whatever `paint` needs. It is called before each picture.
    fn prepare(&mut self) {}

    /// Paints one line. It is called for every `y` from the top down, and `line` still holds the line above.
    fn paint(&self, y: usize, line: &mut [Pixel]);
}

/// The exponential decay of a plot's sums. They are `f64`, because an `f32` would lose small terms after hours.
pub(super) struct Decay {
    factor: f64,
    /// The decayed number of frames in the sums.
    frames: f64,
}

impl Decay {
    pub fn new(time_constant_seconds: f32, hop_seconds: f32) -> Self {
        Self { factor: (-hop_seconds / time_constant_seconds).exp().into(), frames: 0.0 }
    }

    pub fn advance(&mut self, sums: &mut [f64]) {
        self.frames = self.frames * self.factor + 1.0;
        if self.factor < 1.0 {
            for sum in sums {
                // Small sums become zero long before they could become denormal.
                *sum = if *sum > 1e-12 { *sum * self.factor } else { 0.0 };
            }
        }
    }

    pub fn means(&self, sums: &[f64]) -> impl Iterator<Item = f32> {
        let scale = 1.0 / self.frames.max(1.0);
        sums.iter().map(move |sum| (sum * scale) as f32)
    }
}

/// A grid of coloured cells, which is scaled up to the plot's size in pixels.
pub(super) struct CellGrid {
    pub cells: Vec<Pixel>,
    columns: usize,
    column_at: Vec<usize>,
    row_at: Vec<usize>,
}

impl CellGrid {
    pub fn new([columns, rows]: [usize; 2], [width, height]: [usize; 2]) -> Self {
        let column_at = cell_indices(columns, width);
        Self { cells: vec![0; columns * rows], columns, column_at, row_at: cell_indices(rows, height) }
    }

    pub fn paint(&self, y: usize, line: &mut [Pixel]) {
        if y == 0 || self.row_at[y] != self.row_at[y - 1] {
            let row = &self.cells[self.row_at[y] * self.columns..];
            for (pixel, &column) in line.iter_mut().zip(&self.column_at) {
                *pixel = row[column];
            }
        }
    }
}

/// Returns the index of the cell under each pixel.
pub(super) fn cell_indices(cells: usize, pixels: usize) -> Vec<usize> {
    (0..pixels).map(|pixel| (2 * pixel + 1) * cells / (2 * pixels)).collect()
}
