//! `stereofield-panel`: a window to see the stereo image and steer it by hand.

#![forbid(unsafe_code)]

mod controls;
mod edit;
mod panel;
mod panorama;
mod plots;
mod signals;
mod taper;
mod view;
mod worker;

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, Result};
use clap::Parser;
use gtk::glib;
use gtk::prelude::*;

/// Shows the stereo image before and after the effects, and steers them
#[derive(Parser)]
#[command(version)]
struct Arguments {
    /// Play this file through the effects, instead of steering the system-wide chain
    file: Option<PathBuf>,
}

fn main() -> ExitCode {
    let Err(error) = run(Arguments::parse()) else { return ExitCode::SUCCESS };
    eprintln!("stereofield-panel: {error:#}");
    ExitCode::FAILURE
}

fn run(arguments: Arguments) -> Result<()> {
    // Desktops match the window to its desktop entry by this name.
    glib::set_prgname(Some(env!("CARGO_BIN_NAME")));
    gtk::init().ok().context("cannot open a display; the `stereofield` command needs none")?;
    let panel = panel::Panel::new()?;
    signals::connect(&panel);
    panel.play(arguments.file.as_deref());
    panel.view.window.present();
    while panel.view.window.is_visible() {
        glib::MainContext::default().iteration(true);
    }
    panel.finish();
    Ok(())
}
