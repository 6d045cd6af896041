//! `stereofield-panel`: a window to choose effects, see the stereo image and steer it by hand.
//!
//! Widgets and threads send messages over one [`channel`]. The [`application`] gives each to the model, has the
//! [`services`] carry out the model's tasks, and has the [`view`] show its new state.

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

/// Shows the stereo image before and after the effects, and steers them
#[derive(Parser)]
#[command(version)]
struct Arguments {
    /// List these files or folders, and play the first through the effects, instead of steering the system-wide chain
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
