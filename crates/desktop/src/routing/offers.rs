//! Which chain plays in front of each sink, and in which layout a stream enters it.

use std::collections::BTreeMap;

use stereofield_chain::plan::{Notice, Plan, Request, places_channels};
use stereofield_dsp::params::BYPASS;
use stereofield_dsp::{Layout, Settings};

use super::Scene;
use crate::Sections;
use crate::server::{Device, Format, Node, OWN_PREFIX, Outlet, pods};

const SEVEN_ONE: Layout = Layout::standard(8);

/// What a filter is. All else about it can change while it plays.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Spec {
    /// Of its sink.
    pub name: String,
    /// The [key](crate::server::Graph::key_of) of the sink that it plays to.
    pub outlet: String,
    pub input: Layout,
    pub output: Layout,
}

impl Spec {
    /// The filter through which a stream leaves this one while others stay.
    pub(super) fn exit(&self) -> Self {
        Self { name: format!("{}.leaving", self.name), ..self.clone() }
    }
}

/// The effects in front of one sink.
#[derive(Clone)]
pub(super) struct Offer {
    pub outlet: Outlet,
    pub key: String,
    pub chain: Vec<Settings>,
}

impl Offer {
    fn spec(&self, input: Layout) -> Spec {
        let layout = match input {
            Layout::STEREO => String::new(),
            Layout { channels: 6 | 8, .. } if input == Layout::standard(input.channels) => {
                format!(".{}.1", input.channels - 1)
            }
            _ => format!(".{}", pods::positions(input).join("-")),
        };
        let name = format!("{OWN_PREFIX}{}{layout}", self.key);
        Spec { name, outlet: self.key.clone(), input, output: self.outlet.layout }
    }

    /// Whether the chain would not do its work on stereo that has been spread over the device's channels.
    fn needs_stereo(&self) -> bool {
        let layout = self.outlet.layout;
        let is_for_stereo = |it: &Notice| matches!(it, Notice::IsSurround { .. } | Notice::MixedDown { .. });
        let plan = Plan::new(&self.chain, Request::new(48_000, layout, Some(layout)));
        places_channels(&self.chain) || plan.is_ok_and(|plan| plan.notices.iter().any(is_for_stereo))
    }

    /// A stream enters in the device's layout, so that PipeWire mixes it up or down as it would without us.
    /// Only a chain that places the channels itself gets them as they are.
    pub fn spec_for(&self, stream: &Node) -> Spec {
        let names = if let Some(Format::Raw(names)) = &stream.format { &names[..] } else { &[] };
        self.spec(match pods::layout_of(names) {
            _ if stream.is_set("stream.dont-remix") => self.outlet.layout,
            _ if names.len() <= 2 && self.needs_stereo() => Layout::STEREO,
            Some(own) if places_channels(&self.chain) && own.channels <= SEVEN_ONE.channels => own,
            _ => self.outlet.layout,
        })
    }

    /// The filters that wait for streams, so that no sound begins without effects.
    pub fn ready_made(&self) -> impl Iterator<Item = Spec> {
        let stereo = (self.outlet.layout.channels > 2).then_some(Layout::STEREO);
        // A game that follows its device's layout needs a 7.1 device to choose, before it plays.
        let for_games =
            (self.outlet.layout != SEVEN_ONE && places_channels(&self.chain)).then_some(SEVEN_ONE);
        [self.outlet.layout].into_iter().chain(stereo).chain(for_games).map(|input| self.spec(input))
    }
}

/// By the sink's id.
pub(super) struct Offers(pub BTreeMap<u32, Offer>);

impl Offers {
    pub fn new(&Scene { graph, settings, is_on, .. }: &Scene) -> Self {
        let offer = |id| {
            let outlet = Outlet::of(graph, id)?;
            let device = Device::of(graph, id, &graph.nodes[&id]);
            let mut chain = Sections::of(&device, device.active_port(), settings).played().effects().to_vec();
            chain.iter_mut().filter(|_| !is_on).for_each(|stage| stage.set(BYPASS, 1.0));
            (!chain.is_empty()).then(|| (id, Offer { outlet, key: graph.key_of(id), chain }))
        };
        Self(graph.sinks().filter_map(|(id, _)| offer(id)).collect())
    }

    pub fn for_filter(&self, spec: &Spec) -> Option<&Offer> {
        self.0.values().find(|offer| offer.key == spec.outlet && offer.outlet.layout == spec.output)
    }
}
