//! Converts between a host's interleaved frames and a buffer for each channel.

use std::array::from_fn;

use crate::simd::vectorised;

/// Returns zero for a sample that could harm an effect: NaN, an infinity, anything 60 dB over full scale, and anything
/// 200 dB under it, which would lead to denormals.
#[inline(always)]
pub fn repair(sample: f32) -> f32 {
    if (sample.abs() >= 1e-10) & (sample.abs() <= 1024.0) { sample } else { 0.0 }
}

/// Repairs the frames, and writes them into each channel's buffer from `start` on.
pub(crate) fn deinterleave(frames: &[f32], hops: &mut [Vec<f32>], start: usize) {
    if let [left, right] = hops {
        let planar = left[start..].iter_mut().zip(&mut right[start..]);
        vectorised!(_ => for ((left, right), frame) in planar.zip(frames.as_chunks::<2>().0) {
            *left = repair(frame[0]);
            *right = repair(frame[1]);
        });
        return;
    }
    match hops.len() {
        6 => deinterleave_fixed::<6>(frames, hops, start),
        8 => deinterleave_fixed::<8>(frames, hops, start),
        channels => {
            for (channel, hop) in hops.iter_mut().enumerate() {
                for (sample, frame) in hop[start..].iter_mut().zip(frames.chunks_exact(channels)) {
                    *sample = repair(frame[channel]);
                }
            }
        }
    }
}

/// Fills the frames from each channel's buffer, from `start` on. `None` stands for silence.
pub(crate) fn interleave(hops: Option<&[Vec<f32>]>, start: usize, frames: &mut [f32]) {
    let Some(hops) = hops else { return frames.fill(0.0) };
    match hops.len() {
        2 => interleave_fixed::<2>(hops, start, frames),
        3 => interleave_fixed::<3>(hops, start, frames),
        4 => interleave_fixed::<4>(hops, start, frames),
        6 => interleave_fixed::<6>(hops, start, frames),
        8 => interleave_fixed::<8>(hops, start, frames),
        channels => {
            for (channel, hop) in hops.iter().enumerate() {
                for (frame, &sample) in frames.chunks_exact_mut(channels).zip(&hop[start..]) {
                    frame[channel] = sample;
                }
            }
        }
    }
}

// With a constant channel count, the compiler shuffles whole vectors.

fn deinterleave_fixed<const CHANNELS: usize>(frames: &[f32], hops: &mut [Vec<f32>], start: usize) {
    let frames = frames.as_chunks::<CHANNELS>().0;
    vectorised!(_ => for (channel, hop) in hops.iter_mut().enumerate().take(CHANNELS) {
        let part = &mut hop[start..][..frames.len()];
        for (sample, frame) in part.iter_mut().zip(frames) {
            *sample = frame[channel];
        }
        for sample in part {
            *sample = repair(*sample);
        }
    });
}

fn interleave_fixed<const CHANNELS: usize>(hops: &[Vec<f32>], start: usize, frames: &mut [f32]) {
    let frames = frames.as_chunks_mut::<CHANNELS>().0;
    vectorised!(_ => {
        let channels: [_; CHANNELS] = from_fn(|channel| &hops[channel][start..][..frames.len()]);
        for (at, frame) in frames.iter_mut().enumerate() {
            *frame = from_fn(|channel| channels[channel][at]);
        }
    });
}
