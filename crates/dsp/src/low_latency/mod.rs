//! The 6 ms mode: spectral effects compute their gains once in several hops, and FIR filters apply them to every hop.
//!
//! The low mode's [framing](crate::spectral::framing) analyses a long frame for each short hop. An ordinary STFT would
//! transform that frame there and back every 2.7 ms, and keep an eighth of the result. But gains that come from running
//! means change far more slowly. So the effects are run on a [`Probe`], which yields their gains, and the [`FirPath`]
//! turns those into filters with one hop of look-ahead. The latency is the same as that of the STFT.
//!
//! An effect takes part by setting `hold_hops` in its needs. While any effect of a chain does not, as the papers'
//! published methods cannot, the chain runs as an ordinary STFT.

mod affine;
mod filters;
mod fir_path;
mod probe;

pub(crate) use fir_path::FirPath;
pub(crate) use probe::Probe;
