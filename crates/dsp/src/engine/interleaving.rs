//! Between a host's interleaved frames and a hop for each channel.

use std::array::from_fn;

use crate::simd::vectorised;

/// Samples outside this range become zero: NaN, infinities and garbage above (60 dB over full
/// scale), and below, what would lead to denormals (200 dB under).
#[inline(always)]
pub fn repair(sample: f32) -> f32 {
    if (sample.abs() >= 1e-10) & (sample.abs() <= 1024.0) { sample } else { 0.0 }
}

/// Repairs the frames, and writes them into the hops from `start` on.
pub(super) fn gather(frames: &[f32], hops: &mut [Vec<f32>], start: usize) {
    if let [left, right] = hops {
        let planar = left[start..].iter_mut().zip(&mut right[start..]);
        vectorised!(_ => for ((left, right), frame) in planar.zip(frames.as_chunks::<2>().0) {
            (*left, *right) = (repair(frame[0]), repair(frame[1]));
        });
        return;
    }
    match hops.len() {
        6 => deinterleave::<6>(frames, hops, start),
        8 => deinterleave::<8>(frames, hops, start),
        channels => {
            for (channel, hop) in hops.iter_mut().enumerate() {
                let pairs = hop[start..].iter_mut().zip(frames.chunks_exact(channels));
                pairs.for_each(|(sample, frame)| *sample = repair(frame[channel]));
            }
        }
    }
}

fn deinterleave<const CHANNELS: usize>(frames: &[f32], hops: &mut [Vec<f32>], start: usize) {
    let frames = frames.as_chunks::<CHANNELS>().0;
    vectorised!(_ => for (channel, hop) in hops.iter_mut().enumerate().take(CHANNELS) {
        let part = &mut hop[start..][..frames.len()];
        part.iter_mut().zip(frames).for_each(|(sample, frame)| *sample = frame[channel]);
        part.iter_mut().for_each(|sample| *sample = repair(*sample));
    });
}

/// Fills the frames from the start of each channel's `samples`.
pub(super) fn scatter<'a>(channels: usize, samples: impl Fn(usize) -> &'a [f32], frames: &mut [f32]) {
    match channels {
        2 => interleave::<2>(from_fn(samples), frames),
        3 => interleave::<3>(from_fn(samples), frames),
        4 => interleave::<4>(from_fn(samples), frames),
        6 => interleave::<6>(from_fn(samples), frames),
        8 => interleave::<8>(from_fn(samples), frames),
        _ => {
            for channel in 0..channels {
                let pairs = frames.chunks_exact_mut(channels).zip(samples(channel));
                pairs.for_each(|(frame, &sample)| frame[channel] = sample);
            }
        }
    }
}

/// With a constant count the compiler shuffles whole vectors.
fn interleave<const CHANNELS: usize>(channels: [&[f32]; CHANNELS], frames: &mut [f32]) {
    let frames = frames.as_chunks_mut::<CHANNELS>().0;
    vectorised!(_ => {
        let channels: [_; CHANNELS] = from_fn(|index| &channels[index][..frames.len()]);
        for (at, frame) in frames.iter_mut().enumerate() {
            *frame = from_fn(|index| channels[index][at]);
        }
    });
}
