//! The `Plot` trait, and the helpers that its implementations share.

use stereofield_dsp::azimuth::Frame;

use crate::axis::Axis;
use crate::colour::Pixel;
use crate::layout::Rect;

/// How much of the audio a plot shows.
#[derive(Clone, Copy)]
pub(crate) enum TimeSpan {
    Recent,
    Whole,
}

pub(crate) trait Plot: Send {
    /// Returns the horizontal and the vertical axis, or `None` for a polar plot.
    fn axes(&self) -> Option<[Axis; 2]>;

    fn add_samples(&mut self, _samples: &[f32]) {}

    fn add_frame(&mut self, _frame: Frame<'_>) {}

    fn paint(&mut self, target: &mut Target<'_>);
}

/// The part of a picture that a plot paints.
pub(crate) struct Target<'a> {
    pub area: Rect,
    pub picture: &'a mut [u8],
    pub stride: usize,
}

impl Target<'_> {
    /// Calls `paint_line` for every `y` from the top down, with a line that still holds the pixels above.
    /// A plot only lightens the background, so the grid shows wherever the plot is dark.
    pub fn paint_lines(&mut self, mut paint_line: impl FnMut(usize, &mut [Pixel])) {
        let mut line = vec![0; self.area.width];
        for (y, row) in
            self.picture.chunks_mut(self.stride).skip(self.area.top).take(self.area.height).enumerate()
        {
            paint_line(y, &mut line);
            for (byte, data) in row[4 * self.area.left..].iter_mut().zip(bytemuck::cast_slice(&line)) {
                *byte = (*byte).max(*data);
            }
        }
    }

    /// Scales a grid of coloured cells up to the plot's size in pixels.
    pub fn paint_cells(&mut self, cells: &[Pixel], columns: usize) {
        let column_at = cell_indices(columns, self.area.width);
        let row_at = cell_indices(cells.len() / columns, self.area.height);
        self.paint_lines(|y, line| {
            if y == 0 || row_at[y] != row_at[y - 1] {
                let row = &cells[row_at[y] * columns..];
                for (pixel, &column) in line.iter_mut().zip(&column_at) {
                    *pixel = row[column];
                }
            }
        });
    }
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

    pub fn means(&self, sums: &[f64]) -> Vec<f32> {
        let scale = 1.0 / self.frames.max(1.0);
        sums.iter().map(|sum| (sum * scale) as f32).collect()
    }
}

/// Returns the index of the cell under each pixel.
pub(super) fn cell_indices(cells: usize, pixels: usize) -> Vec<usize> {
    (0..pixels).map(|pixel| (2 * pixel + 1) * cells / (2 * pixels)).collect()
}
