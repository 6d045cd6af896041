//! Loudspeaker layouts, which give each channel its position.

/// The angle of each front loudspeaker from straight ahead.
pub(crate) const FRONT_DEGREES: f32 = 30.0;
/// The name of the position at each bit of a channel mask.
const POSITIONS: [&str; 21] = [
    "FL", "FR", "FC", "LFE", "RL", "RR", "FLC", "FRC", "RC", "LFE2", "SL", "SR", "TFL", "TFR", "TFC", "TC",
    "TRL", "TRR", "TSL", "TSR", "TRC",
];

/// The masks of single loudspeakers and of pairs.
pub mod speakers {
    /// Front left and right.
    pub const FRONT: u64 = 0x3;
    /// Front centre.
    pub const CENTRE: u64 = 0x4;
    /// The subwoofer's channel.
    pub const LFE: u64 = 0x8;
    /// Rear left and right.
    pub const REARS: u64 = 0x30;
    /// Rear centre.
    pub const REAR_CENTRE: u64 = 0x100;
    /// Side left and right.
    pub const SIDES: u64 = 0xc00;
}

/// A channel count with its GStreamer channel mask. The mask is 0 for channels without positions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layout {
    /// The number of channels.
    pub channels: usize,
    /// A bit for each loudspeaker. The channels come in the order of their bits.
    pub mask: u64,
}

impl Layout {
    /// Front left and front right.
    pub const STEREO: Self = Self { channels: 2, mask: 0b11 };

    /// Returns the layout that has a channel for each bit of a mask.
    #[doc(hidden)]
    pub const fn from_mask(mask: u64) -> Self {
        Self { channels: mask.count_ones() as usize, mask }
    }

    /// Returns the usual layout for a channel count, as FLAC defines it: 3.0, quad, 5.0, 5.1, 6.1 and 7.1.
    pub const fn standard(channels: usize) -> Self {
        let mask = match channels {
            1 => 0x4,
            2 => 0x3,
            3 => 0x7,
            4 => 0x33,
            5 => 0x37,
            6 => 0x3f,
            7 => 0xd0f,
            8 => 0xc3f,
            _ => 0,
        };
        Self { channels, mask }
    }

    /// Returns PipeWire's name for each channel: `FL`, `FR` and so on, or `AUX0` and up without positions.
    pub fn positions(self) -> Vec<String> {
        let named = POSITIONS.iter().enumerate().filter(|(bit, _)| self.mask >> bit & 1 == 1);
        let unnamed = (0..).map(|index| format!("AUX{index}"));
        named.map(|(_, name)| (*name).to_owned()).chain(unnamed).take(self.channels).collect()
    }

    /// Returns the layout with these positions, in any order, or `None` if one is unknown or repeated.
    pub fn from_positions(positions: &[&str]) -> Option<Self> {
        let bit = |name| POSITIONS.iter().position(|known| known == name);
        let mask = positions.iter().try_fold(0_u64, |mask, name| Some(mask | 1 << bit(name)?))?;
        (mask.count_ones() as usize == positions.len()).then_some(Self { channels: positions.len(), mask })
    }

    /// Returns whether the mask names a loudspeaker for each channel.
    #[doc(hidden)]
    pub fn has_positions(self) -> bool {
        self.mask.count_ones() as usize == self.channels
    }

    /// Returns this layout, or the standard one if the channels have no positions.
    #[doc(hidden)]
    pub fn or_standard(self) -> Self {
        if self.has_positions() { self } else { Self::standard(self.channels) }
    }

    /// Returns whether a centre channel follows the front pair.
    #[doc(hidden)]
    pub fn has_centre(self) -> bool {
        self.or_standard().mask & 0x7 == 0x7
    }

    /// Returns the index of the LFE channel, if there is one.
    pub(crate) fn lfe_index(self) -> Option<usize> {
        let mask = self.or_standard().mask;
        (mask & speakers::LFE != 0).then(|| (mask & (speakers::LFE - 1)).count_ones() as usize)
    }

    /// Returns whether the first two channels are the left and the right one of a pair.
    #[doc(hidden)]
    pub fn starts_with_pair(self) -> bool {
        matches!(self.degrees()[..], [Some(left), Some(right), ..] if left < 0.0 && right == -left)
    }

    /// Returns the azimuth of each channel's loudspeaker, positive to the right, or `None` for an LFE channel.
    ///
    /// The angles are those of ITU-R BS.775 and BS.2051. A single surround pair is at 110 degrees, whatever its name.
    pub(crate) fn degrees(self) -> Vec<Option<f32>> {
        const REARS_AND_SIDES: u64 = speakers::REARS | speakers::SIDES;
        let mask = self.or_standard().mask;
        let [side, rear] = if mask & REARS_AND_SIDES == REARS_AND_SIDES { [90.0, 140.0] } else { [110.0; 2] };
        let of_bit = |bit: usize| match bit {
            3 | 9 => None,
            0 | 12 | 22 => Some(-FRONT_DEGREES),
            1 | 13 | 23 => Some(FRONT_DEGREES),
            4 | 16 => Some(-rear),
            5 | 17 => Some(rear),
            6 => Some(-15.0),
            7 => Some(15.0),
            8 | 20 => Some(180.0),
            10 | 18 | 26 => Some(-side),
            11 | 19 | 27 => Some(side),
            24 => Some(-60.0),
            25 => Some(60.0),
            _ => Some(0.0),
        };
        (0..64).filter(|bit| mask >> bit & 1 == 1).map(of_bit).collect()
    }
}
