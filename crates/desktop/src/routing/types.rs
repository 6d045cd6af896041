//! The input and the output of a routing decision.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use stereofield_dsp::{Layout, Settings};
use stereofield_settings::SettingsFile;

use crate::server::{Graph, Target};

pub(crate) struct Input<'a> {
    pub graph: &'a Graph,
    pub settings: &'a SettingsFile,
    /// This is false while `toggle` has bypassed the effects.
    pub is_on: bool,
    pub filters: &'a [FilterState],
    pub now: Instant,
}

/// The properties of a filter that cannot change while it exists.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct FilterSpec {
    /// The node name of the filter's sink.
    pub name: String,
    /// The [key](Graph::sink_key) of the sink that the filter plays to.
    pub device: String,
    pub input: Layout,
    pub output: Layout,
}

/// The state of an existing filter.
#[derive(Clone, Debug)]
pub(crate) struct FilterState {
    pub spec: FilterSpec,
    pub sink_id: u32,
    pub output_id: u32,
    pub chain: Vec<Settings>,
    /// Whether the previous chain is still audible.
    pub is_crossfading: bool,
    pub latency: Duration,
    pub fault: Option<Fault>,
}

/// The reason why a filter has stopped.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Fault {
    Error(String),
    /// The processor is too slow for the chain.
    Overload,
}

/// The properties by which WirePlumber chooses a stream's device. A probe stream is created with them.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct ProbeSpec {
    pub target: Option<Target>,
    /// Whether the stream keeps its target when that is the default device and the default then changes.
    pub is_pinned: bool,
    /// The role is set only if a device asks for it, since WirePlumber 0.4 stores a volume and a device for each role.
    pub role: Option<String>,
}

/// An action for the engine to take. Filters and probes are identified by their node names, and streams by their ids.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Step {
    CreateFilter(FilterSpec, Vec<Settings>),
    SetChain(String, Vec<Settings>),
    /// Replaces a filter's links to its device by links between these pairs of ports.
    Link(String, Vec<(u32, u32)>),
    /// Destroys another client's link to one of our filters.
    Unlink(u32),
    DropFilter(String),
    CreateProbe(String, ProbeSpec),
    DropProbe(String),
    /// Sends a stream to a filter.
    Divert(u32, String),
    /// Notes the sink of a fixed stream in the metadata, by its serial number.
    NoteSink(u32, String),
    /// Lets WirePlumber place a stream again, optionally with a new target.
    Release(u32, Option<Target>),
    SetDefault(String),
}

#[derive(Default)]
pub(crate) struct Decision {
    pub steps: Vec<Step>,
    /// Whether the graph has yet to reach the state that the settings ask for.
    pub is_pending: bool,
    /// The time at which to decide again, even without an event.
    pub deadline: Option<Instant>,
    /// The reasons why sound that should be processed is not.
    pub problems: Vec<String>,
    /// A log line for each stream, which says how it is routed and why.
    pub stream_notes: BTreeMap<u32, String>,
}
