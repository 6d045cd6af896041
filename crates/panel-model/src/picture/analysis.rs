//! Measures the energy of a block of samples by pan, by channel, and by whether it is a voice.

use std::time::Duration;

use stereofield_dsp::Layout;
use stereofield_dsp::internal::{PanBars, PanHistogram, PlottedBin, VoiceAnalyzer, stereo_downmix};

use super::buffer::Block;

/// The histograms' bars, which are equally spaced from pan -1 to 1.
pub const BARS: PanBars = PanBars { centre: 100, per_pan: 100.0 };
pub const BAR_COUNT: usize = BARS.count();
/// This exponent halves the weight of a bin whose channels are 8° out of phase.
const CLARITY_EXPONENT: i32 = 32;
/// The time constant of the panorama and of the channel levels.
pub(super) const TIME_CONSTANT: Duration = Duration::from_millis(600);

/// Returns the factor by which a running sum of measurements decays in the `elapsed` time.
pub(super) fn decay(elapsed: Duration, time_constant: Duration) -> f32 {
    (-elapsed.div_duration_f32(time_constant)).exp()
}

/// A quantity for the whole sound, and for the voice in it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Layers<T> {
    pub all: T,
    pub voice: T,
}

pub(super) struct Measurement {
    pub pans: Layers<PanHistogram>,
    /// The amplitudes of the bins that one source other than the voice dominates. Amplitudes are used and not energies, so
    /// that an instrument's many bins outweigh one strong partial that reverberation has displaced.
    pub clear_amplitudes: PanHistogram,
    pub energy: Layers<f32>,
    pub stft_frames: f32,
    pub layout: Layout,
    /// The energy of each channel.
    pub channels: Vec<f32>,
}

impl Measurement {
    pub fn new(Block { layout, samples }: Block, analyzer: &mut VoiceAnalyzer) -> Self {
        let energy = |channel| {
            samples.iter().skip(channel).step_by(layout.channels).map(|sample| sample * sample).sum::<f32>()
        };
        let mut result = Self {
            pans: Layers { all: PanHistogram::new(BARS), voice: PanHistogram::new(BARS) },
            clear_amplitudes: PanHistogram::new(BARS),
            energy: Layers::default(),
            stft_frames: 0.0,
            layout,
            channels: (0..layout.channels).map(energy).collect(),
        };
        let stereo = if layout == Layout::STEREO { &samples } else { &downmix(&samples, layout) };
        analyzer.push(stereo, |voice, accompaniment| {
            result.stft_frames += 1.0;
            for PlottedBin { bar, power, clarity } in BARS.plotted_bins(voice) {
                result.energy.all += power;
                result.energy.voice += power;
                if let Some(bar) = bar {
                    result.pans.all.sums[bar] += power * clarity;
                    result.pans.voice.sums[bar] += power * clarity;
                }
            }
            for PlottedBin { bar, power, clarity } in BARS.plotted_bins(accompaniment) {
                result.energy.all += power;
                if let Some(bar) = bar {
                    result.pans.all.sums[bar] += power * clarity;
                    result.clear_amplitudes.sums[bar] += power.sqrt() * clarity.powi(CLARITY_EXPONENT);
                }
            }
        });
        result
    }
}

/// Mixes down to stereo. The front pair alone would lack a film's dialogue.
fn downmix(samples: &[f32], layout: Layout) -> Vec<f32> {
    let gains = if layout.has_positions() { stereo_downmix(layout) } else { vec![[1.0, 0.0], [0.0, 1.0]] };
    let mix = |frame: &[f32], side: usize| {
        frame.iter().zip(&gains).map(|(sample, gains)| gains[side] * sample).sum::<f32>()
    };
    samples.chunks_exact(layout.channels).flat_map(|frame| [mix(frame, 0), mix(frame, 1)]).collect()
}
