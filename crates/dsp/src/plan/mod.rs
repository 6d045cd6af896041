//! Fits a chain of effects to the channels of a stream.
//!
//! The plan decides which effects run, on which channels, which of them share an STFT, and so what the latency is. It
//! builds nothing and reads no file. Neither the hosts nor the pipeline decide any of this for themselves.

mod notice;
mod stage;

use crate::effects::{azimuthresample, panselect, stereoupmix, virtualsurround, voicelevel};
use crate::error::Error;
use crate::format::{Format, RATES};
use crate::layout::Layout;
use crate::layout::speakers::*;
use crate::limiter::look_ahead;
use crate::params::{Outputs, Settings};
pub use notice::Notice;
pub(crate) use stage::GroupPlan;
pub use stage::StagePlan;

/// The largest number of channels that a chain takes or gives.
pub const MAX_CHANNELS: usize = 64;

/// The stream that a host has, and the layout that it wants.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Request {
    /// The sample rate in Hz.
    pub rate: u32,
    /// The layout of the stream.
    pub input: Layout,
    /// The layout of the output, or `None` for whatever the chain gives.
    pub wanted: Option<Layout>,
    /// Whether up to eight channels without positions count as the standard layout, as they do in most files.
    pub guesses_layout: bool,
    /// The gain with which a downmix to `wanted` plays the LFE in each front channel. A leveller weights the LFE by it.
    pub downmix_lfe_gain: f32,
}

impl Request {
    /// Returns a request that does not guess the layout, and whose downmix omits the LFE.
    pub fn new(rate: u32, input: Layout, wanted: Option<Layout>) -> Self {
        Self { rate, input, wanted, guesses_layout: false, downmix_lfe_gain: 0.0 }
    }

    fn knows_positions(&self, layout: Layout) -> bool {
        if self.guesses_layout { layout.or_standard() } else { layout }.has_positions()
    }
}

/// The stages that take a stream from its input layout to its output layout.
#[derive(Clone, Debug, PartialEq)]
pub struct Plan {
    /// The sample rate in Hz.
    pub rate: u32,
    /// The layout of the input.
    pub input: Layout,
    /// The stages in order. There are none if no effect applies and the layout stays the same.
    pub stages: Vec<StagePlan>,
    /// The decisions that the listener may not expect.
    pub notices: Vec<Notice>,
}

impl Plan {
    /// Plans a chain. An effect that cannot process the channels is left out, with a notice.
    pub fn new(chain: &[Settings], request: Request) -> Result<Self, Error> {
        let rate = check_rate(request.rate)?;
        let input = normalised(request.input)?;
        let wanted = request.wanted.map(normalised).transpose()?;
        let mut plan = Self { rate, input, stages: Vec::new(), notices: Vec::new() };
        for (index, settings) in chain.iter().enumerate() {
            if wanted == Some(Layout::STEREO)
                && plan.output().channels > 2
                && is_done_with_surround(chain, index)
            {
                plan.remix_to(Layout::STEREO, &request)?;
            }
            let layout = normalised(plan.output())?;
            let effect = settings.info().name;
            let fitted = if request.knows_positions(input) {
                fit(settings, layout, wanted.filter(|_| !renders_surround(&chain[index..])))
            } else {
                Err(Notice::HasNoPair { effect, channels: layout.channels })
            };
            match fitted {
                Ok((takes, gives)) => {
                    if takes.channels < layout.channels {
                        plan.notices.push(Notice::MixedDown {
                            effect,
                            from: layout.channels,
                            to: takes.channels,
                        });
                    }
                    let stage = StagePlan::new(chain, index, takes, normalised(gives)?, rate);
                    if stage.upmixes_if_padded {
                        plan.notices.push(Notice::UpmixesIfPadded { channels: takes.channels });
                    }
                    plan.append(stage, chain);
                }
                Err(notice) => plan.notices.push(notice),
            }
        }
        if let Some(wanted) = wanted {
            plan.remix_to(wanted, &request)?;
        }
        Ok(plan)
    }

    /// Plans a chain for stereo sound on a stereo device, at 48 kHz.
    pub fn in_stereo(chain: &[Settings]) -> Result<Self, Error> {
        Self::new(chain, Request::new(48_000, Layout::STEREO, Some(Layout::STEREO)))
    }

    /// Plans one effect for a host that has fixed both channel counts. Nothing is remixed, so counts that the effect
    /// does not offer are an error. `mask` gives the positions of the input channels.
    pub fn single(settings: &Settings, format: Format, mask: u64) -> Result<Self, Error> {
        let info = settings.info();
        let Format { inputs, outputs, .. } = format;
        let rate = check_rate(format.rate)?;
        settings.check()?;
        let input = Layout { channels: inputs, mask };
        let offers = match info.outputs {
            Outputs::FrontPair => vec![input],
            Outputs::Layouts(layouts) => layouts(settings),
        };
        let offer =
            offers.into_iter().find(|offer| offer.channels == outputs && info.inputs.contains(&inputs));
        let gives = offer.ok_or(Error::Channels { effect: info.name, inputs, outputs })?;
        let needs_pair = matches!(info.outputs, Outputs::Layouts(_)) && *info != virtualsurround::INFO;
        if needs_pair && inputs > 1 && !input.starts_with_pair() {
            return Err(Error::NoPair { effect: info.name });
        }
        let stage = StagePlan::new(std::slice::from_ref(settings), 0, input, gives, rate);
        Ok(Self { rate, input, stages: vec![stage], notices: Vec::new() })
    }

    /// Returns the layout of the output.
    pub fn output(&self) -> Layout {
        self.stages.last().map_or(self.input, |stage| stage.output)
    }

    /// Returns the latency in frames.
    pub fn latency(&self) -> usize {
        let limiter = if self.stages.is_empty() { 0 } else { look_ahead(self.rate) };
        self.stages.iter().map(|stage| stage.timing.latency()).sum::<usize>() + limiter
    }

    fn append(&mut self, stage: StagePlan, chain: &[Settings]) {
        let is_merged = self.stages.last_mut().is_some_and(|last| last.merge(&stage, chain, self.rate));
        if !is_merged {
            self.stages.push(stage);
        }
    }

    /// Makes the last stage remix to the layout that the host wants.
    fn remix_to(&mut self, wanted: Layout, request: &Request) -> Result<(), Error> {
        let own = self.output();
        if own == wanted || own.channels == wanted.channels && !wanted.has_positions() {
            return Ok(());
        }
        if !request.knows_positions(own) {
            return Err(Error::NoPositions(own.channels));
        }
        let has_front = wanted.channels == 1 || wanted.has_positions() && wanted.mask & FRONT == FRONT;
        if !has_front {
            return Err(Error::NoFrontPair { from: own.channels, to: wanted.channels });
        }
        let last = self.stages.pop().unwrap_or_else(|| StagePlan::empty(own, self.rate));
        self.stages.push(StagePlan { output: wanted, downmix_lfe_gain: request.downmix_lfe_gain, ..last });
        Ok(())
    }
}

/// Returns whether the chain renders each channel of surround sound in its own direction, and so wants no downmix.
pub fn renders_surround(chain: &[Settings]) -> bool {
    chain.iter().any(|effect| *effect.info() == virtualsurround::INFO)
}

/// Returns whether the chain looks for a voice in the centre channel, and so works better before a downmix.
pub fn analyses_centre(chain: &[Settings]) -> bool {
    chain.iter().any(|effect| panselect::selects_voice(effect) || voicelevel::follows_speech(effect))
}

/// Returns whether the effects before `index` have needed the channels of surround sound, and the rest do not. A downmix
/// there lets the rest, such as the processing for headphones, work on the whole sound and not only on the front pair.
fn is_done_with_surround(chain: &[Settings], index: usize) -> bool {
    let (done, rest) = chain.split_at(index);
    analyses_centre(done) && !analyses_centre(rest) && !renders_surround(rest)
}

fn check_rate(rate: u32) -> Result<u32, Error> {
    if RATES.contains(&rate) { Ok(rate) } else { Err(Error::Rate(rate)) }
}

/// Treats one channel as mono whatever its position, and two channels without positions as stereo.
fn normalised(layout: Layout) -> Result<Layout, Error> {
    match layout.channels {
        channels if !(1..=MAX_CHANNELS).contains(&channels) => Err(Error::ChannelCount(channels)),
        1 => Ok(Layout::standard(1)),
        _ if layout.has_positions() => Ok(layout),
        2 => Ok(Layout::STEREO),
        channels => Ok(Layout { channels, mask: 0 }),
    }
}

/// Returns the layouts that an effect takes and gives on a stream with `layout`, or the reason to leave it out.
fn fit(settings: &Settings, layout: Layout, wanted: Option<Layout>) -> Result<(Layout, Layout), Notice> {
    let info = settings.info();
    let effect = info.name;
    let channels = layout.channels;
    let takes = if channels < *info.inputs.start() { Layout::STEREO } else { layout };
    if *info == virtualsurround::INFO {
        let takes = if info.inputs.contains(&takes.channels) { takes } else { Layout::standard(8) };
        return Ok((takes, Layout::STEREO));
    }
    if channels > 1 && !layout.starts_with_pair() {
        return Err(Notice::HasNoPair { effect, channels });
    }
    let Outputs::Layouts(offers) = info.outputs else { return Ok((takes, takes)) };
    let offer = offers(settings)[0];
    if *info == azimuthresample::INFO {
        Ok(if offer == Layout::STEREO { (takes, takes) } else { (Layout::STEREO, offer) })
    } else if channels > 2 {
        // Surround sound may be only stereo with silent channels.
        let keeps_channels = wanted.is_none_or(|wanted| wanted.channels > 2);
        let can_upmix = *info == stereoupmix::INFO && keeps_channels && upmix_layout(layout) == layout;
        if can_upmix { Ok((layout, layout)) } else { Err(Notice::IsSurround { effect, channels }) }
    } else if *info == stereoupmix::INFO {
        // Mixing an upmix back down to stereo would only colour the sound.
        let gives = wanted.map_or(offer, upmix_layout);
        if gives == Layout::STEREO { Err(Notice::UpmixSkipped) } else { Ok((takes, gives)) }
    } else {
        Ok((takes, offer))
    }
}

/// Returns those of the wanted loudspeakers that an upmix can feed.
fn upmix_layout(wanted: Layout) -> Layout {
    let mask = if wanted.channels > 2 { wanted.or_standard().mask } else { FRONT };
    let has = |speakers: &u64| mask & speakers == *speakers;
    let fed = [CENTRE, LFE, REARS, SIDES].into_iter().filter(has).fold(FRONT, |fed, speakers| fed | speakers);
    // A single rear loudspeaker gets the mix of both surround channels.
    Layout::from_mask(if fed & (REARS | SIDES) == 0 && has(&REAR_CENTRE) { fed | REARS } else { fed })
}
