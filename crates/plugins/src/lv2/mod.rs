//! The LV2 entry point. The plugins need no host features.
//!
//! If the host maps URIs, a file's path is a [parameter](crate::path_parameter) that is saved in the host's [state].
//! Only the C declarations come from a library. The `lv2` framework needs one Rust type for each plugin and its ports,
//! and ours are derived from the parameter tables at run time.

mod state;

use std::ffi::{CStr, c_char, c_void};
use std::ptr::{null, null_mut};
use std::sync::LazyLock;

use lv2_raw::sys::{LV2_Descriptor, LV2_Feature, LV2_STATE__interface};

use crate::instance::{self, leak_c_string};
use crate::path_parameter::PathParameters;
use crate::ports::lv2_ports;
use crate::variants::{self, Variant};

struct Descriptor(LV2_Descriptor);

// SAFETY: the URI is never changed or freed.
unsafe impl Send for Descriptor {}
unsafe impl Sync for Descriptor {}

/// Returns the plugin at `index`, or null after the last one.
#[unsafe(no_mangle)]
pub extern "C" fn lv2_descriptor(index: u32) -> Option<&'static LV2_Descriptor> {
    static DESCRIPTORS: LazyLock<Vec<Descriptor>> =
        LazyLock::new(|| variants::ALL.iter().map(describe).collect());
    DESCRIPTORS.get(index as usize).map(|descriptor| &descriptor.0)
}

fn describe(variant: &Variant) -> Descriptor {
    Descriptor(LV2_Descriptor {
        URI: leak_c_string(&variant.lv2_uri()),
        instantiate: Some(instantiate),
        connect_port: Some(instance::connect),
        activate: Some(instance::activate),
        run: Some(instance::run),
        deactivate: None,
        cleanup: Some(instance::cleanup),
        extension_data: Some(extension_data),
    })
}

unsafe extern "C" fn instantiate(
    descriptor: *const LV2_Descriptor,
    rate: f64,
    _bundle_path: *const c_char,
    features: *const *const LV2_Feature,
) -> *mut c_void {
    // SAFETY: the host passes one of our descriptors.
    let uri = unsafe { CStr::from_ptr((*descriptor).URI) };
    let variant = variants::ALL.iter().find(|variant| variant.lv2_uri().as_bytes() == uri.to_bytes());
    let Some(&variant) = variant else { return null_mut() };
    // SAFETY: the host passes its features.
    let paths = unsafe { PathParameters::new(variant.info, features) };
    instance::instantiate(variant, lv2_ports(variant), paths, rate.round() as u32)
}

unsafe extern "C" fn extension_data(uri: *const c_char) -> *const c_void {
    // SAFETY: the host passes a URI.
    let is_state = unsafe { CStr::from_ptr(uri) }.to_bytes_with_nul() == LV2_STATE__interface;
    if is_state { (&raw const state::INTERFACE).cast() } else { null() }
}
