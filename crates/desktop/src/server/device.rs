//! Output devices and their ports.

use serde::{Deserialize, Serialize};
use stereofield_chain::same_name;

use super::Outlet;
use super::graph::{Graph, Node, Target};

/// A jack or the built-in loudspeakers of a device.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Port {
    pub name: String,
    pub description: String,
    pub is_active: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Device {
    pub(crate) id: u32,
    pub(crate) serial: String,
    pub name: String,
    pub description: String,
    pub is_default: bool,
    pub ports: Vec<Port>,
    /// How many channels it takes from us, or 0 if that is not known.
    // The engine of an earlier release may still be running, and sends none of the fields from here on.
    #[serde(default)]
    pub channels: usize,
    /// Of a virtual sink, the devices that its sound is passed on to.
    #[serde(default)]
    pub(crate) behind: Vec<Device>,
    /// Whether it is a virtual sink that is heard on no device, and serves as a microphone.
    #[serde(default)]
    pub(crate) is_virtual_microphone: bool,
}

impl Device {
    pub(crate) fn of(graph: &Graph, id: u32, node: &Node) -> Self {
        let behind =
            graph.path_from(id, Node::is_virtual).into_iter().filter(|id| !graph.nodes[id].is_virtual());
        let behind = behind.filter(|&end| end != id).map(|end| Self::alone(graph, end, &graph.nodes[&end]));
        let behind = Vec::from_iter(behind);
        let is_virtual_microphone = node.is_virtual() && behind.is_empty() && graph.feeds_microphone(id);
        Self { behind, is_virtual_microphone, ..Self::alone(graph, id, node) }
    }

    fn alone(graph: &Graph, id: u32, node: &Node) -> Self {
        Self {
            behind: Vec::new(),
            is_virtual_microphone: false,
            id,
            serial: node.serial().to_owned(),
            name: node.name().to_owned(),
            description: node.get("node.description").unwrap_or(node.name()).to_owned(),
            is_default: graph.find(&Target::Default) == Some(id),
            ports: Self::ports(graph, node).unwrap_or_default(),
            channels: Outlet::of(graph, id).map_or(0, |outlet| outlet.layout.channels),
        }
    }

    fn ports(graph: &Graph, node: &Node) -> Option<Vec<Port>> {
        let card = graph.cards.get(&node.get("device.id")?.parse().ok()?)?;
        let device = node.get("card.profile.device")?.parse().ok()?;
        let own = card.routes.values().filter(|route| route.devices.contains(&device));
        let is_active = |name| card.active.get(&device) == Some(name);
        Some(
            own.map(|route| Port {
                name: route.name.clone(),
                description: route.description.clone(),
                is_active: is_active(&route.name),
            })
            .collect(),
        )
    }

    /// Whether `key` is this device's name or description.
    pub fn is_called(&self, key: &str) -> bool {
        same_name(key, &self.name) || same_name(key, &self.description)
    }

    /// The port that `NAME:PORT` means. Names may hold colons too.
    pub fn port_called(&self, key: &str) -> Option<&Port> {
        let splits = key.match_indices(':').map(|(at, _)| (&key[..at], &key[at + 1..]));
        let mut own = splits.filter(|(device, _)| self.is_called(device));
        own.find_map(|(_, key)| {
            self.ports.iter().find(|port| same_name(key, &port.name) || same_name(key, &port.description))
        })
    }

    /// The device that `NAME` means, or the device and port that `NAME:PORT` does.
    pub(crate) fn find<'a>(devices: &'a [Self], key: &str) -> Option<(&'a Self, Option<&'a Port>)> {
        devices.iter().find_map(|device| {
            let port = device.port_called(key);
            (port.is_some() || device.is_called(key)).then_some((device, port))
        })
    }

    pub fn active_port(&self) -> Option<&Port> {
        self.ports.iter().find(|port| port.is_active)
    }

    /// What the settings call it, or one of its ports.
    pub fn key(&self, port: Option<&Port>) -> String {
        port.map_or_else(|| self.name.clone(), |port| format!("{}:{}", self.name, port.name))
    }

    /// The port that is in use, if there are others to tell it from.
    pub fn present_port(&self) -> Option<&Port> {
        self.active_port().filter(|_| self.ports.len() > 1)
    }
}

impl Graph {
    /// Every sink but ours, and but those that WirePlumber puts in front of other devices by itself.
    pub fn devices(&self) -> Vec<Device> {
        let devices = self.sinks().filter(|(_, node)| !node.is_set("filter.smart"));
        devices.map(|(id, node)| Device::of(self, id, node)).collect()
    }
}
