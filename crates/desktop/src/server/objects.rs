//! PipeWire's nodes, ports, links, clients and sound cards, as plain data.

use std::collections::{BTreeMap, HashMap};

/// The names of our own nodes begin with this.
pub(crate) const OWN_PREFIX: &str = "stereofield.";
/// This property of a filter's sink holds the key of the device that the filter plays to.
pub(crate) const DEVICE_KEY: &str = "stereofield.device";

pub(crate) type Properties = HashMap<String, String>;

/// The format of a stream, before PipeWire converts it for a device.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Format {
    /// PCM, with the position name of each channel.
    Raw(Vec<String>),
    /// A bitstream for a receiver to decode.
    Encoded,
}

#[derive(Default)]
pub(crate) struct Node {
    pub properties: Properties,
    pub is_running: bool,
    pub input_ports: u32,
    /// A stream's format, once it has reported one.
    pub format: Option<Format>,
    /// The gain of a stream's loudest channel, once it has reported one. It is 0 while the stream is muted.
    pub volume: Option<f32>,
    /// Whether PipeWire would mix a stream down with its default gains, once the stream has reported that.
    pub has_default_downmix: Option<bool>,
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

    pub fn class(&self) -> &str {
        self.get("media.class").unwrap_or_default()
    }

    /// Returns the group that ties the input and the output of a filter or loopback together.
    pub fn link_group(&self) -> Option<&str> {
        self.get("node.link-group")
    }

    pub fn is_sink(&self) -> bool {
        matches!(self.class(), "Audio/Sink" | "Audio/Duplex")
    }

    pub fn is_playback(&self) -> bool {
        self.class() == "Stream/Output/Audio"
    }

    pub fn is_ours(&self) -> bool {
        self.name().starts_with(OWN_PREFIX)
    }

    /// Returns whether this stream needs a device to itself.
    pub fn is_exclusive(&self) -> bool {
        self.is_set("node.exclusive") || self.format == Some(Format::Encoded)
    }

    /// Returns whether this sink has no hardware of its own.
    pub fn is_virtual(&self) -> bool {
        self.is_set("node.virtual") || self.link_group().is_some() || self.get("pulse.module.id").is_some()
    }

    /// Returns whether this sink belongs to WirePlumber's role policy, which ducks and corks the streams linked to it.
    pub fn is_role_sink(&self) -> bool {
        self.is_set("policy.role-based.target")
    }
}

/// One channel of a node.
pub(crate) struct NodePort {
    pub node: u32,
    pub is_input: bool,
    pub index: u32,
    pub channel: String,
}

/// A link between two ports. The sound flows from the node `from` to the node `to`.
pub(crate) struct Link {
    pub from: u32,
    pub to: u32,
    pub ports: (u32, u32),
    /// The client that created the link. A patch bay's links have none, so that they outlive it.
    pub owner: Option<u32>,
}

#[derive(Default)]
pub(crate) struct Client {
    pub properties: Properties,
    /// The processes whose standard output reaches this client's standard input.
    pub piped_from: Vec<u32>,
}

/// A port of a sound card, which PipeWire calls a route.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Route {
    pub name: String,
    pub description: String,
    pub is_input: bool,
    /// The kind of socket, such as `mic` or `line`.
    pub port_type: Option<String>,
    /// The card's devices that can use this route.
    pub devices: Vec<i32>,
}

#[derive(Default)]
pub(crate) struct Card {
    pub properties: Properties,
    /// The output routes, by their index.
    pub routes: BTreeMap<i32, Route>,
    /// The route that each of the card's devices is using.
    pub active_outputs: BTreeMap<i32, Route>,
    pub active_inputs: BTreeMap<i32, Route>,
}
