//! The way that sound takes through a chain, and how long that takes. Nothing is built here.

use crate::engine::info::{Pace, Site};
use crate::engine::limiter::look_ahead;
use crate::spectral::framing::tick;
use crate::{Layout, Settings};

/// One effect, or several that share a transform.
#[derive(Clone, Debug, PartialEq)]
pub struct Step {
    /// Their places in the chain. A step without any only remixes.
    pub stages: Vec<usize>,
    /// The sound is remixed to this first, if it comes in another layout.
    pub takes: Layout,
    /// If it is the same, the effects work on the front pair, and the other channels are delayed to match.
    pub gives: Layout,
}

/// The steps between two layouts. What the last one gives is remixed to the output, and then limited.
#[derive(Clone, Debug, PartialEq)]
pub struct Route {
    /// In Hz.
    pub rate: u32,
    /// What comes in.
    pub input: Layout,
    /// There may be none only if the input is the output.
    pub steps: Vec<Step>,
    /// What goes out.
    pub output: Layout,
}

/// Whether the second effect can take the first one's spectra.
pub fn shares_frames(first: &Settings, second: &Settings, rate: u32) -> bool {
    let site = Site { rate, input: Layout::STEREO, output: Layout::STEREO, follows: true };
    let [first, second] = [first, second].map(|settings| (settings.info().pace)(settings, site));
    first.gives_spectra && second.takes_spectra && first.framing == second.framing
}

impl Step {
    /// Of the stage at this place in the step.
    pub(super) fn site(&self, place: usize, rate: u32) -> Site {
        let has_others = self.takes == self.gives && self.takes.channels > 2;
        let [input, output] = if has_others { [Layout::STEREO; 2] } else { [self.takes, self.gives] };
        Site {
            rate,
            input,
            output: if place + 1 < self.stages.len() { input } else { output },
            follows: place > 0,
        }
    }

    /// That of its last effect, as only that one can add to the transform's delay.
    pub(super) fn pace(&self, chain: &[Settings], rate: u32) -> Pace {
        self.stages.last().map_or(Pace::in_time(tick(rate), 0), |&last| {
            (chain[last].info().pace)(&chain[last], self.site(self.stages.len() - 1, rate))
        })
    }
}

impl Route {
    /// The delay in frames.
    pub fn latency(&self, chain: &[Settings]) -> usize {
        let paces = self.steps.iter().map(|step| step.pace(chain, self.rate));
        let limiter = if self.steps.is_empty() { 0 } else { look_ahead(self.rate) };
        paces.map(|Pace { hop, delay, .. }| hop + delay).sum::<usize>() + limiter
    }
}
