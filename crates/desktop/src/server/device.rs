//! Output devices and their ports.

use serde::{Deserialize, Serialize};

use super::graph::{Graph, Target};
use super::objects::Node;
use super::sink_layout::{DUMMY_SINK, SinkLayout};

/// A jack or the built-in loudspeakers of a device.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Port {
    pub name: String,
    pub description: String,
    pub is_active: bool,
}

/// The names of a device's sound card.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct CardNames {
    pub name: String,
    pub description: String,
    /// The one of the two under which settings are stored.
    pub key: String,
    /// Whether that key alone also stands for the device, because that is a USB card's only one.
    pub is_one_device: bool,
}

impl CardNames {
    fn of(graph: &Graph, node: &Node) -> Option<Self> {
        let (card, _) = graph.card_of(node)?;
        let name = card.properties.get("device.name")?;
        let description = card.properties.get("device.description").unwrap_or(name);
        let alike =
            graph.cards.values().filter(|it| it.properties.get("device.description") == Some(description));
        // A USB card's description is its model, in any language and at any port.
        let is_usb = card.properties.get("device.bus").is_some_and(|bus| bus == "usb");
        let key = if is_usb && alike.count() == 1 { description } else { name };
        let devices = graph.sinks().filter(|(_, sink)| sink.get("device.id") == node.get("device.id"));
        let is_one_device = is_usb && devices.count() == 1;
        Some(Self { name: name.clone(), description: description.clone(), key: key.clone(), is_one_device })
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Device {
    /// This changes when the device is plugged in again.
    pub(crate) serial: String,
    pub name: String,
    pub description: String,
    pub(crate) card: Option<CardNames>,
    pub is_default: bool,
    pub ports: Vec<Port>,
    /// The number of channels that a filter can feed, or 0 if that is not known.
    pub channels: usize,
    /// The real devices to which a virtual sink forwards its sound.
    pub(crate) backing_devices: Vec<Device>,
    /// Whether this is a virtual sink that reaches no device, and serves as a microphone.
    pub(crate) is_virtual_microphone: bool,
}

impl Device {
    pub(crate) fn of(graph: &Graph, id: u32) -> Self {
        let node = &graph.nodes[&id];
        let ends =
            graph.path_from(id).into_iter().filter(|&end| end != id && !graph.nodes[&end].is_virtual());
        let backing_devices = Vec::from_iter(ends.map(|end| Self::of(graph, end)));
        Self {
            serial: node.serial().to_owned(),
            name: node.name().to_owned(),
            description: node.get("node.description").unwrap_or(node.name()).to_owned(),
            card: CardNames::of(graph, node),
            is_default: graph.resolve_device(&Target::Default) == Some(id),
            ports: Self::ports(graph, node).unwrap_or_default(),
            channels: SinkLayout::of(graph, id).map_or(0, |sink| sink.layout.channels),
            is_virtual_microphone: node.is_virtual()
                && backing_devices.is_empty()
                && graph.feeds_microphone(id),
            backing_devices,
        }
    }

    fn ports(graph: &Graph, node: &Node) -> Option<Vec<Port>> {
        let (card, device) = graph.card_of(node)?;
        let device = device?;
        let routes = card.routes.values().filter(|route| route.devices.contains(&device));
        let ports = routes.map(|route| Port {
            name: route.name.clone(),
            description: route.description.clone(),
            is_active: card.active_outputs.get(&device).is_some_and(|active| active.name == route.name),
        });
        Some(ports.collect())
    }

    pub fn active_port(&self) -> Option<&Port> {
        self.ports.iter().find(|port| port.is_active)
    }
}

impl Graph {
    /// Returns every sink except our filters, WirePlumber's smart filters, and the dummy that stands in for a device.
    pub fn devices(&self) -> Vec<Device> {
        let devices =
            self.sinks().filter(|(_, node)| !node.is_set("filter.smart") && node.name() != DUMMY_SINK);
        devices.map(|(id, _)| Device::of(self, id)).collect()
    }
}
