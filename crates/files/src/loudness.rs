//! The loudness of what is written, after EBU R 128.

use std::sync::{Arc, Mutex};

use ebur128::{Channel, EbuR128, Mode};
use gst::prelude::*;
use gst_audio::{AudioChannelPosition as Position, AudioFormatInfo, AudioInfo, AudioPackFlags};

use crate::pipeline::{format_at, lock};

#[derive(Clone, Copy)]
pub(crate) struct Loudness {
    pub lufs: f64,
    /// The largest sample; 1 is full scale.
    pub peak: f64,
}

pub(crate) struct LoudnessMeter(Arc<Mutex<Option<EbuR128>>>);

impl LoudnessMeter {
    /// `pad` keeps one interleaved format.
    pub fn on(pad: &gst::Pad) -> Self {
        let meter = Arc::new(Mutex::new(None));
        let shared = Arc::clone(&meter);
        pad.add_probe(gst::PadProbeType::BUFFER, move |pad, info| {
            let bytes = info.buffer().and_then(|buffer| buffer.map_readable().ok());
            if let Some((bytes, format)) = bytes.zip(format_at(pad)) {
                let mut meter = lock(&shared);
                *meter = meter.take().or_else(|| meter_for(&format));
                // Fails only for a part of a frame.
                let _ = meter.as_mut().map(|meter| meter.add_frames_f64(&samples(&bytes, &format)));
            }
            gst::PadProbeReturn::Ok
        });
        Self(meter)
    }

    /// Silence has no loudness, nor has a sound of under 0.4 s.
    pub fn finish(self) -> Option<Loudness> {
        let meter = lock(&self.0).take()?;
        let peak =
            (0..meter.channels()).filter_map(|channel| meter.sample_peak(channel).ok()).fold(0.0, f64::max);
        Some(Loudness { lufs: meter.loudness_global().ok().filter(|lufs| lufs.is_finite())?, peak })
    }
}

fn meter_for(format: &AudioInfo) -> Option<EbuR128> {
    let mut meter = EbuR128::new(format.channels(), format.rate(), Mode::I | Mode::SAMPLE_PEAK).ok()?;
    for (index, position) in (0..).zip(format.positions().unwrap_or_default()) {
        let weighted_as = match position {
            Position::Lfe1 | Position::Lfe2 => Channel::Unused,
            Position::RearLeft | Position::RearRight | Position::SideLeft | Position::SideRight => {
                Channel::LeftSurround
            }
            _ => Channel::Center,
        };
        meter.set_channel(index, weighted_as).ok()?;
    }
    Some(meter)
}

/// GStreamer unpacks floats to 64 bits, and integers to 32.
fn samples(bytes: &[u8], format: &AudioInfo) -> Vec<f64> {
    let info = format.format_info();
    let width = AudioFormatInfo::from_format(info.unpack_format()).width() as usize;
    let mut wide = vec![0; bytes.len() * width / info.width() as usize];
    info.unpack(AudioPackFlags::empty(), &mut wide, bytes);
    if info.is_float() {
        wide.as_chunks().0.iter().map(|sample| f64::from_ne_bytes(*sample)).collect()
    } else {
        wide.as_chunks()
            .0
            .iter()
            .map(|sample| f64::from(i32::from_ne_bytes(*sample)) / -f64::from(i32::MIN))
            .collect()
    }
}
