//! How much sound has lately been at each pan, before and after the chain.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use anyhow::Result;
use stereofield_chain::listener::{Listener, RATE, Side};
use stereofield_dsp::azimuth::AzimuthAnalyzer;
use stereofield_dsp::internal::{PanBars, PanHistogram};

/// Equally spaced pans from -1 to 1.
pub const BARS: PanBars = PanBars { centre: 100, per_pan: 100.0 };
pub const PLACES: usize = BARS.count();
const MEMORY: Duration = Duration::from_millis(600);
/// The scale comes down more slowly than the sound, or quiet passages would look loud.
const SCALE_MEMORY: Duration = Duration::from_secs(2);
/// About one frame of a sine at -60 dBFS.
const SILENCE: f32 = 1e-6;

struct Histogram {
    analyzer: AzimuthAnalyzer,
    energy: PanHistogram,
}

impl Histogram {
    fn add(&mut self, samples: &[f32]) {
        self.analyzer.push(samples, |frame| {
            // Anti-phase sound has no place between the loudspeakers.
            for (bin, &pan) in frame.pan.iter().enumerate().filter(|(_, pan)| pan.abs() < 1.005) {
                // Tilted up by 3 dB an octave, or the centred bass would dwarf all else.
                self.energy.add(pan, bin as f32 * frame.clarity[bin] * frame.magnitude[bin].powi(2));
            }
        });
    }
}

pub struct Panorama {
    sides: Arc<[Mutex<Histogram>; 2]>,
    full_scale: f32,
    heights: [[f32; PLACES]; 2],
}

fn lock(histogram: &Mutex<Histogram>) -> MutexGuard<'_, Histogram> {
    histogram.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Panorama {
    pub fn new() -> Result<Self> {
        let side = || {
            AzimuthAnalyzer::new(RATE).map(|analyzer| Histogram { analyzer, energy: PanHistogram::new(BARS) })
        };
        let sides = Arc::new([side()?.into(), side()?.into()]);
        Ok(Self { sides, full_scale: 0.0, heights: [[0.0; PLACES]; 2] })
    }

    pub fn listener(&self) -> Listener {
        let sides = Arc::clone(&self.sides);
        Arc::new(move |side, samples| lock(&sides[side as usize]).add(samples))
    }

    /// Amplitudes from 0 to 1. Both sides share a scale, so that what is removed is seen to go.
    pub fn heights(&self, side: Side) -> &[f32; PLACES] {
        &self.heights[side as usize]
    }

    /// Takes in new sound and lets the old fade. Returns whether there is anything new to draw.
    pub fn advance(&mut self, elapsed: Duration) -> bool {
        let kept = |memory| (-elapsed.div_duration_f32(memory)).exp();
        let energies = self.sides.each_ref().map(|side| {
            let mut histogram = lock(side);
            let smoothed: [f32; PLACES] = std::array::from_fn(|place| histogram.energy.height(place));
            histogram
                .energy
                .sums
                .iter_mut()
                .for_each(|x| *x = if *x > SILENCE { *x * kept(MEMORY) } else { 0.0 });
            smoothed
        });
        let floor = (self.full_scale * kept(SCALE_MEMORY)).max(SILENCE);
        self.full_scale = energies.as_flattened().iter().copied().fold(floor, f32::max);
        let heights = energies.map(|side| side.map(|energy| (energy / self.full_scale).sqrt()));
        std::mem::replace(&mut self.heights, heights) != heights
    }
}

#[cfg(test)]
mod tests {
    use stereofield_testkit::*;

    use super::*;

    #[test]
    fn sources_peak_at_their_pans_on_one_scale_and_then_fade_to_nothing() {
        let mut panorama = Panorama::new().unwrap();
        panorama.listener()(Side::Before, &tones(&[(1000.0, -0.4)], SECOND));
        panorama.listener()(Side::After, &scaled(&tones(&[(1000.0, 1.0)], SECOND), 0.5));
        assert!(panorama.advance(Duration::from_secs(60)));
        for (side, pan, height) in [(Side::Before, -0.4, 1.0), (Side::After, 1.0, 0.5)] {
            let places = panorama.heights(side).iter().enumerate();
            let (place, peak) = places.max_by(|a, b| a.1.total_cmp(b.1)).unwrap();
            assert!(
                (BARS.pan(place as f32) - pan).abs() < 0.005 && (peak - height).abs() < 0.01,
                "{place}: {peak}"
            );
        }
        (0..2).for_each(|_| _ = panorama.advance(MEMORY));
        assert!(!panorama.advance(MEMORY) && panorama.heights(Side::Before) == &[0.0; PLACES]);
    }
}
