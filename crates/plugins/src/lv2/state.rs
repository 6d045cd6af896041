//! The LV2 state extension. Hosts save the ports themselves, so the state holds only the path parameters.

use std::ffi::{CStr, CString, c_char, c_void};
use std::sync::atomic::Ordering::Relaxed;

use lv2_raw::sys::{
    LV2_Feature, LV2_STATE__mapPath, LV2_State_Flags, LV2_State_Interface, LV2_State_Map_Path,
    LV2_State_Retrieve_Function, LV2_State_Status_LV2_STATE_ERR_UNKNOWN as FAILURE,
    LV2_State_Status_LV2_STATE_SUCCESS as SUCCESS, LV2_State_Store_Function,
};

use crate::instance::{Instance, catch_panic};
use crate::path_parameter::{PathParameter, host_feature, parse_path};

type Features = *const *const LV2_Feature;
type MapPath = Option<unsafe extern "C" fn(*mut c_void, *const c_char) -> *mut c_char>;

pub(super) static INTERFACE: LV2_State_Interface =
    LV2_State_Interface { save: Some(save), restore: Some(restore) };

/// Lets the host convert a path to one within its project, or back. `features` must be null or a host's list.
unsafe fn map_path(
    path: &str,
    features: Features,
    direction: fn(&LV2_State_Map_Path) -> MapPath,
) -> Option<CString> {
    let path = CString::new(path).ok()?;
    // SAFETY: that is the type of this feature, and its result is a string from `malloc` that is ours to free.
    unsafe {
        let host = host_feature::<LV2_State_Map_Path>(features, LV2_STATE__mapPath);
        let Some(host) = host.filter(|_| !path.is_empty()) else { return Some(path) };
        let result = direction(host)?(host.handle, path.as_ptr());
        let owned = (!result.is_null()).then(|| CStr::from_ptr(result).to_owned());
        libc::free(result.cast());
        owned
    }
}

unsafe extern "C" fn save(
    handle: *mut c_void,
    store: LV2_State_Store_Function,
    state: *mut c_void,
    _flags: u32,
    features: Features,
) -> u32 {
    // SAFETY: the handle is live.
    let Some(paths) = &unsafe { &*handle.cast::<Instance>() }.paths else { return SUCCESS };
    let save = |parameter: &PathParameter| {
        let path = parameter.saved.lock().clone();
        if path.is_empty() {
            return Some(SUCCESS);
        }
        let flags = LV2_State_Flags::LV2_STATE_IS_POD | LV2_State_Flags::LV2_STATE_IS_PORTABLE;
        // SAFETY: the host passes its features, and copies the bytes.
        unsafe {
            let path = map_path(&path, features, |host| host.abstract_path)?;
            let size = path.count_bytes() + 1;
            Some(store?(state, parameter.urid, path.as_ptr().cast(), size, paths.urids.path, flags.into()))
        }
    };
    for_each_path(&paths.all, save)
}

/// Calls `work` for each parameter until one fails, and returns the status.
fn for_each_path(all: &[PathParameter], work: impl Fn(&PathParameter) -> Option<u32>) -> u32 {
    let mut statuses =
        all.iter().map(|parameter| catch_panic(|| work(parameter)).flatten().unwrap_or(FAILURE));
    statuses.find(|&status| status != SUCCESS).unwrap_or(SUCCESS)
}

/// Restores the paths. One that the state lacks becomes empty. Hosts never call this during `run`.
unsafe extern "C" fn restore(
    handle: *mut c_void,
    retrieve: LV2_State_Retrieve_Function,
    state: *mut c_void,
    _flags: u32,
    features: Features,
) -> u32 {
    // SAFETY: the handle is live.
    let instance = unsafe { &*handle.cast::<Instance>() };
    let Some(paths) = &instance.paths else { return SUCCESS };
    let restore = |parameter: &PathParameter| {
        let mut size = 0;
        let mut kind = 0;
        // SAFETY: the host returns `size` bytes or null, and passes its features.
        let path = unsafe {
            let bytes = retrieve?(state, parameter.urid, &mut size, &mut kind, &mut 0);
            if !bytes.is_null() && kind == paths.urids.path {
                let stored = parse_path(std::slice::from_raw_parts(bytes.cast(), size))?;
                Some(map_path(stored, features, |host| host.absolute_path)?.into_string().ok()?)
            } else {
                None
            }
        };
        let mut effect = instance.effect.lock().ok()?;
        // A state without the path means the default, which the environment may name. PipeWire restores an empty state.
        let path = path.unwrap_or_else(|| effect.defaults.format(parameter.id));
        effect.set_text(parameter.id, &path);
        path.clone_into(&mut parameter.saved.lock());
        parameter.needs_reply.store(true, Relaxed);
        Some(SUCCESS)
    };
    for_each_path(&paths.all, restore)
}
