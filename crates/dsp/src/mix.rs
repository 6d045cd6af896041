//! Remixes one loudspeaker layout to another. Every downmix in the project uses these gains.
//!
//! They follow ITU-R BS.775, which omits the LFE unless a host asks for it. Channels without positions count as the standard layout.

use std::f32::consts::FRAC_1_SQRT_2;

use crate::layout::Layout;
use crate::layout::speakers::*;
use crate::simd::vectorised;

const LEFT: u64 = 0x1;
const RIGHT: u64 = 0x2;
const REAR_LEFT: u64 = 0x10;
const REAR_RIGHT: u64 = 0x20;
const SIDE_LEFT: u64 = 0x400;
const SIDE_RIGHT: u64 = 0x800;

/// Returns the loudspeakers and gains that can replace the one at `bit` of a mask, best first. Loudspeakers above and
/// below the listener count as those in the same horizontal direction.
fn substitutes(bit: u32) -> &'static [(u64, f32)] {
    match bit {
        3 | 9 => &[(LFE, 1.0)],
        0 | 6 | 12 | 22 => &[(LEFT, 1.0)],
        1 | 7 | 13 | 23 => &[(RIGHT, 1.0)],
        4 | 16 => &[(REAR_LEFT, 1.0), (SIDE_LEFT, 1.0), (REAR_CENTRE, FRAC_1_SQRT_2), (LEFT, FRAC_1_SQRT_2)],
        5 | 17 => {
            &[(REAR_RIGHT, 1.0), (SIDE_RIGHT, 1.0), (REAR_CENTRE, FRAC_1_SQRT_2), (RIGHT, FRAC_1_SQRT_2)]
        }
        10 | 18 | 24 | 26 => {
            &[(SIDE_LEFT, 1.0), (REAR_LEFT, 1.0), (REAR_CENTRE, FRAC_1_SQRT_2), (LEFT, FRAC_1_SQRT_2)]
        }
        11 | 19 | 25 | 27 => {
            &[(SIDE_RIGHT, 1.0), (REAR_RIGHT, 1.0), (REAR_CENTRE, FRAC_1_SQRT_2), (RIGHT, FRAC_1_SQRT_2)]
        }
        8 | 20 => &[(REARS, FRAC_1_SQRT_2), (SIDES, FRAC_1_SQRT_2), (FRONT, FRAC_1_SQRT_2 * FRAC_1_SQRT_2)],
        _ => &[(CENTRE, 1.0), (FRONT, FRAC_1_SQRT_2)],
    }
}

fn bits(mask: u64) -> impl Iterator<Item = u32> {
    (0..64).filter(move |bit| mask >> bit & 1 == 1)
}

/// Returns each input's gains into the outputs. Mono feeds both front channels in full, and is made as their mean.
fn gains(from: Layout, to: Layout) -> Vec<Vec<f32>> {
    if to.channels == 1 {
        return Vec::from_iter(stereo_downmix(from).iter().map(|[left, right]| vec![(left + right) / 2.0]));
    }
    let present = to.or_standard().mask;
    let row = |(speakers, gain): (u64, f32)| {
        Vec::from_iter(bits(present).map(|bit| gain * (speakers >> bit & 1) as f32))
    };
    if from.channels == 1 {
        return vec![row((FRONT, 1.0))];
    }
    let place = |bit: u32| {
        let mut choices = [(1 << bit, 1.0)].into_iter().chain(substitutes(bit).iter().copied());
        choices.find(|(speakers, _)| present & speakers == *speakers).unwrap_or_default()
    };
    bits(from.or_standard().mask).map(place).map(row).collect()
}

/// Returns each channel's gains into the left and the right output.
pub fn stereo_downmix(layout: Layout) -> Vec<[f32; 2]> {
    Vec::from_iter(gains(layout, Layout::STEREO).iter().map(|gains| [gains[0], gains[1]]))
}

/// Returns the stereo downmix for the bypass of an effect that plays the LFE. That channel gets the centre's gain.
pub fn downmix_with_lfe(layout: Layout) -> Vec<[f32; 2]> {
    let gains = stereo_downmix(layout).into_iter().zip(layout.degrees());
    gains.map(|(gains, degrees)| if degrees.is_some() { gains } else { [FRAC_1_SQRT_2; 2] }).collect()
}

/// Returns whether an effect between these layouts renders in stereo some channels that are not a stereo pair.
pub(crate) fn is_downmix(from: Layout, to: Layout) -> bool {
    from != to && (from.channels > 2 || from.channels == 2 && !from.starts_with_pair())
}

/// A gain from each input channel to each output channel.
pub(crate) struct Matrix {
    /// The gains by output, and then by input.
    rows: Vec<Vec<f32>>,
    can_overload: bool,
}

impl Matrix {
    fn new(inputs: usize, outputs: usize, gain: impl Fn(usize, usize) -> f32) -> Self {
        let row = |output| Vec::from_iter((0..inputs).map(|input| gain(input, output)));
        let rows = Vec::from_iter((0..outputs).map(row));
        Self { can_overload: rows.iter().any(|row| row.iter().sum::<f32>() > 1.0), rows }
    }

    pub fn identity(channels: usize) -> Self {
        Self::new(channels, channels, |input, output| f32::from(input == output))
    }

    pub fn remix(from: Layout, to: Layout) -> Self {
        if from == to {
            return Self::identity(from.channels);
        }
        let gains = gains(from, to);
        Self::new(from.channels, to.channels, |input, output| gains[input][output])
    }

    /// Returns a remix that plays the LFE in each front channel with `lfe_gain`, if the output has no LFE channel.
    pub fn remix_with_lfe(from: Layout, to: Layout, lfe_gain: f32) -> Self {
        let Self { mut rows, .. } = Self::remix(from, to);
        if let (Some(lfe), None) = (from.lfe_index(), to.lfe_index()) {
            for row in rows.iter_mut().take(2) {
                row[lfe] = lfe_gain;
            }
        }
        Self::new(from.channels, to.channels, |input, output| rows[output][input])
    }

    /// Returns the stereo downmix of every channel but the centre.
    pub fn without_centre(layout: Layout) -> Self {
        let gains = downmix_with_lfe(layout);
        let is_centre = |input| input == 2 && layout.has_centre();
        Self::new(
            layout.channels,
            2,
            |input, output| if is_centre(input) { 0.0 } else { gains[input][output] },
        )
    }

    /// Returns the mix that replaces a bypassed effect. A downmix keeps the LFE, mono feeds the first two outputs, and
    /// otherwise each channel stays in its place.
    pub fn bypass(from: Layout, to: Layout) -> Self {
        if is_downmix(from, to) {
            let gains = downmix_with_lfe(from);
            return Self::new(from.channels, 2, |input, output| gains[input][output]);
        }
        Self::new(from.channels, to.channels, |input, output| {
            f32::from(input == output || from.channels == 1)
        })
    }

    /// Returns the matrix that applies this one and then `next`.
    pub fn then(&self, next: &Self) -> Self {
        Self::new(self.rows[0].len(), next.rows.len(), |input, output| {
            next.rows[output].iter().zip(&self.rows).map(|(gain, row)| gain * row[input]).sum()
        })
    }

    /// Returns whether an output can exceed full scale although no input does.
    pub fn can_overload(&self) -> bool {
        self.can_overload
    }

    /// Mixes a hop of each input into a hop of each output.
    pub fn apply(&self, input: &[Vec<f32>], output: &mut [Vec<f32>]) {
        for (sums, row) in output.iter_mut().zip(&self.rows) {
            sums.fill(0.0);
            for (hop, &gain) in input.iter().zip(row).filter(|(_, gain)| **gain != 0.0) {
                add(sums, hop, gain);
            }
        }
    }

    pub fn apply_to_frame(&self, frame: impl Iterator<Item = f32> + Clone) -> impl Iterator<Item = f32> {
        self.rows.iter().map(move |row| frame.clone().zip(row).map(|(sample, gain)| sample * gain).sum())
    }
}

/// Adds `samples` times `gain` to `sums`.
pub(crate) fn add(sums: &mut [f32], samples: &[f32], gain: f32) {
    vectorised!(_ => for (sum, sample) in sums.iter_mut().zip(samples) {
        *sum += gain * sample;
    });
}

pub(crate) fn scale(samples: &mut [f32], gain: f32) {
    vectorised!(_ => for sample in samples {
        *sample *= gain;
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    const HALF_POWER: f32 = FRAC_1_SQRT_2;

    #[test]
    fn five_one_folds_to_stereo_as_bs_775_says() {
        let expected =
            [[1.0, 0.0], [0.0, 1.0], [HALF_POWER; 2], [0.0; 2], [HALF_POWER, 0.0], [0.0, HALF_POWER]];
        assert_eq!(stereo_downmix(Layout::standard(6)), expected);
        assert_eq!(stereo_downmix(Layout::from_mask(0xc0f)), expected);
    }

    #[test]
    fn no_loudspeaker_but_a_subwoofer_is_ever_lost() {
        for to in [0x4, 0x3, 0xf, 0x33, 0x3f, 0xc0f, 0xd0f, 0xc3f].map(Layout::from_mask) {
            for (bit, gains) in gains(Layout::from_mask((1 << 28) - 1), to).iter().enumerate() {
                assert!([3, 9].contains(&bit) || gains.iter().any(|&gain| gain > 0.2), "{bit} on {to:?}");
            }
        }
    }

    #[test]
    fn mono_keeps_its_level_on_the_way_to_stereo_and_back() {
        assert_eq!(gains(Layout::standard(1), Layout::STEREO), [[1.0, 1.0]]);
        assert_eq!(gains(Layout::STEREO, Layout::standard(1)), [[0.5], [0.5]]);
    }
}
