//! The trained weights, which all instances share.
//!
//! `training/voice` writes `weights.f16`: little-endian 16-bit floats, in the order in which they are read here.

use std::sync::LazyLock;

use half::f16;

use super::features::{BANDS, FEATURES, FINE_CELLS};
use super::layers::{Linear, Lstm, Source};
use crate::simd::{Floats, LANES};

/// The embeddings of each band, and the width of the hidden layers.
pub(super) const EMBEDDING: usize = 48;
pub(super) const HIDDEN: usize = 64;
pub(super) const WIDE_HIDDEN: usize = 96;
pub(super) const STAGES: usize = 2;
/// What can be selected: any voice, or speech alone.
pub(super) const TARGETS: usize = 2;
/// The embeddings that each band offers the others. A band hears four weighted sums of them.
pub(super) const SHARED: usize = HIDDEN / 4;
/// The pitches that are scored, and how many of them can be followed at once.
pub(super) const PITCHES: usize = 192;
pub(super) const COMBS: usize = 4;
/// The embeddings of each band that the whole-frame memory hears, and that memory's size.
const SQUEEZED: usize = 8;
pub(super) const FRAME_MEMORY: usize = 128;
/// What a head reads in each cell: the features, and four values more.
pub(super) const DETAILS: usize = FEATURES + COMBS;
/// In each band, the look-ahead takes the embeddings of two frames and the features of a long one.
pub(super) const AHEAD_INPUTS: usize = 2 * EMBEDDING + 2 * FEATURES * LANES;

pub(super) struct Input<const INPUTS: usize, const WIDTH: usize> {
    pub hidden: Linear<INPUTS, WIDTH>,
    pub out: Linear<WIDTH, EMBEDDING>,
}

pub(super) struct AcrossBands {
    pub sums: Floats,
    pub own: Linear<EMBEDDING, HIDDEN>,
    pub shared: Linear<EMBEDDING, SHARED>,
    pub out: Linear<HIDDEN, EMBEDDING>,
}

pub(super) struct ThroughTime {
    pub lstm: Lstm<EMBEDDING, EMBEDDING, { 4 * EMBEDDING }>,
    pub out: Linear<EMBEDDING, EMBEDDING>,
}

pub(super) struct Harmonics {
    pub evidence: Linear<EMBEDDING, { COMBS * LANES }>,
    pub score: Linear<FINE_CELLS, PITCHES>,
    pub draw: Linear<PITCHES, FINE_CELLS>,
    pub out: Linear<{ COMBS * LANES }, EMBEDDING>,
}

pub(super) struct WholeFrame {
    pub squeeze: Linear<EMBEDDING, SQUEEZED>,
    pub lstm: Lstm<{ BANDS * SQUEEZED }, FRAME_MEMORY, { 4 * FRAME_MEMORY }>,
    pub spread: Linear<FRAME_MEMORY, { BANDS * SQUEEZED }>,
    pub out: Linear<SQUEEZED, EMBEDDING>,
}

pub(super) struct Stage {
    pub harmonics: Harmonics,
    pub frame: WholeFrame,
    pub across: AcrossBands,
    pub time: ThroughTime,
}

/// `MASKS` is three for each target and each cell of a band.
pub(super) struct Head<const MASKS: usize> {
    pub hidden: Linear<EMBEDDING, WIDE_HIDDEN>,
    pub logits: Linear<WIDE_HIDDEN, MASKS>,
    pub detail_weights: Linear<WIDE_HIDDEN, { TARGETS * DETAILS }>,
}

pub(super) struct LookAhead {
    pub input: Input<AHEAD_INPUTS, WIDE_HIDDEN>,
    pub first_across: AcrossBands,
    pub frame: WholeFrame,
    pub second_across: AcrossBands,
    pub time: ThroughTime,
    pub head: Head<{ 2 * TARGETS * 3 * LANES }>,
}

pub(super) struct Weights {
    pub input: Input<{ FEATURES * LANES }, HIDDEN>,
    pub across: AcrossBands,
    pub time: ThroughTime,
    pub stages: [Stage; STAGES],
    pub present: Head<{ TARGETS * 3 * LANES }>,
    pub next: Head<{ TARGETS * 3 * LANES }>,
    pub look_ahead: LookAhead,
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
    Weights {
        input: input(source),
        across: across(source),
        time: time(source),
        stages: [(); STAGES].map(|()| stage(source)),
        present: head(source),
        next: head(source),
        look_ahead: LookAhead {
            input: input(source),
            first_across: across(source),
            frame: frame(source),
            second_across: across(source),
            time: time(source),
            head: head(source),
        },
    }
});

fn input<const INPUTS: usize, const WIDTH: usize>(source: &mut Source) -> Input<INPUTS, WIDTH> {
    Input { hidden: Linear::read_with_rows(source, BANDS), out: Linear::read(source) }
}

fn across(source: &mut Source) -> AcrossBands {
    AcrossBands {
        sums: source(HIDDEN / SHARED * BANDS * BANDS),
        own: Linear::read(source),
        shared: Linear::read(source),
        out: Linear::read(source),
    }
}

fn time(source: &mut Source) -> ThroughTime {
    ThroughTime { lstm: Lstm::read(source), out: Linear::read(source) }
}

fn frame(source: &mut Source) -> WholeFrame {
    WholeFrame {
        squeeze: Linear::read(source),
        lstm: Lstm::read(source),
        spread: Linear::read(source),
        out: Linear::read(source),
    }
}

fn stage(source: &mut Source) -> Stage {
    Stage {
        harmonics: Harmonics {
            evidence: Linear::read(source),
            score: Linear::read(source),
            draw: Linear::read(source),
            out: Linear::read(source),
        },
        frame: frame(source),
        across: across(source),
        time: time(source),
    }
}

fn head<const MASKS: usize>(source: &mut Source) -> Head<MASKS> {
    Head { hidden: Linear::read(source), logits: Linear::read(source), detail_weights: Linear::read(source) }
}
