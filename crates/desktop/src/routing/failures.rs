//! Records the filters that have failed, and retries them with exponential backoff.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use super::context::Context;
use super::types::{Fault, FilterSpec};

const FIRST_RETRY: Duration = Duration::from_millis(500);
const MAX_DOUBLINGS: u32 = 7;
/// Each retry of a chain that is too slow loses some sound. So it waits this long, and then for a pause in all sound.
const OVERLOAD_RETRY: Duration = Duration::from_secs(600);
const OVERLOAD: &str =
    "this computer is too slow for the chain. Choose fewer effects, or run `stereofield enable` to try again";

pub(super) fn retry_delay(retries: u32) -> Duration {
    FIRST_RETRY * (1 << retries.min(MAX_DOUBLINGS))
}

struct Failure {
    spec: FilterSpec,
    fault: Fault,
    retries: u32,
    /// This is `None` once the filter is being retried.
    failed_at: Option<Instant>,
}

/// The key is the filter's name.
#[derive(Default)]
pub(crate) struct Failures(BTreeMap<String, Failure>);

impl Failures {
    pub fn clear(&mut self) {
        self.0.clear();
    }

    pub fn contains(&self, spec: &FilterSpec) -> bool {
        self.0.get(&spec.name).is_some_and(|failure| failure.failed_at.is_some())
    }

    pub fn insert(&mut self, spec: &FilterSpec, fault: Fault, now: Instant) {
        if !self.contains(spec) {
            let retries = self.0.get(&spec.name).map_or(0, |earlier| earlier.retries + 1);
            let failure = Failure { spec: spec.clone(), fault, retries, failed_at: Some(now) };
            self.0.insert(spec.name.clone(), failure);
        }
    }

    /// Forgets the failures of filters whose device has gone or has no chain.
    pub(super) fn prune(&mut self, context: &Context) {
        self.0.retain(|_, failure| context.chain_for(&failure.spec).is_some());
    }

    /// Allows a retry of each filter that has been dropped and has waited long enough, and reports the others.
    pub(super) fn retry_or_report(&mut self, context: &mut Context) {
        let is_silent =
            context.graph.nodes_where(|node| node.is_playback() && node.is_running).next().is_none();
        for Failure { spec, fault, retries, failed_at } in self.0.values_mut() {
            let (cause, delay, may_retry) = match fault {
                Fault::Error(cause) => (cause.as_str(), retry_delay(*retries), true),
                Fault::Overload => (OVERLOAD, OVERLOAD_RETRY, is_silent),
            };
            if may_retry && context.filter_named(&spec.name).is_none() {
                failed_at.take_if(|time| context.has_elapsed(*time, delay));
            }
            if failed_at.is_some() {
                context.report(format!("{} plays without effects: {cause}", spec.device));
            }
        }
    }
}
