//! Divides the audio among the video's pictures, and gives each picture the timestamps of its own audio.

use std::ops::Range;

use gst::ClockTime;
use gst::prelude::*;

/// A smaller error in a timestamp is jitter, and not a discontinuity.
const MAX_JITTER: ClockTime = ClockTime::from_mseconds(40);

/// Audio frames and pictures are both counted from one origin, so rounding errors do not accumulate.
#[derive(Clone, Copy)]
pub(super) struct PictureClock {
    rate: u64,
    fps: gst::Fraction,
    origin: ClockTime,
    frames: u64,
    pictures: u64,
}

impl PictureClock {
    pub fn new(rate: u32, fps: gst::Fraction, origin: ClockTime) -> Self {
        Self { rate: rate.into(), fps, origin, frames: 0, pictures: 0 }
    }

    /// Returns the time of the next audio frame.
    pub fn now(&self) -> ClockTime {
        self.origin
            .saturating_add(ClockTime::SECOND.mul_div_floor(self.frames, self.rate).unwrap_or_default())
    }

    pub fn expects(&self, time: ClockTime) -> bool {
        time.absdiff(self.now()) < MAX_JITTER
    }

    /// Converts a number of pictures to units of which there are `per_second` in a second.
    fn count(&self, pictures: u64, per_second: u64) -> u64 {
        pictures
            .mul_div_floor(per_second * self.fps.denom() as u64, self.fps.numer() as u64)
            .unwrap_or(u64::MAX)
    }

    fn start_of(&self, picture: u64) -> ClockTime {
        self.origin.saturating_add(ClockTime::from_nseconds(self.count(picture, *ClockTime::SECOND)))
    }

    /// Returns the number of audio frames that the current picture still needs.
    pub fn missing_frames(&self) -> usize {
        (self.count(self.pictures + 1, self.rate) - self.frames) as usize
    }

    /// Counts up to [`Self::missing_frames`] frames. Returns the picture's time span if they complete it.
    pub fn advance(&mut self, frames: usize) -> Option<Range<ClockTime>> {
        self.frames += frames as u64;
        (self.missing_frames() == 0).then(|| {
            self.pictures += 1;
            self.start_of(self.pictures - 1)..self.start_of(self.pictures)
        })
    }

    /// Returns the time span of the current picture, if it has some of its audio.
    pub fn unfinished(&self) -> Option<Range<ClockTime>> {
        (self.frames > self.count(self.pictures, self.rate)).then(|| self.start_of(self.pictures)..self.now())
    }
}
