//! Divides the pan axis into cells, and shares out each bin among the cells nearest to its pan.
//!
//! A bin counts by its magnitude times its clarity, Mag(σ)·C, so diffuse sound counts less than a panned source.
//! One row of cells is one line of the paper's figures 4 and 5, or all of its figure 6.

use stereofield_dsp::azimuth::Frame;
use stereofield_dsp::internal::PanBars;

use super::timeline::SliceRenderer;
use crate::axis::{self, ANTI_PHASE, Axis, PAN_UNIT};
use crate::colour::{self, Pixel};

/// A band's magnitude is spread over many cells, so each is drawn 12 dB brighter.
const GAIN: f32 = 4.0;

pub(super) struct PanCells {
    hues: Vec<Pixel>,
}

impl PanCells {
    pub fn new(width: usize) -> Self {
        // An odd count puts a cell on the centre.
        let count = (width / 3).clamp(width.min(100), 400).saturating_sub(1) | 1;
        Self { hues: colour::along_pan_axis(count, 1.0) }
    }

    /// Returns a bin's weight, spread over the three nearest cells so that a peak's height does not depend on
    /// where between two cells it falls.
    pub fn shares(&self, frame: Frame<'_>, bin: usize) -> [(usize, f32); 3] {
        let pan = frame.pan[bin];
        let last = self.cells() - 1;
        let bars = PanBars { centre: last / 2, per_pan: self.cells() as f32 / 2.0 };
        let place = bars.position(2.0 * axis::position_of_pan(pan) - 1.0);
        let cell = (place as usize).min(last);
        let fraction = place - cell as f32;
        // Anti-phase cells each cover more pans. The weight eases off so that no step shows at ±1.
        let squeeze = (1.0 - 10.0 * (pan.abs() - 1.0)).clamp(ANTI_PHASE / PAN_UNIT, 1.0);
        let half = frame.magnitude[bin] * frame.clarity[bin] * squeeze / 2.0;
        [
            (cell.saturating_sub(1), half * (1.0 - fraction)),
            (cell, half),
            ((cell + 1).min(last), half * fraction),
        ]
    }
}

impl SliceRenderer for PanCells {
    const AXIS: Axis = Axis::Pan;
    const VALUES_PER_CELL: usize = 1;

    fn cells(&self) -> usize {
        self.hues.len()
    }

    fn measure(&mut self, frame: Frame<'_>, sums: &mut [f32]) {
        for (cell, weight) in (0..frame.pan.len()).flat_map(|bin| self.shares(frame, bin)) {
            sums[cell] += weight;
        }
    }

    /// A decibel scale would blur a line's peaks. So only the highest peak takes its brightness from its level in
    /// decibels, and the other cells are drawn relative to it.
    fn colour(&self, means: &[f32]) -> Vec<Pixel> {
        let peak = means.iter().fold(f32::MIN_POSITIVE, |peak, &mean| mean.max(peak));
        let brightest = colour::brightness(GAIN * peak).sqrt();
        let shares = means.iter().map(|mean| mean / peak).zip(&self.hues);
        shares.map(|(share, &hue)| colour::dimmed(hue, brightest * share * 1.5 / (share + 0.5))).collect()
    }
}
