//! The C interface. `stereofield.h` describes each function.
//!
//! # Safety
//!
//! Every pointer is null or what the header says: a chain that has not been freed, text that ends in a zero, or memory for
//! as many frames as are stated. Sound may be processed in place, so it is reached only through raw pointers.

#![doc(hidden)]
#![allow(clippy::missing_safety_doc, reason = "one rule, above, holds for all")]

mod handle;
mod status;

use std::ffi::{CStr, c_char};
use std::ops::Range;
use std::ptr::{copy_nonoverlapping, null_mut};
use std::slice::from_raw_parts;

pub use handle::Handle;
pub use status::Status;
use status::{Failure, guarded};

const NULL: Failure = Failure::Misuse(c"a pointer is null");

#[repr(C)]
pub struct Parameter {
    /// The name, the help, the unit and the allowed values.
    pub texts: [*const c_char; 4],
    /// The minimum, the maximum, the default and the value.
    pub numbers: [f64; 4],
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
    guarded(|| {
        if chain.is_null() {
            return Err(NULL);
        }
        // SAFETY: `chain` has room for a pointer, and the text is the caller's.
        unsafe {
            chain.write(null_mut());
            chain.write(Box::into_raw(Box::new(Handle::new(
                text(words)?,
                rate,
                [inputs as usize, outputs as usize],
            )?)));
        }
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn stereofield_free(chain: Option<Box<Handle>>) {
    guarded(|| {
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
    guarded(|| {
        let chain = chain.filter(|_| frames == 0 || !(input.is_null() || output.is_null())).ok_or(NULL)?;
        // SAFETY: both hold `frames` frames, and our own buffers are apart from them.
        chain.process(
            frames,
            |chunk, ours| unsafe {
                copy_nonoverlapping(input.add(chunk.start * chain.inputs), ours.as_mut_ptr(), ours.len())
            },
            |chunk, ours| unsafe {
                copy_nonoverlapping(ours.as_ptr(), output.add(chunk.start * chain.outputs), ours.len())
            },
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
    guarded(|| {
        let chain = chain.filter(|_| !inputs.is_null() && !outputs.is_null()).ok_or(NULL)?;
        // SAFETY: there is a pointer for each channel.
        let (inputs, outputs) =
            unsafe { (from_raw_parts(inputs, chain.inputs), from_raw_parts(outputs, chain.outputs)) };
        if inputs.iter().any(|channel| channel.is_null()) || outputs.iter().any(|channel| channel.is_null()) {
            return Err(NULL);
        }
        let read = |chunk: Range<usize>, ours: &mut [f32]| {
            for (index, frame) in chunk.zip(ours.chunks_exact_mut(inputs.len())) {
                // SAFETY: `index` is below `frames`.
                frame
                    .iter_mut()
                    .zip(inputs)
                    .for_each(|(sample, channel)| *sample = unsafe { channel.add(index).read() });
            }
        };
        let write = |chunk: Range<usize>, ours: &[f32]| {
            for (index, frame) in chunk.zip(ours.chunks_exact(outputs.len())) {
                // SAFETY: `index` is below `frames`.
                frame
                    .iter()
                    .zip(outputs)
                    .for_each(|(&sample, channel)| unsafe { channel.add(index).write(sample) });
            }
        };
        chain.process(frames, read, write)
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn stereofield_reset(chain: Option<&Handle>) -> Status {
    guarded(|| chain.ok_or(NULL)?.audio().map(|mut audio| audio.player.reset()))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn stereofield_set(
    chain: Option<&Handle>,
    name: *const c_char,
    value: *const c_char,
) -> Status {
    // SAFETY: both are the caller's text.
    guarded(|| Ok(chain.ok_or(NULL)?.set(unsafe { text(name) }?, unsafe { text(value) }?)?))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn stereofield_set_number(
    chain: Option<&Handle>,
    name: *const c_char,
    value: f64,
) -> Status {
    // SAFETY: it is the caller's text.
    guarded(|| Ok(chain.ok_or(NULL)?.set_number(unsafe { text(name) }?, value)?))
}

#[unsafe(no_mangle)]
pub extern "C" fn stereofield_latency(chain: Option<&Handle>) -> usize {
    chain.map_or(0, |chain| chain.control().remote.latency())
}

#[unsafe(no_mangle)]
pub extern "C" fn stereofield_parameter_count(chain: Option<&Handle>) -> usize {
    chain.map_or(0, |chain| chain.rows.len())
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn stereofield_get_parameter(
    chain: Option<&Handle>,
    index: usize,
    parameter: *mut Parameter,
) -> Status {
    guarded(|| {
        let chain = chain.filter(|_| !parameter.is_null()).ok_or(NULL)?;
        let (row, control) = (
            chain.rows.get(index).ok_or(Failure::Misuse(c"there is no parameter with this index"))?,
            chain.control(),
        );
        let settings = &control.chain.effects()[row.stage];
        let param = &settings.info().params[row.id.0];
        let numbers = [param.bounds().0, param.bounds().1, param.default, settings.get(row.id)];
        // SAFETY: there is room for a parameter.
        unsafe {
            parameter.write(Parameter { texts: row.texts.each_ref().map(|text| text.as_ptr()), numbers })
        };
        Ok(())
    })
}
