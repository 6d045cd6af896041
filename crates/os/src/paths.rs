//! Paths in the user's XDG base directories.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;

use anyhow::{Context, Result};
use xdg::BaseDirectories;

/// Returns the path of `name` in the user's configuration directory.
pub fn config(name: &str) -> Result<PathBuf> {
    BaseDirectories::new().get_config_file(name).context("neither XDG_CONFIG_HOME nor HOME is set")
}

/// Returns the path of `name` in the user's state directory.
pub fn state(name: &str) -> Result<PathBuf> {
    BaseDirectories::new().get_state_file(name).context("neither XDG_STATE_HOME nor HOME is set")
}

/// Returns the login session's runtime directory, which holds PipeWire's socket.
pub fn session() -> Result<PathBuf> {
    BaseDirectories::new().runtime_dir.context("XDG_RUNTIME_DIR is not set, so there is no PipeWire to reach")
}

/// Returns the path of `name` in our own runtime directory, which it creates and makes private to the user.
pub fn runtime(name: &str) -> Result<PathBuf> {
    let directory = session()?.join("stereofield");
    fs::create_dir_all(&directory).with_context(|| format!("cannot create {}", directory.display()))?;
    fs::set_permissions(&directory, fs::Permissions::from_mode(0o700))?;
    Ok(directory.join(name))
}
