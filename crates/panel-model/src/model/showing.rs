//! What the window reads from the model.

use stereofield_chain::Chain;
use stereofield_desktop::State;

use super::{Model, Playback};
use crate::answers::Question;
use crate::devices::{OutputRow, ProgramRow, output_rows, program_rows};
use crate::playlist::Entry;
use crate::questions::Section;
use crate::report::{Report, Server};
use crate::words::{file_name, fill, tr};

impl Model {
    pub fn chain(&self) -> &Chain {
        &self.chain
    }

    /// Whether the effects are heard on what is being steered.
    pub fn is_on(&self) -> bool {
        self.playback.as_ref().map_or(self.is_system_on, |playback| playback.is_on)
    }

    pub fn playback(&self) -> Option<&Playback> {
        self.playback.as_ref()
    }

    fn server(&self) -> Option<&Server> {
        self.report.as_ref()?.server.as_ref().ok()
    }

    /// The line under the heading, which says what is being steered.
    pub fn subject(&self) -> String {
        let delay = self.server().and_then(|server| server.delay_ms).filter(|_| self.is_system_on);
        match (&self.playback, self.server().and_then(Server::present), delay) {
            (Some(playback), ..) => fill("Playing {0}", &[&file_name(&playback.path)]),
            (_, Some(output), Some(ms)) => {
                fill("Playing on {0} · {1} ms delay", &[&output.title, &ms.to_string()])
            }
            (_, Some(output), None) => fill("Playing on {0}", &[&output.title]),
            (_, None, _) => tr("No output device"),
        }
    }

    pub fn section(&self, question: Question) -> Section {
        let output = self.server().and_then(Server::present);
        Section::new(question, &self.answers, &self.chain, output, self.playback.is_some())
    }

    pub fn output_rows(&self, question: Question) -> Vec<OutputRow> {
        output_rows(question, self.server().map_or(&[], |server| &server.outputs), &self.answers)
    }

    pub fn program_rows(&self) -> Vec<ProgramRow> {
        program_rows(self.server().map_or(&[], |server| &server.programs))
    }

    /// The one that is playing also says so.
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

    /// The share that is done, while files are being exported.
    pub fn export_progress(&self) -> Option<f64> {
        self.export.as_ref().map(|export| export.share)
    }

    /// What an export would apply.
    pub fn chain_title(&self) -> String {
        let parts = self.chain.parts();
        let answered = Question::BOTH.into_iter().filter(|question| !question.part(&parts).is_empty());
        let titles = Vec::from_iter(answered.map(|question| self.answers.title(question, &self.chain)));
        if titles.is_empty() { tr("Nothing") } else { titles.join(" + ") }
    }

    /// Why the last step has failed, unless a trouble says so already.
    pub fn notice(&self) -> Option<&String> {
        self.notice.as_ref().filter(|notice| !self.troubles().iter().any(|trouble| trouble.contains(*notice)))
    }

    /// What is wrong now, and what to do about it.
    pub fn troubles(&self) -> Vec<String> {
        let Some(Report { server, saved, deafness, .. }) = &self.report else { return Vec::new() };
        let because = |text: String, cause: &String| format!("{text}\n{cause}");
        let troubles = [
            saved.as_ref().err().map(|cause| {
                because(tr("Your settings cannot be read. Nothing can be changed until you mend the file."), cause)
            }),
            // A file can play without a sound server, so then none is missed.
            server.as_ref().err().filter(|_| saved.is_ok() && self.playback.is_none()).map(|cause| {
                because(tr("The sound server cannot be reached. Start PipeWire, or log in again. You can still play and export files."), cause)
            }),
            self.server().and_then(|server| server.problem.clone()),
            deafness.as_ref().map(|cause| because(tr("The picture cannot show the sound."), cause)),
            self.server().filter(|it| it.state == State::Stopped).map(|_| tr("The effects have stopped. Switch them on again.")),
        ];
        troubles.into_iter().flatten().collect()
    }
}
