//! The plan of one stage: its effects, its layouts, and its channel groups.

use std::f32::consts::SQRT_2;
use std::ops::Range;

use crate::effect::{BuildContext, Group, Timing};
use crate::effects::{factory, panselect, stereoupmix, voicelevel};
use crate::layout::{Layout, speakers};
use crate::mix::Matrix;
use crate::params::Settings;
use crate::spectral::framing::tick;

/// A receiver plays the LFE channel 10 dB louder than the others.
const SUBWOOFER_GAIN: f32 = 3.162;

/// One time effect, or a run of spectral effects that share an STFT.
#[derive(Clone, Debug, PartialEq)]
pub struct StagePlan {
    /// The indices of its effects in the chain. A stage without effects only remixes.
    pub effects: Vec<usize>,
    /// The layout that the effects take. The stage's input is remixed to it.
    pub takes: Layout,
    /// The layout that the effects give.
    pub gives: Layout,
    /// The layout to which their result is remixed.
    pub output: Layout,
    /// Whether the stage upmixes the front pair of surround sound while the other channels are silent.
    pub upmixes_if_padded: bool,
    /// Whether its effect takes all channels as one group.
    pub(crate) takes_all: bool,
    /// The gain with which that remix plays the LFE in each front channel, if `output` has no LFE channel.
    pub(crate) downmix_lfe_gain: f32,
    /// The timing of the last effect, which is the only one that can add to the STFT's delay.
    pub(crate) timing: Timing,
}

/// Neighbouring channels that go through the same effect instances.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct GroupPlan {
    pub kind: Group,
    pub channels: Range<usize>,
    /// The layouts of the group's own channels, before and after its effects.
    pub input: Layout,
    pub output: Layout,
}

impl StagePlan {
    /// Returns a stage of one effect.
    pub(super) fn new(chain: &[Settings], index: usize, takes: Layout, gives: Layout, rate: u32) -> Self {
        Self {
            effects: vec![index],
            takes,
            // A single channel is made as the mean of two equal ones, so that a bypass keeps both inputs.
            gives: if gives.channels == 1 { Layout::STEREO } else { gives },
            output: gives,
            upmixes_if_padded: *chain[index].info() == stereoupmix::INFO && takes.channels > 2,
            takes_all: (factory(chain[index].info()).groups)(&chain[index]) == [Group::All],
            downmix_lfe_gain: 0.0,
            timing: timing(&chain[index], rate, false),
        }
    }

    /// Returns a stage without effects.
    pub(super) fn empty(layout: Layout, rate: u32) -> Self {
        let timing = Timing::time(tick(rate), 0);
        Self {
            effects: Vec::new(),
            takes: layout,
            gives: layout,
            output: layout,
            upmixes_if_padded: false,
            takes_all: false,
            downmix_lfe_gain: 0.0,
            timing,
        }
    }

    /// Appends the effect of `next` if it can share this stage's STFT or its hops, and returns whether it did.
    pub(super) fn merge(&mut self, next: &Self, chain: &[Settings], rate: u32) -> bool {
        if filters_output(&chain[next.effects[0]]) {
            let is_free = !self.effects.iter().any(|&index| filters_output(&chain[index]));
            let can_join = is_free && self.output == next.takes;
            if can_join {
                self.effects.extend(&next.effects);
                self.timing.gives_spectra = false;
            }
            return can_join;
        }
        let timing = timing(&chain[next.effects[0]], rate, true);
        let same_layout = self.takes == next.takes && self.output == next.takes && !next.upmixes_if_padded;
        let same_frames = self.timing.framing == timing.framing;
        let can_share = same_layout && same_frames && self.timing.gives_spectra && timing.takes_spectra;
        let can_share = can_share && !self.would_mix_masks(&chain[next.effects[0]], chain);
        if can_share {
            *self = Self { effects: [&self.effects[..], &next.effects].concat(), timing, ..*next };
        }
        can_share
    }

    /// Returns whether `next` would get the wrong voice mask in this stage. Where surround channels share the front pair's
    /// mask, the network must analyse their downmix, which it can do only for a stage's first effect. That mask does not
    /// suit `voicelevel`, which would take music in the front pair for a voice in the rears.
    fn would_mix_masks(&self, next: &Settings, chain: &[Settings]) -> bool {
        let shares_mask = self.takes.channels > 2 + usize::from(self.takes.has_centre());
        let follows_selector = self.effects.iter().any(|&index| panselect::selects_voice(&chain[index]));
        shares_mask
            && (panselect::selects_voice(next) || follows_selector && voicelevel::follows_speech(next))
    }

    /// Returns the remix from what the effects give to the stage's output.
    pub(crate) fn output_mix(&self) -> Matrix {
        Matrix::remix_with_lfe(self.gives, self.output, self.downmix_lfe_gain)
    }

    /// Divides the channels into the groups that are processed side by side.
    pub(crate) fn groups(&self) -> Vec<GroupPlan> {
        let Self { takes, gives, .. } = *self;
        if takes != gives || self.upmixes_if_padded || self.takes_all {
            return vec![GroupPlan {
                kind: if self.takes_all { Group::All } else { Group::Front },
                channels: 0..takes.channels,
                input: takes,
                output: gives,
            }];
        }
        let kinds = channel_kinds(takes);
        let mut groups = Vec::new();
        let mut first = 0;
        for run in kinds.chunk_by(|a, b| a == b) {
            let size = if matches!(run[0], Group::Front | Group::Surround) { 2 } else { 1 };
            for kinds in run.chunks(size) {
                let layout = Layout::standard(kinds.len());
                let channels = first..first + kinds.len();
                first = channels.end;
                groups.push(GroupPlan { kind: kinds[0], channels, input: layout, output: layout });
            }
        }
        groups
    }

    /// Returns the group of all channels, which the linked effects process after the other groups.
    pub(crate) fn linked_group(&self) -> GroupPlan {
        GroupPlan {
            kind: Group::Linked,
            channels: 0..self.gives.channels,
            input: self.gives,
            output: self.gives,
        }
    }

    /// Returns the group of the stage's output, and its timing.
    pub(crate) fn output_group(&self) -> (GroupPlan, Timing) {
        let Self { output, .. } = *self;
        let group = GroupPlan { kind: Group::Output, channels: 0..output.channels, input: output, output };
        (group, Timing::time(self.timing.hop, 0))
    }

    /// Returns the effects that process a group, each with its index in the chain and the context in which to build it.
    pub(crate) fn effects_in(
        &self,
        group: &GroupPlan,
        chain: &[Settings],
        rate: u32,
    ) -> Vec<(usize, BuildContext)> {
        let last = self.effects.iter().rfind(|&&index| !filters_output(&chain[index]));
        let context = |index: usize| BuildContext {
            rate,
            group: group.kind,
            first_channel: group.channels.start,
            input: group.input,
            output: if last == Some(&index) { group.output } else { group.input },
            shares_stft: self.effects.first() != Some(&index),
            lfe_gain: self.output.lfe_index().map_or(SQRT_2 * self.downmix_lfe_gain, |_| SUBWOOFER_GAIN),
        };
        let processes_group =
            |&index: &usize| (factory(chain[index].info()).groups)(&chain[index]).contains(&group.kind);
        // Without a front pair, we do not know what the channels are.
        let is_known = group.kind != Group::Other || self.takes.starts_with_pair();
        let effects = self.effects.iter().copied().filter(|index| is_known && processes_group(index));
        effects.map(|index| (index, context(index))).collect()
    }
}

fn filters_output(settings: &Settings) -> bool {
    (factory(settings.info()).groups)(settings) == [Group::Output]
}

fn timing(settings: &Settings, rate: u32, shares_stft: bool) -> Timing {
    (factory(settings.info()).timing)(settings, rate, shares_stft)
}

/// Returns the kind of group to which each channel belongs.
fn channel_kinds(layout: Layout) -> Vec<Group> {
    let mut kinds = vec![Group::Other; layout.channels];
    if !layout.starts_with_pair() {
        return kinds;
    }
    let mask = layout.or_standard().mask;
    for pair in [speakers::REARS, speakers::SIDES].into_iter().filter(|pair| mask & pair == *pair) {
        let first = (mask & ((1 << pair.trailing_zeros()) - 1)).count_ones() as usize;
        kinds[first..first + 2].fill(Group::Surround);
    }
    kinds[..2].fill(Group::Front);
    if layout.has_centre() {
        kinds[2] = Group::Centre;
    }
    kinds
}

#[cfg(test)]
mod tests {
    use super::*;

    fn groups(mask: u64) -> Vec<(Group, Range<usize>)> {
        let groups = StagePlan::empty(Layout::from_mask(mask), 48_000).groups();
        groups.into_iter().map(|group| (group.kind, group.channels)).collect()
    }

    #[test]
    fn surround_sound_is_divided_into_the_front_pair_the_centre_and_the_surround_pairs() {
        use Group::*;
        assert_eq!(groups(0x33), [(Front, 0..2), (Surround, 2..4)]);
        assert_eq!(
            groups(0xc3f),
            [(Front, 0..2), (Centre, 2..3), (Other, 3..4), (Surround, 4..6), (Surround, 6..8)]
        );
        assert_eq!(
            groups(0xd0f),
            [(Front, 0..2), (Centre, 2..3), (Other, 3..4), (Other, 4..5), (Surround, 5..7)]
        );
        assert_eq!(groups(speakers::CENTRE | speakers::LFE), [(Other, 0..1), (Other, 1..2)]);
    }
}
