//! What a plan does that the listener may not expect.

use std::fmt;

/// A decision of the plan that a front end should show to the listener.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "the messages below explain each variant")]
pub enum Notice {
    IsSurround { effect: &'static str, channels: usize },
    UpmixesIfPadded { channels: usize },
    HasNoPair { effect: &'static str, channels: usize },
    MixedDown { effect: &'static str, from: usize, to: usize },
    UpmixSkipped,
}

impl fmt::Display for Notice {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::IsSurround { effect, channels } => {
                write!(formatter, "the sound has {channels} channels already, so {effect} leaves it as it is")
            }
            Self::UpmixesIfPadded { channels } => write!(
                formatter,
                "the sound has {channels} channels already, so stereoupmix spreads it only while all but the front pair are silent"
            ),
            Self::HasNoPair { effect, channels } => {
                write!(
                    formatter,
                    "none of the {channels} channels is known to be left or right, so {effect} leaves them as they are"
                )
            }
            Self::MixedDown { effect, from, to } => {
                write!(formatter, "{from} channels are mixed down to {to}, as {effect} takes no more")
            }
            Self::UpmixSkipped => formatter
                .write_str("the output has no more loudspeakers than stereo, so stereoupmix is left out"),
        }
    }
}
