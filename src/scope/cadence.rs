//! Shares samples out among pictures, and gives each picture the time of its own samples.

use gst::ClockTime;
use gst::prelude::*;

/// Timestamps that stray less than this are jitter.
const TOLERANCE: ClockTime = ClockTime::from_mseconds(40);

/// Samples and pictures are both counted from one origin, so rounding errors do not accumulate.
#[derive(Clone, Copy)]
pub(super) struct Cadence {
    rate: u64,
    fps: gst::Fraction,
    origin: ClockTime,
    samples: u64,
    pictures: u64,
}

impl Cadence {
    pub fn new(rate: u32, fps: gst::Fraction, origin: ClockTime) -> Self {
        Self { rate: rate.into(), fps, origin, samples: 0, pictures: 0 }
    }

    /// The time of the next sample.
    pub fn now(&self) -> ClockTime {
        self.origin
            .saturating_add(ClockTime::SECOND.mul_div_floor(self.samples, self.rate).unwrap_or_default())
    }

    pub fn expects(&self, time: ClockTime) -> bool {
        time.absdiff(self.now()) < TOLERANCE
    }

    /// How many of something that comes `per_second` fit in so many pictures.
    fn count(&self, pictures: u64, per_second: u64) -> u64 {
        pictures
            .mul_div_floor(per_second * self.fps.denom() as u64, self.fps.numer() as u64)
            .unwrap_or(u64::MAX)
    }

    fn start_of(&self, picture: u64) -> ClockTime {
        self.origin.saturating_add(ClockTime::from_nseconds(self.count(picture, *ClockTime::SECOND)))
    }

    /// Samples that the current picture still needs.
    pub fn missing(&self) -> usize {
        (self.count(self.pictures + 1, self.rate) - self.samples) as usize
    }

    /// Takes at most [`Self::missing`] samples. Gives the picture's start and end if they complete it.
    pub fn advance(&mut self, samples: usize) -> Option<[ClockTime; 2]> {
        self.samples += samples as u64;
        (self.missing() == 0).then(|| {
            self.pictures += 1;
            [self.start_of(self.pictures - 1), self.start_of(self.pictures)]
        })
    }

    /// The start and end of a picture that has only some of its samples.
    pub fn unfinished(&self) -> Option<[ClockTime; 2]> {
        (self.samples > self.count(self.pictures, self.rate))
            .then(|| [self.start_of(self.pictures), self.now()])
    }
}
