//! Histograms over the pan axis: how much of something lies at each position between the loudspeakers.
//!
//! Effects learn the directions of sources from them, and plots draw them. What is counted is up to each user.

use std::ops::{Add, AddAssign};

/// Equally spaced pans. Their number is odd, so that the centre has a bar of its own.
#[derive(Clone, Copy, Debug)]
pub struct PanBars {
    /// The index of the centre's bar, which is also the number of bars on each side of it.
    pub centre: usize,
    /// The bars from the centre to a loudspeaker.
    pub per_pan: f32,
}

impl PanBars {
    /// The number of bars.
    pub const fn count(self) -> usize {
        2 * self.centre + 1
    }

    /// Where a pan lies, in bars: bar n covers the places from n up to n + 1.
    #[inline(always)]
    pub fn position(self, pan: f32) -> f32 {
        pan * self.per_pan + (self.centre as f32 + 0.5)
    }

    /// The bar that holds a pan. The end bars hold all that lies beyond them.
    #[inline(always)]
    pub fn bar(self, pan: f32) -> usize {
        (self.position(pan) as u32 as usize).min(2 * self.centre)
    }

    /// The pan in the middle of a bar, or between two for a fraction.
    pub fn pan(self, bar: f32) -> f32 {
        (bar - self.centre as f32) / self.per_pan
    }
}

/// A sum for each bar.
#[derive(Clone, Debug)]
pub struct PanHistogram<T = f32> {
    /// Where the bars lie.
    pub bars: PanBars,
    /// From left to right.
    pub sums: Vec<T>,
}

impl<T: Copy + Default + AddAssign + Add<Output = T>> PanHistogram<T> {
    /// All sums start at zero.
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

    /// A bar [`smoothed`] with its neighbours. Beyond the ends there is nothing.
    pub fn height(&self, bar: usize) -> T {
        smoothed(
            [bar.wrapping_sub(1), bar, bar + 1].map(|bar| self.sums.get(bar).copied().unwrap_or_default()),
        )
    }
}

/// Twice a bar plus both its neighbours, so that a peak's height does not depend on where between two bars it falls.
pub fn smoothed<T: Copy + Add<Output = T>>([before, own, after]: [T; 3]) -> T {
    before + (own + own) + after
}
