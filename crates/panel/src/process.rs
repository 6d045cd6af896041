//! What belongs to the whole process: its translations, its renderer and its signals.

use std::env;
use std::ffi::{CString, c_char};
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use signal_hook::consts::SIGINT;
use stereofield_chain::interrupt::SIGNALS;

use crate::action::{Action, post};
use crate::words::DOMAIN;

/// Signals merge, so ours cannot be counted. For this long after one, any interrupt is taken for ours.
const OWN_SIGNAL_LASTS: Duration = Duration::from_secs(30);
static OWN_SIGNAL: Mutex<Option<Instant>> = Mutex::new(None);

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

/// An export catches these signals for good, so the window has to answer them itself.
pub fn quit_on_signals() -> Result<()> {
    let mut signals = signal_hook::iterator::Signals::new(SIGNALS).context("cannot catch signals")?;
    std::thread::spawn(move || {
        for signal in &mut signals {
            let raised = OWN_SIGNAL.lock().ok().and_then(|raised| *raised);
            if signal != SIGINT || raised.is_none_or(|at| at.elapsed() > OWN_SIGNAL_LASTS) {
                post(Action::Quit);
            }
        }
    });
    Ok(())
}

/// Stops the file that is being processed as Ctrl-C would, which removes its draft. The window stays.
pub fn interrupt_processing() {
    let _ = OWN_SIGNAL.lock().map(|mut raised| *raised = Some(Instant::now()));
    let _ = signal_hook::low_level::raise(SIGINT);
}
