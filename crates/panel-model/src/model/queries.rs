//! The queries through which the view reads the model.

use stereofield_chain::Chain;
use stereofield_desktop::State;

use super::state::{Model, Playback};
use crate::cards::Part;
use crate::devices::{OutputRow, output_rows};
use crate::groups::Group;
use crate::playlist::Entry;
use crate::programs::ProgramRow;
use crate::report::{Report, Server};
use crate::text::{file_name, tr, tr_format};

impl Model {
    pub fn chain(&self) -> &Chain {
        &self.chain
    }

    pub fn playback(&self) -> Option<&Playback> {
        self.playback.as_ref()
    }

    fn server(&self) -> Option<&Server> {
        self.report.as_ref()?.server.as_ref().ok()
    }

    /// Returns the line under the heading, which names the file or the device that is playing.
    pub fn subtitle(&self) -> String {
        if let Some(playback) = &self.playback {
            return tr_format("Playing {0}", &[&file_name(&playback.path)]);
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

    /// Returns the listed files. The one that is playing has additional notes.
    pub fn files(&self) -> Vec<Entry> {
        let mut entries = self.playlist.entries.clone();
        if let Some(playback) = &self.playback
            && let Some(entry) = entries.iter_mut().find(|entry| entry.path == playback.path)
        {
            let mut lines = vec![tr("Playing. The switch at the top lets you compare.")];
            lines.extend(playback.notices.iter().filter(|notice| !entry.notes.contains(notice)).cloned());
            entry.notes.splice(..0, lines);
        }
        entries
    }

    /// Returns the fraction of the export that is done, while one is running.
    pub fn export_progress(&self) -> Option<f64> {
        self.export.as_ref().map(|export| export.progress)
    }

    /// Returns the titles of the chain's cards, such as "Karaoke + Headphones".
    pub fn chain_title(&self) -> String {
        let parts = Part::BOTH.into_iter().filter(|part| !part.of(&self.chain).is_empty());
        let titles = Vec::from_iter(parts.map(|part| self.cards.title(part, &self.chain)));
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
