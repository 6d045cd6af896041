//! Remembers that `toggle` has switched the effects off, so that a restart of the engine does not bring them back.

use anyhow::Result;
use stereofield_os::{atomic, paths};

/// This file exists while the effects are off.
const FILE: &str = "stereofield/toggled-off";

pub(crate) fn is_on() -> bool {
    !paths::state(FILE).is_ok_and(|path| path.exists())
}

pub(crate) fn store(is_on: bool) -> Result<()> {
    let path = paths::state(FILE)?;
    if is_on { atomic::remove(&path) } else { atomic::write(&path, "") }
}
