//! Finds the sink that a stream would play to without us, by asking WirePlumber.
//!
//! Once a stream has been sent to a filter, WirePlumber no longer shows where it would go. So each such stream has a
//! stand-in: a stream of ours that never plays, and asks for the same. Wherever WirePlumber links that, we follow.

use std::time::{Duration, Instant};

use super::{Round, Step};
use crate::server::{DEVICE_KEY, Graph, Node, OWN_PREFIX, Target};

/// Longer than WirePlumber waits for a Bluetooth device to come back with another profile.
const TIMEOUT: Duration = Duration::from_secs(3);
/// How long a stream whose way has been foreseen plays without a stand-in.
const HEAD_START: Duration = Duration::from_millis(200);

/// What WirePlumber looks at when it places a stream.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Request {
    pub target: Option<Target>,
    /// Whether the stream keeps its target even if that is the default now, and another later.
    pub is_pinned: bool,
    /// Only if it matters, since WirePlumber 0.4 keeps a volume and a device for each role.
    pub role: Option<String>,
}

/// The target that a program itself has named.
fn named_by(stream: &Node) -> Option<Target> {
    let by_id = |value: &str| value.parse().map_or_else(|_| Target::Object(value.to_owned()), Target::Id);
    let object = stream.get("target.object").map(|value| Target::Object(value.to_owned()));
    object.or_else(|| stream.get("node.target").map(by_id))
}

impl Request {
    fn of(graph: &Graph, stream: u32, earlier: Option<&Self>) -> Self {
        let (node, chosen) = (&graph.nodes[&stream], graph.chosen_for(stream));
        let target = chosen.cloned().or_else(|| named_by(node));
        let target = target.filter(|target| *target != Target::Default).map(|target| {
            let device = graph.named_by(&target).and_then(|(_, sink)| sink.get(DEVICE_KEY));
            device.map_or(target, |name| Target::Object(name.to_owned()))
        });
        let has_device = |role: &&str| {
            graph
                .sinks()
                .any(|(_, sink)| sink.get("device.intended-roles").is_some_and(|all| all.contains(role)))
                || earlier.is_some_and(|earlier| earlier.role.is_some())
        };
        Self {
            is_pinned: target.is_some() && (chosen.is_some() || node.get("node.link-group").is_some()),
            target,
            role: node.get("media.role").filter(has_device).map(str::to_owned),
        }
    }

    /// WirePlumber's answer, on a desktop so plain that there is no need to wait for it.
    /// That way a sound has its effects from its first moment.
    fn foresee(&self, graph: &Graph, stream: &Node) -> Option<u32> {
        let has_rules = graph.sinks().any(|(_, sink)| sink.is_set("filter.smart") || sink.is_for_a_role());
        if has_rules || self.role.is_some() || stream.get("node.link-group").is_some() {
            return None;
        }
        let sink = self.target.iter().chain([&Target::Default]).find_map(|target| graph.find(target))?;
        (graph.nodes[&sink].is_sink() && !graph.feeders(sink).any(|(_, it)| it.is_exclusive()))
            .then_some(sink)
    }
}

struct StandIn {
    name: String,
    request: Request,
    has_been_linked: bool,
}

impl StandIn {
    fn id(&self, graph: &Graph) -> Option<u32> {
        graph.node_named(&self.name).map(|(id, _)| id)
    }
}

/// What is known of one stream's way.
#[derive(Default)]
pub(super) struct Way {
    stand_in: Option<StandIn>,
    /// The serial number of the sink that the stand-in was last linked to.
    last_answer: Option<String>,
    /// Since when the stand-in has not borne the way out.
    doubted_since: Option<Instant>,
}

#[derive(Clone, Copy)]
pub(super) struct Finding {
    pub sink: Option<u32>,
    /// Whether we could follow the stream from there, if WirePlumber changed its mind.
    pub is_sure: bool,
    is_answered: bool,
    is_confirmed: bool,
}

impl Way {
    pub fn find(
        &mut self,
        round: &mut Round,
        stream: u32,
        is_foreseeable: bool,
        is_being_retried: bool,
    ) -> Finding {
        let graph = round.graph;
        let request = self.request(graph, stream);
        if self.stand_in.as_ref().is_some_and(|stand_in| stand_in.request != request) {
            self.dismiss(round);
        }
        let answer = self.stand_in.as_ref().and_then(|stand_in| graph.sink_of(stand_in.id(graph)?));
        if let (Some(answer), Some(stand_in)) = (answer, &mut self.stand_in) {
            (self.last_answer, stand_in.has_been_linked) =
                (Some(graph.nodes[&answer].serial().to_owned()), true);
        }
        let expected = match &self.last_answer {
            Some(serial) => graph.node_with_serial(serial),
            None => request.foresee(graph, &graph.nodes[&stream]).filter(|_| is_foreseeable),
        };
        let is_diverted = graph.diverted_to(stream).is_some();
        let sink = match graph.peers(stream).find(|(_, peer)| peer.is_sink()) {
            _ if is_diverted => expected,
            Some((id, peer)) if !peer.is_ours() => Some(id),
            Some(_) => expected,
            None => expected.filter(|_| !is_being_retried),
        };
        let is_sure = sink.is_some() && sink == expected;
        Finding { sink, is_sure, is_answered: answer.is_some(), is_confirmed: is_sure && answer == sink }
    }

    /// Sees to it that the stream has a stand-in. Returns false if that does not go where the stream goes.
    pub fn follow(&mut self, round: &mut Round, stream: u32, finding: Finding, made: &mut u64) -> bool {
        let since = self.doubted_since.unwrap_or(round.scene.now);
        self.doubted_since = Some(since).filter(|_| !finding.is_confirmed);
        if !finding.is_confirmed && round.has_passed(since, TIMEOUT) {
            // WirePlumber does not notice a link that has been cut, so another stand-in must ask.
            if finding.is_answered || !self.stand_in.as_ref().is_some_and(|it| it.has_been_linked) {
                return false;
            }
            self.dismiss(round);
        }
        // A stream that has just begun must reach its filter first, and a new node would hold WirePlumber up.
        if self.stand_in.is_none() && (!finding.is_sure || round.has_passed(since, HEAD_START)) {
            *made += 1;
            let (name, request) = (format!("{OWN_PREFIX}stand-in.{made}"), self.request(round.graph, stream));
            round.take(Step::MakeStandIn(name.clone(), request.clone()));
            self.stand_in = Some(StandIn { name, request, has_been_linked: false });
        }
        true
    }

    pub fn dismiss(&mut self, round: &mut Round) {
        if let Some(stand_in) = std::mem::take(self).stand_in {
            round.take(Step::DropStandIn(stand_in.name));
        }
    }

    /// What a stream must be told when it is given back, so that it goes on playing where it does.
    pub fn new_target(&self, graph: &Graph, stream: u32) -> Option<Target> {
        // WirePlumber lets a stream that has named the default device follow the default from then on.
        let followed = self.stand_in.as_ref().and_then(|it| graph.chosen_for(it.id(graph)?));
        let names_ours = named_by(&graph.nodes[&stream])
            .and_then(|it| graph.named_by(&it))
            .is_some_and(|(_, it)| it.is_ours());
        followed
            .filter(|it| **it == Target::Default)
            .cloned()
            .or(self.request(graph, stream).target.filter(|_| names_ours))
    }

    fn request(&self, graph: &Graph, stream: u32) -> Request {
        Request::of(graph, stream, self.stand_in.as_ref().map(|stand_in| &stand_in.request))
    }
}
