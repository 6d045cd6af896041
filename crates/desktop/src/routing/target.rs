//! Tracks the sink that a stream would play to without the engine.
//!
//! Once a stream has been diverted to a filter, WirePlumber no longer shows where it would go. So each diverted stream
//! has a probe, which is a stream of ours that never plays and asks for the same target and role. When WirePlumber
//! moves the probe, the engine moves the stream.

use std::time::{Duration, Instant};

use super::context::Context;
use super::types::{ProbeSpec, Step};
use crate::server::{DEVICE_KEY, Graph, Node, OWN_PREFIX, Target};

/// A probe must confirm its stream's sink within this time, which is longer than WirePlumber waits for a Bluetooth
/// device to come back with another profile.
const TIMEOUT: Duration = Duration::from_secs(3);
/// A stream whose sink has been predicted plays this long without a probe.
const PROBE_DELAY: Duration = Duration::from_millis(200);

/// Returns the target that a program has set on its own stream.
fn program_target(stream: &Node) -> Option<Target> {
    let by_id = |value: &str| value.parse().map_or_else(|_| Target::Object(value.to_owned()), Target::Id);
    let object = stream.get("target.object").map(|value| Target::Object(value.to_owned()));
    object.or_else(|| stream.get("node.target").map(by_id))
}

/// Predicts WirePlumber's choice where none of its further rules apply, so that a new sound has effects from its start.
fn predict_sink(graph: &Graph, stream: &Node, spec: &ProbeSpec) -> Option<u32> {
    let has_rules = graph.sinks().any(|(_, sink)| sink.is_set("filter.smart") || sink.is_role_sink());
    if has_rules || spec.role.is_some() || stream.link_group().is_some() {
        return None;
    }
    let sink =
        spec.target.iter().chain([&Target::Default]).find_map(|target| graph.resolve_device(target))?;
    let is_taken = graph.upstream(sink).any(|(_, other)| other.is_exclusive());
    (graph.nodes[&sink].is_sink() && !is_taken).then_some(sink)
}

struct ProbeStream {
    name: String,
    spec: ProbeSpec,
    has_been_linked: bool,
}

impl ProbeStream {
    fn id(&self, graph: &Graph) -> Option<u32> {
        graph.node_named(&self.name).map(|(id, _)| id)
    }
}

/// The best current knowledge of where a stream belongs.
#[derive(Clone, Copy)]
pub(super) struct Placement {
    pub sink: Option<u32>,
    /// Whether the probe or the prediction agrees with that sink. Only then can the stream be diverted and followed.
    pub is_expected: bool,
    /// The sink that the probe is linked to now.
    probe_sink: Option<u32>,
}

#[derive(Default)]
pub(super) struct TargetTracker {
    probe: Option<ProbeStream>,
    /// The serial number of the sink that the probe was last linked to.
    last_serial: Option<String>,
    unconfirmed_since: Option<Instant>,
}

impl TargetTracker {
    /// Finds where a stream belongs. While a move `is_retried`, an unlinked stream must first be placed by WirePlumber.
    pub fn locate(
        &mut self,
        context: &mut Context,
        stream: u32,
        may_predict: bool,
        is_retried: bool,
    ) -> Placement {
        let graph = context.graph;
        if graph.nodes[&stream].is_fixed() {
            let sink = graph.fixed_sink(stream);
            return Placement { sink, is_expected: sink.is_some(), probe_sink: None };
        }
        let spec = self.probe_spec(graph, stream);
        if self.probe.as_ref().is_some_and(|probe| probe.spec != spec) {
            self.reset(context);
        }
        let probe_sink = self.probe.as_ref().and_then(|probe| graph.sink_of(probe.id(graph)?));
        if let Some((sink, probe)) = probe_sink.zip(self.probe.as_mut()) {
            self.last_serial = Some(graph.nodes[&sink].serial().to_owned());
            probe.has_been_linked = true;
        }
        let expected = match &self.last_serial {
            Some(serial) => graph.nodes_where(|node| node.serial() == serial).next().map(|(id, _)| id),
            None => predict_sink(graph, &graph.nodes[&stream], &spec).filter(|_| may_predict),
        };
        let sink = match graph.downstream(stream).find(|(_, node)| node.is_sink()) {
            _ if graph.diverted_to(stream).is_some() => expected,
            Some((id, node)) if !node.is_ours() => Some(id),
            Some(_) => expected,
            None => expected.filter(|_| !is_retried),
        };
        Placement { sink, is_expected: sink.is_some() && sink == expected, probe_sink }
    }

    /// Makes sure that a stream has a probe. Returns false if the probe does not go where the stream goes.
    pub fn track(
        &mut self,
        context: &mut Context,
        stream: u32,
        placement: Placement,
        probes_created: &mut u64,
    ) -> bool {
        let is_confirmed = placement.is_expected && placement.probe_sink == placement.sink;
        let since = self.unconfirmed_since.unwrap_or(context.now);
        self.unconfirmed_since = (!is_confirmed).then_some(since);
        if !is_confirmed && context.has_elapsed(since, TIMEOUT) {
            let was_cut =
                placement.probe_sink.is_none() && self.probe.as_ref().is_some_and(|it| it.has_been_linked);
            if !was_cut {
                return false;
            }
            // WirePlumber does not notice that a link has been cut, so a new probe is needed.
            self.reset(context);
        }
        // A new stream must reach its filter first, and another new node would delay WirePlumber.
        if self.probe.is_none() && (!placement.is_expected || context.has_elapsed(since, PROBE_DELAY)) {
            *probes_created += 1;
            let name = format!("{OWN_PREFIX}probe.{probes_created}");
            let spec = self.probe_spec(context.graph, stream);
            context.push(Step::CreateProbe(name.clone(), spec.clone()));
            self.probe = Some(ProbeStream { name, spec, has_been_linked: false });
        }
        true
    }

    /// Drops the probe, and forgets what it has shown.
    pub fn reset(&mut self, context: &mut Context) {
        if let Some(probe) = std::mem::take(self).probe {
            context.push(Step::DropProbe(probe.name));
        }
    }

    /// Returns the target that a stream needs when it is released, if it would otherwise move to another device.
    pub fn release_target(&self, graph: &Graph, stream: u32) -> Option<Target> {
        // WirePlumber lets a stream that has named the default device follow the default from then on.
        if self.probe.as_ref().and_then(|probe| graph.user_target(probe.id(graph)?)) == Some(&Target::Default)
        {
            return Some(Target::Default);
        }
        let (_, named) =
            graph.resolve(&program_target(graph.nodes.get(&stream).filter(|it| !it.is_fixed())?)?)?;
        self.probe_spec(graph, stream).target.filter(|_| named.is_ours())
    }

    fn probe_spec(&self, graph: &Graph, stream: u32) -> ProbeSpec {
        let node = &graph.nodes[&stream];
        let user_target = graph.user_target(stream);
        let target = user_target.cloned().or_else(|| program_target(node));
        // A target that is one of our filters means that filter's device.
        let target = target.filter(|target| *target != Target::Default).map(|target| {
            let device = graph.resolve(&target).and_then(|(_, sink)| sink.get(DEVICE_KEY));
            device.map_or(target, |key| Target::Object(key.to_owned()))
        });
        let had_role = self.probe.as_ref().is_some_and(|probe| probe.spec.role.is_some());
        let has_device = |role: &str| {
            graph
                .sinks()
                .any(|(_, sink)| sink.get("device.intended-roles").is_some_and(|it| it.contains(role)))
        };
        ProbeSpec {
            is_pinned: target.is_some() && (user_target.is_some() || node.link_group().is_some()),
            target,
            role: node.get("media.role").filter(|role| had_role || has_device(role)).map(str::to_owned),
        }
    }
}
