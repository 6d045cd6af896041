//! `stereofield-panel`: a window in which to choose effects, and to see and change the stereo image.
//!
//! Widgets and threads send messages over one [`channel`]. The [`application`] passes each one to the model.
//! The [`services`] then carry out the model's tasks, and the [`view`] shows its new state.

#![deny(unsafe_code)]

mod application;
mod channel;
mod process;
mod services;
mod view;

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, Result};
use clap::Parser;
use gtk::glib;

/// Shows the stereo image before and after the effects, and controls them
#[derive(Parser)]
#[command(version)]
struct Arguments {
    /// List these files, folders or .m3u lists, and play them through the effects, instead of controlling the system-wide chain
    files: Vec<PathBuf>,
}

fn main() -> ExitCode {
    let Err(error) = run(Arguments::parse()) else { return ExitCode::SUCCESS };
    eprintln!("stereofield-panel: {error:#}");
    ExitCode::FAILURE
}

fn run(arguments: Arguments) -> Result<()> {
    process::prepare();
    // X11 desktops match the window to its desktop entry by this name.
    glib::set_prgname(Some(env!("CARGO_BIN_NAME")));
    gtk::init().ok().context("cannot open a display; the `stereofield` command needs none")?;
    application::run(&arguments.files)
}
