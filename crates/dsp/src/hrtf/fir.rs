//! Turns a frequency response into the taps of a filter.

use crate::fade::ease;
use crate::spectral::fft::SingleFft;
use crate::spectral::spectrum::Spectrum;

pub(crate) struct FirDesigner {
    fft: SingleFft,
    window: Vec<f32>,
    lead: usize,
}

impl FirDesigner {
    /// `lead` is the number of taps before the main peak, which is also the filter's latency.
    pub fn new(taps: usize, lead: usize) -> Self {
        // The window rises over the first half of the lead, and falls over the last half of the rest.
        let taper = |tap: usize| {
            ease(2.0 * (tap as f32 / lead as f32).min((taps - tap) as f32 / (taps - lead) as f32))
        };
        Self {
            fft: SingleFft::new(taps),
            window: (0..taps).map(|tap| taper(tap) / taps as f32).collect(),
            lead,
        }
    }

    /// Returns the windowed impulse response. `response` must have `taps / 2 + 1` bins.
    pub fn design(&mut self, response: &Spectrum) -> &[f32] {
        self.fft.inverse(response);
        let taps = &mut self.fft.samples;
        taps.rotate_right(self.lead);
        for (tap, weight) in taps.iter_mut().zip(&self.window) {
            *tap *= weight;
        }
        taps
    }
}
