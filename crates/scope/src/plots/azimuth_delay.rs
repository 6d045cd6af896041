//! The plot of pan against delay, in which a source that is panned by either appears as a spot.

use stereofield_dsp::internal::DelayMap;

use super::plot::{Plot, Target};
use crate::axis::{self, Axis};
use crate::colour::{self, Pixel};
use crate::layout::Rect;

/// A peak lower than this is not drawn at full brightness, so the plot fades in silence and stays dim for diffuse sound.
const MIN_PEAK: f32 = 100.0;
/// Spots are far wider than a cell, and colouring every pixel instead would cost three times as much.
const MAX_CELLS_PER_SIDE: usize = 320;

pub(super) struct AzimuthDelay {
    map: DelayMap,
    /// Each column between the loudspeakers has a fractional index into the map's pans, and a colour.
    columns: Vec<Option<(f32, Pixel)>>,
    rows: usize,
}

impl AzimuthDelay {
    pub fn new(area: Rect, rate: u32, time_constant_seconds: f32) -> Self {
        let [columns, rows] =
            [area.width, area.height].map(|side| side.div_ceil(side.div_ceil(MAX_CELLS_PER_SIDE)));
        let column = |x: usize| {
            let pan = axis::pan_at((x as f32 + 0.5) / columns as f32);
            (pan.abs() < 1.0)
                .then(|| ((pan + 1.0) / 2.0 * (DelayMap::PANS - 1) as f32, colour::of_pan(pan, 0.9)))
        };
        Self {
            map: DelayMap::new(rate, time_constant_seconds),
            columns: (0..columns).map(column).collect(),
            rows,
        }
    }
}

impl Plot for AzimuthDelay {
    fn axes(&self) -> Option<[Axis; 2]> {
        Some([Axis::Pan, Axis::Delay])
    }

    fn add_samples(&mut self, samples: &[f32]) {
        self.map.push(samples);
    }

    fn paint(&mut self, target: &mut Target<'_>) {
        let correlations = self.map.correlations();
        let peak = correlations.iter().flatten().copied().fold(MIN_PEAK, f32::max);
        let mut cells = Vec::with_capacity(self.rows * self.columns.len());
        for y in 0..self.rows {
            let brightness: [f32; DelayMap::PANS] = std::array::from_fn(|pan| {
                let heights = &correlations[pan];
                let [from, to] = [y + 1, y].map(|y| (self.rows - y) * (heights.len() - 1) / self.rows);
                let share = heights[from..=to].iter().copied().fold(0.0, f32::max) / peak;
                share * 1.5 / (share + 0.5)
            });
            let cell = |(position, hue): (f32, Pixel)| {
                let pan = (position as usize).min(DelayMap::PANS - 2);
                let slope = brightness[pan + 1] - brightness[pan];
                colour::dimmed(hue, brightness[pan] + (position - pan as f32) * slope)
            };
            cells.extend(self.columns.iter().map(|column| column.map_or(0, cell)));
        }
        target.paint_cells(&cells, self.columns.len());
    }
}
