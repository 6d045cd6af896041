//! The server's objects and metadata, as plain data.

use std::collections::{BTreeMap, HashMap};

use stereofield_dsp::Layout;

use super::{DEVICE_KEY, Device, OWN_PREFIX, Program};

pub(crate) type Properties = HashMap<String, String>;

#[derive(Default)]
pub(crate) struct Node {
    pub properties: Properties,
    pub is_running: bool,
    pub input_ports: u32,
    /// What a stream plays, before PipeWire fits it to a device.
    pub layout: Option<Layout>,
}

impl Node {
    pub fn get(&self, key: &str) -> Option<&str> {
        self.properties.get(key).map(String::as_str)
    }

    pub fn is_set(&self, key: &str) -> bool {
        matches!(self.get(key), Some("true" | "1"))
    }

    pub fn name(&self) -> &str {
        self.get("node.name").unwrap_or_default()
    }

    pub fn serial(&self) -> &str {
        self.get("object.serial").unwrap_or_default()
    }
}

/// A port of a sound card, which PipeWire calls a route.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Route {
    pub name: String,
    pub description: String,
    /// The card's devices that it serves.
    pub devices: Vec<i32>,
}

#[derive(Default)]
pub(crate) struct Card {
    /// By their index.
    pub routes: BTreeMap<i32, Route>,
    /// The name of the route that each of the card's devices uses.
    pub active: BTreeMap<i32, String>,
}

/// Where a stream has been told to play.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Target {
    Default,
    /// A node's serial number or name.
    Object(String),
    Id(u32),
}

#[derive(Default)]
pub(crate) struct Targets {
    /// By the user, or by the session manager on their behalf. It outranks what the program asked for.
    pub chosen: Option<Target>,
    /// The sink of ours that the stream has been sent to.
    pub diverted_to: Option<String>,
}

/// What a front end needs of the graph.
#[derive(Default, serde::Serialize, serde::Deserialize)]
pub(crate) struct Overview {
    pub devices: Vec<Device>,
    pub programs: Vec<Program>,
    pub has_session_manager: bool,
    /// Whether a filter-chain file of ours is running.
    pub has_filter_chain: bool,
}

#[derive(Default)]
pub(crate) struct Graph {
    /// Only those whose description has arrived.
    pub nodes: BTreeMap<u32, Node>,
    /// The node and the loudspeaker of each input port.
    pub input_ports: BTreeMap<u32, (u32, String)>,
    /// The nodes at the two ends of each link, in the direction of the sound.
    pub links: BTreeMap<u32, (u32, u32)>,
    pub clients: HashMap<u32, Properties>,
    pub cards: HashMap<u32, Card>,
    pub has_session_manager: bool,
    pub default_sink: Option<String>,
    /// By stream.
    pub targets: HashMap<u32, Targets>,
    pub clock_rate: Option<u32>,
    pub forced_rate: Option<u32>,
}

impl Graph {
    pub fn overview(&self) -> Overview {
        let has_filter_chain = self.node_named("stereofield").is_some();
        Overview {
            devices: self.devices(),
            programs: self.programs(),
            has_session_manager: self.has_session_manager,
            has_filter_chain,
        }
    }

    pub fn remove(&mut self, id: u32) {
        self.nodes.remove(&id);
        self.input_ports.remove(&id);
        self.links.remove(&id);
        self.clients.remove(&id);
        self.cards.remove(&id);
        self.targets.remove(&id);
    }

    pub fn node_named(&self, name: &str) -> Option<(u32, &Node)> {
        self.nodes.iter().find(|(_, node)| node.name() == name).map(|(&id, node)| (id, node))
    }

    /// The nodes that a node plays to.
    pub fn peers(&self, node: u32) -> impl Iterator<Item = u32> {
        self.links.values().filter(move |(from, _)| *from == node).map(|&(_, to)| to)
    }

    /// The rate that the graph starts at. A running stream knows better.
    pub fn rate(&self) -> u32 {
        self.forced_rate.or(self.clock_rate).unwrap_or(48_000)
    }

    /// The node that a target means, as WirePlumber finds it. One of our sinks stands for its device.
    pub fn find(&self, target: &Target) -> Option<u32> {
        let (id, node) = match target {
            Target::Default => self.node_named(self.default_sink.as_ref()?)?,
            Target::Id(id) => (*id, self.nodes.get(id)?),
            Target::Object(key) => {
                let mut nodes = self.nodes.iter().map(|(&id, node)| (id, node));
                nodes.find(|(_, node)| {
                    [Some(node.serial()), Some(node.name()), node.get("object.path")].contains(&Some(key))
                })?
            }
        };
        node.get(DEVICE_KEY).map_or(Some(id), |device| Some(self.node_named(device)?.0))
    }

    /// Takes a change to the session manager's metadata. Without a key, all of the subject's entries are gone.
    pub fn update_metadata(&mut self, subject: u32, key: Option<&str>, value: Option<&str>) {
        let target =
            |value: &str| if value == "-1" { Target::Default } else { Target::Object(value.to_owned()) };
        let chosen = match (key, value) {
            (Some("default.audio.sink"), _) => {
                let json = value.and_then(|value| serde_json::from_str::<serde_json::Value>(value).ok());
                self.default_sink = json.and_then(|json| Some(json["name"].as_str()?.to_owned()));
                return;
            }
            (None, _) | (Some("target.object"), None) => return drop(self.targets.remove(&subject)),
            (Some("target.object"), Some(sink)) if sink.starts_with(OWN_PREFIX) => {
                self.targets.entry(subject).or_default().diverted_to = Some(sink.to_owned());
                return;
            }
            (Some("target.object"), Some(value)) => {
                self.targets.entry(subject).or_default().diverted_to = None;
                target(value)
            }
            (Some("target.node"), Some(value)) => value.parse().map_or_else(|_| target(value), Target::Id),
            _ => return,
        };
        // Ids are used again, and our sinks come and go. A device's serial number is lasting.
        let found =
            self.find(&chosen).filter(|_| chosen != Target::Default).and_then(|id| self.nodes.get(&id));
        let lasting = found.map_or(chosen, |node| Target::Object(node.serial().to_owned()));
        self.targets.entry(subject).or_default().chosen = Some(lasting);
    }
}
