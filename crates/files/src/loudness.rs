//! The loudness of what is written, after EBU R 128.

use ebur128::{Channel, EbuR128, Mode};

use crate::wav::Format;

#[derive(Clone, Copy)]
pub(crate) struct Loudness {
    pub lufs: f64,
    /// The largest sample; 1 is full scale.
    pub peak: f64,
}

pub(crate) struct LoudnessMeter(EbuR128);

impl LoudnessMeter {
    pub fn new(Format { rate, layout, .. }: Format) -> Option<Self> {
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
        // Fails only for a part of a frame.
        let _ = self.0.add_frames_f32(frames);
    }

    /// Silence has no loudness, nor has a sound of under 0.4 s.
    pub fn finish(&self) -> Option<Loudness> {
        let peak =
            (0..self.0.channels()).filter_map(|channel| self.0.sample_peak(channel).ok()).fold(0.0, f64::max);
        Some(Loudness { lufs: self.0.loudness_global().ok().filter(|lufs| lufs.is_finite())?, peak })
    }
}
