//! Reads the WAV files of HeSuVi, a virtual surround program for Windows.
//!
//! The first seven channels are the left half: front left, side left and rear left, each at the nearer and the farther ear,
//! and then the centre at the left ear. The other seven are the right half in the same order. Without them, it is a mirror
//! image of the left half.

use std::io::Cursor;

use waveadapter::WavReader;

use super::{Brir, Loudspeaker, REAR_DEGREES, SIDE_DEGREES, check_size};
use crate::layout::FRONT_DEGREES;

const HALF: usize = 7;

pub(super) fn parse(bytes: &[u8]) -> Result<Brir, String> {
    let mut reader = WavReader::new(Cursor::new(bytes))
        .map_err(|error| format!("it is neither a SOFA file nor a WAV file that can be read ({error})"))?;
    let channels = reader.channels();
    if channels != HALF && channels != 2 * HALF {
        return Err(format!("it has {channels} channels, and HeSuVi's files have 14 or 7"));
    }
    // A file that was written to a pipe states no length, and then its size tells it.
    let frames = reader.frames();
    let is_streamed = reader.params().length_is_unknown();
    let rate = check_size(reader.sample_rate() as f32, if is_streamed { 0 } else { frames })?;
    let samples =
        reader.read_all_to_float::<f32>().map_err(|error| format!("it is damaged ({error})"))?.take_data();
    check_size(rate as f32, samples.len() / channels)?;
    if !is_streamed && samples.len() < frames * channels {
        return Err(format!("it is truncated: {} of {frames} frames are there", samples.len() / channels));
    }
    let left = |index: usize| Vec::from_iter(samples.iter().skip(index).step_by(channels).copied());
    let right = |index: usize| left((HALF + index) % channels);
    let mut loudspeakers = vec![Loudspeaker { degrees: 0.0, ears: [left(6), right(6)] }];
    for (near, degrees) in [(0, FRONT_DEGREES), (2, SIDE_DEGREES), (4, REAR_DEGREES)] {
        loudspeakers.push(Loudspeaker { degrees: -degrees, ears: [left(near), left(near + 1)] });
        loudspeakers.push(Loudspeaker { degrees, ears: [right(near + 1), right(near)] });
    }
    Ok(Brir { rate, loudspeakers })
}
