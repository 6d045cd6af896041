//! Dispatches messages, and handles those about the chain, the switch and the presets.

use std::mem;

use anyhow::{Result, ensure};
use stereofield_chain::{Chain, Parts, check_preset_name};
use stereofield_desktop::State;

use super::state::Model;
use crate::cards::{Card, Cards, Part};
use crate::edit::Edit;
use crate::message::{Action, Message, Page, Request, Task, Work};
use crate::ordering::insert_effect;
use crate::report::Report;
use crate::text::{tr, tr_format};

impl Model {
    pub fn update(&mut self, message: impl Into<Message>) -> Vec<Task> {
        match message.into() {
            Message::Action(action) => {
                self.notice = None;
                self.remember_sliders();
                if let Err(error) = self.on_action(action) {
                    self.notice = Some(format!("{error:#}"));
                }
            }
            Message::Visible(is_visible) => {
                self.is_visible = is_visible;
                self.update_monitor();
            }
            Message::SettingsChanged => self.request(Request::Refresh),
            Message::Report(report) => self.on_report(*report),
            Message::Found(result) => self.add_files(result),
            Message::Opened(path, details) => self.on_opened(&path, details),
            Message::PlaybackEnded(path) => self.on_playback_end(&path),
            Message::PlaybackProgress { progress, notices } => self.on_playback_progress(progress, &notices),
            Message::PlaybackFailed { path, reason } => self.on_playback_failure(&path, reason),
            Message::Export(event) => self.on_export_event(event),
        }
        mem::take(&mut self.tasks)
    }

    fn on_action(&mut self, action: Action) -> Result<()> {
        match action {
            Action::Choose(card) => self.choose(&card)?,
            Action::Combine(card) => self.combine(&card)?,
            Action::SetKey(semitones) if self.playback.is_some() => self.set_song_key(semitones)?,
            Action::SetKey(semitones) => self.set_chain(Edit::SetKey(semitones).apply(&self.chain)?),
            Action::Edit(edit) => self.set_chain(edit.apply(&self.chain)?),
            Action::EditAndEnable(edit) => {
                self.set_chain(edit.apply(&self.chain)?);
                self.switch_on_unless_empty();
            }
            Action::Switch(is_on) => self.switch(is_on),
            Action::SavePreset(name) => self.save_preset(&name)?,
            Action::DeletePreset(name) => {
                self.set_preset(&name, None, tr_format("“{0}” was deleted", &[&name]))
            }
            Action::Request(request) => self.request(request),
            Action::ShowError(reason) => self.notice = Some(reason),
            Action::Dismiss => {}
            Action::AddFiles(paths) => self.start(Work::Search(paths)),
            Action::RemoveFile(path) => self.remove_file(&path),
            Action::ClearFiles => self.clear_files(),
            Action::RestoreFiles(entries) => self.playlist.restore(entries),
            Action::MoveFile(path, places) => self.playlist.shift(&path, places),
            Action::SaveList(path) => self.start(Work::SaveList(path, self.playlist.paths())),
            Action::Next => _ = self.play_next(),
            Action::Previous => self.play_previous(),
            Action::SetRepeat(repeat) => self.repeat = repeat,
            Action::SetTrack(index) => self.set_track(index),
            Action::TogglePause => {
                self.pause(self.playback.as_ref().is_some_and(|playback| !playback.is_paused))
            }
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

    /// Applies a card. Choosing a card that is on already keeps the chain as it is.
    fn choose(&mut self, card: &Card) -> Result<()> {
        let old = self.chain.clone();
        let mut parts = old.parts();
        let is_new = self.cards.lit(card.part, &old).iter().all(|(lit, _)| *lit != card);
        if is_new {
            let card = &self.as_last_set(card);
            let Parts { effects, profile } = card.chain.parts();
            if card.part == Part::Effects {
                parts.effects = effects;
            }
            if card.part == Part::Profile || !profile.is_empty() {
                parts.profile = card.profile_after(&old);
            }
        }
        let chain = parts.effects.then(&parts.profile);
        chain.check_length()?;
        self.has_chosen |= self.playback.is_none();
        self.set_chain(chain);
        if self.playback.is_some() && card.part == Part::Profile {
            self.file_profile = Some(parts.profile.clone());
        }
        // One click must not lose settings that were made by hand, or the other part of the chain.
        let changes_both = card.part == Part::Effects && parts.profile != old.parts().profile;
        if is_new && (changes_both || !self.cards.can_recreate(card.part, &old)) {
            let undo = Action::Edit(Edit::Replace(old));
            self.tasks.push(Task::OfferUndo { text: tr("Your effects were replaced"), undo });
        }
        self.switch_on_unless_empty();
        Ok(())
    }

    fn combine(&mut self, card: &Card) -> Result<()> {
        let mut effects = self.chain.effects().to_vec();
        for effect in self.as_last_set(card).chain.effects() {
            let index = insert_effect(&mut effects, effect.info());
            effects[index] = effect.clone();
        }
        self.on_action(Action::EditAndEnable(Edit::Replace(Chain::from_effects(effects))))
    }

    fn remember_sliders(&mut self) {
        for (card, effect) in Part::BOTH.into_iter().flat_map(|part| self.cards.lit(part, &self.chain)) {
            if let Some((slider, effect)) = card.slider.zip(effect) {
                self.slider_values.insert(card.title.clone(), self.chain.effects()[effect].get(slider.id));
            }
        }
    }

    /// Returns the card with its slider where the user last left it.
    fn as_last_set(&self, card: &Card) -> Card {
        let mut effects = card.chain.effects().to_vec();
        if let Some(((slider, &value), effect)) =
            card.slider.zip(self.slider_values.get(&card.title)).zip(effects.last_mut())
        {
            effect.set(slider.id, value);
        }
        Card { chain: Chain::from_effects(effects), ..card.clone() }
    }

    fn set_chain(&mut self, chain: Chain) {
        let old = mem::replace(&mut self.chain, chain).parts();
        if self.playback.is_none() {
            self.forget_file_chain();
            return self.save_chain();
        }
        let new = self.chain.parts();
        self.file_effects = Some(new.effects);
        if new.profile != old.profile {
            self.file_profile = Some(new.profile);
        }
        self.update_player();
    }

    /// Saves the parts of the chain that differ from the system's. Each has its own section in the settings file.
    fn save_chain(&mut self) {
        let old = self.system_chain.parts();
        let new = self.chain.parts();
        self.system_chain = self.chain.clone();
        if new.effects != old.effects {
            self.request(Request::SetEffects(new.effects));
        }
        if new.profile != old.profile {
            self.request(Request::SetProfile { output: None, chain: new.profile });
        }
    }

    fn switch_on_unless_empty(&mut self) {
        if !self.chain.is_empty() && !self.is_on() {
            self.switch(true);
        }
    }

    fn switch(&mut self, is_on: bool) {
        if let Some(playback) = &mut self.playback {
            playback.is_on = is_on;
            self.update_player();
        } else if self.is_system_on != is_on {
            self.is_system_on = is_on;
            self.save_chain();
            self.request(if is_on {
                Request::Enable(self.or_default(&self.chain))
            } else {
                Request::Disable
            });
        }
    }

    fn save_preset(&mut self, typed: &str) -> Result<()> {
        // A preset's name must be one word, so that the command can take it.
        let name = Vec::from_iter(typed.split_whitespace()).join("-");
        ensure!(!name.is_empty(), tr("Type a name for the preset first."));
        check_preset_name(&name)?;
        self.set_preset(&name, Some(self.chain.clone()), tr_format("“{0}” was replaced", &[&name]));
        self.tasks.push(Task::Show(Page::Listen));
        Ok(())
    }

    /// Saves or deletes a preset. If one of that name existed, `undo_text` is shown with an offer to restore it.
    fn set_preset(&mut self, name: &str, chain: Option<Chain>, undo_text: String) {
        if let Some(Card { user_preset: Some(name), chain, .. }) = self.cards.user_preset(name).cloned() {
            let restore = Request::SetPreset { name, chain: Some(chain) };
            self.tasks.push(Task::OfferUndo { text: undo_text, undo: Action::Request(restore) });
        }
        self.request(Request::SetPreset { name: name.to_owned(), chain });
    }

    fn on_report(&mut self, report: Report) {
        if report.notice.is_some() {
            self.notice = report.notice.clone();
        }
        if report.requests_done != self.requests_sent {
            return;
        }
        let server = report.server.as_ref().ok();
        let saved = report.saved.as_ref().ok();
        self.is_system_on = server.is_some_and(|server| server.state == State::On);
        if let Some(saved) = saved {
            self.cards = Cards::new(&saved.presets);
            self.has_chosen |= saved.exists;
        }
        if let Some(chain) = server.map(|server| &server.chain).or(saved.map(|saved| &saved.general)) {
            self.system_chain = chain.clone();
        }
        self.show_system_chain();
        if self.playback.is_some() && self.chain != self.file_chain() {
            self.chain = self.file_chain();
            self.update_player();
        }
        // A pending undo applies to the device that was in use when it was offered.
        let key = |report: &Report| Some(report.server.as_ref().ok()?.current_output()?.key.clone());
        if self.report.as_ref().is_some_and(|earlier| key(earlier) != key(&report)) {
            self.tasks.push(Task::WithdrawUndo);
        }
        self.report = Some(report);
    }
}
