//! Histograms over the pan axis. Effects find the directions of sources in them, and plots draw them.

use std::ops::{Add, AddAssign};

use super::azimuth::Frame;

/// Up to this bin, at 2 kHz, a plot's weights rise by 3 dB an octave. Otherwise the centred bass would dwarf all else.
const LAST_RISING_BIN: usize = 85;
/// The number of bins up to 16 kHz.
const AUDIBLE_BINS: usize = 683;

/// The layout of a histogram's bars. Their number is odd, so that the centre has a bar of its own.
#[derive(Clone, Copy, Debug)]
pub struct PanBars {
    /// The index of the centre's bar, which is also the number of bars on each side of it.
    pub centre: usize,
    /// The number of bars from the centre to a loudspeaker.
    pub per_pan: f32,
}

impl PanBars {
    /// Returns the number of bars.
    pub const fn count(self) -> usize {
        2 * self.centre + 1
    }

    /// Returns a pan's position on an axis on which bar n runs from n to n + 1.
    #[inline(always)]
    pub fn position(self, pan: f32) -> f32 {
        pan * self.per_pan + (self.centre as f32 + 0.5)
    }

    /// Returns the bar that holds a pan. The outermost bars also hold everything beyond them.
    #[inline(always)]
    pub fn bar(self, pan: f32) -> usize {
        (self.position(pan) as u32 as usize).min(2 * self.centre)
    }

    /// Returns the pan at the middle of a bar. The index may be fractional.
    pub fn pan(self, bar: f32) -> f32 {
        (bar - self.centre as f32) / self.per_pan
    }

    /// Returns the audible bins of a frame, weighted for a live picture of the sound.
    pub fn plotted_bins(self, frame: Frame<'_>) -> impl Iterator<Item = PlottedBin> {
        let bins = frame.pan.iter().zip(frame.magnitude).zip(frame.clarity).enumerate().take(AUDIBLE_BINS);
        bins.map(move |(bin, ((&pan, magnitude), &clarity))| PlottedBin {
            bar: (pan.abs() < 1.005).then(|| self.bar(pan)),
            power: bin.min(LAST_RISING_BIN) as f32 * magnitude * magnitude,
            clarity,
        })
    }
}

/// One bin's part in a picture.
pub struct PlottedBin {
    /// The bin's bar, or `None` for anti-phase sound, which has no position between the loudspeakers.
    pub bar: Option<usize>,
    /// The weighted power.
    pub power: f32,
    /// The clarity, as in a [`Frame`].
    pub clarity: f32,
}

/// A sum for each bar.
#[derive(Clone, Debug)]
pub struct PanHistogram<T = f32> {
    /// The layout of the bars.
    pub bars: PanBars,
    /// The sums, from left to right.
    pub sums: Vec<T>,
}

impl<T: Copy + Default + AddAssign + Add<Output = T>> PanHistogram<T> {
    /// Makes an empty histogram.
    pub fn new(bars: PanBars) -> Self {
        Self { bars, sums: vec![T::default(); bars.count()] }
    }

    /// Sets all sums to zero.
    pub fn clear(&mut self) {
        self.sums.fill(T::default());
    }

    /// Adds to the bar that holds `pan`.
    #[inline(always)]
    pub fn add(&mut self, pan: f32, weight: T) {
        if let Some(sum) = self.sums.get_mut(self.bars.bar(pan)) {
            *sum += weight;
        }
    }

    /// Returns a bar's sum, [`smoothed`] with its neighbours.
    pub fn height(&self, bar: usize) -> T {
        smoothed(
            [bar.wrapping_sub(1), bar, bar + 1].map(|bar| self.sums.get(bar).copied().unwrap_or_default()),
        )
    }
}

/// Applies the kernel [1, 2, 1], so that a peak's height depends less on where it falls between two bars.
pub fn smoothed<T: Copy + Add<Output = T>>([before, own, after]: [T; 3]) -> T {
    before + (own + own) + after
}
