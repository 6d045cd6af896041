//! The plots with a time axis, which draw one line of cells for each moment.
//!
//! A live plot scrolls, and forgets what leaves the picture. A plot of a whole recording instead merges neighbouring
//! moments whenever it fills up, so that any length fits in the same memory.

use stereofield_dsp::azimuth::Frame;

use super::{Memory, Mosaic, Plot, stretch};
use crate::Area;
use crate::axis::Axis;
use crate::colour::Pixel;

/// A scrolling plot moves by whole pixels, so it spans only roughly this long.
const SCROLL_SECONDS: f32 = 10.0;

/// What one moment looks like.
pub(super) trait Profile: Send + 'static {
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
    /// Turns what lies along time and across it into x and y, and back.
    fn orient<T>(self, [first, second]: [T; 2]) -> [T; 2] {
        if self == Self::Rightward { [first, second] } else { [second, first] }
    }

    fn axes(self, other: Axis, start: f32, end: f32) -> Option<[Axis; 2]> {
        let [first, second] = self.orient([start, end]);
        Some(self.orient([Axis::Time(first, second), other]))
    }
}

pub(super) fn new<P: Profile>(
    profile: P,
    direction: Direction,
    area: Area,
    hop_seconds: f32,
    memory: Memory,
) -> Box<dyn Plot> {
    let [length, breadth] = direction.orient([area.width, area.height]);
    let (sums, line) = (vec![0.0; profile.cells() * P::VALUES_PER_CELL], vec![0; profile.cells()]);
    let common = Common { direction, area, length, hop_seconds, sums, line, profile };
    match memory {
        Memory::Recent => Box::new(Scrolling {
            step: ((length as f32 * hop_seconds / SCROLL_SECONDS).round() as usize).max(1),
            cell_at: stretch(common.line.len(), breadth),
            pixels: vec![0; area.width * area.height],
            oldest: 0,
            common,
        }),
        Memory::Whole => Box::new(Condensing {
            moments: Vec::new(),
            frames_per_moment: 1,
            frames: 0,
            mosaic: Mosaic::new([1, 1], [area.width, area.height]),
            common,
        }),
    }
}

struct Common<P> {
    profile: P,
    direction: Direction,
    area: Area,
    /// Pixels along time.
    length: usize,
    hop_seconds: f32,
    sums: Vec<f32>,
    line: Vec<Pixel>,
}

/// Each frame is coloured once, into a ring of pixels.
struct Scrolling<P> {
    common: Common<P>,
    /// Pixels per frame.
    step: usize,
    cell_at: Vec<usize>,
    pixels: Vec<Pixel>,
    oldest: usize,
}

impl<P: Profile> Plot for Scrolling<P> {
    fn axes(&self) -> Option<[Axis; 2]> {
        let Common { direction, length, hop_seconds, .. } = self.common;
        direction.axes(P::AXIS, -hop_seconds * length as f32 / self.step as f32, 0.0)
    }

    fn add_frame(&mut self, frame: Frame<'_>) {
        let Common { profile, direction, area, length, sums, line, .. } = &mut self.common;
        sums.fill(0.0);
        profile.measure(frame, sums);
        profile.colour(sums, line);
        let [along, across] = direction.orient([1, area.width]);
        for _ in 0..self.step {
            for (place, &cell) in self.cell_at.iter().enumerate() {
                self.pixels[self.oldest * along + place * across] = line[cell];
            }
            self.oldest = (self.oldest + 1) % *length;
        }
    }

    fn paint(&self, y: usize, line: &mut [Pixel]) {
        let Area { width, height, .. } = self.common.area;
        let [left, top] = self.common.direction.orient([self.oldest, 0]);
        let (later, earlier) = self.pixels[(top + y) % height * width..][..width].split_at(left);
        line[..earlier.len()].copy_from_slice(earlier);
        line[earlier.len()..].copy_from_slice(later);
    }
}

/// Holds a recording of any length: when there are two moments to a pixel, each pair becomes one.
struct Condensing<P> {
    common: Common<P>,
    /// Sums over `frames_per_moment` frames; the last may have fewer.
    moments: Vec<Vec<f32>>,
    frames_per_moment: usize,
    frames: usize,
    mosaic: Mosaic,
}

fn add(sums: &mut [f32], terms: &[f32]) {
    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
}

impl<P: Profile> Plot for Condensing<P> {
    fn axes(&self) -> Option<[Axis; 2]> {
        self.common.direction.axes(P::AXIS, 0.0, self.frames.max(1) as f32 * self.common.hop_seconds)
    }

    fn add_frame(&mut self, frame: Frame<'_>) {
        if self.frames == 2 * self.common.length * self.frames_per_moment {
            for pair in 0..self.common.length {
                let mut merged = std::mem::take(&mut self.moments[2 * pair]);
                add(&mut merged, &self.moments[2 * pair + 1]);
                self.moments[pair] = merged;
            }
            self.moments.truncate(self.common.length);
            self.frames_per_moment *= 2;
        }
        let moment = self.frames / self.frames_per_moment;
        self.moments.resize_with(moment + 1, || vec![0.0; self.common.sums.len()]);
        self.common.profile.measure(frame, &mut self.moments[moment]);
        self.frames += 1;
    }

    fn prepare(&mut self) {
        let Common { profile, direction, area, length, sums, line, .. } = &mut self.common;
        let count = self.moments.len().min(*length);
        let size = direction.orient([count.max(1), line.len()]);
        self.mosaic = Mosaic::new(size, [area.width, area.height]);
        let [along, across] = direction.orient([1, size[0]]);
        for index in 0..count {
            let [first, end] = [index, index + 1].map(|index| index * self.moments.len() / count);
            let frames = (end * self.frames_per_moment).min(self.frames) - first * self.frames_per_moment;
            sums.fill(0.0);
            self.moments[first..end].iter().for_each(|moment| add(sums, moment));
            sums.iter_mut().for_each(|sum| *sum /= frames as f32);
            profile.colour(sums, line);
            for (cell, &pixel) in line.iter().enumerate() {
                self.mosaic.cells[index * along + cell * across] = pixel;
            }
        }
    }

    fn paint(&self, y: usize, line: &mut [Pixel]) {
        self.mosaic.paint(y, line);
    }
}
