//! The plots with a time axis, which draw one line of cells for each time slice.
//!
//! A live plot scrolls, and forgets what leaves the picture. A plot of a whole recording instead merges neighbouring
//! slices whenever it fills up, so that any length fits in the same memory.

use stereofield_dsp::azimuth::Frame;

use super::plot::{Plot, Target, TimeSpan, cell_indices};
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

    fn colour(&self, means: &[f32]) -> Vec<Pixel>;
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
}

pub(super) fn new<P: SliceRenderer>(
    renderer: P,
    direction: Direction,
    area: Rect,
    hop_seconds: f32,
    span: TimeSpan,
) -> Box<dyn Plot> {
    let [length, breadth] = direction.orient([area.width, area.height]);
    let timeline = Timeline { renderer, direction, length, hop_seconds };
    match span {
        TimeSpan::Recent => Box::new(Scrolling {
            pixels_per_frame: ((length as f32 * hop_seconds / SCROLL_SECONDS).round() as usize).max(1),
            cell_at: cell_indices(timeline.renderer.cells(), breadth),
            pixels: vec![0; area.width * area.height],
            width: area.width,
            oldest: 0,
            timeline,
        }),
        TimeSpan::Whole => {
            Box::new(Decimating { slices: Vec::new(), frames_per_slice: 1, frames: 0, timeline })
        }
    }
}

/// The state that both kinds of plot share.
struct Timeline<P> {
    renderer: P,
    direction: Direction,
    /// The number of pixels along the time axis.
    length: usize,
    hop_seconds: f32,
}

impl<P: SliceRenderer> Timeline<P> {
    fn axes(&self, start_seconds: f32, end_seconds: f32) -> Option<[Axis; 2]> {
        let [first, second] = self.direction.orient([start_seconds, end_seconds]);
        Some(self.direction.orient([Axis::Time(first, second), P::AXIS]))
    }

    fn empty_slice(&self) -> Vec<f32> {
        vec![0.0; self.renderer.cells() * P::VALUES_PER_CELL]
    }
}

/// A live plot. Each frame is coloured once, into a ring buffer of pixels.
struct Scrolling<P> {
    timeline: Timeline<P>,
    pixels_per_frame: usize,
    cell_at: Vec<usize>,
    pixels: Vec<Pixel>,
    width: usize,
    oldest: usize,
}

impl<P: SliceRenderer> Plot for Scrolling<P> {
    fn axes(&self) -> Option<[Axis; 2]> {
        let Timeline { length, hop_seconds, .. } = self.timeline;
        self.timeline.axes(-hop_seconds * length as f32 / self.pixels_per_frame as f32, 0.0)
    }

    fn add_frame(&mut self, frame: Frame<'_>) {
        let mut sums = self.timeline.empty_slice();
        self.timeline.renderer.measure(frame, &mut sums);
        let line = self.timeline.renderer.colour(&sums);
        let [along, across] = self.timeline.direction.orient([1, self.width]);
        for _ in 0..self.pixels_per_frame {
            for (index, &cell) in self.cell_at.iter().enumerate() {
                self.pixels[self.oldest * along + index * across] = line[cell];
            }
            self.oldest = (self.oldest + 1) % self.timeline.length;
        }
    }

    fn paint(&mut self, target: &mut Target<'_>) {
        let Rect { width, height, .. } = target.area;
        let [left, top] = self.timeline.direction.orient([self.oldest, 0]);
        target.paint_lines(|y, line| {
            let (later, earlier) = self.pixels[(top + y) % height * width..][..width].split_at(left);
            line[..earlier.len()].copy_from_slice(earlier);
            line[earlier.len()..].copy_from_slice(later);
        });
    }
}

/// A plot of a whole recording. Whenever it has two slices for each pixel, it merges each pair.
struct Decimating<P> {
    timeline: Timeline<P>,
    /// Each slice holds sums over `frames_per_slice` frames, except that the last may have fewer.
    slices: Vec<Vec<f32>>,
    frames_per_slice: usize,
    frames: usize,
}

/// Adds up one or more slices.
fn merged(slices: &[Vec<f32>]) -> Vec<f32> {
    (0..slices[0].len()).map(|index| slices.iter().map(|slice| slice[index]).sum()).collect()
}

impl<P: SliceRenderer> Plot for Decimating<P> {
    fn axes(&self) -> Option<[Axis; 2]> {
        self.timeline.axes(0.0, self.frames.max(1) as f32 * self.timeline.hop_seconds)
    }

    fn add_frame(&mut self, frame: Frame<'_>) {
        if self.frames == 2 * self.timeline.length * self.frames_per_slice {
            self.slices = self.slices.chunks(2).map(merged).collect();
            self.frames_per_slice *= 2;
        }
        let slice = self.frames / self.frames_per_slice;
        self.slices.resize_with(slice + 1, || self.timeline.empty_slice());
        self.timeline.renderer.measure(frame, &mut self.slices[slice]);
        self.frames += 1;
    }

    fn paint(&mut self, target: &mut Target<'_>) {
        let Timeline { renderer, direction, length, .. } = &self.timeline;
        let count = self.slices.len().min(*length);
        let [columns, rows] = direction.orient([count.max(1), renderer.cells()]);
        let [along, across] = direction.orient([1, columns]);
        let mut cells = vec![0; columns * rows];
        for index in 0..count {
            let [first, end] = [index, index + 1].map(|index| index * self.slices.len() / count);
            let frames = (end * self.frames_per_slice).min(self.frames) - first * self.frames_per_slice;
            let means =
                Vec::from_iter(merged(&self.slices[first..end]).iter().map(|sum| sum / frames as f32));
            for (cell, pixel) in renderer.colour(&means).into_iter().enumerate() {
                cells[index * along + cell * across] = pixel;
            }
        }
        target.paint_cells(&cells, columns);
    }
}
