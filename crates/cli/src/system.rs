//! The commands for system-wide playback.

use std::io::IsTerminal;

use anyhow::{Context, Result};
use stereofield_chain::Chain;
use stereofield_desktop::{self as desktop, Notes};
use stereofield_settings::parse_chain;

use crate::arguments::System;
use crate::status;

fn print_notes(notes: Notes) {
    for note in notes {
        eprintln!("stereofield: {}", desktop::printable(&note));
    }
}

/// Parses a chain. The word `none` means no effects, unless the user has a preset of that name.
fn parse_or_none(words: &[String], none: &str) -> Result<Chain> {
    parse_chain(words).or_else(|error| match words {
        [word] if word.eq_ignore_ascii_case(none) => Ok(Chain::default()),
        _ => Err(error),
    })
}

fn summary(device: Option<&str>) -> Result<String> {
    let snapshot = status::snapshot()?;
    Ok(snapshot.playing(device).map(|playing| status::summary(&snapshot, &playing)).unwrap_or_default())
}

/// Runs a command, and returns the text for standard output.
pub fn execute(command: System) -> Result<String> {
    match command {
        System::Enable { chain, device } => {
            let chain = (!chain.is_empty()).then(|| parse_or_none(&chain, "nothing")).transpose()?;
            print_notes(desktop::enable(chain, device.as_deref())?);
            return summary(device.as_deref());
        }
        System::ListenOn { profile, device } => {
            let profile = parse_or_none(&profile, "loudspeakers")
                .context("the output profiles are loudspeakers, headphones, cinema, laptop and surround")?;
            print_notes(desktop::listen_on(profile, device.as_deref())?);
            return summary(device.as_deref());
        }
        System::Set { settings, device } => {
            let (is_running, notes) = desktop::set(&settings, device.as_deref())?;
            print_notes(notes);
            if !is_running {
                return Ok("Saved. The engine is not running: `stereofield enable` starts it.\n".to_owned());
            }
        }
        System::Status { device, report: true, .. } => return Ok(status::report(device.as_deref())),
        System::Status { device, all, json, .. } => {
            let snapshot = status::snapshot()?;
            let playing = snapshot.playing(device.as_deref())?;
            let all = all || !std::io::stdout().is_terminal();
            return Ok(if json {
                status::json(&snapshot, &playing)
            } else {
                status::text(&snapshot, &playing, all)
            });
        }
        System::Disable { device: None } => desktop::disable()?,
        System::Disable { device: Some(name) } => print_notes(desktop::disable_device(&name)?),
        System::Toggle => return Ok(if desktop::toggle()? { "on\n" } else { "off\n" }.to_owned()),
        System::Devices => return Ok(status::devices(&status::snapshot()?)),
        System::Apps => return Ok(status::programs(&status::snapshot()?)),
        System::Exclude { app } => print_notes(desktop::set_included(&app, false)?),
        System::Include { app } => print_notes(desktop::set_included(&app, true)?),
        System::Save { name, device } => print_notes(desktop::save_preset(&name, device.as_deref())?),
        System::Run => desktop::run()?,
    }
    Ok(String::new())
}
