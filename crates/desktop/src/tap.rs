//! Listens to both ends of the filter, or to the default output while there is no filter.

use std::io::Read;
use std::process::{Command, Stdio};
use std::thread;

use anyhow::{Context, Result};

use crate::filter_chain::{OUTPUT, SINK};
use crate::graph::{DEFAULT_SINK, Graph};
use crate::tool::{self, Dependent, wait_for};
use stereofield_chain::listener::{Listener, RATE, Side, pair};

/// One recorder takes both pairs, so that they stay in step.
const CHANNELS: usize = 4;
const BLOCK_FRAMES: usize = 1024;

/// Ends when it is dropped, or with the thread that started it.
pub struct Tap {
    recorder: Dependent,
    node: String,
}

impl Tap {
    /// Hears nothing until [`relink`](Self::relink) is called.
    pub fn start(listener: Listener) -> Result<Self> {
        let node = format!("stereofield.tap.{}", std::process::id());
        let options = format!(
            "--target 0 --format f32 --rate {RATE} --latency {BLOCK_FRAMES} --channels {CHANNELS} \
             --channel-map FL,FR,RL,RR -P {{node.name={node}}} -"
        );
        // Versions that know this option write a header without it.
        let raw = tool::run("pw-record", &["--help"])?.contains("--raw").then_some("--raw");
        let mut recorder = Dependent::spawn(
            Command::new("pw-record").args(raw).args(options.split(' ')).stdout(Stdio::piped()),
        )?;
        let mut pipe = recorder.0.stdout.take().context("pw-record has no output")?;
        thread::spawn(move || {
            let mut block = vec![0; BLOCK_FRAMES * CHANNELS * size_of::<f32>()];
            while pipe.read_exact(&mut block).is_ok() {
                listener(Side::Before, &pair(&block, CHANNELS, 0));
                listener(Side::After, &pair(&block, CHANNELS, 2));
            }
        });
        Ok(Self { recorder, node })
    }

    /// Links to whatever plays now. Call it whenever the filter or the device may have changed.
    pub fn relink(&mut self) -> Result<()> {
        let (graph, inputs) = wait_for("the recorder", || {
            anyhow::ensure!(self.recorder.0.try_wait()?.is_none(), "pw-record has ended");
            let graph = Graph::read()?;
            let inputs = graph.ports(&self.node, "input");
            Ok((inputs.len() == CHANNELS).then_some((graph, inputs)))
        })?;
        let device = graph.sink(DEFAULT_SINK).unwrap_or_default();
        let nodes = if graph.has_filter() { [SINK, OUTPUT] } else { [device; 2] };
        let outputs = nodes.iter().flat_map(|node| graph.ports(node, "output").into_iter().cycle().take(2));
        for (output, input) in outputs.zip(inputs) {
            let linked = graph.linked_to(input);
            for stale in linked.iter().filter(|&&port| port != output) {
                tool::run("pw-link", &["--disconnect", &stale.to_string(), &input.to_string()])?;
            }
            if !linked.contains(&output) {
                tool::run("pw-link", &[&output.to_string(), &input.to_string()])?;
            }
        }
        Ok(())
    }
}
