//! The background process: it runs the filter, keeps it in the sound's way, and steps aside when it ends.

use std::fs::{self, File, TryLockError};
use std::io::{BufRead, BufReader, Write};
use std::process::{Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};

use super::filter_chain::{self, Plugins, SINK};
use super::graph::{CHOSEN_SINK, DEFAULT_SINK, Graph};
use super::tool::{Dependent, wait_for};
use super::{routing, saved};
use crate::interrupt::Interrupt;
use crate::{Chain, atomic, paths};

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
    let (_monitor, changes) = watch_defaults()?;
    while !interrupt.happened() {
        run_filter(interrupt, &changes)?;
    }
    Ok(())
}

/// Returns after a signal, or when the device has other loudspeakers and so needs another filter.
fn run_filter(interrupt: &Interrupt, changes: &Receiver<()>) -> Result<()> {
    let graph = wait_for("the last filter to leave", || {
        Ok(Some(Graph::read()?).filter(|graph| graph.node_id(SINK).is_none()))
    })?;
    let chain = saved()?.chain().clone();
    let others_in =
        |graph| anyhow::Ok(filter_chain::other_positions(&chain, &routing::loudspeakers(&graph)?));
    let others = others_in(graph)?;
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
    while !interrupt.happened() {
        check()?;
        match changes.recv_timeout(Duration::from_millis(200)) {
            Ok(()) if others_in(Graph::read()?)? != others => break,
            Ok(()) => follow_choice()?,
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => bail!("PipeWire has gone"),
        }
    }
    // While the filter still plays, so that streams move straight to the device.
    routing::hand_back(&Graph::read()?)
}

fn follow_choice() -> Result<()> {
    let graph = Graph::read()?;
    if graph.has_smart_filters() || !graph.has_session_manager() || graph.sink(CHOSEN_SINK) == Some(SINK) {
        return Ok(());
    }
    routing::take_over(&graph)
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

/// Sends a message whenever the default output, or the choice of one, may have changed.
fn watch_defaults() -> Result<(Dependent, Receiver<()>)> {
    let mut monitor = Dependent::spawn(Command::new("pw-metadata").arg("--monitor").stdout(Stdio::piped()))?;
    let lines = BufReader::new(monitor.0.stdout.take().context("pw-metadata has no output")?).split(b'\n');
    let (sender, receiver) = mpsc::channel();
    std::thread::spawn(move || {
        let about_output = |line: &Vec<u8>| {
            [CHOSEN_SINK, DEFAULT_SINK].iter().any(|key| String::from_utf8_lossy(line).contains(key))
        };
        lines.map_while(Result::ok).filter(about_output).try_for_each(|_| sender.send(()))
    });
    Ok((monitor, receiver))
}
