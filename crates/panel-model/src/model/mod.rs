//! The window's state. Changes to the chain go to the file that is playing, or else to the system.

mod files;
mod showing;
#[cfg(test)]
mod tests;

use anyhow::{Result, ensure};
use stereofield_chain::same_name;
use stereofield_chain::{Chain, Parts, check_preset_name};
use stereofield_desktop::State;

use crate::answers::{Answer, Answers, Question, built_in};
use crate::edit::Edit;
use crate::playlist::Playlist;
use crate::report::{Report, Saved};
use crate::words::{fill, tr};
use crate::{Action, Event, Message, Page, Request, Task, Work};
use files::Export;
pub use files::Playback;

/// What the switch and a file start with, if nothing has been chosen.
const FIRST_PRESET: &str = "wide";

pub struct Model {
    /// The one on show, which differs from the system's once it has been tried on a file.
    chain: Chain,
    system_chain: Chain,
    answers: Answers,
    /// Whether the user has ever said what they want of the system, even if that is nothing.
    has_chosen: bool,
    /// Whether the system-wide effects are on, or have been asked to be.
    is_system_on: bool,
    /// The latest that allowed for every request. An earlier one would pull a slider back.
    report: Option<Report>,
    asked: usize,
    is_seen: bool,
    playlist: Playlist,
    playback: Option<Playback>,
    export: Option<Export>,
    /// Why the user's last step failed. It stays until their next one.
    notice: Option<String>,
    tasks: Vec<Task>,
}

impl Model {
    pub fn new(saved: &Saved) -> Self {
        Self {
            chain: saved.general.clone(),
            system_chain: saved.general.clone(),
            answers: Answers::with(&saved.presets),
            has_chosen: saved.exists,
            is_system_on: false,
            report: None,
            asked: 0,
            is_seen: false,
            playlist: Playlist::default(),
            playback: None,
            export: None,
            notice: None,
            tasks: Vec::new(),
        }
    }

    pub fn update(&mut self, message: impl Into<Message>) -> Vec<Task> {
        match message.into() {
            Message::Action(action) => {
                self.notice = None;
                if let Err(error) = self.act(action) {
                    self.notice = Some(format!("{error:#}"));
                }
            }
            Message::Event(event) => self.take_event(event),
        }
        std::mem::take(&mut self.tasks)
    }

    fn act(&mut self, action: Action) -> Result<()> {
        match action {
            Action::Choose(answer) => self.choose(&answer)?,
            Action::Edit(edit) => self.edit(&edit)?,
            Action::Hear(edit) => self.edit(&edit).map(|()| self.hear())?,
            Action::Switch(is_on) => self.switch(is_on),
            Action::SavePreset(name) => self.save_preset(&name)?,
            Action::DeletePreset(name) => {
                self.set_preset(name.clone(), None, fill("“{0}” was deleted", &[&name]))
            }
            Action::Ask(request) => self.ask(request),
            Action::Refuse(reason) => self.notice = Some(reason),
            Action::Dismiss => {}
            Action::AddFiles(paths) => self.start(Work::Search(paths)),
            Action::RemoveFile(path) => self.remove_files(|other| other == path),
            Action::ClearFiles => self.remove_files(|_| true),
            Action::Play(path) => self.play(path),
            Action::Pause(is_paused) => self.pause(is_paused),
            Action::Seek(position) => self.seek(position),
            Action::CloseFile => self.close_file(),
            Action::Export(target) => self.start_export(target)?,
            Action::StopExport => self.start(Work::StopExport),
            Action::Quit => self.tasks.push(Task::Quit),
        }
        Ok(())
    }

    fn take_event(&mut self, event: Event) {
        match event {
            Event::Seen(is_seen) => {
                self.is_seen = is_seen;
                self.listen();
            }
            Event::SettingsChanged => self.ask(Request::Look),
            Event::Report(report) => self.take_report(*report),
            Event::Found(findings) => self.add_files(findings),
            Event::Played { progress, notices } => self.take_progress(progress, &notices),
            Event::PlayingFailed { path, reason } => self.take_playing_failure(&path, reason),
            Event::Exporting(share) => self.export.iter_mut().for_each(|export| export.share = share),
            Event::ExportWarning { input, text } => self.take_export_warning(&input, &text),
            Event::Exported { input, result } => self.take_exported(&input, result),
            Event::ExportEnded => self.end_export(),
        }
    }

    fn start(&mut self, work: Work) {
        self.tasks.push(Task::Work(work));
    }

    fn ask(&mut self, request: Request) {
        self.asked += 1;
        self.start(Work::Ask(request));
    }

    fn listen(&mut self) {
        self.ask(Request::Listen(self.playback.is_none() && self.is_seen));
    }

    /// The card that is chosen already keeps its settings.
    fn choose(&mut self, answer: &Answer) -> Result<()> {
        let (old, mut parts) = (self.chain.clone(), self.chain.parts());
        let is_new = self.answers.given(answer.question, &old) != Some(answer);
        if is_new {
            if answer.question == Question::Wish {
                parts.effects = answer.parts.effects.clone();
            }
            if answer.question == Question::Fitting || !answer.parts.profile.is_empty() {
                parts.profile = answer.parts.profile.clone();
            }
        }
        let chain = parts.effects.then(&parts.profile);
        chain.check_length()?;
        self.has_chosen |= self.playback.is_none();
        self.set_chain(chain, !answer.parts.effects.is_empty());
        // What was made by hand should not be lost to one click, and nor should the other question's answer.
        let changes_both = answer.question == Question::Wish && parts.profile != old.parts().profile;
        if is_new && (changes_both || !self.answers.can_rebuild(answer.question, &old)) {
            let undo = Action::Edit(Edit::Replace(old));
            self.tasks.push(Task::OfferUndo { news: tr("Your effects were replaced"), undo });
        }
        self.hear();
        Ok(())
    }

    fn edit(&mut self, edit: &Edit) -> Result<()> {
        edit.apply(&self.chain).map(|chain| self.set_chain(chain, false))
    }

    fn set_chain(&mut self, chain: Chain, shares_wish: bool) {
        self.chain = chain;
        if self.playback.is_some() { self.play_through_chain() } else { self.save_chain(shares_wish) }
    }

    /// The system is told only of the parts that it lacks, since each is saved in a place of its own.
    fn save_chain(&mut self, shares_wish: bool) {
        let old = std::mem::replace(&mut self.system_chain, self.chain.clone()).parts();
        let Parts { effects: wish, profile: fitting } = self.chain.parts();
        if wish != old.effects || shares_wish {
            self.ask(Request::Wish { chain: wish, is_shared: shares_wish });
        }
        if fitting != old.profile {
            self.ask(Request::Fitting { output: None, chain: fitting });
        }
    }

    /// What was tried on a file stays for its export, unless the system has a chain to return to.
    fn show_system_chain(&mut self) {
        let has_nothing = self.system_chain.is_empty() && !self.is_system_on;
        if self.playback.is_none() && (!has_nothing || self.playlist.entries.is_empty()) {
            self.chain = self.system_chain.clone();
        }
    }

    fn hear(&mut self) {
        if !self.chain.is_empty() && !self.is_on() {
            self.switch(true);
        }
    }

    fn switch(&mut self, is_on: bool) {
        if let Some(playback) = &mut self.playback {
            playback.is_on = is_on;
            self.play_through_chain();
        } else if std::mem::replace(&mut self.is_system_on, is_on) != is_on {
            self.save_chain(false);
            self.ask(if is_on { Request::Enable(self.chain_or_first()) } else { Request::Disable });
        }
    }

    fn chain_or_first(&self) -> Chain {
        if self.chain.is_empty() && !self.has_chosen { built_in(FIRST_PRESET) } else { self.chain.clone() }
    }

    fn save_preset(&mut self, typed: &str) -> Result<()> {
        // A preset's name is one word, so that the command can take it.
        let name = Vec::from_iter(typed.split_whitespace()).join("-");
        ensure!(!name.is_empty(), tr("Type a name for the preset first."));
        check_preset_name(&name)?;
        self.set_preset(name.clone(), Some(self.chain.clone()), fill("“{0}” was replaced", &[&name]));
        self.tasks.push(Task::Show(Page::Listen));
        Ok(())
    }

    /// The news is told only if the user had a preset of that name.
    fn set_preset(&mut self, name: String, chain: Option<Chain>, news: String) {
        if let Some((own, old)) = self.answers.own().find(|(own, _)| same_name(own, &name)) {
            let undo = Action::Ask(Request::Preset { name: own.to_owned(), chain: Some(old) });
            self.tasks.push(Task::OfferUndo { news, undo });
        }
        self.ask(Request::Preset { name, chain });
    }

    fn take_report(&mut self, report: Report) {
        self.notice = report.notice.clone().or(self.notice.take());
        if report.answered != self.asked {
            return;
        }
        let (server, saved) = (report.server.as_ref().ok(), report.saved.as_ref().ok());
        self.is_system_on = server.is_some_and(|server| server.state == State::On);
        if let Some(saved) = saved {
            self.answers = Answers::with(&saved.presets);
            self.has_chosen |= saved.exists;
        }
        if let Some(chain) = server.map(|server| &server.chain).or(saved.map(|saved| &saved.general)) {
            self.system_chain = chain.clone();
        }
        self.show_system_chain();
        // An undo was meant for the device that was in use.
        let key = |report: &Report| Some(report.server.as_ref().ok()?.present()?.key.clone());
        if self.report.as_ref().is_some_and(|earlier| key(earlier) != key(&report)) {
            self.tasks.push(Task::WithdrawUndo);
        }
        self.report = Some(report);
    }
}
