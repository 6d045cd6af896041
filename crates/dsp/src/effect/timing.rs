//! An effect's hop and delay, which the plan needs before the effect is built.

use crate::spectral::framing::Framing;
use crate::voice::can_share_frames;

/// An effect's sizes in frames, and whether it can share an STFT with its neighbours.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Timing {
    /// The number of frames that each call takes and gives.
    pub hop: usize,
    /// The delay from a call's input to its output.
    pub delay: usize,
    /// The STFT's sizes, for a spectral effect.
    pub framing: Option<Framing>,
    /// Whether the effect can start from the previous effect's spectra.
    pub takes_spectra: bool,
    /// Whether the next effect can start from this one's spectra.
    pub gives_spectra: bool,
}

impl Timing {
    /// Returns the timing of a time effect.
    pub fn time(hop: usize, delay: usize) -> Self {
        Self { hop, delay, framing: None, takes_spectra: false, gives_spectra: false }
    }

    /// Returns the timing of a spectral effect that adds no delay to that of the STFT.
    pub fn spectral(framing: Framing) -> Self {
        Self {
            hop: framing.hop,
            delay: framing.delay(),
            framing: Some(framing),
            takes_spectra: true,
            gives_spectra: true,
        }
    }

    /// Returns the timing of a spectral effect that uses the voice mask. The network must analyse that effect's own
    /// input, which it cannot recover from frames of every size.
    pub fn with_voice(framing: Framing) -> Self {
        Self { takes_spectra: can_share_frames(&framing), ..Self::spectral(framing) }
    }

    /// Returns the delay with the time that it takes to buffer a hop.
    pub fn latency(&self) -> usize {
        self.hop + self.delay
    }
}
