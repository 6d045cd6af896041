//! A running chain, with one half for the thread that processes and one for the threads that steer.

use std::ffi::CString;
use std::ops::Range;
use std::sync::{Mutex, MutexGuard, PoisonError, TryLockError};

use anyhow::{Result, ensure};
use stereofield_chain::Chain;
use stereofield_chain::realtime::{Player, Remote, Shape};
use stereofield_dsp::Layout;
use stereofield_dsp::params::Id;

use crate::status::Failure;

const CHUNK: usize = 512;

pub(crate) struct Audio {
    pub player: Player,
    input: Vec<f32>,
    output: Vec<f32>,
}

pub(crate) struct Control {
    pub chain: Chain,
    pub remote: Remote,
}

pub(crate) struct Row {
    pub stage: usize,
    pub id: Id,
    /// The name, the help, the unit and the allowed values.
    pub texts: [CString; 4],
}

pub struct Handle {
    pub(crate) inputs: usize,
    pub(crate) outputs: usize,
    pub(crate) rows: Vec<Row>,
    /// Only ever tried, so that a second processing thread gets an error and not a wait.
    audio: Mutex<Audio>,
    control: Mutex<Control>,
}

impl Handle {
    pub(crate) fn new(text: &str, rate: u32, [inputs, outputs]: [usize; 2]) -> Result<Self> {
        let chain = Chain::parse_built_in(text)?;
        let (remote, player) = Remote::new(
            chain.effects(),
            Shape { rate, input: Layout::standard(inputs), output: Layout::standard(outputs) },
        )?;
        let mut rows = Vec::new();
        for (stage, settings) in chain.effects().iter().enumerate() {
            for (id, param) in settings.info().rows().filter(|(_, param)| !param.needs_bus) {
                let name = format!("{}.{}", chain.label(stage), param.name);
                let texts = [&name, param.help, param.unit, &param.expected()]
                    .map(|text| CString::new(text).unwrap_or_default());
                rows.push(Row { stage, id, texts });
            }
        }
        let audio = Audio { player, input: vec![0.0; CHUNK * inputs], output: vec![0.0; CHUNK * outputs] };
        Ok(Self { inputs, outputs, rows, audio: audio.into(), control: Control { chain, remote }.into() })
    }

    pub(crate) fn control(&self) -> MutexGuard<'_, Control> {
        self.control.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn audio(&self) -> Result<MutexGuard<'_, Audio>, Failure> {
        self.audio.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => Failure::Misuse(c"two threads process one chain at once"),
            TryLockError::Poisoned(_) => Failure::Fault,
        })
    }

    /// Each chunk of frames is read whole before any of it is written, so the two sides may share memory.
    pub(crate) fn process(
        &self,
        frames: usize,
        read: impl Fn(Range<usize>, &mut [f32]),
        write: impl Fn(Range<usize>, &[f32]),
    ) -> Result<(), Failure> {
        let Audio { player, input, output } = &mut *self.audio()?;
        for chunk in (0..frames).step_by(CHUNK).map(|start| start..frames.min(start + CHUNK)) {
            let (input, output) =
                (&mut input[..chunk.len() * self.inputs], &mut output[..chunk.len() * self.outputs]);
            read(chunk.clone(), input);
            player.process(input, output);
            write(chunk, output);
        }
        Ok(())
    }

    pub(crate) fn set(&self, name: &str, value: &str) -> Result<()> {
        ensure!(!name.contains('='), "\"{name}\" is no name of a setting");
        let mut control = self.control();
        let (mut chain, rate) = (control.chain.clone(), control.remote.shape().rate);
        chain.assign(&format!("{name}={value}"))?;
        control.remote.play(chain.effects(), rate)?;
        control.chain = chain;
        Ok(())
    }

    /// A choice may be given by its index.
    pub(crate) fn set_number(&self, name: &str, value: f64) -> Result<()> {
        let text = {
            let control = self.control();
            let is_it = |row: &&Row| {
                let full = row.texts[0].to_str().unwrap_or_default();
                full == name || (row.stage + 1 == control.chain.len() && full.ends_with(&format!(".{name}")))
            };
            let param = self
                .rows
                .iter()
                .find(is_it)
                .map(|row| &control.chain.effects()[row.stage].info().params[row.id.0]);
            param
                .filter(|param| param.clamp(value) == value)
                .map_or(value.to_string(), |param| param.format(value))
        };
        self.set(name, &text)
    }
}
