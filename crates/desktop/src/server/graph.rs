//! The server's objects and WirePlumber's metadata, with the queries that routing needs.

use std::collections::{BTreeMap, HashMap};

use stereofield_chain::same_name;

use super::fixed::{FILTER_KEY, FIXED_SINK_KEY};
use super::objects::{Card, Client, DEVICE_KEY, Link, Node, NodePort, OWN_PREFIX};

/// The sink that a stream is meant to play to.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Target {
    Default,
    /// A node's serial number or name.
    Object(String),
    Id(u32),
}

/// A stream's entries in the metadata.
#[derive(Default)]
pub(crate) struct Targets {
    /// The target that the user has chosen, or that WirePlumber has restored. It overrides the program's own.
    pub user_target: Option<Target>,
    /// The name of the filter that the stream has been sent to.
    pub diverted_to: Option<String>,
    /// The value of a fixed stream's [`FIXED_SINK_KEY`].
    pub fixed_sink: Option<String>,
}

#[derive(Default)]
pub(crate) struct Graph {
    /// A node is listed only once its properties have arrived.
    pub nodes: BTreeMap<u32, Node>,
    pub ports: BTreeMap<u32, NodePort>,
    pub links: BTreeMap<u32, Link>,
    pub clients: HashMap<u32, Client>,
    pub cards: HashMap<u32, Card>,
    pub has_session_manager: bool,
    pub default_sink: Option<String>,
    /// The key is the stream's id.
    pub targets: HashMap<u32, Targets>,
    pub clock_rate: Option<u32>,
    pub forced_rate: Option<u32>,
    pub version: String,
}

impl Graph {
    pub fn remove(&mut self, id: u32) {
        self.nodes.remove(&id);
        self.ports.remove(&id);
        self.links.remove(&id);
        self.clients.remove(&id);
        self.cards.remove(&id);
        self.targets.remove(&id);
    }

    pub fn nodes_where(&self, filter: impl Fn(&Node) -> bool) -> impl Iterator<Item = (u32, &Node)> {
        self.nodes.iter().map(|(&id, node)| (id, node)).filter(move |(_, node)| filter(node))
    }

    pub fn node_named(&self, name: &str) -> Option<(u32, &Node)> {
        self.nodes_where(|node| node.name() == name).next()
    }

    /// Returns every sink except those of our filters.
    pub fn sinks(&self) -> impl Iterator<Item = (u32, &Node)> {
        self.nodes_where(|node| node.is_sink() && node.get(DEVICE_KEY).is_none())
    }

    /// Returns the nodes that `node` plays to, once for each link.
    pub fn downstream(&self, node: u32) -> impl Iterator<Item = (u32, &Node)> {
        let links = self.links.values().filter(move |link| link.from == node);
        links.filter_map(|link| Some((link.to, self.nodes.get(&link.to)?)))
    }

    /// Returns the nodes that play to `node`, once for each link.
    pub fn upstream(&self, node: u32) -> impl Iterator<Item = (u32, &Node)> {
        let links = self.links.values().filter(move |link| link.to == node);
        links.filter_map(|link| Some((link.from, self.nodes.get(&link.from)?)))
    }

    /// Returns a node's input or output ports, in the order of its channels.
    pub fn ports_of(&self, node: u32, is_input: bool) -> Vec<(u32, &NodePort)> {
        let own = self.ports.iter().filter(|(_, port)| port.node == node && port.is_input == is_input);
        let mut ports = Vec::from_iter(own.map(|(&id, port)| (id, port)));
        ports.sort_by_key(|(_, port)| port.index);
        ports
    }

    pub fn client_of(&self, node: &Node) -> Option<&Client> {
        self.clients.get(&node.get("client.id")?.parse().ok()?)
    }

    /// Returns a node's sound card, and the node's number among the card's devices if it has one.
    pub fn card_of(&self, node: &Node) -> Option<(&Card, Option<i32>)> {
        let card = self.cards.get(&node.get("device.id")?.parse().ok()?)?;
        Some((card, node.get("card.profile.device").and_then(|device| device.parse().ok())))
    }

    /// Returns a property of a node, or else of its client.
    pub fn property<'a>(&'a self, node: &'a Node, key: &str) -> Option<&'a str> {
        node.get(key).or_else(|| self.client_of(node)?.properties.get(key).map(String::as_str))
    }

    pub fn is_call(&self, stream: &Node) -> bool {
        let role = self.property(stream, "media.role");
        role.is_some_and(|role| same_name(role, "communication") || same_name(role, "phone"))
    }

    pub fn diverted_to(&self, stream: u32) -> Option<&str> {
        self.targets.get(&stream)?.diverted_to.as_deref()
    }

    pub fn user_target(&self, stream: u32) -> Option<&Target> {
        self.targets.get(&stream)?.user_target.as_ref()
    }

    /// Returns the sink that a stream is linked to. If that is a filter of ours, it returns the filter's device.
    pub fn sink_of(&self, stream: u32) -> Option<u32> {
        let (id, _) = self.downstream(stream).find(|(_, node)| node.is_sink())?;
        self.resolve_device(&Target::Id(id))
    }

    /// Returns the rate at which the graph starts. A running stream may report another.
    pub fn rate(&self) -> u32 {
        self.forced_rate.or(self.clock_rate).unwrap_or(48_000)
    }

    /// Finds a target's node as WirePlumber does.
    pub fn resolve(&self, target: &Target) -> Option<(u32, &Node)> {
        match target {
            Target::Default => self.node_named(self.default_sink.as_ref()?),
            Target::Id(id) => Some((*id, self.nodes.get(id)?)),
            Target::Object(key) => {
                let has_name = |node: &Node| node.name() == key || node.get("object.path") == Some(key);
                self.nodes_where(|node| node.serial() == key || (has_name(node) && !node.is_playback()))
                    .next()
            }
        }
    }

    /// Finds a target's node. If that is a filter of ours, it returns the filter's device.
    pub fn resolve_device(&self, target: &Target) -> Option<u32> {
        let (id, node) = self.resolve(target)?;
        node.get(DEVICE_KEY).map_or(Some(id), |key| self.sink_with_key(key))
    }

    /// Returns a sink's name, which survives replugging. The newer of two sinks with one name gets a suffix.
    pub fn sink_key(&self, sink: u32) -> String {
        let Some(node) = self.nodes.get(&sink) else { return String::new() };
        let serial = |node: &Node| node.serial().parse::<u64>().ok();
        if self.sinks().any(|(_, other)| other.name() == node.name() && serial(other) < serial(node)) {
            format!("{}.{}", node.name(), node.serial())
        } else {
            node.name().to_owned()
        }
    }

    pub fn sink_with_key(&self, key: &str) -> Option<u32> {
        self.sinks().map(|(id, _)| id).find(|&id| self.sink_key(id) == key)
    }

    /// Applies a change to WirePlumber's metadata. A change without a key deletes all of the subject's entries.
    pub fn update_metadata(&mut self, subject: u32, key: Option<&str>, value: Option<&str>) {
        let parse =
            |value: &str| if value == "-1" { Target::Default } else { Target::Object(value.to_owned()) };
        let is_fixed = self.targets.get(&subject).is_some_and(|targets| targets.fixed_sink.is_some());
        match (key, value) {
            (Some(FIXED_SINK_KEY), _) => {
                self.targets.entry(subject).or_default().fixed_sink = value.map(str::to_owned)
            }
            (Some(FILTER_KEY), _) => {
                self.targets.entry(subject).or_default().diverted_to = value.map(str::to_owned)
            }
            // A mixer may try to move a fixed stream, but WirePlumber leaves it where it is.
            (Some("target.object" | "target.node"), _) if is_fixed => {}
            (Some("default.audio.sink"), _) => {
                let json = value.and_then(|value| serde_json::from_str::<serde_json::Value>(value).ok());
                self.default_sink = json.and_then(|json| Some(json["name"].as_str()?.to_owned()));
            }
            (None, _) | (Some("target.object"), None) => drop(self.targets.remove(&subject)),
            (Some("target.object"), Some(sink)) if sink.starts_with(OWN_PREFIX) => {
                self.targets.entry(subject).or_default().diverted_to = Some(sink.to_owned());
            }
            (Some("target.object"), Some(value)) => {
                self.targets.entry(subject).or_default().diverted_to = None;
                self.set_user_target(subject, parse(value));
            }
            (Some("target.node"), Some(value)) => {
                self.set_user_target(subject, value.parse().map_or_else(|_| parse(value), Target::Id));
            }
            _ => {}
        }
    }

    /// Ids are reused, and our filters come and go, so a number is stored as the serial number of its device.
    fn set_user_target(&mut self, stream: u32, mut target: Target) {
        let is_name = matches!(&target, Target::Object(key) if key.parse::<u64>().is_err());
        if target != Target::Default
            && !is_name
            && let Some(device) = self.resolve_device(&target)
        {
            target = Target::Object(self.nodes[&device].serial().to_owned());
        }
        self.targets.entry(stream).or_default().user_target = Some(target);
    }
}
