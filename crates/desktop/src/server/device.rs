//! Output devices, and which chain of the settings each one gets.

use serde::{Deserialize, Serialize};
use stereofield_chain::Chain;
use stereofield_chain::settings_file::{Owner, SettingsFile, same_name};
use stereofield_dsp::Layout;

use super::Outlet;
use super::graph::{Graph, Node, Target};

/// A jack or the built-in loudspeakers of a device.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Port {
    pub name: String,
    pub description: String,
    pub is_active: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Device {
    pub(crate) id: u32,
    pub(crate) serial: String,
    pub name: String,
    pub description: String,
    pub is_default: bool,
    pub ports: Vec<Port>,
    /// Whether it is known to take no more than stereo from us.
    pub(crate) is_stereo: bool,
    /// Of a virtual sink, the devices that its sound is passed on to.
    #[serde(default)]
    behind: Vec<Device>,
}

impl Device {
    pub(crate) fn of(graph: &Graph, id: u32, node: &Node) -> Self {
        let behind =
            graph.path_from(id, Node::is_virtual).into_iter().filter(|id| !graph.nodes[id].is_virtual());
        let behind = behind.filter(|&end| end != id).map(|end| Self::alone(graph, end, &graph.nodes[&end]));
        Self { behind: behind.collect(), ..Self::alone(graph, id, node) }
    }

    fn alone(graph: &Graph, id: u32, node: &Node) -> Self {
        Self {
            behind: Vec::new(),
            id,
            serial: node.serial().to_owned(),
            name: node.name().to_owned(),
            description: node.get("node.description").unwrap_or(node.name()).to_owned(),
            is_default: graph.find(&Target::Default) == Some(id),
            ports: Self::ports(graph, node).unwrap_or_default(),
            is_stereo: Outlet::of(graph, id)
                .is_some_and(|outlet| outlet.layout.channels <= Layout::STEREO.channels),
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

    /// Whose chain plays on a port: the port's own, or else the device's, or else the one that all the devices
    /// behind it have, or else the general one.
    pub fn chain_on<'a>(&self, port: Option<&Port>, settings: &'a SettingsFile) -> &'a (Owner, Chain) {
        let find = |matches: &dyn Fn(&str) -> bool| {
            settings.chains().iter().rfind(|(owner, _)| matches!(owner, Owner::Device(key) if matches(key)))
        };
        let of_port = port.and_then(|port| find(&|key| self.port_called(key) == Some(port)));
        let mut behind = self.behind.iter().map(|device| device.chain(settings));
        let shared = || behind.next().filter(|(_, first)| behind.all(|(_, chain)| chain == first));
        of_port.or_else(|| find(&|key| self.is_called(key))).or_else(shared).unwrap_or(&settings.chains()[0])
    }

    /// On the port that is in use.
    pub fn chain<'a>(&self, settings: &'a SettingsFile) -> &'a (Owner, Chain) {
        self.chain_on(self.ports.iter().find(|port| port.is_active), settings)
    }
}

impl Graph {
    /// Every sink but ours, and but those that WirePlumber puts in front of other devices by itself.
    pub fn devices(&self) -> Vec<Device> {
        let devices = self.sinks().filter(|(_, node)| !node.is_set("filter.smart"));
        devices.map(|(id, node)| Device::of(self, id, node)).collect()
    }
}
