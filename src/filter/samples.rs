//! Conversion between a buffer's bytes and the `f32` that effects work in.

use gst_audio::{AUDIO_FORMAT_F32, AUDIO_FORMAT_F64, AUDIO_FORMAT_S16, AUDIO_FORMAT_S32, AudioFormat};

pub const FORMATS: [AudioFormat; 4] =
    [AUDIO_FORMAT_F32, AUDIO_FORMAT_F64, AUDIO_FORMAT_S32, AUDIO_FORMAT_S16];

const S16_SCALE: f32 = 32_768.0;
const S32_SCALE: f32 = 2_147_483_648.0;

pub fn decode(format: AudioFormat, bytes: &[u8], samples: &mut Vec<f32>) {
    fn each<const N: usize>(bytes: &[u8], samples: &mut Vec<f32>, read: impl Fn([u8; N]) -> f32) {
        samples.extend(bytes.as_chunks().0.iter().map(|&sample| read(sample)));
    }
    samples.clear();
    match format {
        AUDIO_FORMAT_F64 => each(bytes, samples, |b| f64::from_ne_bytes(b) as f32),
        AUDIO_FORMAT_S32 => each(bytes, samples, |b| i32::from_ne_bytes(b) as f32 / S32_SCALE),
        AUDIO_FORMAT_S16 => each(bytes, samples, |b| f32::from(i16::from_ne_bytes(b)) / S16_SCALE),
        _ => each(bytes, samples, f32::from_ne_bytes),
    }
}

/// Integers are rounded, and saturate.
pub fn encode(format: AudioFormat, samples: &[f32], bytes: &mut [u8]) {
    fn each<const N: usize>(samples: &[f32], bytes: &mut [u8], write: impl Fn(f32) -> [u8; N]) {
        bytes.as_chunks_mut().0.iter_mut().zip(samples).for_each(|(out, &sample)| *out = write(sample));
    }
    match format {
        AUDIO_FORMAT_F64 => each(samples, bytes, |x| f64::from(x).to_ne_bytes()),
        AUDIO_FORMAT_S32 => each(samples, bytes, |x| ((x * S32_SCALE) as i32).to_ne_bytes()),
        AUDIO_FORMAT_S16 => each(samples, bytes, |x| to_s16(x).to_ne_bytes()),
        _ => each(samples, bytes, f32::to_ne_bytes),
    }
}

/// Adding 1.5·2²³ leaves the rounded integer in the low bits. Unlike `round` and `as`, that vectorises.
fn to_s16(sample: f32) -> i16 {
    ((sample * S16_SCALE).clamp(-S16_SCALE, S16_SCALE - 1.0) + 12_582_912.0).to_bits() as i16
}
