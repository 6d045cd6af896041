//! Caps negotiation: the formats that an effect or a chain accepts and outputs.

use gst_audio::{AudioCapsBuilder, AudioChannelPosition, AudioInfo, AudioLayout};
use stereofield_dsp::{EffectInfo, Layout, Outputs, RATES, Settings};

use super::samples::FORMATS;

const MAX_CHANNELS: usize = 8;
const CHAIN_CHANNELS: std::ops::RangeInclusive<usize> = 1..=stereofield_dsp::plan::MAX_CHANNELS;

fn with_channels(caps: &gst::Caps, channels: std::ops::RangeInclusive<usize>) -> gst::Caps {
    let min = *channels.start() as i32;
    let max = *channels.end() as i32;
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

/// Returns a stream's layout, whose mask is 0 for channels without positions.
pub fn layout_of(info: &AudioInfo) -> Layout {
    let mask =
        info.positions().and_then(|positions| AudioChannelPosition::positions_to_mask(positions, false).ok());
    Layout { channels: info.channels() as usize, mask: mask.unwrap_or(0) }
}

/// Returns the pad templates of an effect's element, or of the chain element for `None`.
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

/// Returns the caps that an effect's other pad can have when the pad in `direction` has `caps`.
pub fn transform_for_effect(
    settings: &Settings,
    direction: gst::PadDirection,
    caps: &gst::Caps,
) -> gst::Caps {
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

/// Returns the caps that a chain's other pad can have. A chain remixes its output to any layout.
pub fn transform_for_chain(caps: &gst::Caps) -> gst::Caps {
    with_channels(caps, CHAIN_CHANNELS)
}

/// Returns the `possible` outputs that need no remixing downstream. A converter lists those first in its `offer`,
/// before the entry that accepts any number of channels.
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

/// Chooses among the `possible` outputs: the chain's `own` layout, or else the nearest number of channels.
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
