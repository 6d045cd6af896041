//! Converts between a buffer's bytes and the `f32` samples that effects process.

use bytemuck::Pod;
use gst_audio::{AUDIO_FORMAT_F32, AUDIO_FORMAT_F64, AUDIO_FORMAT_S16, AUDIO_FORMAT_S32, AudioFormat};
use stereofield_dsp::Dither;

pub const FORMATS: [AudioFormat; 4] =
    [AUDIO_FORMAT_F32, AUDIO_FORMAT_F64, AUDIO_FORMAT_S32, AUDIO_FORMAT_S16];

const S16_SCALE: f32 = 32_768.0;
const S32_SCALE: f32 = 2_147_483_648.0;

/// Returns the bytes as samples. Aligned `f32` bytes are used in place, and others are converted into `samples`.
pub fn decode<'a>(format: AudioFormat, bytes: &'a [u8], samples: &'a mut Vec<f32>) -> &'a [f32] {
    fn each<const N: usize>(bytes: &[u8], samples: &mut Vec<f32>, read: impl Fn([u8; N]) -> f32) {
        samples.extend(bytes.as_chunks().0.iter().map(|&sample| read(sample)));
    }
    if let (AUDIO_FORMAT_F32, Ok(floats)) = (format, bytemuck::try_cast_slice(bytes)) {
        return floats;
    }
    samples.clear();
    match format {
        AUDIO_FORMAT_F64 => each(bytes, samples, |b| f64::from_ne_bytes(b) as f32),
        AUDIO_FORMAT_S32 => each(bytes, samples, |b| i32::from_ne_bytes(b) as f32 / S32_SCALE),
        AUDIO_FORMAT_S16 => each(bytes, samples, |b| f32::from(i16::from_ne_bytes(b)) / S16_SCALE),
        _ => each(bytes, samples, f32::from_ne_bytes),
    }
    samples
}

/// Samples that a buffer owns.
struct Owned<T>(Vec<T>);

impl<T: Pod> AsMut<[u8]> for Owned<T> {
    fn as_mut(&mut self) -> &mut [u8] {
        bytemuck::cast_slice_mut(&mut self.0)
    }
}

/// Moves `samples` into a buffer. Integer formats saturate, and 16-bit output is dithered.
pub fn encode(format: AudioFormat, samples: &mut Vec<f32>, dither: &mut Dither) -> gst::Buffer {
    fn each<T: Pod + Send>(samples: &mut Vec<f32>, write: impl Fn(f32) -> T) -> gst::Buffer {
        gst::Buffer::from_mut_slice(Owned(samples.drain(..).map(write).collect()))
    }
    match format {
        AUDIO_FORMAT_F64 => each(samples, f64::from),
        AUDIO_FORMAT_S32 => each(samples, |x| (x * S32_SCALE) as i32),
        AUDIO_FORMAT_S16 => {
            dither.quantize(samples);
            each(samples, to_s16)
        }
        _ => {
            gst::Buffer::from_mut_slice(Owned(std::mem::replace(samples, Vec::with_capacity(samples.len()))))
        }
    }
}

/// Converts a sample that is already quantized. Adding 1.5·2²³ leaves its integer in the low bits, and unlike `as`, that vectorises.
fn to_s16(sample: f32) -> i16 {
    (sample * S16_SCALE + 12_582_912.0).to_bits() as i16
}
