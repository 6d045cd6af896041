//! The trained weights, which all instances share.
//!
//! `training/voice` writes `weights.f16`: little-endian 16-bit floats, in the order in which they are read here.

use std::sync::LazyLock;

use half::f16;
use half::slice::HalfFloatSliceExt;

use super::features::{BANDS, FEATURES, FINE_BANDS, FINE_CELLS};
use super::layers::{Linear, Lstm, WeightReader};
use crate::simd::{Floats, LANES};

/// The length of each band's embedding.
pub(super) const EMBEDDING: usize = 48;
pub(super) const HIDDEN: usize = 64;
pub(super) const WIDE_HIDDEN: usize = 96;
pub(super) const BLOCKS: usize = 2;
/// The network finds two targets: any voice, and speech alone.
pub(super) const TARGETS: usize = 2;
/// The number of values that each band passes to the others. Each band receives four weighted combinations of them.
pub(super) const SHARED: usize = HIDDEN / 4;
/// The number of candidate pitches.
pub(super) const PITCHES: usize = 192;
/// The number of pitches that can be tracked at once.
pub(super) const COMBS: usize = 4;
/// The number of values that each band passes to a [`FrameLstm`].
const SQUEEZED: usize = 8;
pub(super) const FRAME_LSTM_SIZE: usize = 128;
/// The number of values in each cell that reach a head through its skip connection.
pub(super) const SKIP_INPUTS: usize = FEATURES + COMBS;
/// In each band, the look-ahead takes the embeddings of two frames and the features of a long one.
pub(super) const LOOK_AHEAD_INPUTS: usize = 2 * EMBEDDING + 2 * FEATURES * LANES;

pub(super) struct InputLayer<const INPUTS: usize, const WIDTH: usize> {
    pub hidden: Linear<INPUTS, WIDTH>,
    pub out: Linear<WIDTH, EMBEDDING>,
}

pub(super) struct BandMixer {
    pub mixing: Floats,
    pub own: Linear<EMBEDDING, HIDDEN>,
    pub shared: Linear<EMBEDDING, SHARED>,
    pub out: Linear<HIDDEN, EMBEDDING>,
}

pub(super) struct BandLstm {
    pub lstm: Lstm<EMBEDDING, EMBEDDING, { 4 * EMBEDDING }, BANDS>,
    pub out: Linear<EMBEDDING, EMBEDDING>,
}

pub(super) struct HarmonicLayer {
    pub evidence: Linear<EMBEDDING, { COMBS * LANES }, FINE_BANDS>,
    pub to_pitches: Linear<FINE_CELLS, PITCHES, COMBS>,
    pub to_combs: Linear<PITCHES, FINE_CELLS, COMBS>,
    pub out: Linear<{ COMBS * LANES }, EMBEDDING>,
}

pub(super) struct FrameLstm {
    pub squeeze: Linear<EMBEDDING, SQUEEZED>,
    pub lstm: Lstm<{ BANDS * SQUEEZED }, FRAME_LSTM_SIZE, { 4 * FRAME_LSTM_SIZE }, 1>,
    pub expand: Linear<FRAME_LSTM_SIZE, { BANDS * SQUEEZED }, 1>,
    pub out: Linear<SQUEEZED, EMBEDDING>,
}

pub(super) struct Block {
    pub harmonics: HarmonicLayer,
    pub frame_lstm: FrameLstm,
    pub mixer: BandMixer,
    pub band_lstm: BandLstm,
}

/// `OUTPUTS` counts three gains for each target and each cell of a band.
pub(super) struct Head<const OUTPUTS: usize> {
    pub hidden: Linear<EMBEDDING, WIDE_HIDDEN>,
    pub out: Linear<WIDE_HIDDEN, OUTPUTS>,
    pub skip_weights: Linear<WIDE_HIDDEN, { TARGETS * SKIP_INPUTS }>,
}

pub(super) struct LookAheadWeights {
    pub input: InputLayer<LOOK_AHEAD_INPUTS, WIDE_HIDDEN>,
    pub first_mixer: BandMixer,
    pub frame_lstm: FrameLstm,
    pub second_mixer: BandMixer,
    pub band_lstm: BandLstm,
    pub head: Head<{ 2 * TARGETS * 3 * LANES }>,
}

pub(super) struct Weights {
    pub input: InputLayer<{ FEATURES * LANES }, HIDDEN>,
    pub mixer: BandMixer,
    pub band_lstm: BandLstm,
    pub blocks: [Block; BLOCKS],
    pub current_head: Head<{ TARGETS * 3 * LANES }>,
    pub next_head: Head<{ TARGETS * 3 * LANES }>,
    pub look_ahead: LookAheadWeights,
}

pub(super) static WEIGHTS: LazyLock<Weights> = LazyLock::new(|| {
    let mut stored = include_bytes!("weights.f16").as_chunks().0;
    let reader: &mut WeightReader = &mut |count| {
        let mut values = Floats::zeroed(count);
        let halves = stored.split_off(..count).unwrap_or_default();
        Vec::from_iter(halves.iter().map(|&bytes| f16::from_le_bytes(bytes)))
            .convert_to_f32_slice(&mut values);
        values
    };
    Weights {
        input: input(reader),
        mixer: mixer(reader),
        band_lstm: band_lstm(reader),
        blocks: [(); BLOCKS].map(|()| block(reader)),
        current_head: head(reader),
        next_head: head(reader),
        look_ahead: LookAheadWeights {
            input: input(reader),
            first_mixer: mixer(reader),
            frame_lstm: frame_lstm(reader),
            second_mixer: mixer(reader),
            band_lstm: band_lstm(reader),
            head: head(reader),
        },
    }
});

fn input<const INPUTS: usize, const WIDTH: usize>(reader: &mut WeightReader) -> InputLayer<INPUTS, WIDTH> {
    InputLayer { hidden: Linear::read_with_row_biases(reader), out: Linear::read_after_relu(reader) }
}

fn mixer(reader: &mut WeightReader) -> BandMixer {
    BandMixer {
        mixing: reader(HIDDEN / SHARED * BANDS * BANDS),
        own: Linear::read(reader),
        shared: Linear::read(reader),
        out: Linear::read_after_relu(reader),
    }
}

fn band_lstm(reader: &mut WeightReader) -> BandLstm {
    BandLstm { lstm: Lstm::read(reader), out: Linear::read(reader) }
}

fn frame_lstm(reader: &mut WeightReader) -> FrameLstm {
    FrameLstm {
        squeeze: Linear::read(reader),
        lstm: Lstm::read(reader),
        expand: Linear::read(reader),
        out: Linear::read(reader),
    }
}

fn block(reader: &mut WeightReader) -> Block {
    Block {
        harmonics: HarmonicLayer {
            evidence: Linear::read(reader),
            to_pitches: Linear::read(reader),
            // Probabilities are never negative, and a ReLU's inputs are quantised more finely.
            to_combs: Linear::read_after_relu(reader),
            out: Linear::read(reader),
        },
        frame_lstm: frame_lstm(reader),
        mixer: mixer(reader),
        band_lstm: band_lstm(reader),
    }
}

fn head<const OUTPUTS: usize>(reader: &mut WeightReader) -> Head<OUTPUTS> {
    Head {
        hidden: Linear::read(reader),
        out: Linear::read_after_relu(reader),
        skip_weights: Linear::read_after_relu(reader),
    }
}
