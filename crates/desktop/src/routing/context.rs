//! The working state of one routing decision.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use super::chains::{DeviceChain, device_chains};
use super::types::{Decision, FilterSpec, FilterState, Input, Step};
use crate::server::{Graph, SinkLayout, pods};

pub(super) struct Context<'a> {
    pub input: &'a Input<'a>,
    pub graph: &'a Graph,
    pub now: Instant,
    pub chains: BTreeMap<u32, DeviceChain>,
    /// The streams fill this in, and the filters then act on it.
    pub demand: FilterDemand,
    pub decision: Decision,
}

#[derive(Default)]
pub(super) struct FilterDemand {
    /// The filters that must exist.
    pub required: Vec<FilterSpec>,
    /// The names of the filters that streams have been diverted to.
    pub in_use: Vec<String>,
    /// The names of the filters that all streams are leaving. They fade to no effects and no latency.
    pub fading_out: Vec<String>,
}

impl<'a> Context<'a> {
    pub fn new(input: &'a Input<'a>) -> Self {
        let &Input { graph, now, .. } = input;
        let chains = device_chains(input);
        Self { input, graph, now, chains, demand: FilterDemand::default(), decision: Decision::default() }
    }

    /// Returns whether `duration` has passed since `start`. If not, it schedules another decision for that time.
    pub fn has_elapsed(&mut self, start: Instant, duration: Duration) -> bool {
        let end = start + duration;
        if end > self.now {
            self.decision.deadline = Some(self.decision.deadline.map_or(end, |earlier| earlier.min(end)));
        }
        end <= self.now
    }

    pub fn mark_pending(&mut self) {
        self.decision.is_pending = true;
    }

    pub fn push(&mut self, step: Step) {
        self.decision.steps.push(step);
        self.mark_pending();
    }

    pub fn report(&mut self, problem: String) {
        self.decision.problems.push(problem);
    }

    pub fn chain_for(&self, spec: &FilterSpec) -> Option<&DeviceChain> {
        self.chains.values().find(|device| device.key == spec.device && device.sink.layout == spec.output)
    }

    pub fn filter_named(&self, name: &str) -> Option<&'a FilterState> {
        self.input.filters.iter().find(|filter| filter.spec.name == name)
    }

    /// Returns the pairs of ports that connect a filter to its device, once both have their ports.
    pub fn device_ports(&self, filter: &FilterState) -> Option<Vec<(u32, u32)>> {
        let device = self.graph.sink_with_key(&filter.spec.device)?;
        let device =
            SinkLayout::of(self.graph, device).filter(|device| device.layout == filter.spec.output)?;
        let outputs = self.graph.ports_of(filter.output_id, false);
        let output = |name: &str| outputs.iter().find(|(_, port)| port.channel == name).map(|(id, _)| *id);
        let positions = pods::positions(filter.spec.output);
        positions.iter().zip(device.ports).map(|(name, input)| Some((output(name)?, input))).collect()
    }

    /// Returns whether sound that is sent to a filter can reach its device.
    pub fn is_ready(&self, filter: &FilterState) -> bool {
        self.graph.ports_of(filter.sink_id, true).len() == filter.spec.input.channels
            && self.device_ports(filter).is_some()
    }
}
