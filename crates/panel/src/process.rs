//! What belongs to the whole process: its translations, its renderer and its signals.

use std::env;
use std::ffi::{CString, c_char};
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use anyhow::{Context, Result};
use stereofield_chain::interrupt::{SIGNALS, survive_size_limit};

use crate::action::{Action, post};
use crate::words::DOMAIN;

/// Must be called before any thread starts.
#[allow(unsafe_code)]
pub fn prepare() {
    unsafe extern "C" {
        fn bindtextdomain(domain: *const c_char, directory: *const c_char) -> *mut c_char;
        fn bind_textdomain_codeset(domain: *const c_char, codeset: *const c_char) -> *mut c_char;
    }
    // Without a graphics card OpenGL is emulated, which costs far more than drawing what has changed.
    if env::var_os("GSK_RENDERER").is_none() && !Path::new("/dev/dri").exists() {
        // SAFETY: there is no other thread to read the environment.
        unsafe { env::set_var("GSK_RENDERER", "cairo") };
    }
    let directory = translations().and_then(|path| CString::new(path.into_os_string().into_vec()).ok());
    if let (Ok(domain), Some(directory)) = (CString::new(DOMAIN), directory) {
        // SAFETY: both functions copy their arguments, which are valid C strings.
        unsafe {
            bindtextdomain(domain.as_ptr(), directory.as_ptr());
            bind_textdomain_codeset(domain.as_ptr(), c"UTF-8".as_ptr());
        }
    }
}

/// Found from the program's own place, so that any prefix works.
fn translations() -> Option<PathBuf> {
    let installed = || Some(env::current_exe().ok()?.parent()?.with_file_name("share/locale"));
    env::var_os("TEXTDOMAINDIR").map(PathBuf::from).or_else(installed)
}

/// Ends the program by way of the window, so that an export clears its draft away first.
pub fn quit_on_signals() -> Result<()> {
    let signals = survive_size_limit().and_then(|()| signal_hook::iterator::Signals::new(SIGNALS));
    let mut signals = signals.context("cannot catch signals")?;
    std::thread::spawn(move || signals.forever().for_each(|_| post(Action::Quit)));
    Ok(())
}

/// A panic in one thread must not take the window with it.
pub fn lock<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}
