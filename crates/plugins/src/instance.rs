//! What a host's handle points at, and the calls on it that LADSPA and LV2 have in common.
//!
//! # Safety
//!
//! Both standards have the host promise that a handle came from `instantiate` and has not been cleaned up,
//! and that a connected port holds one value, or as many as `run` is given. Ports may share memory, so they
//! are reached only through raw pointers.

use std::ffi::c_void;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr::{NonNull, null_mut};
use std::sync::Mutex;
use std::sync::atomic::{AtomicPtr, Ordering::Relaxed};

use stereofield_dsp::internal::downmix_with_lfe;
use stereofield_dsp::params::BYPASS;

use crate::engine::{CHUNK, Engine};
use crate::forms::Form;
use crate::lv2::path::{ATOM_HEADER, PathParameter};
use crate::ports::{self, Port, Role};

const MAX_INPUTS: usize = 8;

struct Connection {
    role: Role,
    data: AtomicPtr<f32>,
}

impl Connection {
    fn data(&self) -> Option<NonNull<f32>> {
        NonNull::new(self.data.load(Relaxed))
    }
}

pub(crate) struct Instance {
    ports: Vec<Connection>,
    inputs: usize,
    outputs: usize,
    /// For a plugin with more inputs than outputs: each input's gains into the two outputs.
    downmix: Option<Vec<[f32; 2]>>,
    /// PipeWire 0.3.65 can call `activate` during `run`. `run` never waits for this lock, and a panic
    /// poisons it for good.
    pub engine: Mutex<Engine>,
    pub path: Option<PathParameter>,
}

impl Instance {
    fn inputs(&self) -> &[Connection] {
        &self.ports[..self.inputs]
    }

    fn outputs(&self) -> &[Connection] {
        &self.ports[self.inputs..][..self.outputs]
    }

    fn read_controls(&self, engine: &mut Engine) {
        // Where `bypass` is not connected, nothing else would undo what `enabled` has done.
        engine.set(BYPASS, 0.0);
        for (role, data) in self.ports.iter().filter_map(|port| Some((port.role, port.data()?))) {
            // SAFETY: a connected control holds one value.
            let value = || unsafe { data.read() };
            match role {
                Role::Control(id, param) => engine.set(id, ports::control_value(param, value())),
                Role::Enabled if value() <= 0.0 => engine.set(BYPASS, 1.0),
                _ => {}
            }
        }
    }

    fn exchange_messages(&self, engine: &mut Engine) {
        let Some(path) = &self.path else { return };
        let port = |is_it: fn(&Role) -> bool| {
            Some(self.ports.iter().find(|port| is_it(&port.role))?.data()?.cast::<u8>())
        };
        // SAFETY: an atom port holds a header, whose first word is the number of bytes after it.
        unsafe {
            let size = |atom: NonNull<u8>| atom.cast::<u32>().read() as usize;
            if let Some(atom) = port(|role| matches!(role, Role::Requests)) {
                path.read(std::slice::from_raw_parts(atom.add(ATOM_HEADER).as_ptr(), size(atom)), engine);
            }
            // Some hosts count the header in an output's size.
            let replies = port(|role| matches!(role, Role::Replies));
            path.reply(
                engine,
                replies.map_or(&mut [], |atom| std::slice::from_raw_parts_mut(atom.as_ptr(), size(atom))),
            );
        }
    }

    fn write_latency(&self, engine: &Engine) {
        if let Some(data) = self.ports[self.inputs + self.outputs].data() {
            // SAFETY: a connected control holds one value.
            unsafe { data.write(engine.latency() as f32) };
        }
    }

    /// Each chunk is read whole before any of it is written, so any output may be any input.
    unsafe fn process(&self, engine: &mut Engine, frames: usize) {
        for start in (0..frames).step_by(CHUNK) {
            let chunk = start..frames.min(start + CHUNK);
            for (channel, data) in self.inputs().iter().map(Connection::data).enumerate() {
                for (frame, index) in engine.input.chunks_exact_mut(self.inputs).zip(chunk.clone()) {
                    // SAFETY: `index` is below `frames`.
                    frame[channel] = data.map_or(0.0, |data| unsafe { data.add(index).read() });
                }
            }
            engine.process(chunk.len());
            for (channel, port) in self.outputs().iter().enumerate() {
                let Some(data) = port.data() else { continue };
                for (frame, index) in engine.output.chunks_exact(self.outputs).zip(chunk.clone()) {
                    // SAFETY: `index` is below `frames`.
                    unsafe { data.add(index).write(frame[channel]) };
                }
            }
        }
    }

    /// Keeps the sound going while the engine cannot be used.
    unsafe fn pass_through(&self, frames: usize) {
        for index in 0..frames {
            // SAFETY: `index` is below `frames`.
            let read = |port: &Connection| port.data().map_or(0.0, |data| unsafe { data.add(index).read() });
            let mut frame: [f32; MAX_INPUTS] =
                std::array::from_fn(|channel| self.inputs().get(channel).map_or(0.0, read));
            if let Some(gains) = &self.downmix {
                let sum =
                    |side: usize| frame.iter().zip(gains).map(|(sample, it)| sample * it[side]).sum::<f32>();
                [frame[0], frame[1]] = [sum(0).clamp(-1.0, 1.0), sum(1).clamp(-1.0, 1.0)];
            }
            for (channel, port) in self.outputs().iter().enumerate() {
                if let Some(data) = port.data() {
                    // SAFETY: `index` is below `frames`.
                    unsafe { data.add(index).write(frame.get(channel).copied().unwrap_or(0.0)) };
                }
            }
        }
    }
}

/// Runs `body` so that a panic does not reach the host.
pub(crate) fn guarded<T>(body: impl FnOnce() -> T) -> Option<T> {
    catch_unwind(AssertUnwindSafe(body)).ok()
}

/// A new handle, or null with the cause on standard error.
pub(crate) fn instantiate(
    form: Form,
    ports: Vec<Port>,
    path: Option<PathParameter>,
    rate: u32,
) -> *mut c_void {
    let create = || {
        let engine = Engine::new(form, rate).inspect_err(|error| eprintln!("stereofield: {error}")).ok()?;
        let connection = |port: Port| Connection { role: port.role, data: AtomicPtr::default() };
        Some(Box::new(Instance {
            ports: ports.into_iter().map(connection).collect(),
            inputs: form.input.channels,
            outputs: form.output().channels,
            downmix: (form.input.channels > form.output().channels).then(|| downmix_with_lfe(form.input)),
            engine: Mutex::new(engine),
            path,
        }))
    };
    guarded(create).flatten().map_or(null_mut(), |instance| Box::into_raw(instance).cast())
}

pub(crate) unsafe fn connect(handle: *mut c_void, port: usize, data: *mut f32) {
    // SAFETY: the handle is live.
    if let Some(port) = unsafe { &*handle.cast::<Instance>() }.ports.get(port) {
        port.data.store(data, Relaxed);
    }
}

/// Also sets the latency port, which PipeWire reads only once, between this and the first `run`.
pub(crate) unsafe extern "C" fn activate(handle: *mut c_void) {
    // SAFETY: the handle is live.
    let instance = unsafe { &*handle.cast::<Instance>() };
    guarded(|| {
        if let Ok(mut engine) = instance.engine.lock() {
            instance.read_controls(&mut engine);
            engine.activate();
            instance.write_latency(&engine);
        }
    });
}

pub(crate) unsafe fn run(handle: *mut c_void, frames: usize) {
    // SAFETY: the handle is live.
    let instance = unsafe { &*handle.cast::<Instance>() };
    let processed = guarded(|| {
        let mut engine = instance.engine.try_lock().ok()?;
        instance.exchange_messages(&mut engine);
        instance.read_controls(&mut engine);
        // SAFETY: audio ports hold `frames` values.
        unsafe { instance.process(&mut engine, frames) };
        instance.write_latency(&engine);
        Some(())
    });
    if processed.flatten().is_none() {
        // SAFETY: audio ports hold `frames` values.
        unsafe { instance.pass_through(frames) };
    }
}

pub(crate) unsafe extern "C" fn cleanup(handle: *mut c_void) {
    // SAFETY: the handle came from `Box::into_raw`, and the host is done with it.
    guarded(|| drop(unsafe { Box::from_raw(handle.cast::<Instance>()) }));
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Gives a plugin a frame after a panic, and returns its output.
    fn after_a_panic(form: Form, input: &[f32]) -> Vec<f32> {
        let handle = instantiate(form, ports::ports(form), None, 48_000);
        let mut ports = [input, &vec![0.0; form.output().channels]].concat();
        // SAFETY: the handle is live until the last line, and each port holds one frame.
        unsafe {
            guarded(|| {
                let _engine = (*handle.cast::<Instance>()).engine.lock();
                panic!("a fault in an effect");
            });
            ports.iter_mut().enumerate().for_each(|(port, data)| connect(handle, port, data));
            activate(handle);
            run(handle, 1);
            cleanup(handle);
        }
        ports.split_off(input.len())
    }

    #[test]
    fn after_a_panic_every_channel_passes_through() {
        assert_eq!(after_a_panic(crate::forms::ALL[0], &[0.25, -0.5]), [0.25, -0.5]);
        for &form in crate::forms::ALL.iter() {
            for channel in 0..form.input.channels {
                let mut input = vec![0.0; form.input.channels];
                input[channel] = 0.5;
                let sum: f32 = after_a_panic(form, &input).iter().sum();
                assert!(sum > 0.35, "channel {channel} of {}", form.label());
            }
        }
    }
}
