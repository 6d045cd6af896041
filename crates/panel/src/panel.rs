//! Holds the chain on show, and sends its changes to the system or to the file being played.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;

use anyhow::{Result, ensure};
use gtk::prelude::*;
use gtk::{gio, glib};
use stereofield_chain::listener::Listener;
use stereofield_chain::settings_file::same_name;
use stereofield_chain::{Chain, presets};
use stereofield_desktop::change_marker;

use crate::action::{Action, PANEL, post, send};
use crate::edit::Edit;
use crate::export::{Event, Export, Target};
use crate::playback::Playback;
use crate::playlist::Playlist;
use crate::search::{Findings, search};
use crate::status::Status;
use crate::view::{Page, View};
use crate::wishes::{self, Wish};
use crate::words::{file_name, fill, tr};
use crate::worker::{self, Report, Request, Worker};

/// What the switch and a file start with, if nothing has been chosen.
const FIRST_PRESET: &str = "wide";
/// More would push the pages out of the window.
const MOST_REFUSALS: usize = 3;

pub struct Panel {
    view: View,
    chain: Chain,
    wishes: Vec<Wish>,
    worker: Worker,
    listener: Listener,
    is_seen: Arc<AtomicBool>,
    status: Status,
    playlist: Playlist,
    /// `None` while the system-wide chain is steered.
    playback: Option<Playback>,
    export: Option<Export>,
    /// Why the user's last step failed. It stays until their next one.
    notice: Option<String>,
    main_loop: glib::MainLoop,
}

/// Returns when the window has been closed.
pub fn run(files: Vec<PathBuf>) -> Result<()> {
    let mut panel = Panel::new()?;
    let main_loop = panel.main_loop.clone();
    // Without a folder for the marker there is no engine to follow either.
    let marker = change_marker().ok().map(gio::File::for_path);
    let monitor =
        marker.and_then(|file| file.monitor_file(gio::FileMonitorFlags::NONE, gio::Cancellable::NONE).ok());
    if let Some(monitor) = &monitor {
        monitor.connect_changed(|_, _, _, _| send(Action::Ask(Request::Look)));
    }
    panel.add_files(search(files));
    panel.show();
    panel.listen();
    panel.view.window.present();
    PANEL.set(Some(panel));
    main_loop.run();
    if let Some(Panel { view, playback, export, worker, .. }) = PANEL.take() {
        view.window.set_visible(false);
        drop(playback);
        export.into_iter().for_each(Export::finish);
        worker.finish();
    }
    Ok(())
}

impl Panel {
    fn new() -> Result<Self> {
        let (view, is_seen) = (View::new()?, Arc::new(AtomicBool::new(true)));
        let (picture, is_wanted) = (view.picture.listener(), Arc::clone(&is_seen));
        let listener: Listener = Arc::new(move |side, samples| {
            if is_wanted.load(Relaxed) {
                picture(side, samples);
            }
        });
        // The worker reports a file that cannot be read.
        let settings = worker::saved().unwrap_or_default();
        Ok(Self {
            view,
            chain: settings.chain().clone(),
            wishes: wishes::all(&settings),
            worker: Worker::start(listener.clone()),
            listener,
            is_seen,
            status: Status::default(),
            playlist: Playlist::default(),
            playback: None,
            export: None,
            notice: None,
            main_loop: glib::MainLoop::new(None, false),
        })
    }

    pub fn handle(&mut self, action: Action) {
        match action {
            // These come often, and change one widget.
            Action::PollPlayer => return self.poll_player(),
            Action::Exported(Event::Progress(share)) => return self.view.files.export.show_progress(share),
            Action::Ask(Request::Look) => return self.worker.ask(Request::Look),
            Action::Report(_) | Action::Exported(_) | Action::Seen(_) => {}
            _ => self.notice = None,
        }
        if let Err(error) = self.carry_out(action) {
            self.notice = Some(format!("{error:#}"));
        }
        self.show();
    }

    fn carry_out(&mut self, action: Action) -> Result<()> {
        match action {
            Action::Edit(edit) => self.edit(&edit)?,
            Action::Hear(edit) => self.hear(&edit)?,
            Action::Wish(chain) => self.wish(chain)?,
            Action::Switch(is_on) => self.switch(is_on)?,
            Action::SavePreset(name) => self.save_preset(&name)?,
            Action::DeletePreset(name) => {
                self.offer_to_restore(&name, &fill("“{0}” was deleted", &[&name]));
                self.worker.ask(Request::Preset { name, chain: None });
            }
            Action::Ask(request) => self.worker.ask(request),
            Action::Refuse(reason) => self.notice = Some(reason),
            Action::Dismiss | Action::PollPlayer => {}
            Action::Report(report) => self.take_report(&report),
            Action::AddFiles(paths) => drop(thread::spawn(|| post(Action::Found(search(paths))))),
            Action::Found(findings) => self.add_files(findings),
            Action::RemoveFile(index) => {
                let removed = self.playlist.entries.remove(index);
                if self.playback.as_ref().is_some_and(|playback| playback.path == removed.path) {
                    self.close_file();
                }
            }
            Action::ClearFiles => {
                self.playlist.entries.clear();
                self.close_file();
            }
            Action::Play(index) => self.play(index)?,
            Action::Pause(is_paused) => {
                self.playback.iter_mut().for_each(|playback| playback.player.pause(is_paused))
            }
            Action::Seek(position) => {
                self.playback.iter().for_each(|playback| playback.player.seek(position))
            }
            Action::CloseFile => self.close_file(),
            Action::Export(target) => self.start_export(target)?,
            Action::StopExport => self.export.iter().for_each(Export::stop),
            Action::Exported(event) => self.take_export_event(event),
            Action::Seen(is_seen) => {
                self.is_seen.store(is_seen, Relaxed);
                self.listen();
            }
            Action::Quit => self.main_loop.quit(),
        }
        Ok(())
    }

    fn hear(&mut self, edit: &Edit) -> Result<()> {
        self.edit(edit)?;
        self.switch(true)
    }

    fn wish(&mut self, chain: Chain) -> Result<()> {
        let old = self.chain.clone();
        self.hear(&Edit::Replace(chain))?;
        // A chain that was made by hand should not be lost to one click.
        if !old.stages().is_empty() && wishes::find(&self.wishes, &old).is_none() {
            self.view.offer_undo(&tr("Your chain was replaced"), Action::Edit(Edit::Replace(old)));
        }
        Ok(())
    }

    fn save_preset(&mut self, typed: &str) -> Result<()> {
        // A preset's name is one word, so that the command can take it.
        let name = Vec::from_iter(typed.split_whitespace()).join("-");
        ensure!(!name.is_empty(), tr("Type a name for the preset first."));
        presets::check_name(&name)?;
        self.offer_to_restore(&name, &fill("“{0}” was replaced", &[&name]));
        self.worker.ask(Request::Preset { name, chain: Some(self.chain.clone()) });
        self.view.pages.show(Page::Listen);
        Ok(())
    }

    /// Does nothing if the user has no preset of that name.
    fn offer_to_restore(&self, name: &str, news: &str) {
        let is_it = |wish: &&Wish| wish.own_name.as_ref().is_some_and(|own| same_name(own, name));
        if let Some(wish) = self.wishes.iter().find(is_it) {
            let request = Request::Preset { name: name.to_owned(), chain: Some(wish.chain.clone()) };
            self.view.offer_undo(news, Action::Ask(request));
        }
    }

    fn edit(&mut self, edit: &Edit) -> Result<()> {
        let new = edit.apply(&self.chain)?;
        if new == self.chain {
            return Ok(());
        }
        let old = std::mem::replace(&mut self.chain, new.clone());
        match &mut self.playback {
            Some(playback) => playback.player.set_chain(&new, !playback.is_on),
            None => self.worker.ask(Request::Change { old, new }),
        }
        Ok(())
    }

    fn switch(&mut self, is_on: bool) -> Result<()> {
        if let Some(playback) = &mut self.playback {
            playback.is_on = is_on;
            playback.player.set_chain(&self.chain, !is_on);
            return Ok(());
        }
        if std::mem::replace(&mut self.status.is_on, is_on) != is_on {
            self.worker.ask(if is_on { Request::Enable(self.chain_or_first()) } else { Request::Disable });
        }
        Ok(())
    }

    fn chain_or_first(&self) -> Chain {
        let first = self.chain.stages().is_empty().then(|| wishes::built_in(FIRST_PRESET));
        first.flatten().unwrap_or_else(|| self.chain.clone())
    }

    fn listen(&mut self) {
        self.worker.ask(Request::Listen(self.playback.is_none() && self.is_seen.load(Relaxed)));
    }

    /// Plays the first of them.
    fn add_files(&mut self, Findings { files, mut refusals }: Findings) {
        refusals.extend(self.playlist.add(&files));
        if let Some(index) = files.first().and_then(|first| self.playlist.position(first)) {
            refusals.extend(self.play(index).err().map(|error| format!("{error:#}")));
        }
        refusals.truncate(MOST_REFUSALS);
        self.notice = (!refusals.is_empty()).then(|| refusals.join("\n"));
    }

    fn play(&mut self, index: usize) -> Result<()> {
        let (path, chain) = (&self.playlist.entries[index].path, self.chain_or_first());
        self.playback = Some(Playback::start(path, &chain, self.listener.clone())?);
        self.chain = chain;
        self.view.withdraw_undo();
        self.listen();
        Ok(())
    }

    fn close_file(&mut self) {
        if self.playback.take().is_some() {
            self.view.withdraw_undo();
            self.listen();
        }
    }

    fn poll_player(&mut self) {
        let Some(playback) = &mut self.playback else { return };
        let notices = playback.player.notices();
        match playback.player.poll() {
            // The file's channels have become known.
            Ok(_) if playback.player.notices() != notices => self.show(),
            Ok(Some(progress)) if self.is_seen.load(Relaxed) => self.view.transport.show_progress(&progress),
            Ok(_) => {}
            Err(error) => {
                self.close_file();
                post(Action::Refuse(format!("{error:#}")));
            }
        }
    }

    fn start_export(&mut self, target: Target) -> Result<()> {
        if self.export.is_none() {
            let chain = self.chain_or_first();
            chain.check()?;
            self.playlist.clear_notes();
            self.view.files.export.show_progress(0.0);
            self.export = Some(Export::start(self.playlist.paths(), chain, target));
        }
        Ok(())
    }

    fn take_export_event(&mut self, event: Event) {
        match event {
            Event::Progress(_) => {}
            Event::File { input, outcome } => self.playlist.note_export(&input, outcome),
            Event::End { written, total } => {
                self.export.take().into_iter().for_each(Export::join);
                self.view
                    .toast(&fill("Files exported: {0} of {1}", &[&written.to_string(), &total.to_string()]));
            }
        }
    }

    fn take_report(&mut self, report: &Report) {
        self.notice = report.notice.clone().or(self.notice.take());
        if !self.worker.is_current(report) {
            return;
        }
        self.status = Status::of(report, self.playback.is_some());
        if let Ok(settings) = &report.saved {
            self.wishes = wishes::all(settings);
        }
        // What was tried on a file stays for its export, unless there is a saved chain to return to.
        let keeps = |chain: &Chain| {
            self.playback.is_some()
                || (chain.stages().is_empty() && !self.status.is_on && !self.playlist.entries.is_empty())
        };
        if let Some(chain) = report.chain().filter(|chain| !keeps(chain)) {
            self.chain = chain.clone();
        }
        self.view.devices.show(report.snapshot.as_ref().ok(), &self.wishes);
    }

    fn show(&mut self) {
        let (is_on, source) = match &self.playback {
            Some(playback) => (playback.is_on, fill("Playing {0}", &[&file_name(&playback.path)])),
            None => (self.status.is_on, self.status.device.clone()),
        };
        let exported = wishes::title(&self.wishes, &self.chain_or_first());
        let (view, troubles) = (&mut self.view, &self.status.troubles);
        view.show_switch(is_on, &source);
        view.wishes.show(&self.wishes, &self.chain, is_on);
        view.picture.show(&self.chain, is_on);
        view.chain.show(&self.chain);
        view.files.show(&self.playlist.entries, self.playback.as_ref());
        view.files.export.show(&exported, !self.playlist.entries.is_empty(), self.export.is_some());
        view.transport.show(self.playback.as_ref());
        let notice =
            self.notice.as_ref().filter(|notice| !troubles.iter().any(|trouble| trouble.contains(*notice)));
        view.banner.show(notice, troubles);
    }
}
