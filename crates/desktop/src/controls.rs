//! The running filter's controls: writing a chain's values to them, and reading a chain back.

use anyhow::{Context, Result};
use stereofield_plugins::ports;

use crate::filter_chain::{self, Node, SINK};
use crate::graph::Graph;
use crate::tool::{self, wait_for};
use stereofield_chain::Chain;

/// What a filter with the channels of the running one would have for `chain`.
fn controls(graph: &Graph, chain: &Chain) -> Vec<(String, f32)> {
    let others = filter_chain::other_positions(chain, &graph.positions(SINK));
    let of_node = |Node { name, settings, .. }| {
        ports::controls(settings.info())
            .map(move |(id, param)| (format!("{name}:{}", param.name), settings.get(id) as f32))
    };
    chain.stages().iter().flat_map(|stage| filter_chain::nodes(stage, &others)).flat_map(of_node).collect()
}

/// False if effects have been added, removed or moved in the file since the filter started.
pub(crate) fn match_chain(graph: &Graph, chain: &Chain) -> bool {
    graph.controls().iter().map(|(name, _)| *name).eq(controls(graph, chain).iter().map(|(name, _)| name))
}

/// `pw-dump` prints six decimals.
fn is_shown_as(value: f32, shown: f32) -> bool {
    (value - shown).abs() <= 1e-6
}

pub(crate) fn send(graph: &Graph, chain: &Chain) -> Result<()> {
    let node = graph.node_id(SINK).context("the filter has ended")?.to_string();
    let wanted = controls(graph, chain);
    let differing = |graph: &Graph| -> Vec<String> {
        let live = graph.controls();
        let is_live = |(name, value): &&(String, f32)| {
            live.iter().any(|(key, shown)| key == name && is_shown_as(*value, *shown))
        };
        wanted
            .iter()
            .filter(|pair| !is_live(pair))
            .map(|(name, value)| format!("\"{name}\" {value}"))
            .collect()
    };
    // pw-cli builds the message in a small buffer.
    for batch in differing(graph).chunks(8) {
        tool::run(
            "pw-cli",
            &["set-param", &node, "Props", &format!("{{ params = [ {} ] }}", batch.join(" "))],
        )?;
    }
    // pw-cli succeeds whether or not a value was taken.
    wait_for("the filter to take the values", || Ok(differing(&Graph::read()?).is_empty().then_some(())))
}

/// The effects and numbers that the filter reports, with the text that only `saved` knows.
pub(crate) fn running_chain(graph: &Graph, saved: &Chain) -> Result<Chain> {
    let mut chain = Chain::default();
    for (key, shown) in graph.controls() {
        // A node with a number only delays other channels.
        let Some((effect, name)) = key.split_once(':').filter(|(node, _)| !node.contains('-')) else {
            continue;
        };
        let info = stereofield_dsp::effects::find(effect)?;
        if chain.stages().last().is_none_or(|stage| stage.info() != info) {
            chain.push(info)?;
        }
        let Some(stage) = chain.stages_mut().last_mut() else { continue };
        if let Some(saved) = saved.stage(info) {
            ports::variables(info).for_each(|(id, _)| stage.set_text(id, saved.text(id)));
        }
        if let Some((id, _)) = ports::controls(info).find(|(_, param)| param.name == name)
            && !is_shown_as(stage.get(id) as f32, shown)
        {
            // By way of its shortest decimal form, so that 0.6 is not shown as 0.60000002.
            stage.set(id, shown.to_string().parse()?);
        }
    }
    Ok(chain)
}
