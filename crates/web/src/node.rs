//! Plays a chain on an input whose number of channels may change from block to block, as in Web Audio.

use stereofield_chain::Chain;
use stereofield_chain::realtime::{Player, Remote, Shape};
use stereofield_dsp::{Error, Layout};

pub(crate) fn shape(rate: u32, inputs: usize, outputs: usize) -> Shape {
    Shape { rate, input: Layout::standard(inputs), output: Layout::standard(outputs) }
}

pub(crate) struct Node {
    chain: Chain,
    shape: Shape,
    remote: Remote,
    player: Player,
    has_had_sound: bool,
    /// The players for earlier layouts, whose buffered sound is still due.
    draining: Vec<Draining>,
    silence: Vec<f32>,
    output: Vec<f32>,
    drained: Vec<f32>,
}

struct Draining {
    player: Player,
    frames_left: usize,
}

impl Node {
    pub fn new(chain: Chain, shape: Shape) -> Result<Self, Error> {
        let (remote, player) = start(&chain, shape)?;
        Ok(Self {
            chain,
            shape,
            remote,
            player,
            has_had_sound: false,
            draining: Vec::new(),
            silence: Vec::new(),
            output: Vec::new(),
            drained: Vec::new(),
        })
    }

    pub fn inputs(&self) -> usize {
        self.shape.input.channels
    }

    pub fn play(&mut self, chain: Chain) -> Result<(), Error> {
        self.remote.play(chain.effects(), self.shape.rate)?;
        self.chain = chain;
        Ok(())
    }

    /// Processes interleaved frames. It allocates only when their number or their layout changes.
    pub fn process(&mut self, input: &[f32], frames: usize, inputs: usize) -> &[f32] {
        let has_sound = input.iter().any(|&sample| sample != 0.0);
        // A source that has stopped gives no channel, or a silent one, whatever it had before.
        let has_stopped = inputs == 0 || inputs == 1 && !has_sound && self.has_had_sound;
        if inputs != self.inputs() && !has_stopped {
            self.change_inputs(inputs);
        }
        self.has_had_sound |= has_sound;

        self.silence.resize(frames * MAX_INPUTS, 0.0);
        self.output.resize(frames * self.shape.output.channels, 0.0);
        self.drained.resize(self.output.len(), 0.0);
        let input = if inputs == self.inputs() { input } else { &self.silence };
        self.player.process(input, &mut self.output);
        for Draining { player, frames_left } in &mut self.draining {
            player.process(&self.silence, &mut self.drained);
            self.output.iter_mut().zip(&self.drained).for_each(|(sum, sample)| *sum += sample);
            *frames_left = frames_left.saturating_sub(frames);
        }
        self.draining.retain(|draining| draining.frames_left > 0);
        &self.output
    }

    fn change_inputs(&mut self, inputs: usize) {
        let shape = Shape { input: Layout::standard(inputs), ..self.shape };
        // The plan fits any valid chain to any standard layout.
        let Ok((mut remote, player)) = start(&self.chain, shape) else { return };
        if let Some(level) = self.remote.level() {
            remote.set_level(level);
        }
        let old = std::mem::replace(&mut self.player, player);
        if std::mem::take(&mut self.has_had_sound) {
            // The extra second is for a room's reverberation.
            self.draining.push(Draining { frames_left: old.latency() + shape.rate as usize, player: old });
        }
        self.remote = remote;
        self.shape = shape;
    }
}

/// The node's `channelCount`. More channels than these have no standard layout.
const MAX_INPUTS: usize = 8;

fn start(chain: &Chain, shape: Shape) -> Result<(Remote, Player), Error> {
    let (remote, mut player) = Remote::new(chain.effects(), shape)?;
    // An offline render then equals a file's, also after a pause.
    player.resets_in_silence = false;
    Ok((remote, player))
}

#[cfg(test)]
mod tests {
    use stereofield_chain::presets;
    use stereofield_testkit::{RATE, error_db, noise};

    use super::*;

    const BLOCK: usize = 128;

    fn node(chain: &str, outputs: usize) -> Node {
        Node::new(Chain::parse_built_in(chain).unwrap(), shape(RATE, 2, outputs)).unwrap()
    }

    #[test]
    fn no_sample_is_lost_or_repeated_when_the_layout_changes_or_the_source_stops() {
        let mut node = node("wide bypass=true", 2);
        let latency = node.remote.latency();
        let mut expected = vec![0.0; 2 * latency];
        let mut output = Vec::new();
        for (block, inputs) in [2, 6, 2, 0].into_iter().flat_map(|inputs| [inputs; 40]).enumerate() {
            let stereo = noise(block as u64, if inputs == 0 { 0.0 } else { 0.1 }, 2 * BLOCK);
            let padded =
                stereo.chunks(2).flat_map(|pair| [pair, &[0.0; 4]].concat().into_iter().take(inputs));
            output.extend_from_slice(node.process(&Vec::from_iter(padded), BLOCK, inputs));
            expected.extend(stereo);
        }
        assert!(error_db(&output, &expected[..output.len()]) < -100.0);
    }

    #[test]
    fn every_preset_takes_every_layout_for_every_layout() {
        for preset in presets::ALL {
            for outputs in 1..=MAX_INPUTS {
                let mut node = node(preset.name, outputs);
                for inputs in 1..=MAX_INPUTS {
                    node.process(&[0.0; MAX_INPUTS][..inputs], 1, inputs);
                    assert_eq!(node.inputs(), inputs, "{} for {outputs}", preset.name);
                }
            }
        }
    }
}
