//! What belongs to the whole process: its translations, its renderer and its signals.

use std::env;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use stereofield_os::interrupt::{SIGNALS, survive_size_limit};
use stereofield_panel_model::{Action, words};

use crate::channel::Sender;

/// Must be called before any thread starts.
#[allow(unsafe_code)]
pub fn prepare() {
    // Without a graphics card OpenGL is emulated, which costs far more than drawing what has changed.
    if env::var_os("GSK_RENDERER").is_none() && !Path::new("/dev/dri").exists() {
        // SAFETY: there is no other thread to read the environment.
        unsafe { env::set_var("GSK_RENDERER", "cairo") };
    }
    translations().iter().for_each(|folder| words::use_translations(folder));
}

/// Found from the program's own place, so that any prefix works.
fn translations() -> Option<PathBuf> {
    let installed = || Some(env::current_exe().ok()?.parent()?.with_file_name("share/locale"));
    env::var_os("TEXTDOMAINDIR").map(PathBuf::from).or_else(installed)
}

/// Ends the program by way of the window, so that an export clears its draft away first.
pub fn quit_on_signals(sender: Sender) -> Result<()> {
    let signals = survive_size_limit().and_then(|()| signal_hook::iterator::Signals::new(SIGNALS));
    let mut signals = signals.context("cannot catch signals")?;
    std::thread::spawn(move || signals.forever().for_each(|_| sender.send(Action::Quit)));
    Ok(())
}
