//! The LV2 core interface, as `lv2.h` declares it. The plugins need no host features.

use std::ffi::{CStr, c_char, c_void};
use std::ptr::{null, null_mut};
use std::sync::LazyLock;

use crate::forms::{self, Form};
use crate::instance;
use crate::ladspa::lasting_text;

#[repr(C)]
pub struct Descriptor {
    uri: *const c_char,
    pub instantiate:
        unsafe extern "C" fn(*const Descriptor, f64, *const c_char, *const c_void) -> *mut c_void,
    pub connect_port: unsafe extern "C" fn(*mut c_void, u32, *mut c_void),
    pub activate: unsafe extern "C" fn(*mut c_void),
    pub run: unsafe extern "C" fn(*mut c_void, u32),
    deactivate: Option<unsafe extern "C" fn(*mut c_void)>,
    pub cleanup: unsafe extern "C" fn(*mut c_void),
    extension_data: extern "C" fn(*const c_char) -> *const c_void,
}

// SAFETY: the URI is never changed or freed.
unsafe impl Send for Descriptor {}
unsafe impl Sync for Descriptor {}

pub fn uri(form: Form) -> String {
    format!("urn:stereofield:{}", form.label())
}

/// The entry point: the plugin at `index`, or null past the last.
#[unsafe(no_mangle)]
pub extern "C" fn lv2_descriptor(index: u32) -> Option<&'static Descriptor> {
    static DESCRIPTORS: LazyLock<Vec<Descriptor>> =
        LazyLock::new(|| forms::ALL.iter().copied().map(describe).collect());
    DESCRIPTORS.get(index as usize)
}

fn describe(form: Form) -> Descriptor {
    Descriptor {
        uri: lasting_text(&uri(form)),
        instantiate,
        connect_port,
        activate: instance::activate,
        run,
        deactivate: None,
        cleanup: instance::cleanup,
        extension_data,
    }
}

unsafe extern "C" fn instantiate(
    descriptor: *const Descriptor,
    rate: f64,
    _bundle_path: *const c_char,
    _features: *const c_void,
) -> *mut c_void {
    // SAFETY: the host passes one of our descriptors.
    let wanted = unsafe { CStr::from_ptr((*descriptor).uri) };
    let form = forms::ALL.iter().find(|&&form| uri(form).as_bytes() == wanted.to_bytes());
    form.map_or(null_mut(), |&form| instance::instantiate(form, rate.round() as u32))
}

unsafe extern "C" fn connect_port(handle: *mut c_void, port: u32, data: *mut c_void) {
    // SAFETY: the host's promises, as `instance` lists them.
    unsafe { instance::connect(handle, port as usize, data.cast()) }
}

unsafe extern "C" fn run(handle: *mut c_void, frames: u32) {
    // SAFETY: the host's promises, as `instance` lists them.
    unsafe { instance::run(handle, frames as usize) }
}

extern "C" fn extension_data(_uri: *const c_char) -> *const c_void {
    null()
}
