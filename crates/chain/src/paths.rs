//! Where things are kept, after the XDG base directory specification.

use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;
use std::{env, fs};

use anyhow::{Context, Result};

fn absolute_from(variable: &str) -> Option<PathBuf> {
    env::var_os(variable).map(PathBuf::from).filter(|path| path.is_absolute())
}

fn base(variable: &str, below_home: &str) -> Result<PathBuf> {
    let path = absolute_from(variable).or_else(|| Some(env::home_dir()?.join(below_home)));
    path.with_context(|| format!("neither {variable} nor HOME is set"))
}

pub fn config(name: &str) -> Result<PathBuf> {
    Ok(base("XDG_CONFIG_HOME", ".config")?.join(name))
}

pub fn state(name: &str) -> Result<PathBuf> {
    Ok(base("XDG_STATE_HOME", ".local/state")?.join(name))
}

pub fn session() -> Result<PathBuf> {
    absolute_from("XDG_RUNTIME_DIR").context("XDG_RUNTIME_DIR is not set, so there is no PipeWire to reach")
}

/// A file of ours that ends with the login. Its directory exists, and is open to the user alone.
pub fn runtime(name: &str) -> Result<PathBuf> {
    let directory = session()?.join("stereofield");
    fs::create_dir_all(&directory).with_context(|| format!("cannot create {}", directory.display()))?;
    fs::set_permissions(&directory, fs::Permissions::from_mode(0o700))?;
    Ok(directory.join(name))
}
