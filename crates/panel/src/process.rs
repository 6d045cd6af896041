//! Sets up the process: its translations, its renderer and its signals.

use std::env;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use stereofield_os::interrupt::{SIGNALS, survive_size_limit};
use stereofield_panel_model::{Action, text};

use crate::channel::Sender;

/// Chooses the renderer and loads the translations. It must be called before any thread starts.
#[allow(unsafe_code)]
pub fn prepare() {
    // Without a graphics card OpenGL is emulated, which costs far more than drawing what has changed.
    if env::var_os("GSK_RENDERER").is_none() && !Path::new("/dev/dri").exists() {
        // SAFETY: there is no other thread to read the environment.
        unsafe { env::set_var("GSK_RENDERER", "cairo") };
    }
    if let Some(folder) = locale_folder() {
        text::use_translations(&folder);
    }
}

/// Returns the folder of the translations. It is found relative to the program, so that any prefix works.
fn locale_folder() -> Option<PathBuf> {
    let installed = || Some(env::current_exe().ok()?.parent()?.with_file_name("share/locale"));
    env::var_os("TEXTDOMAINDIR").map(PathBuf::from).or_else(installed)
}

/// Turns each termination signal into a Quit action, so that an export can remove its unfinished files.
pub fn quit_on_signals(sender: Sender) -> Result<()> {
    let signals = survive_size_limit().and_then(|()| signal_hook::iterator::Signals::new(SIGNALS));
    let mut signals = signals.context("cannot catch signals")?;
    std::thread::spawn(move || {
        for _ in signals.forever() {
            sender.send(Action::Quit);
        }
    });
    Ok(())
}
