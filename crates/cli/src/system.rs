//! The commands for system-wide playback.

use std::io::IsTerminal;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use stereofield_chain::Chain;
use stereofield_desktop::{self as desktop, Notes, Snapshot};
use stereofield_settings::parse_chain;

use crate::arguments::System;
use crate::status;

fn tell(notes: Notes) {
    notes.iter().for_each(|note| eprintln!("stereofield: {}", desktop::printable(note)));
}

/// The word `none` stands for no effects, unless the user has a preset of that name.
fn parse_or_none(words: &[String], none: &str) -> Result<Chain> {
    parse_chain(words).or_else(|error| match words {
        [word] if word.eq_ignore_ascii_case(none) => Ok(Chain::default()),
        _ => Err(error),
    })
}

fn summary(device: Option<&str>) -> Result<String> {
    let snapshot = Snapshot::take()?;
    Ok(snapshot.playing(device).map(|playing| status::summary(&snapshot, &playing)).unwrap_or_default())
}

/// Returns what is to be printed.
pub fn execute(command: System) -> Result<String> {
    match command {
        System::Enable { chain, device } => {
            let chain = (!chain.is_empty()).then(|| parse_or_none(&chain, "nothing")).transpose()?;
            tell(desktop::enable(chain, device.as_deref())?);
            return summary(device.as_deref());
        }
        System::ListenOn { answer, device } => {
            let fitting = parse_or_none(&answer, "loudspeakers")
                .context("the answers are loudspeakers, headphones, cinema, laptop and surround")?;
            tell(desktop::listen_on(fitting, device.as_deref())?);
            return summary(device.as_deref());
        }
        System::Set { settings, device } => {
            let (is_running, notes) = desktop::set(&settings, device.as_deref())?;
            tell(notes);
            if !is_running {
                return Ok("Saved. The engine is not running: `stereofield enable` starts it.\n".to_owned());
            }
        }
        System::Status { device, report: true, .. } => return Ok(status::report(device.as_deref())),
        System::Status { device, all, json, .. } => {
            let snapshot = Snapshot::take()?;
            let (playing, all) =
                (snapshot.playing(device.as_deref())?, all || !std::io::stdout().is_terminal());
            return Ok(if json {
                status::json(&snapshot, &playing)
            } else {
                status::text(&snapshot, &playing, all)
            });
        }
        System::Disable { device: None } => desktop::disable()?,
        System::Disable { device: Some(name) } => tell(desktop::disable_device(&name)?),
        System::Toggle => return Ok(if desktop::toggle()? { "on\n" } else { "off\n" }.to_owned()),
        System::Devices => return Ok(status::devices(&Snapshot::take()?)),
        System::Apps => return Ok(status::programs(&Snapshot::take()?)),
        System::Exclude { app } => tell(desktop::set_included(&app, false)?),
        System::Include { app } => tell(desktop::set_included(&app, true)?),
        System::Save { name, device } => tell(desktop::save_preset(&name, device.as_deref())?),
        System::Run => desktop::run()?,
    }
    Ok(String::new())
}

pub fn write_unit(path: &Path, command: PathBuf) -> Result<()> {
    Ok(std::fs::write(path, desktop::installed_unit(command)?)?)
}
