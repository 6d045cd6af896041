//! Which formats an effect takes and gives.

use gst_audio::{AudioCapsBuilder, AudioChannelPosition, AudioInfo, AudioLayout};
use stereofield_dsp::{EffectInfo, Layout, Outputs, RATES, Settings};

use super::samples::FORMATS;

const MAX_CHANNELS: usize = 8;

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

/// 0 for channels without positions.
pub fn channel_mask(info: &AudioInfo) -> u64 {
    info.positions()
        .and_then(|positions| AudioChannelPosition::positions_to_mask(positions, false).ok())
        .unwrap_or(0)
}

pub fn pad_templates(effect: &EffectInfo) -> [gst::PadTemplate; 2] {
    let any = AudioCapsBuilder::new()
        .format_list(FORMATS)
        .layout(AudioLayout::Interleaved)
        .rate_range(*RATES.start() as i32..=*RATES.end() as i32)
        .build();
    let outputs = match effect.outputs {
        Outputs::FrontPair => effect.inputs.clone(),
        Outputs::Layouts(_) => 1..=MAX_CHANNELS,
    };
    [("sink", gst::PadDirection::Sink, effect.inputs.clone()), ("src", gst::PadDirection::Src, outputs)].map(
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
