//! The plot of pan against delay, in which a source that is panned by either appears as a spot.

use stereofield_dsp::internal::DelayMap;

use super::{Memory, Plot};
use crate::Area;
use crate::axis::{self, Axis};
use crate::colour::{self, Pixel};

const MEMORY_SECONDS: f32 = 1.0;
/// A peak lower than this is not drawn at full brightness, so the plot sinks in silence and stays dim for diffuse sound.
const LEAST_PEAK: f32 = 100.0;

pub(super) struct AzimuthDelay {
    map: DelayMap,
    height: usize,
    /// For each column of pixels between the loudspeakers: its place among the map's pans, and its colour.
    columns: Vec<Option<(f32, Pixel)>>,
    /// By line of pixels, then by pan.
    brightness: Vec<f32>,
}

impl AzimuthDelay {
    pub fn new(area: Area, rate: u32, memory: Memory) -> Self {
        let column = |x: usize| {
            let pan = axis::pan_at((x as f32 + 0.5) / area.width as f32);
            (pan.abs() < 1.0)
                .then(|| ((pan + 1.0) / 2.0 * (DelayMap::PANS - 1) as f32, colour::of_pan(pan, 0.9)))
        };
        Self {
            map: DelayMap::new(rate, if memory == Memory::Whole { f32::INFINITY } else { MEMORY_SECONDS }),
            height: area.height,
            columns: (0..area.width).map(column).collect(),
            brightness: vec![0.0; area.height * DelayMap::PANS],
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
        let peak = correlations.iter().flatten().copied().fold(LEAST_PEAK, f32::max);
        for (y, line) in self.brightness.chunks_mut(DelayMap::PANS).enumerate() {
            for (brightness, heights) in line.iter_mut().zip(&correlations) {
                let [from, to] = [y + 1, y].map(|y| (self.height - y) * (heights.len() - 1) / self.height);
                let share = heights[from..=to].iter().copied().fold(0.0, f32::max) / peak;
                *brightness = share * 1.5 / (share + 0.5);
            }
        }
    }

    fn paint(&self, y: usize, line: &mut [Pixel]) {
        let brightness = &self.brightness[y * DelayMap::PANS..][..DelayMap::PANS];
        for (pixel, column) in line.iter_mut().zip(&self.columns) {
            *pixel = column.map_or(0, |(place, hue)| {
                let cell = (place as usize).min(DelayMap::PANS - 2);
                colour::dimmed(
                    hue,
                    brightness[cell] + (place - cell as f32) * (brightness[cell + 1] - brightness[cell]),
                )
            });
        }
    }
}
