//! `stereofield-panel`: a window to choose an effect, see the stereo image and steer it by hand.
//!
//! Widgets and threads send an [`action::Action`] to the [`panel`], which changes its state and has the [`view`] show it.

#![deny(unsafe_code)]

mod action;
mod content;
mod edit;
mod export;
mod panel;
mod panorama;
mod playback;
mod playlist;
mod process;
mod search;
mod sources;
mod status;
mod taper;
mod values;
mod view;
mod wishes;
mod words;
mod worker;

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
    // Desktops match the window to its desktop entry by this name.
    glib::set_prgname(Some(env!("CARGO_BIN_NAME")));
    gtk::init().ok().context("cannot open a display; the `stereofield` command needs none")?;
    adw::init()?;
    process::quit_on_signals()?;
    panel::run(arguments.files)
}
