//! Finds the chain that plays in front of each sink, and the layout in which a stream enters that chain.

use std::collections::BTreeMap;

use stereofield_dsp::internal::speakers;
use stereofield_dsp::plan::{Notice, Plan, Request, analyses_centre, renders_surround};
use stereofield_dsp::{Layout, Settings};

use super::types::{FilterSpec, Input};
use crate::sections::Sections;
use crate::server::{Device, Format, Node, OWN_PREFIX, SinkLayout, pods};

const SEVEN_ONE: Layout = Layout::standard(8);

/// A sink, and the effects in front of it.
pub(super) struct DeviceChain {
    pub sink: SinkLayout,
    pub key: String,
    pub chain: Vec<Settings>,
}

impl DeviceChain {
    fn filter(&self, input: Layout) -> FilterSpec {
        let suffix = match input {
            Layout::STEREO => String::new(),
            Layout { channels: 6 | 8, .. } if input == Layout::standard(input.channels) => {
                format!(".{}.1", input.channels - 1)
            }
            _ => format!(".{}", pods::positions(input).join("-")),
        };
        let name = format!("{OWN_PREFIX}{}{suffix}", self.key);
        FilterSpec { name, device: self.key.clone(), input, output: self.sink.layout }
    }

    /// Returns whether the chain would not work on stereo that PipeWire has spread over the device's channels.
    fn needs_stereo(&self) -> bool {
        let layout = self.sink.layout;
        let is_for_stereo = |it: &Notice| {
            matches!(
                it,
                Notice::IsSurround { .. } | Notice::UpmixesIfPadded { .. } | Notice::MixedDown { .. }
            )
        };
        let plan = Plan::new(&self.chain, Request::new(48_000, layout, Some(layout)));
        renders_surround(&self.chain) || plan.is_ok_and(|plan| plan.notices.iter().any(is_for_stereo))
    }

    /// Returns whether the chain would use a centre channel that PipeWire's downmix takes away, and the filter's own
    /// downmix has the same gains. With any other gains, the sound would jump when the effects start or stop.
    fn needs_centre(&self, stream: &Node, own: Layout) -> bool {
        let is_usual = own.mask & !(SEVEN_ONE.mask | speakers::REAR_CENTRE) == 0;
        let is_mixed_alike =
            self.sink.layout == Layout::STEREO && is_usual && stream.has_default_downmix == Some(true);
        is_mixed_alike && own.has_centre() && analyses_centre(&self.chain)
    }

    /// Returns the filter for a stream. It usually has the device's layout, so that PipeWire mixes the stream up or down
    /// as it would without us. Only a chain that positions the channels itself, or uses the centre channel, gets the stream's
    /// own layout.
    pub fn filter_for(&self, stream: &Node) -> FilterSpec {
        let names = if let Some(Format::Raw(names)) = &stream.format { &names[..] } else { &[] };
        self.filter(match pods::layout_of(names) {
            // WirePlumber has given a fixed stream the device's channels.
            _ if stream.is_set("stream.dont-remix") || stream.is_fixed() => self.sink.layout,
            _ if names.len() <= 2 && self.needs_stereo() => Layout::STEREO,
            Some(own) if renders_surround(&self.chain) && own.channels <= SEVEN_ONE.channels => own,
            Some(own) if self.needs_centre(stream, own) => own,
            _ => self.sink.layout,
        })
    }

    /// Returns the filters that exist even without streams, so that no sound begins without effects.
    pub fn standby_filters(&self) -> impl Iterator<Item = FilterSpec> {
        let stereo = (self.sink.layout.channels > 2).then_some(Layout::STEREO);
        // A game that follows its device's layout needs a 7.1 device to choose before it plays.
        let for_games = (self.sink.layout != SEVEN_ONE && renders_surround(&self.chain)).then_some(SEVEN_ONE);
        [self.sink.layout].into_iter().chain(stereo).chain(for_games).map(|input| self.filter(input))
    }
}

/// Returns the sinks that have effects, by their ids.
pub(super) fn device_chains(&Input { graph, settings, is_on, .. }: &Input) -> BTreeMap<u32, DeviceChain> {
    let entry = |id| {
        let sink = SinkLayout::of(graph, id)?;
        let device = Device::of(graph, id);
        let chain = Sections::of(&device, device.active_port(), settings).played();
        let chain = if is_on { chain } else { chain.bypassed() }.effects().to_vec();
        (!chain.is_empty()).then(|| (id, DeviceChain { sink, key: graph.sink_key(id), chain }))
    };
    graph.sinks().filter_map(|(id, _)| entry(id)).collect()
}
