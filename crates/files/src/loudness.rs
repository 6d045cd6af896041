//! Measures the output's integrated loudness according to EBU R 128, for its ReplayGain tags.

use ebur128::{Channel, EbuR128, Mode};
use stereofield_dsp::Layout;

#[derive(Clone, Copy)]
pub(crate) struct Loudness {
    pub lufs: f64,
    /// The sample peak, where 1 is full scale.
    pub peak: f64,
}

pub(crate) struct LoudnessMeter(EbuR128);

impl LoudnessMeter {
    pub fn new(rate: u32, layout: Layout) -> Option<Self> {
        let mut meter = EbuR128::new(layout.channels as u32, rate, Mode::I | Mode::SAMPLE_PEAK).ok()?;
        for (index, position) in (0..).zip(layout.positions()) {
            let weighted_as = match &*position {
                "LFE" | "LFE2" => Channel::Unused,
                "RL" | "RR" | "SL" | "SR" => Channel::LeftSurround,
                _ => Channel::Center,
            };
            meter.set_channel(index, weighted_as).ok()?;
        }
        Some(Self(meter))
    }

    pub fn add(&mut self, frames: &[f32]) {
        // This fails only for an incomplete frame.
        let _ = self.0.add_frames_f32(frames);
    }

    /// Returns `None` for silence and for audio shorter than 0.4 s, which have no loudness.
    pub fn finish(&self) -> Option<Loudness> {
        let peak =
            (0..self.0.channels()).filter_map(|channel| self.0.sample_peak(channel).ok()).fold(0.0, f64::max);
        Some(Loudness { lufs: self.0.loudness_global().ok().filter(|lufs| lufs.is_finite())?, peak })
    }
}
