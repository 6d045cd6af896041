//! The plugin instance behind a host's handle, and the calls on it that LADSPA and LV2 have in common.
//!
//! # Safety
//!
//! In both standards the host promises that a handle came from `instantiate` and has not been cleaned up,
//! and that a connected port holds one value, or as many as `run` is given. Ports may share memory, so they
//! are reached only through raw pointers.

use std::ffi::{CString, c_char, c_void};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr::{NonNull, null_mut};
use std::sync::Mutex;
use std::sync::atomic::{AtomicPtr, Ordering::Relaxed};

use stereofield_dsp::internal::downmix_with_lfe;
use stereofield_dsp::params::BYPASS;

use crate::effect::{LiveEffect, MAX_CHUNK_FRAMES};
use crate::path_parameter::{ATOM_HEADER, PathParameters};
use crate::ports::{self, Port, Role};
use crate::variants::Variant;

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
    /// Each input's gains into the two outputs, if the plugin has more inputs than outputs.
    downmix: Option<Vec<[f32; 2]>>,
    /// PipeWire 0.3.65 can call `activate` during `run`. `run` never waits for this lock. It is the standard
    /// library's, so that a panic poisons it and the plugin passes its input through from then on.
    pub effect: Mutex<LiveEffect>,
    pub paths: Option<PathParameters>,
}

impl Instance {
    fn inputs(&self) -> &[Connection] {
        &self.ports[..self.inputs]
    }

    fn outputs(&self) -> &[Connection] {
        &self.ports[self.inputs..][..self.outputs]
    }

    fn read_controls(&self, effect: &mut LiveEffect) {
        // Where `bypass` is not connected, nothing else would undo what `enabled` has done.
        effect.settings.set(BYPASS, 0.0);
        for (role, data) in self.ports.iter().filter_map(|port| Some((port.role, port.data()?))) {
            // SAFETY: a connected control holds one value.
            let value = || unsafe { data.read() };
            match role {
                Role::Control(id, param) => effect.settings.set(id, ports::control_value(param, value())),
                Role::Enabled if value() <= 0.0 => effect.settings.set(BYPASS, 1.0),
                _ => {}
            }
        }
    }

    fn exchange_messages(&self, effect: &mut LiveEffect) {
        let Some(paths) = &self.paths else { return };
        let port = |has_role: fn(&Role) -> bool| {
            Some(self.ports.iter().find(|port| has_role(&port.role))?.data()?.cast::<u8>())
        };
        // SAFETY: an atom port holds a header, whose first word is the number of bytes after it.
        unsafe {
            let size = |atom: NonNull<u8>| atom.cast::<u32>().read() as usize;
            if let Some(atom) = port(|role| matches!(role, Role::Requests)) {
                paths.read(std::slice::from_raw_parts(atom.add(ATOM_HEADER).as_ptr(), size(atom)), effect);
            }
            // Some hosts count the header in an output's size.
            let replies = port(|role| matches!(role, Role::Replies));
            paths.reply(
                effect,
                replies.map_or(&mut [], |atom| std::slice::from_raw_parts_mut(atom.as_ptr(), size(atom))),
            );
        }
    }

    fn write_latency(&self, effect: &LiveEffect) {
        if let Some(data) = self.ports[self.inputs + self.outputs].data() {
            // SAFETY: a connected control holds one value.
            unsafe { data.write(effect.player.latency() as f32) };
        }
    }

    /// Processes a block. Each chunk is read before any of it is written, so any output may share memory with any input.
    unsafe fn process(&self, effect: &mut LiveEffect, frames: usize) {
        for start in (0..frames).step_by(MAX_CHUNK_FRAMES) {
            let chunk = start..frames.min(start + MAX_CHUNK_FRAMES);
            for (channel, data) in self.inputs().iter().map(Connection::data).enumerate() {
                for (frame, index) in effect.input.chunks_exact_mut(self.inputs).zip(chunk.clone()) {
                    // SAFETY: `index` is below `frames`.
                    frame[channel] = data.map_or(0.0, |data| unsafe { data.add(index).read() });
                }
            }
            effect.process(chunk.len());
            for (channel, port) in self.outputs().iter().enumerate() {
                let Some(data) = port.data() else { continue };
                for (frame, index) in effect.output.chunks_exact(self.outputs).zip(chunk.clone()) {
                    // SAFETY: `index` is below `frames`.
                    unsafe { data.add(index).write(frame[channel]) };
                }
            }
        }
    }

    /// Copies the input to the output, for use while the effect cannot be used.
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

/// Returns a C string that lives as long as the process, for a descriptor.
pub(crate) fn leak_c_string(text: &str) -> *const c_char {
    CString::new(text).unwrap_or_default().into_raw()
}

/// Runs `body` so that a panic does not reach the host.
pub(crate) fn catch_panic<T>(body: impl FnOnce() -> T) -> Option<T> {
    catch_unwind(AssertUnwindSafe(body)).ok()
}

/// Returns a new handle, or prints the error and returns null.
pub(crate) fn instantiate(
    variant: Variant,
    ports: Vec<Port>,
    paths: Option<PathParameters>,
    rate: u32,
) -> *mut c_void {
    let create = || {
        let effect =
            LiveEffect::new(variant, rate).inspect_err(|error| eprintln!("stereofield: {error}")).ok()?;
        let connection = |port: Port| Connection { role: port.role, data: AtomicPtr::default() };
        Some(Box::new(Instance {
            ports: ports.into_iter().map(connection).collect(),
            inputs: variant.input.channels,
            outputs: variant.output().channels,
            downmix: (variant.input.channels > variant.output().channels)
                .then(|| downmix_with_lfe(variant.input)),
            effect: Mutex::new(effect),
            paths,
        }))
    };
    catch_panic(create).flatten().map_or(null_mut(), |instance| Box::into_raw(instance).cast())
}

/// This and [`run`] are generic because LADSPA and LV2 declare them with different integer and pointer types.
pub(crate) unsafe extern "C" fn connect<T>(handle: *mut c_void, port: impl Into<u64>, data: *mut T) {
    // SAFETY: the handle is live.
    if let Some(port) = unsafe { &*handle.cast::<Instance>() }.ports.get(port.into() as usize) {
        port.data.store(data.cast(), Relaxed);
    }
}

/// Resets the effect, and sets the latency port, which PipeWire reads only once, between this and the first `run`.
pub(crate) unsafe extern "C" fn activate(handle: *mut c_void) {
    // SAFETY: the handle is live.
    let instance = unsafe { &*handle.cast::<Instance>() };
    catch_panic(|| {
        if let Ok(mut effect) = instance.effect.lock() {
            instance.read_controls(&mut effect);
            effect.activate();
            instance.write_latency(&effect);
        }
    });
}

pub(crate) unsafe extern "C" fn run(handle: *mut c_void, frames: impl Into<u64>) {
    let frames = frames.into() as usize;
    // SAFETY: the handle is live.
    let instance = unsafe { &*handle.cast::<Instance>() };
    let processed = catch_panic(|| {
        let mut effect = instance.effect.try_lock().ok()?;
        instance.exchange_messages(&mut effect);
        instance.read_controls(&mut effect);
        // SAFETY: audio ports hold `frames` values.
        unsafe { instance.process(&mut effect, frames) };
        instance.write_latency(&effect);
        Some(())
    });
    if processed.flatten().is_none() {
        // SAFETY: audio ports hold `frames` values.
        unsafe { instance.pass_through(frames) };
    }
}

pub(crate) unsafe extern "C" fn cleanup(handle: *mut c_void) {
    // SAFETY: the handle came from `Box::into_raw`, and the host is done with it.
    catch_panic(|| drop(unsafe { Box::from_raw(handle.cast::<Instance>()) }));
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Gives a plugin a frame after a panic, and returns its output.
    fn after_a_panic(variant: Variant, input: &[f32]) -> Vec<f32> {
        let handle = instantiate(variant, ports::ports(variant), None, 48_000);
        let mut ports = [input, &vec![0.0; variant.output().channels]].concat();
        // SAFETY: the handle is live until the last line, and each port holds one frame.
        unsafe {
            catch_panic(|| {
                let _effect = (*handle.cast::<Instance>()).effect.lock();
                panic!("a fault in an effect");
            });
            for (port, data) in (0_u32..).zip(&mut ports) {
                connect(handle, port, data);
            }
            activate(handle);
            run(handle, 1_u32);
            cleanup(handle);
        }
        ports.split_off(input.len())
    }

    #[test]
    fn after_a_panic_every_channel_passes_through() {
        assert_eq!(after_a_panic(crate::variants::ALL[0], &[0.25, -0.5]), [0.25, -0.5]);
        for &variant in crate::variants::ALL.iter() {
            for channel in 0..variant.input.channels {
                let mut input = vec![0.0; variant.input.channels];
                input[channel] = 0.5;
                let sum: f32 = after_a_panic(variant, &input).iter().sum();
                assert!(sum > 0.35, "channel {channel} of {}", variant.label());
            }
        }
    }
}
