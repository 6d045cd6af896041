//! Output devices and their ports.

use serde::{Deserialize, Serialize};
use stereofield_chain::same_name;

use super::graph::{Graph, Target};
use super::objects::Node;
use super::sink_layout::SinkLayout;

/// A jack or the built-in loudspeakers of a device.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Port {
    pub name: String,
    pub description: String,
    pub is_active: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Device {
    /// This changes when the device is plugged in again.
    pub(crate) serial: String,
    pub name: String,
    pub description: String,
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

    /// Returns whether `key` is this device's name or description.
    pub fn has_name(&self, key: &str) -> bool {
        same_name(key, &self.name) || same_name(key, &self.description)
    }

    /// Returns the port that `NAME:PORT` refers to. Either name may contain colons.
    pub fn port_named(&self, key: &str) -> Option<&Port> {
        let splits = key.match_indices(':').map(|(at, _)| (&key[..at], &key[at + 1..]));
        let mut own = splits.filter(|(device, _)| self.has_name(device));
        own.find_map(|(_, key)| {
            self.ports.iter().find(|port| same_name(key, &port.name) || same_name(key, &port.description))
        })
    }

    /// Finds a device by `NAME`, or a device and its port by `NAME:PORT`.
    pub(crate) fn find<'a>(devices: &'a [Self], key: &str) -> Option<(&'a Self, Option<&'a Port>)> {
        devices.iter().find_map(|device| {
            let port = device.port_named(key);
            (port.is_some() || device.has_name(key)).then_some((device, port))
        })
    }

    pub fn active_port(&self) -> Option<&Port> {
        self.ports.iter().find(|port| port.is_active)
    }

    /// Returns the name under which the settings store this device, or one of its ports.
    pub fn key(&self, port: Option<&Port>) -> String {
        port.map_or_else(|| self.name.clone(), |port| format!("{}:{}", self.name, port.name))
    }

    /// A device with only one port is stored under its own name, so it needs no port in its [key](Self::key).
    pub fn active_port_if_several(&self) -> Option<&Port> {
        self.active_port().filter(|_| self.ports.len() > 1)
    }
}

impl Graph {
    /// Returns every sink except our filters and WirePlumber's smart filters.
    pub fn devices(&self) -> Vec<Device> {
        let devices = self.sinks().filter(|(_, node)| !node.is_set("filter.smart"));
        devices.map(|(id, _)| Device::of(self, id)).collect()
    }
}
