//! Replaces `system.rs` in a build without PipeWire.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail};

use crate::arguments::System;

pub fn execute(_command: System) -> Result<String> {
    bail!("this stereofield was built without its \"pipewire\" feature, so it only processes files")
}

pub fn write_unit(_path: &Path, _command: PathBuf) -> Result<()> {
    Ok(())
}
