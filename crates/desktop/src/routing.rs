//! Puts the filter between applications and the device, where the session manager does not.
//!
//! The filter becomes the default output and plays to the device that the user had chosen. If they had
//! chosen none, the session manager goes on picking the best, and it never links a filter to itself.

use std::fs;

use anyhow::{Context, Result};

use crate::filter_chain::{OUTPUT, SINK};
use crate::graph::{CHOSEN_SINK, DEFAULT_SINK, Graph};
use crate::tool;
use stereofield_chain::{atomic, paths};

/// Holds the user's choice while ours stands in its place, even across a crash or a reboot.
const CHOICE_FILE: &str = "device";

fn chosen_device() -> Result<Option<String>> {
    Ok(fs::read_to_string(paths::state(CHOICE_FILE)?).ok())
}

/// The loudspeakers of the device that the filter plays to, or is about to.
pub(crate) fn loudspeakers(graph: &Graph) -> Result<Vec<String>> {
    let remembered = chosen_device()?.filter(|_| graph.sink(CHOSEN_SINK) == Some(SINK));
    let devices =
        [graph.sink(CHOSEN_SINK), remembered.as_deref(), graph.sink(DEFAULT_SINK), graph.device("node.name")];
    let mut present =
        devices.into_iter().flatten().filter(|&name| name != SINK).map(|name| graph.positions(name));
    Ok(present.find(|positions| !positions.is_empty()).unwrap_or_default())
}

/// Makes the filter the default output. Whatever else has been chosen becomes its device.
pub(crate) fn take_over(graph: &Graph) -> Result<()> {
    match graph.sink(CHOSEN_SINK) {
        Some(SINK) => {}
        Some(device) => atomic::write(&paths::state(CHOICE_FILE)?, device)?,
        None => atomic::remove(&paths::state(CHOICE_FILE)?)?,
    }
    let output = graph.node_id(OUTPUT).context("the filter has ended")?.to_string();
    match chosen_device()? {
        Some(device) => tool::run("pw-metadata", &["--", &output, "target.object", &device])?,
        None => tool::run("pw-metadata", &["--delete", &output, "target.object"])?,
    };
    choose(SINK)
}

/// Gives the default back, unless the user has taken it already.
pub(crate) fn hand_back(graph: &Graph) -> Result<()> {
    if graph.sink(CHOSEN_SINK) != Some(SINK) {
        return Ok(());
    }
    match chosen_device()? {
        Some(device) => choose(&device),
        None => tool::run("pw-metadata", &["--delete", "0", CHOSEN_SINK]).map(drop),
    }
}

fn choose(node: &str) -> Result<()> {
    let value = serde_json::json!({ "name": node }).to_string();
    tool::run("pw-metadata", &["0", CHOSEN_SINK, &value, "Spa:String:JSON"]).map(drop)
}
