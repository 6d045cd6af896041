//! Sums up a stretch of sound by position, by channel and by voice.

use anyhow::Result;
use stereofield_chain::monitor::RATE;
use stereofield_dsp::Layout;
use stereofield_dsp::azimuth::Frame;
use stereofield_dsp::internal::{PanBars, PanHistogram, VoiceAnalyzer, stereo_downmix};

use super::inbox::Sound;

/// Equally spaced pans from -1 to 1.
pub const BARS: PanBars = PanBars { centre: 100, per_pan: 100.0 };
pub const PLACES: usize = BARS.count();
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

pub(super) struct Ear(VoiceAnalyzer);

impl Ear {
    pub fn new() -> Result<Self> {
        Ok(Self(VoiceAnalyzer::new(RATE)?))
    }

    pub fn hear(&mut self, Sound { layout, samples }: Sound) -> Sums {
        let mut sums = Sums::new(layout);
        let stereo = if layout == Layout::STEREO { &samples } else { &folded(&samples, layout) };
        for (channel, energy) in sums.channels.iter_mut().enumerate() {
            *energy =
                samples.chunks_exact(layout.channels).map(|frame| frame[channel] * frame[channel]).sum();
        }
        self.0.push(stereo, |voice, rest| {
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
        sums
    }
}

/// What two loudspeakers would play. The front pair alone would lack a film's dialogue.
fn folded(samples: &[f32], layout: Layout) -> Vec<f32> {
    let gains = if layout.has_positions() { stereo_downmix(layout) } else { vec![[1.0, 0.0], [0.0, 1.0]] };
    let mix = |frame: &[f32], side: usize| {
        frame.iter().zip(&gains).map(|(sample, gains)| gains[side] * sample).sum::<f32>()
    };
    samples.chunks_exact(layout.channels).flat_map(|frame| [mix(frame, 0), mix(frame, 1)]).collect()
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
