//! Which formats an effect or a chain takes and gives.

use gst_audio::{AudioCapsBuilder, AudioChannelPosition, AudioInfo, AudioLayout};
use stereofield_dsp::{EffectInfo, Layout, Outputs, RATES, Settings};

use super::samples::FORMATS;

const MAX_CHANNELS: usize = 8;
const CHAIN_CHANNELS: std::ops::RangeInclusive<usize> = 1..=stereofield_dsp::plan::MAX_CHANNELS;

fn with_channels(caps: &gst::Caps, channels: std::ops::RangeInclusive<usize>) -> gst::Caps {
    let (min, max) = (*channels.start() as i32, *channels.end() as i32);
    let mut caps = caps.clone();
    for structure in caps.make_mut().iter_mut() {
        structure.remove_field("channel-mask");
        if min == max {
            structure.set("channels", min);
        } else {
            structure.set("channels", gst::IntRange::new(min, max));
        }
    }
    caps
}

fn with_layout(caps: &gst::Caps, layout: Layout) -> gst::Caps {
    let mut caps = with_channels(caps, layout.channels..=layout.channels);
    if layout.channels > 1 {
        caps.make_mut().set("channel-mask", gst::Bitmask::new(layout.mask));
    }
    caps
}

/// Its mask is 0 for channels without positions.
pub fn layout_of(info: &AudioInfo) -> Layout {
    let mask =
        info.positions().and_then(|positions| AudioChannelPosition::positions_to_mask(positions, false).ok());
    Layout { channels: info.channels() as usize, mask: mask.unwrap_or(0) }
}

/// Of an effect, or else of the chain.
pub fn pad_templates(effect: Option<&EffectInfo>) -> [gst::PadTemplate; 2] {
    let any = AudioCapsBuilder::new()
        .format_list(FORMATS)
        .layout(AudioLayout::Interleaved)
        .rate_range(*RATES.start() as i32..=*RATES.end() as i32)
        .build();
    let inputs = effect.map_or(CHAIN_CHANNELS, |effect| effect.inputs.clone());
    let outputs = match effect.map(|effect| effect.outputs) {
        Some(Outputs::Layouts(_)) => 1..=MAX_CHANNELS,
        _ => inputs.clone(),
    };
    [("sink", gst::PadDirection::Sink, inputs), ("src", gst::PadDirection::Src, outputs)].map(
        |(name, direction, channels)| {
            gst::PadTemplate::new(name, direction, gst::PadPresence::Always, &with_channels(&any, channels))
                .expect("the names suit always-present pads")
        },
    )
}

/// What the other pad can do when the pad in `direction` has `caps`.
pub fn across(settings: &Settings, direction: gst::PadDirection, caps: &gst::Caps) -> gst::Caps {
    match settings.info().outputs {
        Outputs::FrontPair => caps.clone(),
        Outputs::Layouts(_) if direction == gst::PadDirection::Src => {
            with_channels(caps, settings.info().inputs.clone())
        }
        Outputs::Layouts(layouts) => {
            layouts(settings).into_iter().map(|layout| with_layout(caps, layout)).collect()
        }
    }
}

/// The same for a chain, which mixes whatever it gives to whatever is wanted.
pub fn across_chain(caps: &gst::Caps) -> gst::Caps {
    with_channels(caps, CHAIN_CHANNELS)
}

/// The `possible` outputs that need no mixing further on. A converter lists those first in its `offer`, and then any.
pub fn behind_converters(offer: &gst::Caps, possible: &gst::Caps) -> gst::Caps {
    let takes_any = |format: &gst::StructureRef| {
        format.get::<gst::IntRange<i32>>("channels").is_ok_and(|range| range.max() >= 64)
    };
    let channels = offer.iter().take_while(|format| !takes_any(format)).map(|format| {
        let fields = format
            .iter()
            .filter(|(name, _)| name.starts_with("channel"))
            .map(|(name, value)| (name, value.clone()));
        gst::Structure::from_iter(format.name(), fields)
    });
    possible.intersect_with_mode(&gst::Caps::from_iter(channels), gst::CapsIntersectMode::First)
}

/// Of the `possible` outputs, that which a chain gives by itself, or else the one with the nearest number of channels.
pub fn nearest(possible: &gst::Caps, own: Layout) -> gst::Caps {
    let exact = possible.intersect_with_mode(&with_layout(possible, own), gst::CapsIntersectMode::First);
    let fixed = exact.iter().chain(possible.iter()).map(|structure| {
        let mut structure = structure.to_owned();
        let named =
            structure.get::<gst::Bitmask>("channel-mask").map_or(0, |mask| mask.0.count_ones() as i32);
        structure.fixate_field_nearest_int("channels", if named > 0 { named } else { own.channels as i32 });
        let channels = structure.get::<i32>("channels").unwrap_or_default() as usize;
        if channels > 1 && !structure.has_field("channel-mask") {
            structure.set("channel-mask", gst::Bitmask::new(Layout::standard(channels).mask));
        }
        (channels.abs_diff(own.channels), structure)
    });
    fixed.min_by_key(|(distance, _)| *distance).map(|(_, structure)| structure).into_iter().collect()
}
