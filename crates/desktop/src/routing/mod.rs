//! Decides what the engine does next. It is a function of plain data, and touches neither PipeWire nor a clock.
//!
//! WirePlumber decides where each stream goes. We put a filter in front of that sink, and send the stream there through
//! WirePlumber's metadata, if it would sound the same but for the effects. The devices stay the defaults, so they keep
//! their volume and mute. If we die, WirePlumber moves the streams back.

mod filters;
mod offers;
mod streams;
#[cfg(test)]
mod tests;
mod volume;
mod way;

use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, Instant};

use stereofield_dsp::Settings;
use stereofield_settings::SettingsFile;

use crate::server::{DEVICE_KEY, Graph, Target};
use offers::Offers;
pub(crate) use offers::Spec;
pub(crate) use way::Request;

/// All that a decision depends on, but for the [`Memory`] of earlier ones.
pub(crate) struct Scene<'a> {
    pub graph: &'a Graph,
    pub settings: &'a SettingsFile,
    /// `toggle` switches this.
    pub is_on: bool,
    pub filters: &'a [FilterState],
    pub now: Instant,
}

/// A filter that exists.
#[derive(Clone, Debug)]
pub(crate) struct FilterState {
    pub spec: Spec,
    /// The ids of its two nodes.
    pub sink: u32,
    pub output: u32,
    pub chain: Vec<Settings>,
    /// Whether an earlier chain can still be heard.
    pub is_replacing: bool,
    pub latency: Duration,
    /// Why it cannot go on.
    pub fault: Option<String>,
}

/// Filters are given by their sink's name, and stand-ins by their node's.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Step {
    MakeFilter(Spec, Vec<Settings>),
    Play(String, Vec<Settings>),
    /// Replaces a filter's links by these pairs of ports.
    Link(String, Vec<(u32, u32)>),
    /// Removes another's link to one of our sinks.
    Cut(u32),
    DropFilter(String),
    MakeStandIn(String, Request),
    DropStandIn(String),
    /// Sends a stream to one of our sinks.
    Divert(u32, String),
    /// Lets WirePlumber place a stream again, perhaps with a new target.
    GiveBack(u32, Option<Target>),
    ChooseDefault(String),
}

#[derive(Default)]
pub(crate) struct Decision {
    pub steps: Vec<Step>,
    /// Whether something is not yet where it should be.
    pub is_underway: bool,
    /// When to decide again, even if nothing happens.
    pub deadline: Option<Instant>,
    /// Why sound does not pass through the effects although it should.
    pub problems: Vec<String>,
    /// What becomes of each stream and why, for the log.
    pub verdicts: BTreeMap<u32, String>,
}

/// What the graph does not show: how things were, and since when.
#[derive(Default)]
pub(crate) struct Memory {
    /// By the stream's serial number.
    streams: BTreeMap<String, streams::Record>,
    filters: filters::Records,
    stand_ins_made: u64,
    /// The programs that have been given a device, which WirePlumber gives them again when they next play.
    moved_programs: BTreeSet<String>,
}

impl Memory {
    /// For new settings, with which a filter may work again.
    pub fn forget_failures(&mut self) {
        self.filters.forget_failures();
    }

    /// After this, all that has failed or has been cut is tried again.
    pub fn retry(&mut self) {
        self.forget_failures();
        self.streams.values_mut().for_each(streams::Record::retry);
    }

    pub fn note_failure(&mut self, spec: &Spec, cause: &str, now: Instant) {
        self.filters.note_failure(spec, cause, now);
    }
}

/// A decision in the making.
struct Round<'a> {
    scene: &'a Scene<'a>,
    graph: &'a Graph,
    offers: Offers,
    decision: Decision,
}

impl<'a> Round<'a> {
    /// If not, the decision is taken again when it has.
    fn has_passed(&mut self, since: Instant, pause: Duration) -> bool {
        let (end, deadline) = (since + pause, &mut self.decision.deadline);
        if end > self.scene.now {
            *deadline = Some(deadline.map_or(end, |earlier| earlier.min(end)));
        }
        end <= self.scene.now
    }

    fn take(&mut self, step: Step) {
        self.decision.steps.push(step);
        self.decision.is_underway = true;
    }

    fn filter_named(&self, name: &str) -> Option<&'a FilterState> {
        self.scene.filters.iter().find(|filter| filter.spec.name == name)
    }
}

/// The next steps toward what the settings ask for. Call it after every event, and after taking any step.
pub(crate) fn route(scene: &Scene, memory: &mut Memory) -> Decision {
    let graph = scene.graph;
    let mut round = Round { scene, graph, offers: Offers::new(scene), decision: Decision::default() };
    if !graph.has_session_manager {
        // The next session manager would set the nodes' ports up again, and some versions leave them silent then.
        std::mem::take(&mut memory.streams).into_values().for_each(|mut it| it.way.dismiss(&mut round));
        scene.filters.iter().for_each(|filter| round.take(Step::DropFilter(filter.spec.name.clone())));
        (memory.filters, round.decision.is_underway) = (filters::Records::default(), true);
        return round.decision;
    }
    // Someone who chooses one of our sinks as the output means its device, which must have the volume keys.
    if graph.named_by(&Target::Default).is_some_and(|(_, sink)| sink.get(DEVICE_KEY).is_some())
        && let Some(device) = graph.find(&Target::Default)
    {
        round.decision.steps.push(Step::ChooseDefault(graph.nodes[&device].name().to_owned()));
    }
    // Streams come first, to be ahead of WirePlumber. It takes longer to link one than we take to link its filter.
    let uses = streams::route(&mut round, memory);
    filters::route(&mut round, &mut memory.filters, &uses);
    round.decision
}
