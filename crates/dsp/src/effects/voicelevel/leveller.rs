//! The linked time effect, which measures all channels and applies the common gain that the [`Level`] decides.

use std::ops::Range;

use super::level::{BlockPowers, HopInput, Level, SCENE_GAP_SECONDS};
use super::params::{Follow, STRENGTH};
use super::weighting::{Weighting, WeightingState};
use crate::effect::{BuildContext, TimeContext, TimeEffect, Timing};
use crate::fade::ease;
use crate::layout::Layout;
use crate::mix::Matrix;
use crate::params::BYPASS;
use crate::simd::{copy, has_signal, vectorised};
use crate::spectral::framing::tick;

const BYPASS_FADE_SECONDS: f32 = 0.4;
/// The weight that ITU-R BS.1770 gives the surround channels.
const SURROUND_WEIGHT: f32 = 1.41;

pub(crate) struct Leveller {
    follow: Follow,
    timing: Timing,
    rate: u32,
    weighting: Weighting,
    layout: Layout,
    lfe_index: Option<usize>,
    lfe_weight: f32,
    /// The state of the weighting filter for each pair of channels.
    filters: Vec<WeightingState>,
    downmix_filter: WeightingState,
    downmix_matrix: Matrix,
    /// One hop of the stereo downmix. It has no channels if the input is stereo.
    downmix: Vec<Vec<f32>>,
    /// The position of the bypass fade, from 0 in bypass to 1. It is `None` before the first hop.
    fade_position: Option<f32>,
    level: Level,
}

impl Leveller {
    pub(super) fn new(follow: Follow, timing: Timing, context: BuildContext) -> Self {
        let BuildContext { rate, input: layout, lfe_gain, .. } = context;
        Self {
            follow,
            timing,
            rate,
            weighting: Weighting::new(rate),
            layout,
            lfe_index: layout.lfe_index(),
            lfe_weight: lfe_gain * lfe_gain,
            filters: vec![WeightingState::default(); layout.channels.div_ceil(2)],
            downmix_filter: WeightingState::default(),
            downmix_matrix: Matrix::remix(layout.or_standard(), Layout::STEREO),
            downmix: vec![vec![0.0; timing.hop]; if layout.channels > 2 { 2 } else { 0 }],
            fade_position: None,
            level: Level::default(),
        }
    }

    pub fn follows_speech(&self) -> bool {
        self.follow == Follow::Speech
    }

    fn hop_seconds(&self) -> f32 {
        self.timing.hop as f32 / self.rate as f32
    }

    pub fn level(&self) -> Level {
        self.level
    }

    /// Continues from a level that another leveller has found.
    pub fn set_level(&mut self, level: Level) {
        self.level = level.resumed();
    }

    fn clear_filters(&mut self) {
        self.filters.fill(WeightingState::default());
        self.downmix_filter = WeightingState::default();
    }

    fn is_on(&self) -> bool {
        self.fade_position.is_some_and(|position| position > 0.0)
    }

    /// Advances the bypass fade by one hop, and returns its gain.
    fn advance_fade(&mut self, is_bypassed: bool) -> f32 {
        let target = f32::from(!is_bypassed);
        let step = self.hop_seconds() / BYPASS_FADE_SECONDS;
        let position =
            self.fade_position.map_or(target, |position| position + (target - position).clamp(-step, step));
        self.fade_position = Some(position);
        ease(position)
    }

    /// Measures the frames `block` of a hop. The voice network analyses the first `analysed_channels`.
    fn measure(&mut self, input: &[Vec<f32>], analysed_channels: usize, block: Range<usize>) -> BlockPowers {
        let front_channels = 2 + usize::from(self.layout.has_centre());
        let mut powers = BlockPowers { analysed: 0.0, unanalysed: 0.0, downmix: 0.0 };
        for (pair, (channels, state)) in input.chunks(2).zip(&mut self.filters).enumerate() {
            // The last of an odd number of channels is paired with itself.
            let samples = [0, channels.len() - 1].map(|side| &channels[side][block.clone()]);
            let weighted_powers = self.weighting.powers(state, samples);
            for side in 0..channels.len() {
                let index = 2 * pair + side;
                let sum =
                    if index < analysed_channels { &mut powers.analysed } else { &mut powers.unanalysed };
                *sum += if Some(index) == self.lfe_index {
                    // The standard omits the LFE, and its filter would hide the rumble that carries through walls.
                    self.lfe_weight * mean_square(samples[side])
                } else {
                    let weight = if index < front_channels { 1.0 } else { SURROUND_WEIGHT };
                    weight * weighted_powers[side]
                };
            }
        }
        if let [left, right] = &self.downmix[..] {
            let samples = [left, right].map(|channel| &channel[block.clone()]);
            powers.downmix = self.weighting.powers(&mut self.downmix_filter, samples).iter().sum();
        }
        powers
    }
}

fn mean_square(samples: &[f32]) -> f32 {
    samples.iter().map(|sample| sample * sample).sum::<f32>() / samples.len() as f32
}

/// Multiplies a block by a gain ramp. A steep fall ends early, or the start of a sudden loud sound would pass.
fn apply_ramp(samples: &mut [f32], [from, to]: [f32; 2]) {
    let speed = (from / to).powi(2).max(1.0) / samples.len() as f32;
    vectorised!(_ => for (index, sample) in samples.iter_mut().enumerate() {
        *sample *= to + (from - to) * (1.0 - speed * (index as i32 + 1) as f32).max(0.0);
    });
}

impl TimeEffect for Leveller {
    fn tail(&self) -> usize {
        // The silence reaches the leveller later than it reaches the STFT.
        ((SCENE_GAP_SECONDS + 0.2) * self.rate as f32) as usize
            + self.timing.framing.map_or(0, |framing| 2 * framing.size)
    }

    /// Keeps the level, so that a seek causes no burst.
    fn reset(&mut self) {
        self.clear_filters();
        self.fade_position = None;
        self.level = self.level.resumed();
    }

    fn process(&mut self, context: TimeContext, input: &[Vec<f32>], output: &mut [Vec<f32>]) {
        let TimeContext { controls, sidechain } = context;
        for (input, output) in input.iter().zip(&mut *output) {
            copy(input, output);
        }
        if controls.is_first_hop() {
            self.reset();
        }
        let was_on = self.is_on();
        let amount = self.advance_fade(controls.is_on(BYPASS)) * controls.get(STRENGTH);
        if !was_on && !self.is_on() {
            self.clear_filters();
            self.level.bypass();
            sidechain.speech_gain.set(None);
            return;
        }

        let frames = self.timing.hop;
        let is_silent = !input.iter().any(|channel| has_signal(channel));
        let hop_input =
            HopInput { powers: sidechain.total(), is_silent, amount, frames, seconds: self.hop_seconds() };
        let hop = self.level.start_hop(self.follow, controls, hop_input);
        let analysed_channels = if self.follows_speech() { sidechain.channels() } else { 0 };
        sidechain.speech_gain.set(Some(hop.speech_gain));

        // The limiter must react faster than once in a hop, so the gain is updated in every tick.
        self.downmix_matrix.apply(input, &mut self.downmix);
        for start in (0..frames).step_by(tick(self.rate)) {
            let block = start..frames.min(start + tick(self.rate));
            let powers = self.measure(input, analysed_channels, block.clone());
            let gains = self.level.block_gains(&hop, powers, block.clone());
            for channel in &mut *output {
                apply_ramp(&mut channel[block.clone()], gains);
            }
        }
    }

    fn reading(&self, _: usize) -> f64 {
        self.level.loudness(self.follow).into()
    }
}
