//! What the window says about the system.

use stereofield_desktop::{Playing, Snapshot, State, printable};

use crate::words::{fill, tr};
use crate::worker::Report;

#[derive(Default)]
pub struct Status {
    /// Whether the system-wide effects are on.
    pub is_on: bool,
    /// The line under the heading, which says where they play.
    pub device: String,
    /// What is wrong now, and what to do about it.
    pub troubles: Vec<String>,
}

impl Status {
    /// A file can play without a sound server, so then none is missed.
    pub fn of(report: &Report, is_playing_a_file: bool) -> Self {
        let Report { snapshot, saved, listening, .. } = report;
        let state = snapshot.as_ref().ok().map(Snapshot::state);
        let because = |text: String, error: &anyhow::Error| format!("{text}\n{error:#}");
        let troubles = [
            saved.as_ref().err().map(|error| {
                because(tr("Your settings cannot be read. Mend the file, or switch the effects on to start afresh."), error)
            }),
            snapshot.as_ref().err().filter(|_| saved.is_ok() && !is_playing_a_file).map(|error| {
                because(tr("The sound server cannot be reached. Start PipeWire, or log in again. You can still play and export files."), error)
            }),
            snapshot.as_ref().ok().and_then(Snapshot::problem).map(printable),
            listening.as_ref().err().map(|error| because(tr("The picture cannot show the sound."), error)),
            (state == Some(State::Stopped)).then(|| tr("The effects have stopped. Switch them on again.")),
        ];
        let is_on = state == Some(State::On);
        Self {
            is_on,
            device: device_line(report.playing(), is_on),
            troubles: troubles.into_iter().flatten().collect(),
        }
    }
}

fn device_line(playing: Option<Playing>, is_on: bool) -> String {
    let Some(Playing { device: Some(device), timing, .. }) = playing else { return tr("No output device") };
    let name = printable(&device.description);
    match timing.filter(|_| is_on) {
        Some((rate, frames)) => {
            fill("Playing on {0} · {1} ms delay", &[&name, &(1000 * frames / rate as usize).to_string()])
        }
        None => fill("Playing on {0}", &[&name]),
    }
}
