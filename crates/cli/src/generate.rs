//! Generates the files that are installed with the command.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::CommandFactory;
use clap_complete::Shell;

use crate::arguments::Arguments;

pub fn completions(shell: Shell) -> String {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "stereofield", &mut script);
    String::from_utf8_lossy(&script).into_owned()
}

/// Writes the LV2 description, the systemd unit, the manual pages and the shell completions.
#[cfg_attr(not(feature = "pipewire"), allow(unused_variables))]
pub fn write_all(directory: &Path, command: PathBuf) -> Result<()> {
    stereofield_plugins::turtle::write(directory)?;
    #[cfg(feature = "pipewire")]
    fs::write(directory.join("stereofield.service"), stereofield_desktop::installed_unit(command)?)?;
    fs::create_dir_all(directory.join("man1"))?;
    clap_mangen::generate_to(Arguments::command().disable_help_subcommand(true), directory.join("man1"))?;
    fs::create_dir_all(directory.join("completions"))?;
    fs::write(directory.join("completions/stereofield"), completions(Shell::Bash))?;
    fs::write(directory.join("_stereofield"), completions(Shell::Zsh))?;
    Ok(fs::write(directory.join("stereofield.fish"), completions(Shell::Fish))?)
}
