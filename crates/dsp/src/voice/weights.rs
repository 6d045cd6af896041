//! The trained weights, which all instances share.
//!
//! `training/voice` writes `weights.f16`: little-endian 16-bit floats, in the order in which they are read here.

use std::sync::LazyLock;

use half::f16;

use super::cues::{BANDS, CUES, FINE_CELLS};
use super::layers::{Linear, Lstm, Source};
use crate::simd::{Floats, LANES};

/// The features of each band, and the width of the hidden layers.
pub(super) const FEATURES: usize = 48;
pub(super) const HIDDEN: usize = 64;
/// The features that each band offers the others. A band hears four weighted sums of them.
pub(super) const SHARED: usize = HIDDEN / 4;
/// The pitches that are scored, and how many of them can be followed at once.
pub(super) const PITCHES: usize = 192;
pub(super) const COMBS: usize = 4;
/// The features of each band that the whole-frame memory hears, and that memory's size.
const SQUEEZED: usize = 8;
pub(super) const FRAME_MEMORY: usize = 96;

pub(super) struct AcrossBands {
    pub sums: Floats,
    pub own: Linear<FEATURES, HIDDEN>,
    pub shared: Linear<FEATURES, SHARED>,
    pub out: Linear<HIDDEN, FEATURES>,
}

pub(super) struct ThroughTime {
    pub lstm: Lstm<FEATURES, FEATURES, { 4 * FEATURES }>,
    pub out: Linear<FEATURES, FEATURES>,
}

pub(super) struct Harmonics {
    pub evidence: Linear<FEATURES, { COMBS * LANES }>,
    pub score: Linear<FINE_CELLS, PITCHES>,
    pub draw: Linear<PITCHES, FINE_CELLS>,
    pub out: Linear<{ COMBS * LANES }, FEATURES>,
}

pub(super) struct WholeFrame {
    pub squeeze: Linear<FEATURES, SQUEEZED>,
    pub lstm: Lstm<{ BANDS * SQUEEZED }, FRAME_MEMORY, { 4 * FRAME_MEMORY }>,
    pub spread: Linear<FRAME_MEMORY, { BANDS * SQUEEZED }>,
    pub out: Linear<SQUEEZED, FEATURES>,
}

pub(super) struct Weights {
    pub input: Linear<{ CUES * LANES }, HIDDEN>,
    pub embed: Linear<HIDDEN, FEATURES>,
    pub first_across: AcrossBands,
    pub first_time: ThroughTime,
    pub harmonics: Harmonics,
    pub frame: WholeFrame,
    pub second_across: AcrossBands,
    pub second_time: ThroughTime,
    pub hidden: Linear<FEATURES, HIDDEN>,
    pub masks: Linear<HIDDEN, { 3 * LANES }>,
    pub cue_weights: Linear<HIDDEN, { CUES + COMBS }>,
}

pub(super) static WEIGHTS: LazyLock<Weights> = LazyLock::new(|| {
    let mut stored = include_bytes!("weights.f16").as_chunks().0.iter();
    let source: &mut Source = &mut |count| {
        let mut values = Floats::zeroed(count);
        values
            .iter_mut()
            .zip(&mut stored)
            .for_each(|(value, &bytes)| *value = f16::from_le_bytes(bytes).to_f32());
        values
    };
    let across = |source: &mut Source| AcrossBands {
        sums: source(HIDDEN / SHARED * BANDS * BANDS),
        own: Linear::read(source),
        shared: Linear::read(source),
        out: Linear::read(source),
    };
    let time = |source: &mut Source| ThroughTime { lstm: Lstm::read(source), out: Linear::read(source) };
    Weights {
        input: Linear::read_with_rows(source, BANDS),
        embed: Linear::read(source),
        first_across: across(source),
        first_time: time(source),
        harmonics: Harmonics {
            evidence: Linear::read(source),
            score: Linear::read(source),
            draw: Linear::read(source),
            out: Linear::read(source),
        },
        frame: WholeFrame {
            squeeze: Linear::read(source),
            lstm: Lstm::read(source),
            spread: Linear::read(source),
            out: Linear::read(source),
        },
        second_across: across(source),
        second_time: time(source),
        hidden: Linear::read(source),
        masks: Linear::read(source),
        cue_weights: Linear::read(source),
    }
});
