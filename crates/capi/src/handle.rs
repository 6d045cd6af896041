//! A running chain, with one half for the audio thread and one for the threads that set values.

use std::ffi::CString;
use std::sync::{Mutex, MutexGuard, TryLockError};

use anyhow::{Result, ensure};
use stereofield_chain::Chain;
use stereofield_chain::realtime::{Player, Remote, Shape};
use stereofield_dsp::Layout;
use stereofield_dsp::params::Id;

use crate::status::Failure;

const CHUNK_FRAMES: usize = 512;

pub(crate) struct Audio {
    pub player: Player,
    input: Vec<f32>,
    output: Vec<f32>,
}

pub(crate) struct Control {
    pub chain: Chain,
    pub remote: Remote,
}

/// One parameter of the chain. It owns the strings that `stereofield_get_parameter` points to.
pub(crate) struct ParameterInfo {
    pub effect: usize,
    pub id: Id,
    pub name: CString,
    pub help: CString,
    pub unit: CString,
    pub expected: CString,
}

pub struct Handle {
    pub(crate) inputs: usize,
    pub(crate) outputs: usize,
    pub(crate) parameters: Vec<ParameterInfo>,
    /// This lock is only tried, so a second audio thread gets an error instead of waiting. A panic poisons it.
    audio: Mutex<Audio>,
    pub(crate) control: parking_lot::Mutex<Control>,
}

impl Handle {
    pub(crate) fn new(text: &str, rate: u32, inputs: usize, outputs: usize) -> Result<Self> {
        let chain = Chain::parse_built_in(text)?;
        let shape = Shape { rate, input: Layout::standard(inputs), output: Layout::standard(outputs) };
        let (remote, player) = Remote::new(chain.effects(), shape)?;
        let c_string = |text: &str| CString::new(text).unwrap_or_default();
        let mut parameters = Vec::new();
        for (effect, settings) in chain.effects().iter().enumerate() {
            for (id, param) in settings.info().rows().filter(|(_, param)| !param.needs_bus) {
                parameters.push(ParameterInfo {
                    effect,
                    id,
                    name: c_string(&format!("{}.{}", chain.label(effect), param.name)),
                    help: c_string(param.help),
                    unit: c_string(param.unit),
                    expected: c_string(&param.expected()),
                });
            }
        }
        let audio = Audio {
            player,
            input: vec![0.0; CHUNK_FRAMES * inputs],
            output: vec![0.0; CHUNK_FRAMES * outputs],
        };
        let control = Control { chain, remote };
        Ok(Self { inputs, outputs, parameters, audio: audio.into(), control: control.into() })
    }

    pub(crate) fn audio(&self) -> Result<MutexGuard<'_, Audio>, Failure> {
        self.audio.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => Failure::Misuse(c"two threads process one chain at once"),
            TryLockError::Poisoned(_) => Failure::Fault,
        })
    }

    /// Processes audio in chunks. Each is read before any of it is written, so input and output may share memory.
    /// The functions take the index of a frame and that of a channel.
    pub(crate) fn process(
        &self,
        frames: usize,
        read: impl Fn(usize, usize) -> f32,
        write: impl Fn(usize, usize, f32),
    ) -> Result<(), Failure> {
        let Audio { player, input, output } = &mut *self.audio()?;
        for chunk in (0..frames).step_by(CHUNK_FRAMES).map(|start| start..frames.min(start + CHUNK_FRAMES)) {
            for (index, frame) in chunk.clone().zip(input.chunks_exact_mut(self.inputs)) {
                for (channel, sample) in frame.iter_mut().enumerate() {
                    *sample = read(index, channel);
                }
            }
            player.process(&input[..chunk.len() * self.inputs], output);
            for (index, frame) in chunk.zip(output.chunks_exact(self.outputs)) {
                for (channel, &sample) in frame.iter().enumerate() {
                    write(index, channel, sample);
                }
            }
        }
        Ok(())
    }

    pub(crate) fn set(&self, name: &str, value: &str) -> Result<()> {
        ensure!(!name.contains('='), "\"{name}\" is not the name of a setting");
        let mut control = self.control.lock();
        let mut chain = control.chain.clone();
        let rate = control.remote.rate();
        chain.assign(&format!("{name}={value}"))?;
        control.remote.play(chain.effects(), rate)?;
        control.chain = chain;
        Ok(())
    }

    /// Sets a value from a number. A choice is given by its index.
    pub(crate) fn set_number(&self, name: &str, value: f64) -> Result<()> {
        let control = self.control.lock();
        let has_name = |info: &&ParameterInfo| {
            let full = info.name.to_str().unwrap_or_default();
            full == name || (info.effect + 1 == control.chain.len() && full.ends_with(&format!(".{name}")))
        };
        let info = self.parameters.iter().find(has_name);
        let param = info.map(|info| &control.chain.effects()[info.effect].info().params[info.id.0]);
        let text =
            param.filter(|it| it.clamp(value) == value).map_or(value.to_string(), |it| it.format(value));
        drop(control);
        self.set(name, &text)
    }
}
