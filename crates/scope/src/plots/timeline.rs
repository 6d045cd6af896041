//! The plots with a time axis, which draw one line of cells for each time slice.
//!
//! A live plot scrolls, and forgets what leaves the picture. A plot of a whole recording instead merges neighbouring
//! slices whenever it fills up, so that any length fits in the same memory.

use stereofield_dsp::azimuth::Frame;

use super::plot::{CellGrid, Plot, TimeSpan, cell_indices};
use crate::axis::Axis;
use crate::colour::Pixel;
use crate::layout::Rect;

/// A scrolling plot moves by whole pixels, so it spans only roughly this long.
const SCROLL_SECONDS: f32 = 10.0;

/// Measures and colours the line of cells for one time slice.
pub(super) trait SliceRenderer: Send + 'static {
    const AXIS: Axis;
    const VALUES_PER_CELL: usize;

    fn cells(&self) -> usize;

    /// Adds a frame's values to `sums`.
    fn measure(&mut self, frame: Frame<'_>, sums: &mut [f32]);

    fn colour(&self, means: &[f32], pixels: &mut [Pixel]);
}

/// The direction in which time runs in the picture.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Direction {
    Rightward,
    Downward,
}

impl Direction {
    /// Converts `[along the time axis, across it]` to `[x, y]`, or back.
    fn orient<T>(self, [first, second]: [T; 2]) -> [T; 2] {
        if self == Self::Rightward { [first, second] } else { [second, first] }
    }

    fn axes(self, other: Axis, start: f32, end: f32) -> Option<[Axis; 2]> {
        let [first, second] = self.orient([start, end]);
        Some(self.orient([Axis::Time(first, second), other]))
    }
}

pub(super) fn new<P: SliceRenderer>(
    renderer: P,
    direction: Direction,
    area: Rect,
    hop_seconds: f32,
    span: TimeSpan,
) -> Box<dyn Plot> {
    let [length, breadth] = direction.orient([area.width, area.height]);
    let sums = vec![0.0; renderer.cells() * P::VALUES_PER_CELL];
    let line = vec![0; renderer.cells()];
    let timeline = Timeline { direction, area, length, hop_seconds, sums, line, renderer };
    match span {
        TimeSpan::Recent => Box::new(Scrolling {
            pixels_per_frame: ((length as f32 * hop_seconds / SCROLL_SECONDS).round() as usize).max(1),
            cell_at: cell_indices(timeline.line.len(), breadth),
            pixels: vec![0; area.width * area.height],
            oldest: 0,
            timeline,
        }),
        TimeSpan::Whole => Box::new(Decimating {
            slices: Vec::new(),
            frames_per_slice: 1,
            frames: 0,
            grid: CellGrid::new([1, 1], [area.width, area.height]),
            timeline,
        }),
    }
}

/// The state that both kinds of plot share.
struct Timeline<P> {
    renderer: P,
    direction: Direction,
    area: Rect,
    /// The number of pixels along the time axis.
    length: usize,
    hop_seconds: f32,
    sums: Vec<f32>,
    line: Vec<Pixel>,
}

/// A live plot. Each frame is coloured once, into a ring buffer of pixels.
struct Scrolling<P> {
    timeline: Timeline<P>,
    pixels_per_frame: usize,
    cell_at: Vec<usize>,
    pixels: Vec<Pixel>,
    oldest: usize,
}

impl<P: SliceRenderer> Plot for Scrolling<P> {
    fn axes(&self) -> Option<[Axis; 2]> {
        let Timeline { direction, length, hop_seconds, .. } = self.timeline;
        direction.axes(P::AXIS, -hop_seconds * length as f32 / self.pixels_per_frame as f32, 0.0)
    }

    fn add_frame(&mut self, frame: Frame<'_>) {
        let Timeline { renderer, direction, area, length, sums, line, .. } = &mut self.timeline;
        sums.fill(0.0);
        renderer.measure(frame, sums);
        renderer.colour(sums, line);
        let [along, across] = direction.orient([1, area.width]);
        for _ in 0..self.pixels_per_frame {
            for (index, &cell) in self.cell_at.iter().enumerate() {
                self.pixels[self.oldest * along + index * across] = line[cell];
            }
            self.oldest = (self.oldest + 1) % *length;
        }
    }

    fn paint(&self, y: usize, line: &mut [Pixel]) {
        let Rect { width, height, .. } = self.timeline.area;
        let [left, top] = self.timeline.direction.orient([self.oldest, 0]);
        let (later, earlier) = self.pixels[(top + y) % height * width..][..width].split_at(left);
        line[..earlier.len()].copy_from_slice(earlier);
        line[earlier.len()..].copy_from_slice(later);
    }
}

/// A plot of a whole recording. Whenever it has two slices for each pixel, it merges each pair.
struct Decimating<P> {
    timeline: Timeline<P>,
    /// Each slice holds sums over `frames_per_slice` frames, except that the last may have fewer.
    slices: Vec<Vec<f32>>,
    frames_per_slice: usize,
    frames: usize,
    grid: CellGrid,
}

fn add(sums: &mut [f32], terms: &[f32]) {
    for (sum, term) in sums.iter_mut().zip(terms) {
        *sum += term;
    }
}

impl<P: SliceRenderer> Plot for Decimating<P> {
    fn axes(&self) -> Option<[Axis; 2]> {
        self.timeline.direction.axes(P::AXIS, 0.0, self.frames.max(1) as f32 * self.timeline.hop_seconds)
    }

    fn add_frame(&mut self, frame: Frame<'_>) {
        if self.frames == 2 * self.timeline.length * self.frames_per_slice {
            for pair in 0..self.timeline.length {
                let mut merged = std::mem::take(&mut self.slices[2 * pair]);
                add(&mut merged, &self.slices[2 * pair + 1]);
                self.slices[pair] = merged;
            }
            self.slices.truncate(self.timeline.length);
            self.frames_per_slice *= 2;
        }
        let slice = self.frames / self.frames_per_slice;
        self.slices.resize_with(slice + 1, || vec![0.0; self.timeline.sums.len()]);
        self.timeline.renderer.measure(frame, &mut self.slices[slice]);
        self.frames += 1;
    }

    fn prepare(&mut self) {
        let Timeline { renderer, direction, area, length, sums, line, .. } = &mut self.timeline;
        let count = self.slices.len().min(*length);
        let size = direction.orient([count.max(1), line.len()]);
        self.grid = CellGrid::new(size, [area.width, area.height]);
        let [along, across] = direction.orient([1, size[0]]);
        for index in 0..count {
            let [first, end] = [index, index + 1].map(|index| index * self.slices.len() / count);
            let frames = (end * self.frames_per_slice).min(self.frames) - first * self.frames_per_slice;
            sums.fill(0.0);
            for slice in &self.slices[first..end] {
                add(sums, slice);
            }
            for sum in sums.iter_mut() {
                *sum /= frames as f32;
            }
            renderer.colour(sums, line);
            for (cell, &pixel) in line.iter().enumerate() {
                self.grid.cells[index * along + cell * across] = pixel;
            }
        }
    }

    fn paint(&self, y: usize, line: &mut [Pixel]) {
        self.grid.paint(y, line);
    }
}
