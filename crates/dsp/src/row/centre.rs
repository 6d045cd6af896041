//! The centre channel of surround sound, where a film keeps its dialogue.
//!
//! It is treated as a mono programme, in a row of its own. Each member gives four signals: the centre on both sides,
//! and what has left it for the left and for the right. The result is what must be added to the delayed centre, so that
//! the treatment can start and stop while the channel plays on.

use std::f32::consts::{FRAC_1_SQRT_2, SQRT_2};

use super::effect::Spectral;
use super::transform::Transform;
use crate::engine::fader::{ease, fade_frames};
use crate::engine::history::History;
use crate::params::controls::Controls;
use crate::simd::{copy, has_signal};
use crate::spectral::framing::Framing;

pub(super) struct Centre {
    pub treatment: Transform,
    pair: [Vec<f32>; 2],
    signals: [Vec<f32>; 4],
    /// What went in, and what is to be added to the left, the right and the centre, with the delay that each still needs.
    taken: (History, usize),
    additions: ([History; 3], usize),
    /// The input fades in and out with the members' need for it, over this many frames.
    fade: usize,
    faded_in: usize,
    /// How many more frames it needs to give out what it still holds, and the most that that can be.
    ringing: usize,
    tail: usize,
}

impl Centre {
    /// `delay` is that of the front pair's row.
    pub fn new(framing: Framing, effects: Vec<(usize, Spectral)>, delay: usize) -> Self {
        let Framing { size, span, hop, rate } = framing;
        Self {
            treatment: Transform::new(framing, effects),
            pair: [(); 2].map(|()| vec![0.0; hop]),
            signals: [(); 4].map(|()| vec![0.0; hop]),
            taken: (History::new(span), span - hop),
            additions: ([(); 3].map(|()| History::new(delay + 2 * hop - span)), delay + hop - span),
            fade: fade_frames(rate),
            faded_in: fade_frames(rate),
            ringing: 0,
            tail: size + hop + delay,
        }
    }

    pub fn reset(&mut self) {
        self.treatment.reset();
        self.additions.0.iter_mut().chain([&mut self.taken.0]).for_each(History::clear);
        (self.faded_in, self.ringing) = (self.fade, 0);
    }

    /// Whether the next hop must be processed. After one that is not, the treatment has to fade in.
    pub fn is_needed(&mut self, controls: &[Controls]) -> bool {
        let is_needed = self.ringing > 0 || self.treatment.members.any_is_active(controls);
        if !is_needed {
            self.faded_in = 0;
        }
        is_needed
    }

    /// If it is needed, adds to the front pair of `output`, and writes the change to the centre after that.
    pub fn process(&mut self, controls: &[Controls], centre: Option<&Vec<f32>>, output: &mut [Vec<f32>]) {
        self.treatment.members.glide(controls);
        let Some(centre) = centre else { return };
        self.take(centre, self.treatment.members.any_is_active(controls));
        output[2].fill(0.0);
        // A silent centre, as when stereo plays on a surround device, costs nothing.
        let (sounds, hop) = (has_signal(&self.pair[0]), centre.len());
        if !sounds && self.ringing == 0 {
            return;
        }
        self.ringing = if sounds { self.tail } else { self.ringing.saturating_sub(hop) };
        self.treatment.process(controls, &self.pair, &mut self.signals);

        let ((taken, late), [change, _, to_left, to_right]) = (&mut self.taken, &mut self.signals);
        taken.push(&self.pair[0]);
        change
            .iter_mut()
            .zip(taken.latest(*late + hop))
            .for_each(|(sample, taken)| *sample = SQRT_2 * (*sample - taken));
        let (lines, late) = &mut self.additions;
        for ((line, addition), output) in lines.iter_mut().zip([to_left, to_right, change]).zip(output) {
            line.push(addition);
            output.iter_mut().zip(line.latest(*late + hop)).for_each(|(sum, sample)| *sum += sample);
        }
    }

    fn take(&mut self, centre: &[f32], is_on: bool) {
        let [left, right] = &mut self.pair;
        for (sample, faded) in centre.iter().zip(left.iter_mut()) {
            self.faded_in =
                if is_on { self.fade.min(self.faded_in + 1) } else { self.faded_in.saturating_sub(1) };
            *faded = sample * FRAC_1_SQRT_2 * ease(self.faded_in as f32 / self.fade as f32);
        }
        copy(left, right);
    }
}
