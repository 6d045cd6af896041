//! The LV2 core interface, as `lv2.h` declares it. The plugins need no host features.
//!
//! With a host that maps URIs, a file's path is a [parameter](path) that is saved in the host's [state].

pub(crate) mod path;
pub mod state;

use std::ffi::{CStr, c_char, c_void};
use std::ptr::{NonNull, null, null_mut};
use std::sync::LazyLock;

use crate::forms::{self, Form};
use crate::instance;
use crate::ladspa::lasting_text;
use crate::ports::lv2_ports;
use path::PathParameter;

#[repr(C)]
pub struct Feature {
    pub uri: *const c_char,
    pub data: *const c_void,
}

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
    pub extension_data: unsafe extern "C" fn(*const c_char) -> *const c_void,
}

// SAFETY: the URI is never changed or freed.
unsafe impl Send for Descriptor {}
unsafe impl Sync for Descriptor {}

pub fn uri(form: Form) -> String {
    format!("urn:stereofield:{}", form.label())
}

/// The URI of a parameter that is no port.
pub fn parameter_uri(name: &str) -> String {
    format!("urn:stereofield:parameter:{name}")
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
    features: *const c_void,
) -> *mut c_void {
    // SAFETY: the host passes one of our descriptors.
    let wanted = unsafe { CStr::from_ptr((*descriptor).uri) };
    let form = forms::ALL.iter().find(|&&form| uri(form).as_bytes() == wanted.to_bytes());
    form.map_or(null_mut(), |&form| {
        // SAFETY: the host passes its features.
        let path = unsafe { PathParameter::new(form.info, features) };
        instance::instantiate(form, lv2_ports(form), path, rate.round() as u32)
    })
}

/// The data of the feature with this URI.
///
/// # Safety
///
/// `features` is null or a host's list, and `T` is the type that the URI stands for.
unsafe fn feature<'a, T>(features: *const c_void, wanted: &CStr) -> Option<&'a T> {
    let features = NonNull::new(features.cast_mut())?.cast::<Option<&Feature>>();
    // SAFETY: the list ends with a null pointer, and each entry has a URI.
    unsafe {
        let mut all = (0..).map_while(|index| features.add(index).read());
        all.find(|feature| CStr::from_ptr(feature.uri) == wanted)?.data.cast::<T>().as_ref()
    }
}

unsafe extern "C" fn connect_port(handle: *mut c_void, port: u32, data: *mut c_void) {
    // SAFETY: the host's promises, as `instance` lists them.
    unsafe { instance::connect(handle, port as usize, data.cast()) }
}

unsafe extern "C" fn run(handle: *mut c_void, frames: u32) {
    // SAFETY: the host's promises, as `instance` lists them.
    unsafe { instance::run(handle, frames as usize) }
}

unsafe extern "C" fn extension_data(uri: *const c_char) -> *const c_void {
    // SAFETY: the host passes a URI.
    if unsafe { CStr::from_ptr(uri) } == state::URI { (&raw const state::INTERFACE).cast() } else { null() }
}
