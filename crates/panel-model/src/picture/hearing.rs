//! Analyses the sound on the thread that delivers it, and keeps the sums until the picture takes them.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use anyhow::Result;
use stereofield_chain::listener::{Listener, RATE, Side};
use stereofield_dsp::Layout;
use stereofield_dsp::azimuth::Frame;
use stereofield_dsp::internal::{PanBars, PanHistogram, VoiceAnalyzer, stereo_downmix};

/// Equally spaced pans from -1 to 1.
pub const BARS: PanBars = PanBars { centre: 100, per_pan: 100.0 };
pub const PLACES: usize = BARS.count();
/// -90 dBFS. Sound under it is not analysed.
const QUIETEST_SAMPLE: f32 = 3e-5;
/// Up to this bin, at 2 kHz, the weights rise by 3 dB an octave. Otherwise the centred bass would dwarf all else.
const LAST_RISING_BIN: usize = 85;
/// Halves the weight of a bin whose channels are 8° out of phase.
const CLARITY_EXPONENT: i32 = 32;
/// Up to 16 kHz.
const AUDIBLE_BINS: usize = 683;

/// Of all the sound, and of the voice in it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Layers<T> {
    pub all: T,
    pub voice: T,
}

/// Energies since they were last taken.
pub(super) struct Sums {
    pub pans: Layers<PanHistogram>,
    /// Of what is no voice, the bins that one source has to itself. Amplitudes count here, so that the many bins of an
    /// instrument outweigh the one strong partial that a hall happens to put somewhere.
    pub clear: PanHistogram,
    pub level: Layers<f32>,
    pub analysed_frames: f32,
    pub layout: Layout,
    pub channels: Vec<f32>,
}

impl Sums {
    fn new(layout: Layout) -> Self {
        let [all, voice, clear] = [(); 3].map(|()| PanHistogram::new(BARS));
        let channels = vec![0.0; layout.channels];
        Self {
            pans: Layers { all, voice },
            clear,
            level: Layers::default(),
            analysed_frames: 0.0,
            layout,
            channels,
        }
    }
}

struct Ear {
    analyzer: VoiceAnalyzer,
    sums: Sums,
}

impl Ear {
    fn hear(&mut self, samples: &[f32], layout: Layout) {
        let sums = &mut self.sums;
        if sums.layout != layout {
            *sums = Sums::new(layout);
        }
        // What two loudspeakers would play. The front pair alone would lack a film's dialogue.
        let gains = stereo_downmix(layout);
        let mut stereo = Vec::with_capacity(2 * samples.len() / layout.channels);
        for frame in samples.chunks_exact(layout.channels) {
            let mut pair = [0.0; 2];
            for ((&sample, [left, right]), energy) in frame.iter().zip(&gains).zip(&mut sums.channels) {
                *energy += sample * sample;
                pair = [pair[0] + left * sample, pair[1] + right * sample];
            }
            stereo.extend(pair);
        }
        self.analyzer.push(&stereo, |voice, rest| {
            sums.analysed_frames += 1.0;
            for Bin { bar, power, clarity } in bins(voice) {
                sums.level.all += power;
                sums.level.voice += power;
                if let Some(bar) = bar {
                    sums.pans.all.sums[bar] += power * clarity;
                    sums.pans.voice.sums[bar] += power * clarity;
                }
            }
            for Bin { bar, power, clarity } in bins(rest) {
                sums.level.all += power;
                if let Some(bar) = bar {
                    sums.pans.all.sums[bar] += power * clarity;
                    sums.clear.sums[bar] += power.sqrt() * clarity.powi(CLARITY_EXPONENT);
                }
            }
        });
    }
}

struct Bin {
    /// `None` for anti-phase sound, which has no place between the loudspeakers.
    bar: Option<usize>,
    power: f32,
    clarity: f32,
}

fn bins(frame: Frame<'_>) -> impl Iterator<Item = Bin> {
    let bins = frame.pan.iter().zip(frame.magnitude).zip(frame.clarity).enumerate().take(AUDIBLE_BINS);
    bins.map(|(bin, ((&pan, magnitude), &clarity))| Bin {
        bar: (pan.abs() < 1.005).then(|| BARS.bar(pan)),
        power: bin.min(LAST_RISING_BIN) as f32 * magnitude * magnitude,
        clarity,
    })
}

/// What the thread that listens shares with the window.
pub(super) struct Hearing {
    ears: [Mutex<Ear>; 2],
    /// Whether the picture is moving, and so needs no waking.
    pub is_awake: AtomicBool,
    pub is_wanted: AtomicBool,
}

impl Hearing {
    pub fn new() -> Result<Arc<Self>> {
        let ear = || {
            VoiceAnalyzer::new(RATE).map(|analyzer| Ear { analyzer, sums: Sums::new(Layout::STEREO) }.into())
        };
        Ok(Arc::new(Self { ears: [ear()?, ear()?], is_awake: false.into(), is_wanted: true.into() }))
    }

    /// A panic in one thread must not take the window with it.
    fn ear(&self, side: Side) -> MutexGuard<'_, Ear> {
        self.ears[side as usize].lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn listener(self: Arc<Self>, wake: impl Fn() + Send + Sync + 'static) -> Listener {
        Arc::new(move |side, samples, layout| {
            let is_silent = samples.iter().all(|sample| sample.abs() < QUIETEST_SAMPLE);
            // One bad sample would stay in the running means for good.
            if self.is_wanted.load(SeqCst) && !is_silent && samples.iter().all(|sample| sample.abs() < 1e3) {
                self.ear(side).hear(samples, layout);
                if !self.is_awake.swap(true, SeqCst) {
                    wake();
                }
            }
        })
    }

    pub fn take(&self, side: Side) -> Sums {
        let sums = &mut self.ear(side).sums;
        std::mem::replace(sums, Sums::new(sums.layout))
    }
}
