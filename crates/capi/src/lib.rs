//! The C interface. `stereofield.h` describes each function.
//!
//! # Safety
//!
//! Every pointer is null or what the header says: a chain that has not been freed, text that ends in a zero, or memory for
//! as many frames as are stated. Sound may be processed in place, so it is reached only through raw pointers.

#![doc(hidden)]
#![allow(clippy::missing_safety_doc, reason = "the rule above holds for every function")]

mod handle;
mod status;

use std::ffi::{CStr, c_char};
use std::ptr::null_mut;
use std::slice::from_raw_parts;

pub use handle::Handle;
pub use status::Status;
use status::{Failure, to_status};

const NULL: Failure = Failure::Misuse(c"a pointer is null");

#[repr(C)]
pub struct Parameter {
    pub name: *const c_char,
    pub help: *const c_char,
    pub unit: *const c_char,
    pub expected: *const c_char,
    pub minimum: f64,
    pub maximum: f64,
    pub default_value: f64,
    pub value: f64,
}

unsafe fn text<'a>(pointer: *const c_char) -> Result<&'a str, Failure> {
    if pointer.is_null() {
        return Err(NULL);
    }
    // SAFETY: the text ends in a zero.
    unsafe { CStr::from_ptr(pointer) }.to_str().map_err(|_| Failure::Misuse(c"the text is not UTF-8"))
}

#[unsafe(no_mangle)]
pub extern "C" fn stereofield_error() -> *const c_char {
    status::message()
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn stereofield_new(
    words: *const c_char,
    rate: u32,
    inputs: u32,
    outputs: u32,
    chain: *mut *mut Handle,
) -> Status {
    to_status(|| {
        if chain.is_null() {
            return Err(NULL);
        }
        // SAFETY: `chain` has room for a pointer, and the text is the caller's.
        unsafe {
            chain.write(null_mut());
            let handle = Handle::new(text(words)?, rate, inputs as usize, outputs as usize)?;
            chain.write(Box::into_raw(Box::new(handle)));
        }
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn stereofield_free(chain: Option<Box<Handle>>) {
    to_status(|| {
        drop(chain);
        Ok(())
    });
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn stereofield_process(
    chain: Option<&Handle>,
    input: *const f32,
    output: *mut f32,
    frames: usize,
) -> Status {
    to_status(|| {
        let chain = chain.filter(|_| frames == 0 || !(input.is_null() || output.is_null())).ok_or(NULL)?;
        // SAFETY: both hold `frames` frames.
        chain.process(
            frames,
            |index, channel| unsafe { input.add(index * chain.inputs + channel).read() },
            |index, channel, sample| unsafe { output.add(index * chain.outputs + channel).write(sample) },
        )
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn stereofield_process_planar(
    chain: Option<&Handle>,
    inputs: *const *const f32,
    outputs: *const *mut f32,
    frames: usize,
) -> Status {
    to_status(|| {
        let chain = chain.filter(|_| !inputs.is_null() && !outputs.is_null()).ok_or(NULL)?;
        // SAFETY: there is a pointer for each channel.
        let inputs = unsafe { from_raw_parts(inputs, chain.inputs) };
        let outputs = unsafe { from_raw_parts(outputs, chain.outputs) };
        if inputs.iter().any(|channel| channel.is_null()) || outputs.iter().any(|channel| channel.is_null()) {
            return Err(NULL);
        }
        // SAFETY: each channel holds `frames` samples.
        chain.process(
            frames,
            |index, channel| unsafe { inputs[channel].add(index).read() },
            |index, channel, sample| unsafe { outputs[channel].add(index).write(sample) },
        )
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn stereofield_reset(chain: Option<&Handle>) -> Status {
    to_status(|| chain.ok_or(NULL)?.audio().map(|mut audio| audio.player.reset()))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn stereofield_set(
    chain: Option<&Handle>,
    name: *const c_char,
    value: *const c_char,
) -> Status {
    // SAFETY: both are the caller's text.
    to_status(|| Ok(chain.ok_or(NULL)?.set(unsafe { text(name) }?, unsafe { text(value) }?)?))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn stereofield_set_number(
    chain: Option<&Handle>,
    name: *const c_char,
    value: f64,
) -> Status {
    // SAFETY: it is the caller's text.
    to_status(|| Ok(chain.ok_or(NULL)?.set_number(unsafe { text(name) }?, value)?))
}

#[unsafe(no_mangle)]
pub extern "C" fn stereofield_latency(chain: Option<&Handle>) -> usize {
    chain.map_or(0, |chain| chain.control.lock().remote.latency())
}

#[unsafe(no_mangle)]
pub extern "C" fn stereofield_parameter_count(chain: Option<&Handle>) -> usize {
    chain.map_or(0, |chain| chain.parameters.len())
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn stereofield_get_parameter(
    chain: Option<&Handle>,
    index: usize,
    parameter: *mut Parameter,
) -> Status {
    to_status(|| {
        let chain = chain.filter(|_| !parameter.is_null()).ok_or(NULL)?;
        let info =
            chain.parameters.get(index).ok_or(Failure::Misuse(c"there is no parameter with this index"))?;
        let control = chain.control.lock();
        let settings = &control.chain.effects()[info.effect];
        let param = &settings.info().params[info.id.0];
        let (minimum, maximum) = param.bounds();
        let result = Parameter {
            name: info.name.as_ptr(),
            help: info.help.as_ptr(),
            unit: info.unit.as_ptr(),
            expected: info.expected.as_ptr(),
            minimum,
            maximum,
            default_value: param.default,
            value: settings.get(info.id),
        };
        // SAFETY: there is room for a parameter.
        unsafe { parameter.write(result) };
        Ok(())
    })
}
