//! The LV2 state interface, as `state.h` declares it. Hosts save the ports themselves, so this holds only the path.

use std::ffi::{CStr, CString, c_char, c_void};
use std::sync::PoisonError;
use std::sync::atomic::Ordering::Relaxed;

use super::feature;
use super::path::text;
use crate::instance::{Instance, guarded};

pub const URI: &CStr = c"http://lv2plug.in/ns/ext/state#interface";
const SUCCESS: u32 = 0;
const FAILURE: u32 = 1;
const IS_PLAIN_AND_PORTABLE: u32 = 3;

pub type Store = unsafe extern "C" fn(*mut c_void, u32, *const c_void, usize, u32, u32) -> u32;
pub type Retrieve = unsafe extern "C" fn(*mut c_void, u32, *mut usize, *mut u32, *mut u32) -> *const c_void;
type Convert = unsafe extern "C" fn(*mut c_void, *const c_char) -> *mut c_char;

#[repr(C)]
pub struct Interface {
    pub save: unsafe extern "C" fn(*mut c_void, Store, *mut c_void, u32, *const c_void) -> u32,
    pub restore: unsafe extern "C" fn(*mut c_void, Retrieve, *mut c_void, u32, *const c_void) -> u32,
}

pub(super) static INTERFACE: Interface = Interface { save, restore };

#[repr(C)]
struct MapPath {
    handle: *mut c_void,
    to_abstract: Convert,
    to_absolute: Convert,
}

unsafe extern "C" {
    fn free(pointer: *mut c_void);
}

/// Lets the host turn a path into one within its project, or back.
///
/// # Safety
///
/// `features` is null or a host's list.
unsafe fn mapped(path: &str, features: *const c_void, direction: fn(&MapPath) -> Convert) -> Option<CString> {
    let path = CString::new(path).ok()?;
    // SAFETY: that is the type of this feature, and its result is a string from `malloc` that is ours to free.
    unsafe {
        let host = feature::<MapPath>(features, c"http://lv2plug.in/ns/ext/state#mapPath");
        let Some(host) = host.filter(|_| !path.is_empty()) else { return Some(path) };
        let result = direction(host)(host.handle, path.as_ptr());
        let owned = (!result.is_null()).then(|| CStr::from_ptr(result).to_owned());
        free(result.cast());
        owned
    }
}

unsafe extern "C" fn save(
    handle: *mut c_void,
    store: Store,
    state: *mut c_void,
    _flags: u32,
    features: *const c_void,
) -> u32 {
    // SAFETY: the handle is live.
    let Some(parameter) = &unsafe { &*handle.cast::<Instance>() }.path else { return SUCCESS };
    let save = || {
        let path = parameter.saved.lock().unwrap_or_else(PoisonError::into_inner).clone();
        if path.is_empty() {
            return Some(SUCCESS);
        }
        // SAFETY: the host passes its features, and copies the bytes.
        unsafe {
            let (path, urids) = (mapped(&path, features, |host| host.to_abstract)?, &parameter.urids);
            Some(store(
                state,
                urids.parameter,
                path.as_ptr().cast(),
                path.count_bytes() + 1,
                urids.path,
                IS_PLAIN_AND_PORTABLE,
            ))
        }
    };
    guarded(save).flatten().unwrap_or(FAILURE)
}

/// A state without a path means the built-in head. Hosts never call this beside `run`.
unsafe extern "C" fn restore(
    handle: *mut c_void,
    retrieve: Retrieve,
    state: *mut c_void,
    _flags: u32,
    features: *const c_void,
) -> u32 {
    // SAFETY: the handle is live.
    let instance = unsafe { &*handle.cast::<Instance>() };
    let Some(parameter) = &instance.path else { return SUCCESS };
    let restore = || {
        let (mut size, mut kind, mut flags) = (0, 0, 0);
        // SAFETY: the host gives `size` bytes, or null, and passes its features.
        let path = unsafe {
            let bytes = retrieve(state, parameter.urids.parameter, &mut size, &mut kind, &mut flags);
            let is_path = !bytes.is_null() && kind == parameter.urids.path;
            let stored = if is_path { text(std::slice::from_raw_parts(bytes.cast(), size))? } else { "" };
            mapped(stored, features, |host| host.to_absolute)?
        };
        instance.engine.lock().ok()?.set_text(parameter.id, path.to_str().ok()?);
        path.to_str().ok()?.clone_into(&mut *parameter.saved.lock().ok()?);
        parameter.is_news.store(true, Relaxed);
        Some(SUCCESS)
    };
    guarded(restore).flatten().unwrap_or(FAILURE)
}
