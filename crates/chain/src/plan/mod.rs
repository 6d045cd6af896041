//! What a chain does to the channels that it is given, and with what delay. No host decides that for itself.

use std::fmt;

use anyhow::{Result, ensure};
use stereofield_dsp::effects::{azimuthresample, stereoupmix, virtualsurround};
use stereofield_dsp::internal::speakers::*;
use stereofield_dsp::internal::{Route, Runner, Step, shares_frames};
use stereofield_dsp::{Error, Layout, Outputs, RATES, Settings};

pub const MAX_CHANNELS: usize = 64;

/// The sound that a host has, and what it wants of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Request {
    pub rate: u32,
    pub input: Layout,
    /// `None` for whatever the chain gives.
    pub wanted: Option<Layout>,
    /// Whether up to eight channels without positions count as the standard layout, as they do in most files.
    pub guesses_layout: bool,
}

impl Request {
    pub fn new(rate: u32, input: Layout, wanted: Option<Layout>) -> Self {
        Self { rate, input, wanted, guesses_layout: false }
    }
}

/// Something that the listener may not expect.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Notice {
    IsSurround {
        effect: &'static str,
        channels: usize,
    },
    HasNoPair {
        effect: &'static str,
        channels: usize,
    },
    MixedDown {
        effect: &'static str,
        from: usize,
        to: usize,
    },
    /// Folding an upmix back down would only colour the sound.
    UpmixSkipped,
}

impl fmt::Display for Notice {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::IsSurround { effect, channels } => {
                write!(formatter, "the sound has {channels} channels already, so {effect} leaves it as it is")
            }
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

#[derive(Clone, Debug, PartialEq)]
pub struct Plan {
    /// The steps, and the outgoing layout.
    pub route: Route,
    /// In frames.
    pub latency: usize,
    pub notices: Vec<Notice>,
}

impl Plan {
    /// Builds nothing, and reads no file.
    pub fn new(chain: &[Settings], request: Request) -> Result<Self> {
        let Request { rate, input, wanted, guesses_layout } = request;
        ensure!(RATES.contains(&rate), Error::Rate(rate));
        for Layout { channels, .. } in wanted.into_iter().chain([input]) {
            ensure!(
                (1..=MAX_CHANNELS).contains(&channels),
                "there must be 1 to {MAX_CHANNELS} channels, not {channels}"
            );
        }
        let (input, wanted) = (named(input), wanted.map(named));
        let is_known = if guesses_layout { input.or_standard() } else { input }.has_positions();

        let (mut layout, mut steps, mut notices) = (input, Vec::<Step>::new(), Vec::new());
        for (stage, settings) in chain.iter().enumerate() {
            let (effect, channels) = (settings.info().name, layout.channels);
            let wanted = wanted.filter(|_| !places_channels(&chain[stage..]));
            let fitted = if is_known {
                fit(settings, layout, wanted)
            } else {
                Err(Notice::HasNoPair { effect, channels })
            };
            let (takes, gives) = match fitted {
                Ok(layouts) => layouts,
                Err(notice) => {
                    notices.push(notice);
                    continue;
                }
            };
            if takes.channels < channels {
                notices.push(Notice::MixedDown { effect, from: channels, to: takes.channels });
            }
            let goes_on = |step: &Step| {
                let last = step.stages.last().map(|&last| &chain[last]);
                step.takes == takes
                    && step.gives == takes
                    && last.is_some_and(|last| shares_frames(last, settings, rate))
            };
            match steps.last_mut().filter(|step| goes_on(step)) {
                Some(step) => (step.stages, step.gives) = ([&step.stages[..], &[stage]].concat(), gives),
                None => steps.push(Step { stages: vec![stage], takes, gives }),
            }
            layout = named(gives);
        }

        let output = wanted.map_or(Ok(layout), |wanted| delivered(layout, wanted, guesses_layout))?;
        if steps.is_empty() && output != input {
            steps.push(Step { stages: Vec::new(), takes: input, gives: input });
        }
        let route = Route { rate, input, steps, output };
        Ok(Self { latency: route.latency(chain), route, notices })
    }

    /// For stereo sound on a stereo device, at the usual rate.
    pub fn in_stereo(chain: &[Settings]) -> Result<Self> {
        Self::new(chain, Request::new(48_000, Layout::STEREO, Some(Layout::STEREO)))
    }
}

/// Plans a chain and builds it.
pub fn runner(chain: &[Settings], request: Request) -> Result<Runner> {
    Ok(Runner::new(chain, &Plan::new(chain, request)?.route)?)
}

/// Whether the chain gives each channel of surround sound its own place, and so wants them unmixed.
pub fn places_channels(chain: &[Settings]) -> bool {
    chain.iter().any(|stage| *stage.info() == virtualsurround::INFO)
}

/// One channel is mono whatever it is called, and two without positions are stereo.
fn named(layout: Layout) -> Layout {
    match layout.channels {
        1 => Layout::standard(1),
        _ if layout.has_positions() => layout,
        2 => Layout::STEREO,
        channels => Layout { channels, mask: 0 },
    }
}

/// The layouts that an effect takes and gives, or why it is left out.
fn fit(settings: &Settings, layout: Layout, wanted: Option<Layout>) -> Result<(Layout, Layout), Notice> {
    let info = settings.info();
    let (effect, channels) = (info.name, layout.channels);
    let takes = if channels < *info.inputs.start() { Layout::STEREO } else { layout };
    if *info == virtualsurround::INFO {
        return Ok((
            if info.inputs.contains(&takes.channels) { takes } else { Layout::standard(8) },
            Layout::STEREO,
        ));
    }
    if channels > 1 && !layout.opens_with_a_pair() {
        return Err(Notice::HasNoPair { effect, channels });
    }
    let Outputs::Layouts(offers) = info.outputs else { return Ok((takes, takes)) };
    let offer = offers(settings)[0];
    if *info == azimuthresample::INFO {
        Ok(if offer == Layout::STEREO { (takes, takes) } else { (Layout::STEREO, offer) })
    } else if channels > 2 {
        Err(Notice::IsSurround { effect, channels })
    } else if *info == stereoupmix::INFO {
        Some((takes, wanted.map_or(offer, upmixed)))
            .filter(|(_, gives)| *gives != Layout::STEREO)
            .ok_or(Notice::UpmixSkipped)
    } else {
        Ok((takes, offer))
    }
}

/// Those of the wanted loudspeakers that an upmix can feed.
fn upmixed(wanted: Layout) -> Layout {
    let mask = if wanted.channels > 2 { wanted.or_standard().mask } else { FRONT };
    let has = |speakers: &u64| mask & speakers == *speakers;
    let mask =
        [CENTRE, LFE, REARS, SIDES].into_iter().filter(has).fold(FRONT, |mask, speakers| mask | speakers);
    // One loudspeaker behind gets both surrounds.
    Layout::of_mask(if mask & (REARS | SIDES) == 0 && has(&REAR_CENTRE) { mask | REARS } else { mask })
}

/// The layout to give a host that wants another than the chain's own.
fn delivered(own: Layout, wanted: Layout, guesses_layout: bool) -> Result<Layout> {
    if own == wanted || own.channels == wanted.channels && !wanted.has_positions() {
        return Ok(own);
    }
    let channels = own.channels;
    let is_known = if guesses_layout { own.or_standard() } else { own }.has_positions();
    ensure!(is_known, "the chain gives {channels} channels without positions, which no device has");
    let has_front = wanted.channels == 1 || wanted.has_positions() && wanted.mask & FRONT == FRONT;
    ensure!(has_front, "{channels} channels cannot be mixed to {} that have no front pair", wanted.channels);
    Ok(wanted)
}

#[cfg(test)]
mod tests;
