//! The plot of pan against delay, in which a source that is panned by either appears as a spot.

use stereofield_dsp::internal::DelayMap;

use super::{Memory, Mosaic, Plot};
use crate::Area;
use crate::axis::{self, Axis};
use crate::colour::{self, Pixel};

const MEMORY_SECONDS: f32 = 1.0;
/// A peak lower than this is not drawn at full brightness, so the plot sinks in silence and stays dim for diffuse sound.
const MIN_PEAK: f32 = 100.0;
/// The most cells to a side. Spots are far wider than a cell, and colouring every pixel would cost three times as much.
const MAX_CELLS: usize = 320;

pub(super) struct AzimuthDelay {
    map: DelayMap,
    /// For each column of cells between the loudspeakers: its place among the map's pans, and its colour.
    columns: Vec<Option<(f32, Pixel)>>,
    mosaic: Mosaic,
}

impl AzimuthDelay {
    pub fn new(area: Area, rate: u32, memory: Memory) -> Self {
        let pixels = [area.width, area.height];
        let cells = pixels.map(|side| side.div_ceil(side.div_ceil(MAX_CELLS)));
        let column = |x: usize| {
            let pan = axis::pan_at((x as f32 + 0.5) / cells[0] as f32);
            (pan.abs() < 1.0)
                .then(|| ((pan + 1.0) / 2.0 * (DelayMap::PANS - 1) as f32, colour::of_pan(pan, 0.9)))
        };
        Self {
            map: DelayMap::new(rate, if memory == Memory::Whole { f32::INFINITY } else { MEMORY_SECONDS }),
            columns: (0..cells[0]).map(column).collect(),
            mosaic: Mosaic::new(cells, pixels),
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

    fn prepare(&mut self) {
        let correlations = self.map.correlations();
        let peak = correlations.iter().flatten().copied().fold(MIN_PEAK, f32::max);
        let rows = self.mosaic.cells.len() / self.columns.len();
        for (y, row) in self.mosaic.cells.chunks_mut(self.columns.len()).enumerate() {
            let brightness: [f32; DelayMap::PANS] = std::array::from_fn(|pan| {
                let heights = &correlations[pan];
                let [from, to] = [y + 1, y].map(|y| (rows - y) * (heights.len() - 1) / rows);
                let share = heights[from..=to].iter().copied().fold(0.0, f32::max) / peak;
                share * 1.5 / (share + 0.5)
            });
            for (cell, column) in row.iter_mut().zip(&self.columns) {
                *cell = column.map_or(0, |(place, hue)| {
                    let pan = (place as usize).min(DelayMap::PANS - 2);
                    let slope = brightness[pan + 1] - brightness[pan];
                    colour::dimmed(hue, brightness[pan] + (place - pan as f32) * slope)
                });
            }
        }
    }

    fn paint(&self, y: usize, line: &mut [Pixel]) {
        self.mosaic.paint(y, line);
    }
}
