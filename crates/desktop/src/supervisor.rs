//! The background process: it runs the filter, keeps it in the sound's way, and steps aside when it ends.

use std::fs::{self, File, TryLockError};
use std::io::{BufRead, BufReader, Write};
use std::process::{Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};

use crate::filter_chain::{self, OUTPUT, Plugins, SINK};
use crate::graph::{CHOSEN_SINK, DEFAULT_SINK, Graph};
use crate::tool::{Dependent, wait_for};
use crate::{controls, routing, saved, try_lock};
use stereofield_chain::interrupt::Interrupt;
use stereofield_chain::{Chain, atomic, paths};

/// How long the graph must rest before the filter is replaced, so that a burst of changes costs one gap.
const QUIET: Duration = Duration::from_millis(300);

/// Holds the process id, and is locked for as long as that process lives.
const PID_FILE: &str = "pid";

/// The id of the running supervisor.
pub(crate) fn process_id() -> Result<Option<i32>> {
    let path = paths::runtime(PID_FILE)?;
    let locked =
        File::open(&path).is_ok_and(|file| matches!(file.try_lock_shared(), Err(TryLockError::WouldBlock)));
    Ok(fs::read_to_string(path).ok().and_then(|text| text.parse().ok()).filter(|&id| locked && id > 0))
}

fn claim() -> Result<File> {
    ensure!(process_id()?.is_none(), "stereofield is running already");
    let mut file = File::options().create(true).append(true).open(paths::runtime(PID_FILE)?)?;
    // Someone asking for the id holds the lock for a moment.
    wait_for("another stereofield to end", || Ok(file.try_lock().ok()))?;
    file.set_len(0)?;
    file.write_all(std::process::id().to_string().as_bytes())?;
    Ok(file)
}

/// Runs the saved chain until a signal ends it. Any other end is an error.
pub fn run() -> Result<()> {
    let interrupt = Interrupt::catch()?;
    let _claim = claim()?;
    let outcome = supervise(&interrupt);
    let handed_back = Graph::read().and_then(|graph| routing::hand_back(&graph));
    // The signal may have ended the children, or PipeWire itself, first.
    if interrupt.happened() { Ok(()) } else { outcome.and(handed_back) }
}

fn supervise(interrupt: &Interrupt) -> Result<()> {
    // At login this may start before they do.
    wait_for("PipeWire and its session manager", || {
        Ok((interrupt.happened() || Graph::read().is_ok_and(|graph| graph.has_session_manager()))
            .then_some(()))
    })?;
    let (sender, changes) = mpsc::channel();
    let _defaults = watch(&["pw-metadata", "--monitor"], &[CHOSEN_SINK, DEFAULT_SINK], sender.clone())?;
    let _links = watch(&["pw-link", "--monitor", "--links"], &[OUTPUT], sender)?;
    let chain = saved()?.chain().clone();
    let others = filter_chain::other_positions(&chain, &routing::loudspeakers(&Graph::read()?)?);
    let mut next = Some(Plan { chain, others, turn: None });
    while let Some(plan) = next {
        next = run_filter(interrupt, &changes, plan)?;
    }
    Ok(())
}

struct Plan {
    chain: Chain,
    /// The loudspeakers beyond the front pair.
    others: Vec<String>,
    /// Keeps commands waiting while one filter replaces another.
    turn: Option<File>,
}

/// Returns after a signal; or with the next plan, when the device has other loudspeakers.
fn run_filter(interrupt: &Interrupt, changes: &Receiver<()>, plan: Plan) -> Result<Option<Plan>> {
    let Plan { chain, others, turn } = plan;
    wait_for("the last filter to leave", || Ok(Graph::read()?.node_id(SINK).is_none().then_some(())))?;
    let mut filter = start_filter(&chain, &others)?;
    let mut check = || match filter.0.try_wait()? {
        Some(status) => bail!("the filter process ended ({status})"),
        None if interrupt.happened() => bail!("interrupted"),
        None => Ok(()),
    };
    let graph = wait_for("the filter to appear", || {
        check()?;
        Ok(Some(Graph::read()?).filter(Graph::has_filter))
    })?;
    if !graph.has_smart_filters() {
        routing::take_over(&graph)?;
    }
    drop(turn);
    let needs =
        |graph: &Graph| anyhow::Ok(filter_chain::other_positions(&chain, &routing::loudspeakers(graph)?));
    let (mut next, mut has_changed) = (None, false);
    while !interrupt.happened() && next.is_none() {
        check()?;
        match changes.recv_timeout(QUIET) {
            Ok(()) => {
                // One move of the filter is dozens of lines, and one look at the graph answers them all.
                changes.try_iter().for_each(drop);
                let graph = Graph::read()?;
                // A filter that is about to be replaced is not moved first.
                if needs(&graph)? == others {
                    move_to_chosen_device(&graph)?;
                }
                has_changed = true;
            }
            Err(RecvTimeoutError::Timeout) if has_changed => {
                // A command that has its turn may be waiting for this process, so try again later.
                let Some(turn) = try_lock()? else { continue };
                let graph = Graph::read()?;
                let wanted = needs(&graph)?;
                if wanted != others {
                    let chain = controls::running_chain(&graph, &chain)?;
                    next = Some(Plan { chain, others: wanted, turn: Some(turn) });
                }
                has_changed = false;
            }
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => bail!("PipeWire has gone"),
        }
    }
    // While the filter still plays, so that streams move straight to the device.
    routing::hand_back(&Graph::read()?)?;
    Ok(next)
}

fn move_to_chosen_device(graph: &Graph) -> Result<()> {
    if graph.has_smart_filters() || !graph.has_session_manager() || graph.sink(CHOSEN_SINK) == Some(SINK) {
        return Ok(());
    }
    routing::take_over(graph)
}

fn start_filter(chain: &Chain, others: &[String]) -> Result<Dependent> {
    // By a bare name and a search path: some versions of PipeWire refuse a plugin's absolute path.
    let plugin = paths::plugin()?;
    let (directory, name) = plugin.parent().zip(plugin.file_stem()).context("the plugin has no file name")?;
    let path = paths::runtime("filter-chain.conf")?;
    atomic::write(
        &path,
        &filter_chain::configuration(chain, Plugins::Ladspa(&name.to_string_lossy()), others)?,
    )?;
    let mut command = Command::new("pipewire");
    command.arg("-c").arg(path).env("LADSPA_PATH", directory).envs(filter_chain::environment(chain));
    Dependent::spawn(&mut command)
}

/// Sends a message for each line of a monitor that mentions one of `words`.
fn watch(monitor: &[&str], words: &'static [&str], sender: Sender<()>) -> Result<Dependent> {
    let mut child = Dependent::spawn(Command::new(monitor[0]).args(&monitor[1..]).stdout(Stdio::piped()))?;
    let lines = BufReader::new(child.0.stdout.take().context("a monitor has no output")?).split(b'\n');
    std::thread::spawn(move || {
        let mentions = |line: &Vec<u8>| words.iter().any(|word| String::from_utf8_lossy(line).contains(word));
        lines.map_while(Result::ok).filter(mentions).try_for_each(|_| sender.send(()))
    });
    Ok(child)
}
