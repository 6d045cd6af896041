//! How much sound has lately been at each pan, before and after the chain, where its sources are, and whether it holds
//! a voice.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use anyhow::Result;
use stereofield_chain::listener::{Listener, RATE, Side};
use stereofield_dsp::azimuth::AzimuthAnalyzer;
use stereofield_dsp::internal::{PanBars, PanHistogram, VoiceMeter};

use crate::process::lock;

/// Equally spaced pans from -1 to 1.
pub const BARS: PanBars = PanBars { centre: 100, per_pan: 100.0 };
pub const PLACES: usize = BARS.count();
const MEMORY: Duration = Duration::from_millis(600);
/// The scale comes down more slowly than the sound, or quiet passages would look loud.
const SCALE_MEMORY: Duration = Duration::from_secs(2);
/// Marks must stay still for long enough to be clicked.
const SOURCE_MEMORY: Duration = Duration::from_millis(1500);
/// About one frame of a sine at -60 dBFS.
const SILENCE: f32 = 1e-6;
/// -90 dBFS. Sound under it is not analysed.
const QUIETEST_SAMPLE: f32 = 3e-5;
/// Heights under this are less than a pixel.
const INVISIBLE: f32 = 0.01;
/// A source is the highest place within this many bars, and stands clear of the lowest within twice as many.
const PEAK_BARS: usize = 6;
const CONTRAST: f32 = 1.5;
const LEAST_SOURCE: f32 = 0.22;
/// More marks than this crowd a dense mix, and the lesser ones flicker.
const MOST_SOURCES: usize = 6;
/// The voice's share of the sound at which it counts as heard, and the lower one at which it no longer does.
const VOICE_COMES: f32 = 0.15;
const VOICE_GOES: f32 = 0.08;
/// The meter gets no silence, so it would go on telling of the last sound.
const VOICE_MEMORY: Duration = Duration::from_millis(500);

struct Histogram {
    analyzer: AzimuthAnalyzer,
    energy: PanHistogram,
}

impl Histogram {
    fn add(&mut self, samples: &[f32]) {
        self.analyzer.push(samples, |frame| {
            for bin in 0..frame.pan.len() {
                let (pan, magnitude) = (frame.pan[bin], frame.magnitude[bin]);
                // Anti-phase sound has no place between the loudspeakers.
                if -1.005 < pan && pan < 1.005 {
                    // Tilted up by 3 dB an octave, or the centred bass would dwarf all else.
                    self.energy.add(pan, bin as f32 * frame.clarity[bin] * magnitude * magnitude);
                }
            }
        });
    }
}

/// What the thread that listens shares with the window.
struct Heard {
    sides: [Mutex<Histogram>; 2],
    voice: Mutex<VoiceMeter>,
    is_awake: AtomicBool,
    has_new_input: AtomicBool,
}

pub struct Panorama {
    heard: Arc<Heard>,
    full_scale: f32,
    heights: [[f32; PLACES]; 2],
    /// A slow mean of the heights before the chain.
    lasting: [f32; PLACES],
    has_voice: bool,
    silent_for: Duration,
}

impl Panorama {
    pub fn new() -> Result<Self> {
        let side = || {
            AzimuthAnalyzer::new(RATE).map(|analyzer| Histogram { analyzer, energy: PanHistogram::new(BARS) })
        };
        let heard = Heard {
            sides: [side()?.into(), side()?.into()],
            voice: VoiceMeter::new(RATE)?.into(),
            is_awake: false.into(),
            has_new_input: false.into(),
        };
        Ok(Self {
            heard: heard.into(),
            full_scale: 0.0,
            heights: [[0.0; PLACES]; 2],
            lasting: [0.0; PLACES],
            has_voice: false,
            silent_for: Duration::ZERO,
        })
    }

    /// `wake` is called when there is sound after [`advance`](Self::advance) has found none.
    pub fn listener(&self, wake: fn()) -> Listener {
        let heard = Arc::clone(&self.heard);
        Arc::new(move |side, samples| {
            if samples.iter().all(|sample| sample.abs() < QUIETEST_SAMPLE) {
                return;
            }
            lock(&heard.sides[side as usize]).add(samples);
            if side == Side::Before {
                lock(&heard.voice).push(samples);
                heard.has_new_input.store(true, SeqCst);
            }
            if !heard.is_awake.swap(true, SeqCst) {
                wake();
            }
        })
    }

    /// Amplitudes from 0 to 1. Both sides share a scale, so that what is removed is seen to go.
    pub fn heights(&self, side: Side) -> &[f32; PLACES] {
        &self.heights[side as usize]
    }

    pub fn has_voice(&self) -> bool {
        self.has_voice
    }

    /// The pans of the highest peaks before the chain, from left to right.
    pub fn sources(&self) -> Vec<f64> {
        let heights = &self.lasting;
        let least = (LEAST_SOURCE * heights.iter().copied().fold(0.0, f32::max)).max(INVISIBLE);
        let is_source = |&bar: &usize| {
            let height = heights[bar];
            let left = |bars: usize| &heights[bar.saturating_sub(bars)..bar];
            let right = |bars: usize| &heights[bar + 1..PLACES.min(bar + 1 + bars)];
            let has_valley =
                |side: &[f32]| side.len() < PEAK_BARS || side.iter().any(|other| CONTRAST * other < height);
            height > least
                && left(PEAK_BARS).iter().all(|&other| other < height)
                && right(PEAK_BARS).iter().all(|&other| other <= height)
                && has_valley(left(2 * PEAK_BARS))
                && has_valley(right(2 * PEAK_BARS))
        };
        let mut bars = Vec::from_iter((0..PLACES).filter(is_source));
        bars.sort_by(|&a, &b| heights[b].total_cmp(&heights[a]));
        bars.truncate(MOST_SOURCES);
        bars.sort_unstable();
        bars.into_iter().map(|bar| BARS.pan(bar as f32).into()).collect()
    }

    /// Takes in new sound and lets the old fade. Returns whether any is left.
    pub fn advance(&mut self, elapsed: Duration) -> bool {
        let [kept, scale_kept, sources_kept] =
            [MEMORY, SCALE_MEMORY, SOURCE_MEMORY].map(|memory| (-elapsed.div_duration_f32(memory)).exp());
        let energies = self.heard.sides.each_ref().map(|side| {
            let mut histogram = lock(side);
            let smoothed: [f32; PLACES] = std::array::from_fn(|place| histogram.energy.height(place));
            histogram.energy.sums.iter_mut().for_each(|x| *x = if *x > SILENCE { *x * kept } else { 0.0 });
            smoothed
        });
        let floor = (self.full_scale * scale_kept).max(SILENCE);
        self.full_scale = energies.as_flattened().iter().copied().fold(floor, f32::max);
        self.heights = energies.map(|side| side.map(|energy| (energy / self.full_scale).sqrt()));
        for (mean, height) in self.lasting.iter_mut().zip(&self.heights[Side::Before as usize]) {
            *mean = height + sources_kept * (*mean - height);
        }
        let has_new_input = self.heard.has_new_input.swap(false, SeqCst);
        self.silent_for = if has_new_input { Duration::ZERO } else { self.silent_for + elapsed };
        self.has_voice = self.silent_for < VOICE_MEMORY
            && lock(&self.heard.voice).share() > if self.has_voice { VOICE_GOES } else { VOICE_COMES };
        let has_sound = self.heights.as_flattened().iter().any(|&height| height > INVISIBLE);
        if !has_sound {
            (self.heights, self.lasting, self.has_voice) = ([[0.0; PLACES]; 2], [0.0; PLACES], false);
            self.full_scale = 0.0;
            self.heard.sides.iter().for_each(|side| lock(side).energy.clear());
            self.heard.is_awake.store(false, SeqCst);
        }
        has_sound
    }
}

#[cfg(test)]
mod tests {
    use stereofield_testkit::*;

    use super::*;

    #[test]
    fn sources_peak_at_their_pans_on_one_scale_and_then_fade_to_nothing() {
        let mut panorama = Panorama::new().unwrap();
        panorama.listener(|| ())(Side::Before, &tones(&[(1000.0, -0.4)], SECOND));
        panorama.listener(|| ())(Side::After, &scaled(&tones(&[(1000.0, 1.0)], SECOND), 0.5));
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

    fn after_hearing(sound: &[f32]) -> Panorama {
        let mut panorama = Panorama::new().unwrap();
        panorama.listener(|| ())(Side::Before, sound);
        panorama.advance(SOURCE_MEMORY);
        panorama
    }

    #[test]
    fn each_source_is_marked_once() {
        let sources =
            after_hearing(&tones(&[(500.0, -1.0), (1000.0, -0.3), (2000.0, 0.5)], SECOND)).sources();
        assert_eq!(Vec::from_iter(sources.iter().map(|pan| (100.0 * pan).round())), [-100.0, -30.0, 50.0]);
    }

    #[test]
    fn a_voice_is_heard_over_a_band_and_not_in_the_band_alone() {
        // In how many of twenty quarters of a second.
        let heard = |sound: &[f32]| {
            let mut panorama = Panorama::new().unwrap();
            let has_voice = |quarter: &&[f32]| {
                panorama.listener(|| ())(Side::Before, quarter);
                panorama.advance(Duration::from_millis(250)) && panorama.has_voice()
            };
            sound.chunks(SECOND / 2).filter(has_voice).count()
        };
        let band = ensemble(5 * SECOND);
        let counts = [heard(&band), heard(&mix(&[band, panned(&speech(0, 5 * SECOND), 0.0)]))];
        assert!(counts[0] <= 2 && counts[1] >= 10, "{counts:?}");
    }

    #[test]
    fn a_voice_is_no_longer_heard_once_the_sound_has_stopped() {
        let (mut panorama, talk) = (Panorama::new().unwrap(), panned(&speech(0, 5 * SECOND), 0.0));
        assert!(talk.chunks(SECOND / 2).any(|quarter| {
            panorama.listener(|| ())(Side::Before, quarter);
            panorama.advance(Duration::from_millis(250)) && panorama.has_voice()
        }));
        assert!(panorama.advance(VOICE_MEMORY) && !panorama.has_voice());
    }

    #[test]
    fn silence_wakes_nobody() {
        let mut panorama = Panorama::new().unwrap();
        panorama.listener(|| panic!("woken"))(Side::Before, &vec![0.0; SECOND]);
        assert!(!panorama.advance(MEMORY));
    }
}
