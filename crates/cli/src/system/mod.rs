//! System-wide playback through PipeWire.
//!
//! The filter is a PipeWire client in a process of its own, so that no fault in it can silence the computer.

mod filter_chain;
mod graph;
mod routing;
mod service;
mod supervisor;
mod tap;
mod tool;

use std::fs::{self, File};
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use stereofield_plugins::ports;

use crate::settings_file::SettingsFile;
use crate::{Chain, paths};
use filter_chain::SINK;
pub use filter_chain::{Plugins, configuration};
use graph::{DEFAULT_SINK, Graph};
pub use supervisor::run;
pub use tap::Tap;
use tool::wait_for;

pub enum Status {
    Disabled,
    /// Enabled, but the filter has ended.
    Stopped,
    Running {
        /// With the values that the filter reports.
        chain: Chain,
        rate: u32,
        latency_frames: usize,
        device: Option<String>,
    },
}

fn saved() -> Result<SettingsFile> {
    SettingsFile::load()?.context("no chain has been saved yet; try `stereofield enable wide`")
}

/// Makes commands take turns, until the file is dropped.
fn take_turn() -> Result<File> {
    let file = File::create(paths::runtime("lock")?)?;
    file.lock()?;
    Ok(file)
}

/// Plays everything through `chain`, or through the saved one. If it does not start, things stay as they were.
///
/// A settings file that cannot be read is not overwritten: returns where it has been moved.
pub fn enable(chain: Option<Chain>) -> Result<Option<PathBuf>> {
    let (file, is_new) = match chain {
        Some(mut chain) => (chain.anchor_paths().and_then(|()| SettingsFile::new(&chain))?, true),
        None => (saved()?, false),
    };
    let _turn = take_turn()?;
    check_startable(file.chain())?;
    let (previous, moved) = match SettingsFile::load() {
        Ok(previous) => (previous, None),
        Err(_) => (None, Some(set_aside(SettingsFile::path()?)?)),
    };
    if is_new {
        file.save()?;
    }
    restart_or_return_to(previous).map(|()| moved)
}

fn check_startable(chain: &Chain) -> Result<()> {
    chain.check()?;
    filter_chain::check(chain)?;
    let graph = Graph::read()?;
    ensure!(graph.has_session_manager(), "PipeWire has no session manager; start WirePlumber");
    let foreign = graph.node_id(SINK).is_some() && supervisor::process_id()?.is_none();
    ensure!(!foreign, "a filter named \"{SINK}\" has been started by hand; stop it first");
    paths::plugin().map(drop)
}

fn set_aside(path: PathBuf) -> Result<PathBuf> {
    let mut names = (1..).map(|number| path.with_added_extension(format!("old{number}")));
    let free = names.find(|name| !name.exists()).context("no name is free")?;
    fs::rename(&path, &free).with_context(|| format!("cannot move {}", path.display()))?;
    Ok(free)
}

fn restart_or_return_to(previous: Option<SettingsFile>) -> Result<()> {
    let was_running = supervisor::process_id()?.is_some();
    let Err(error) = restart() else { return Ok(()) };
    // The first failure is the one to report.
    let restored = previous.is_some_and(|previous| previous.save().is_ok());
    if !(was_running && restored && restart().is_ok()) {
        let _ = stop();
    }
    Err(error)
}

fn restart() -> Result<()> {
    stop()?;
    let mut started = service::start()?;
    wait_for("the filter to start", || {
        started.check()?;
        let graph = Graph::read()?;
        let in_the_way = graph.has_smart_filters() || graph.sink(DEFAULT_SINK) == Some(SINK);
        Ok((graph.has_filter() && in_the_way).then_some(()))
    })
}

fn stop() -> Result<()> {
    let was_running = matches!(supervisor::process_id(), Ok(Some(_)));
    service::stop()?;
    // Without PipeWire there is nothing to put back.
    let Ok(graph) = Graph::read() else { return Ok(()) };
    // A supervisor that was killed has not done this.
    routing::hand_back(&graph)?;
    wait_for("the filter to leave", || {
        let graph = Graph::read()?;
        Ok((!was_running || graph.node_id(SINK).is_none() && graph.sink(DEFAULT_SINK) != Some(SINK))
            .then_some(()))
    })
}

/// Puts playback back as it was. The saved chain stays.
pub fn disable() -> Result<()> {
    let _turn = take_turn().ok();
    stop()
}

/// Applies and saves `EFFECT.NAME=VALUE` words. Returns whether a filter was running to take them.
pub fn set(words: &[String]) -> Result<bool> {
    let _turn = take_turn()?;
    let previous = saved()?;
    let mut file = previous.clone();
    file.assign(words)?;
    let chain = file.chain();
    filter_chain::check(chain)?;
    if supervisor::process_id()?.is_none() {
        return file.save().map(|()| false);
    }
    let graph = Graph::read()?;
    let same_text = filter_chain::environment(chain) == filter_chain::environment(previous.chain());
    if same_text && has_same_controls(&graph, chain) {
        send_controls(&graph, chain)?;
        file.save()?;
    } else {
        check_startable(chain)?;
        file.save()?;
        restart_or_return_to(Some(previous))?;
    }
    Ok(true)
}

fn controls(chain: &Chain) -> Vec<(String, f32)> {
    let of_stages = chain.stages().iter().flat_map(|stage| {
        let key = |name| format!("{}:{name}", stage.info().name);
        ports::controls(stage.info()).map(move |(id, param)| (key(param.name), stage.get(id) as f32))
    });
    of_stages.collect()
}

/// False if effects have been added, removed or moved in the file since the filter started.
fn has_same_controls(graph: &Graph, chain: &Chain) -> bool {
    graph.controls().iter().map(|(name, _)| *name).eq(controls(chain).iter().map(|(name, _)| name))
}

/// `pw-dump` prints six decimals.
fn is_shown_as(value: f32, shown: f32) -> bool {
    (value - shown).abs() <= 1e-6
}

fn send_controls(graph: &Graph, chain: &Chain) -> Result<()> {
    let node = graph.node_id(SINK).context("the filter has ended")?.to_string();
    let wanted = controls(chain);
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

pub fn status() -> Result<Status> {
    let graph = Graph::read()?;
    if supervisor::process_id()?.is_none() || !graph.has_filter() {
        return Ok(if service::starts_at_login()? { Status::Stopped } else { Status::Disabled });
    }
    let chain = running_chain(&graph, saved()?.chain())?;
    let rate = graph.rate().context("PipeWire does not tell its sample rate")?;
    Ok(Status::Running {
        latency_frames: chain.latency(rate)?,
        chain,
        rate,
        device: graph.device().map(str::to_owned),
    })
}

/// The effects and numbers that the filter reports, with the text that only `saved` knows.
fn running_chain(graph: &Graph, saved: &Chain) -> Result<Chain> {
    let mut chain = Chain::default();
    for (key, shown) in graph.controls() {
        let Some((effect, name)) = key.split_once(':') else { continue };
        let info = stereofield_dsp::effects::find(effect)?;
        if chain.stages().last().is_none_or(|stage| stage.info() != info) {
            chain.push(info)?;
        }
        let Some(stage) = chain.stages_mut().last_mut() else { continue };
        if let Some(saved) = saved.stages().iter().find(|saved| saved.info() == info) {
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
