//! System-wide playback through PipeWire.
//!
//! The filter is a PipeWire client in a process of its own, so that no fault in it can silence the computer.

// Its Rust items serve this workspace, and are no interface for others.
#![doc(hidden)]

mod controls;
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

use filter_chain::SINK;
pub use filter_chain::{Plugins, configuration};
use graph::{DEFAULT_SINK, Graph};
pub use service::installed_unit;
use stereofield_chain::settings_file::SettingsFile;
use stereofield_chain::{Chain, paths};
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
fn acquire_lock() -> Result<File> {
    let file = File::create(paths::runtime("lock")?)?;
    file.lock()?;
    Ok(file)
}

fn try_lock() -> Result<Option<File>> {
    let file = File::create(paths::runtime("lock")?)?;
    Ok(file.try_lock().ok().map(|()| file))
}

/// Plays everything through `chain`, or through the saved one. If it does not start, things stay as they were.
///
/// A settings file that cannot be read is not overwritten: returns where it has been moved.
pub fn enable(chain: Option<Chain>) -> Result<Option<PathBuf>> {
    let (file, is_new) = match chain {
        Some(mut chain) => (chain.anchor_paths().and_then(|()| SettingsFile::new(&chain))?, true),
        None => (saved()?, false),
    };
    let _lock = acquire_lock()?;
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
    let _lock = acquire_lock().ok();
    stop()
}

/// Applies and saves `EFFECT.NAME=VALUE` words. Returns whether a filter was running to take them.
pub fn set(words: &[String]) -> Result<bool> {
    let _lock = acquire_lock()?;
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
    if same_text && controls::match_chain(&graph, chain) {
        controls::send(&graph, chain)?;
        file.save()?;
    } else {
        check_startable(chain)?;
        file.save()?;
        restart_or_return_to(Some(previous))?;
    }
    Ok(true)
}

pub fn status() -> Result<Status> {
    let graph = Graph::read()?;
    if supervisor::process_id()?.is_none() || !graph.has_filter() {
        return Ok(if service::starts_at_login()? { Status::Stopped } else { Status::Disabled });
    }
    let chain = controls::running_chain(&graph, saved()?.chain())?;
    let rate = graph.rate().context("PipeWire does not tell its sample rate")?;
    Ok(Status::Running {
        latency_frames: chain.latency(rate)?,
        chain,
        rate,
        device: graph.device("node.description").or(graph.device("node.name")).map(str::to_owned),
    })
}
