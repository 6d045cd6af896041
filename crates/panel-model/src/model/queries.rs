//! The queries through which the view reads the model.

use stereofield_chain::Chain;
use stereofield_desktop::State;
use stereofield_dsp::effects::panselect;

use super::state::{Model, Playback};
use crate::cards::Part;
use crate::devices::{OutputRow, output_rows};
use crate::edit;
use crate::groups::Group;
use crate::playlist::{Entry, Repeat};
use crate::programs::ProgramRow;
use crate::report::{Report, Server};
use crate::sources::Selection;
use crate::text::{file_name, tr, tr_format};

impl Model {
    pub fn chain(&self) -> &Chain {
        &self.chain
    }

    pub fn playback(&self) -> Option<&Playback> {
        self.playback.as_ref()
    }

    pub fn repeat(&self) -> Repeat {
        self.repeat
    }

    /// Returns the key in semitones, if it has been changed or if a voice is being removed.
    pub fn key(&self) -> Option<f64> {
        let semitones =
            self.playing_entry().and_then(|entry| entry.semitones).unwrap_or_else(|| edit::key(&self.chain));
        let mut effects = self.chain.effects().iter();
        let is_karaoke = effects.any(|effect| {
            Selection::of(effect) == Some(Selection::Voice) && effect.format(panselect::MODE) == "suppress"
        });
        (is_karaoke || semitones != 0.0).then_some(semitones)
    }

    fn server(&self) -> Option<&Server> {
        self.report.as_ref()?.server.as_ref().ok()
    }

    /// Returns the line under the heading, which names the file or the device that is playing.
    pub fn subtitle(&self) -> String {
        if let Some(playback) = &self.playback {
            let name = file_name(&playback.path);
            return match playback {
                Playback { is_paused: true, .. } => tr_format("Paused: {0}", &[&name]),
                _ if playback.details.is_film => tr_format("Playing the sound of {0}", &[&name]),
                _ => tr_format("Playing {0}", &[&name]),
            };
        }
        let Some(output) = self.server().and_then(Server::current_output) else {
            return tr("No output device");
        };
        match self.server().and_then(|server| server.latency_ms).filter(|_| self.is_system_on) {
            Some(ms) => tr_format("Playing on {0} · {1} ms delay", &[&output.title, &ms.to_string()]),
            None => tr_format("Playing on {0}", &[&output.title]),
        }
    }

    pub fn group(&self, part: Part) -> Group {
        let output = self.server().and_then(Server::current_output);
        Group::new(part, &self.cards, &self.chain, output, self.playback.is_some())
    }

    pub fn output_rows(&self, part: Part) -> Vec<OutputRow> {
        output_rows(part, self.server().map_or(&[], |server| &server.outputs), &self.cards)
    }

    pub fn program_rows(&self) -> &[ProgramRow] {
        self.server().map_or(&[], |server| &server.programs)
    }

    /// Returns the listed files. Their notes also say which one is playing, and in which key.
    pub fn files(&self) -> Vec<Entry> {
        let mut entries = self.playlist.entries.clone();
        for entry in &mut entries {
            if let Some(semitones) = entry.semitones.filter(|&semitones| semitones != 0.0) {
                entry.notes.push(tr_format("Key {0}", &[&format!("{semitones:+}")]));
            }
            if entry.has_failed {
                entry.notes.push(tr("Cannot be played"));
            }
        }
        if let Some(playback) = &self.playback
            && let Some(entry) = entries.iter_mut().find(|entry| entry.path == playback.path)
        {
            let mut lines = vec![if playback.is_paused {
                tr("Paused")
            } else {
                tr("Playing. The switch at the top lets you compare.")
            }];
            lines.extend(playback.notices.iter().filter(|notice| !entry.notes.contains(notice)).cloned());
            entry.notes.splice(..0, lines);
        }
        entries
    }

    /// Returns the fraction of the export that is done, while one is running.
    pub fn export_progress(&self) -> Option<f64> {
        self.export.as_ref().map(|export| export.progress)
    }

    /// Returns the titles of the cards that an export applies, such as "Karaoke + Wider".
    pub fn export_title(&self) -> String {
        let chain = self.export_chain();
        let parts = Part::BOTH.into_iter().filter(|part| !part.of(&chain).is_empty());
        let titles = Vec::from_iter(parts.map(|part| self.cards.title(part, &chain)));
        if titles.is_empty() { tr("Nothing") } else { titles.join(" + ") }
    }

    /// Returns why the last action failed, unless one of the [problems](Self::problems) says so already.
    pub fn notice(&self) -> Option<&String> {
        self.notice.as_ref().filter(|notice| !self.problems().iter().any(|problem| problem.contains(*notice)))
    }

    /// Returns what is wrong at present, and what the user can do about it.
    pub fn problems(&self) -> Vec<String> {
        let Some(Report { server, saved, monitor_error, .. }) = &self.report else { return Vec::new() };
        let mut problems = Vec::new();
        if let Err(cause) = saved {
            let text = tr("Your settings cannot be read. Nothing can be changed until you correct the file.");
            problems.push(format!("{text}\n{cause}"));
        } else if let Err(cause) = server
            // A file plays without a sound server.
            && self.playback.is_none()
        {
            let text = tr(
                "The sound server cannot be reached. Start PipeWire, or log in again. You can still play and export files.",
            );
            problems.push(format!("{text}\n{cause}"));
        }
        problems.extend(self.server().and_then(|server| server.problem.clone()));
        if let Some(cause) = monitor_error {
            problems.push(format!("{}\n{cause}", tr("The picture cannot show the sound.")));
        }
        if self.server().is_some_and(|server| server.state == State::Stopped) {
            problems.push(tr("The effects have stopped. Switch them on again."));
        }
        problems
    }
}
