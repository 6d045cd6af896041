//! How the plan sizes an effect, and how the pipeline builds it.

use super::spectral::SpectralEffect;
use super::time::TimeEffect;
use super::timing::Timing;
use crate::error::Error;
use crate::layout::Layout;
use crate::params::Settings;
use crate::spectral::framing::Framing;

/// The kinds of channel group into which a stage divides its channels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Group {
    /// The front pair. An effect that changes the layout gets all of its channels as this group.
    Front,
    /// The centre channel. Spectral effects get it as a pair of equal channels, and their first output replaces it. A
    /// third and a fourth output are added to the front pair.
    Centre,
    /// The rear pair, or the side pair.
    Surround,
    /// Any other single channel, such as the LFE. Spectral effects get it as a pair of equal channels.
    Other,
    /// All channels together, in place of the groups above. The effect must be a time effect.
    All,
    /// All channels together, after the other groups. The effect must be a time effect without delay, and must handle
    /// `bypass` and silence itself.
    Linked,
    /// All channels of the stage's output, last of all. The effect must be a time effect without delay. It joins the stage
    /// of the effect before it, whatever that stage's hop is, and so adds no latency.
    Output,
}

/// The place in the pipeline for which an effect is built.
#[derive(Clone, Copy)]
pub(crate) struct BuildContext {
    pub rate: u32,
    pub group: Group,
    /// The index of the group's first channel in the stage.
    pub first_channel: usize,
    /// The layouts that the effect takes and must give.
    pub input: Layout,
    pub output: Layout,
    /// Whether the effect shares the STFT of the effect before it.
    pub shares_stft: bool,
    /// The gain with which the listener hears the LFE channel, against the other channels.
    pub lfe_gain: f32,
}

/// An effect's implementation, as the plan and the pipeline see it.
pub(crate) struct Factory {
    /// Returns the channel groups that the effect processes, with one instance for each. The others are only delayed.
    pub groups: fn(&Settings) -> &'static [Group],
    /// Takes the settings, the sample rate, and whether the effect shares the STFT of the effect before it.
    pub timing: fn(&Settings, u32, bool) -> Timing,
    pub build: fn(&Settings, BuildContext) -> Result<Instance, Error>,
}

impl Factory {
    /// Describes the usual kind of effect: a spectral one for the front pair, with the frames that its settings choose.
    pub const fn spectral(build: fn(&Settings, BuildContext) -> Result<Instance, Error>) -> Self {
        Self {
            groups: |_| &[Group::Front],
            timing: |settings, rate, _| Timing::spectral(Framing::new(settings, rate)),
            build,
        }
    }
}

/// An effect that is ready to process one channel group.
pub(crate) enum Instance {
    Time(Box<dyn TimeEffect>),
    Spectral(SpectralInstance),
}

pub(crate) struct SpectralInstance {
    pub effect: Box<dyn SpectralEffect>,
    /// The number of spectra that the effect writes.
    pub outputs: usize,
    /// Whether the effect may ever ask for the voice mask.
    pub uses_voice: bool,
    /// The number of hops by which the effect's input is delayed against the spectra that it analyses.
    pub look_ahead: usize,
    /// Whether the outputs are the real parts of a pair of filters, followed by their imaginary parts. Only the
    /// [low-latency mode](crate::low_latency) can run such an effect.
    pub has_complex_gains: bool,
    /// A time effect that follows the inverse STFT. The effect's timing must not give spectra.
    pub post_filter: Option<Box<dyn TimeEffect>>,
}

impl SpectralInstance {
    /// Wraps an effect from stereo to stereo.
    pub fn new(effect: impl SpectralEffect + 'static) -> Self {
        Self {
            effect: Box::new(effect),
            outputs: 2,
            uses_voice: false,
            look_ahead: 0,
            has_complex_gains: false,
            post_filter: None,
        }
    }
}

impl From<SpectralInstance> for Instance {
    fn from(instance: SpectralInstance) -> Self {
        Self::Spectral(instance)
    }
}
