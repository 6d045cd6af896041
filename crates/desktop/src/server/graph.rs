//! The server's objects and metadata, as plain data.

use std::collections::{BTreeMap, HashMap};

use super::{DEVICE_KEY, Device, OWN_PREFIX, Program};

pub(crate) type Properties = HashMap<String, String>;

/// What a stream plays, before PipeWire fits it to a device.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Format {
    /// The name of each channel's loudspeaker.
    Raw(Vec<String>),
    /// A bitstream for a receiver to decode.
    Encoded,
}

#[derive(Default)]
pub(crate) struct Node {
    pub properties: Properties,
    pub is_running: bool,
    pub input_ports: u32,
    /// Of a stream, once it has told us.
    pub format: Option<Format>,
    /// The gain of a stream's loudest channel, once it has told us. It is 0 while the stream is muted.
    pub volume: Option<f32>,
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

    pub fn is_sink(&self) -> bool {
        matches!(self.get("media.class"), Some("Audio/Sink" | "Audio/Duplex"))
    }

    pub fn is_playback(&self) -> bool {
        self.get("media.class") == Some("Stream/Output/Audio")
    }

    pub fn is_ours(&self) -> bool {
        self.name().starts_with(OWN_PREFIX)
    }

    /// Whether it takes a device for itself.
    pub fn is_exclusive(&self) -> bool {
        self.is_set("node.exclusive") || self.format == Some(Format::Encoded)
    }
}

/// One channel of a node.
pub(crate) struct NodePort {
    pub node: u32,
    pub is_input: bool,
    /// Its place among the node's ports.
    pub index: u32,
    pub channel: String,
}

/// Its nodes and ports, in the direction of the sound.
pub(crate) struct Link {
    pub from: u32,
    pub to: u32,
    pub ports: (u32, u32),
    /// The client that made it. A patch bay's links have none, so that they outlive it.
    pub maker: Option<u32>,
}

#[derive(Default)]
pub(crate) struct Client {
    pub properties: Properties,
    /// The processes whose output reaches this one's standard input.
    pub piped_from: Vec<u32>,
}

/// A port of a sound card, which PipeWire calls a route.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Route {
    pub name: String,
    pub description: String,
    pub is_input: bool,
    /// What is plugged in there, such as `mic` or `line`.
    pub port_type: Option<String>,
    /// The card's devices that it serves.
    pub devices: Vec<i32>,
}

#[derive(Default)]
pub(crate) struct Card {
    /// Such as `headset` or `webcam`.
    pub form_factor: Option<String>,
    /// The output routes, by their index.
    pub routes: BTreeMap<i32, Route>,
    /// The name of the route that each of the card's output devices uses.
    pub active: BTreeMap<i32, String>,
    /// The route that each of the card's input devices uses.
    pub active_inputs: BTreeMap<i32, Route>,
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
    pub ports: BTreeMap<u32, NodePort>,
    pub links: BTreeMap<u32, Link>,
    pub clients: HashMap<u32, Client>,
    pub cards: HashMap<u32, Card>,
    pub has_session_manager: bool,
    pub default_sink: Option<String>,
    /// By stream.
    pub targets: HashMap<u32, Targets>,
    pub clock_rate: Option<u32>,
    pub forced_rate: Option<u32>,
    pub version: String,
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
        self.ports.remove(&id);
        self.links.remove(&id);
        self.clients.remove(&id);
        self.cards.remove(&id);
        self.targets.remove(&id);
    }

    pub fn node_named(&self, name: &str) -> Option<(u32, &Node)> {
        self.nodes.iter().find(|(_, node)| node.name() == name).map(|(&id, node)| (id, node))
    }

    pub fn node_with_serial(&self, serial: &str) -> Option<u32> {
        self.nodes.iter().find(|(_, node)| node.serial() == serial).map(|(&id, _)| id)
    }

    /// The nodes that a node plays to, once for each link.
    pub fn peers(&self, node: u32) -> impl Iterator<Item = (u32, &Node)> {
        let links = self.links.values().filter(move |link| link.from == node);
        links.filter_map(|link| Some((link.to, self.nodes.get(&link.to)?)))
    }

    /// The nodes that play to a node, once for each link.
    pub fn feeders(&self, node: u32) -> impl Iterator<Item = (u32, &Node)> {
        let links = self.links.values().filter(move |link| link.to == node);
        links.filter_map(|link| Some((link.from, self.nodes.get(&link.from)?)))
    }

    /// In the node's order.
    pub fn ports_of(&self, node: u32, is_input: bool) -> Vec<(u32, &NodePort)> {
        let own = self.ports.iter().filter(|(_, port)| port.node == node && port.is_input == is_input);
        let mut ports = Vec::from_iter(own.map(|(&id, port)| (id, port)));
        ports.sort_by_key(|(_, port)| port.index);
        ports
    }

    pub fn client_of(&self, node: &Node) -> Option<&Client> {
        self.clients.get(&node.get("client.id")?.parse().ok()?)
    }

    /// A property of a node, or else of its client.
    pub fn property<'a>(&'a self, node: &'a Node, key: &str) -> Option<&'a str> {
        node.get(key).or_else(|| self.client_of(node)?.properties.get(key).map(String::as_str))
    }

    pub fn diverted_to(&self, stream: u32) -> Option<&str> {
        self.targets.get(&stream)?.diverted_to.as_deref()
    }

    pub fn chosen_for(&self, stream: u32) -> Option<&Target> {
        self.targets.get(&stream)?.chosen.as_ref()
    }

    /// The sink that a stream has been linked to. One of ours stands for its device.
    pub fn sink_of(&self, stream: u32) -> Option<u32> {
        let (id, _) = self.peers(stream).find(|(_, peer)| peer.is_sink())?;
        self.find(&Target::Id(id))
    }

    /// The rate that the graph starts at. A running stream knows better.
    pub fn rate(&self) -> u32 {
        self.forced_rate.or(self.clock_rate).unwrap_or(48_000)
    }

    /// The node that a target means, as WirePlumber finds it.
    pub fn named_by(&self, target: &Target) -> Option<(u32, &Node)> {
        match target {
            Target::Default => self.node_named(self.default_sink.as_ref()?),
            Target::Id(id) => Some((*id, self.nodes.get(id)?)),
            Target::Object(key) => {
                let mut nodes = self.nodes.iter().map(|(&id, node)| (id, node));
                nodes.find(|(_, node)| {
                    let is_named = [Some(node.name()), node.get("object.path")].contains(&Some(key));
                    node.serial() == key || (is_named && !node.is_playback())
                })
            }
        }
    }

    /// As [`named_by`](Self::named_by), but one of our sinks stands for its device.
    pub fn find(&self, target: &Target) -> Option<u32> {
        let (id, node) = self.named_by(target)?;
        let Some(device) = node.get(DEVICE_KEY) else { return Some(id) };
        self.sinks().find(|&(id, _)| self.key_of(id) == device).map(|(id, _)| id)
    }

    /// All but ours.
    pub fn sinks(&self) -> impl Iterator<Item = (u32, &Node)> {
        let sinks = self.nodes.iter().filter(|(_, node)| node.is_sink() && node.get(DEVICE_KEY).is_none());
        sinks.map(|(&id, node)| (id, node))
    }

    /// A sink's name, which it keeps when it is plugged in again. The younger of two with one name gets a suffix.
    pub fn key_of(&self, sink: u32) -> String {
        let Some(node) = self.nodes.get(&sink) else { return String::new() };
        let age = |node: &Node| node.serial().parse::<u64>().ok();
        if self.sinks().any(|(_, other)| other.name() == node.name() && age(other) < age(node)) {
            format!("{}.{}", node.name(), node.serial())
        } else {
            node.name().to_owned()
        }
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
        // Ids are used again, and our sinks come and go. A device's name or serial number is lasting.
        let is_lasting = matches!(&chosen, Target::Object(key) if key.parse::<u64>().is_err());
        let found = self.find(&chosen).filter(|_| chosen != Target::Default && !is_lasting);
        let found = found.and_then(|id| self.nodes.get(&id));
        let lasting = found.map_or(chosen, |node| Target::Object(node.serial().to_owned()));
        self.targets.entry(subject).or_default().chosen = Some(lasting);
    }
}
