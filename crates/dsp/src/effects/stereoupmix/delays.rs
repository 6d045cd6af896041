//! Delays each surround channel by a different time.

use super::channels::Channels;
use super::params::SURROUND_DELAY;
use crate::delay_line::DelayLine;
use crate::effect::{TimeContext, TimeEffect};
use crate::params::Settings;
use crate::simd::copy;
use crate::spectral::framing::Framing;

/// The delays of the rear left, rear right, side left and side right, as multiples of `surround-delay`.
const DELAY_RATIOS: [f64; 4] = [1.0, 1.13, 0.71, 0.83];

struct Delay {
    frames: usize,
    line: DelayLine,
}

pub(super) struct SurroundDelays {
    first_surround: usize,
    delays: Vec<Delay>,
}

impl SurroundDelays {
    pub fn new(settings: &Settings, channels: Channels, framing: &Framing) -> Self {
        let delay = |ratio: &f64| {
            let frames =
                (ratio * settings.get(SURROUND_DELAY) * f64::from(framing.rate) / 1000.0).round() as usize;
            Delay { frames, line: DelayLine::new(frames + framing.hop) }
        };
        Self {
            first_surround: channels.first_surround(),
            delays: DELAY_RATIOS[..2 * channels.surround_pairs].iter().map(delay).collect(),
        }
    }
}

impl TimeEffect for SurroundDelays {
    fn tail(&self) -> usize {
        self.delays.iter().map(|delay| delay.frames).max().unwrap_or(0)
    }

    fn reset(&mut self) {
        for delay in &mut self.delays {
            delay.line.clear();
        }
    }

    fn process(&mut self, _: TimeContext, input: &[Vec<f32>], output: &mut [Vec<f32>]) {
        for (channel, (hop, output)) in input.iter().zip(output).enumerate() {
            match channel.checked_sub(self.first_surround).and_then(|surround| self.delays.get_mut(surround))
            {
                Some(Delay { frames, line }) => {
                    line.push(hop);
                    copy(line.delayed(*frames, hop.len()), output);
                }
                None => copy(hop, output),
            }
        }
    }
}
