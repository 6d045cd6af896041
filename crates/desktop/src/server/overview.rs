//! The part of the graph that the command and the window need.

use super::device::Device;
use super::graph::Graph;
use super::program::Program;

#[derive(Default, serde::Serialize, serde::Deserialize)]
pub(crate) struct Overview {
    pub devices: Vec<Device>,
    pub programs: Vec<Program>,
    pub has_session_manager: bool,
    /// Whether the user has started a filter-chain file from `stereofield config`.
    pub has_filter_chain: bool,
}

impl Graph {
    pub fn overview(&self) -> Overview {
        Overview {
            devices: self.devices(),
            programs: self.programs(),
            has_session_manager: self.has_session_manager,
            has_filter_chain: self.node_named("stereofield").is_some(),
        }
    }
}
