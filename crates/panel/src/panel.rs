//! Holds the chain on show, and sends its changes to the system or to the file being played.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use anyhow::Result;
use gtk::prelude::*;
use gtk::{gio, glib};
use stereofield_chain::listener::Listener;
use stereofield_chain::{Chain, presets};
use stereofield_desktop::{Playing, Snapshot, State, change_marker, printable};

use crate::action::{Action, PANEL, post, send};
use crate::edit::Edit;
use crate::export::{Event, Export};
use crate::playback::Playback;
use crate::view::{Entry, View, file_name};
use crate::wishes::{self, Wish};
use crate::words::{fill, tr};
use crate::worker::{self, Report, Request, Worker};

/// What the switch and a file start with, if nothing has been chosen.
const FIRST_PRESET: &str = "wide";

pub struct Panel {
    view: View,
    chain: Chain,
    wishes: Vec<Wish>,
    worker: Worker,
    listener: Listener,
    is_seen: Arc<AtomicBool>,
    /// Whether the system-wide effects are on, and where they play.
    is_on: bool,
    device: String,
    files: Vec<Entry>,
    /// `None` while the system-wide chain is steered.
    playback: Option<Playback>,
    export: Option<Export>,
    /// Why the user's last step failed. It stays until their next one.
    notice: Option<String>,
    /// What is wrong with the system now.
    troubles: Vec<String>,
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
    panel.handle(Action::AddFiles(files));
    panel.listen();
    panel.view.window.present();
    PANEL.set(Some(panel));
    main_loop.run();
    if let Some(Panel { view, playback, export, worker, .. }) = PANEL.take() {
        view.window.hide();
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
            is_on: false,
            device: String::new(),
            files: Vec::new(),
            playback: None,
            export: None,
            notice: None,
            troubles: Vec::new(),
            main_loop: glib::MainLoop::new(None, false),
        })
    }

    pub fn handle(&mut self, action: Action) {
        match action {
            // These come often, and change one widget.
            Action::PollPlayer => return self.poll_player(),
            Action::Exported(Event::Progress(share)) => return self.view.files.show_progress(share),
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
            Action::Hear(edit) => self.edit(&edit).and_then(|()| self.switch(true))?,
            Action::Wish(chain) => {
                if !self.chain.stages().is_empty() && wishes::find(&self.wishes, &self.chain).is_none() {
                    self.view.offer_undo(self.chain.clone());
                }
                self.carry_out(Action::Hear(Edit::Replace(chain)))?;
            }
            Action::Switch(is_on) => self.switch(is_on)?,
            Action::SavePreset(name) => {
                // A preset's name is one word, so that the command can take it.
                let name = Vec::from_iter(name.split_whitespace()).join("-");
                presets::check_name(&name)?;
                self.worker.ask(Request::SavePreset { name, chain: self.chain.clone() });
                self.view.show_wishes_page();
            }
            Action::Ask(request) => self.worker.ask(request),
            Action::Refuse(reason) => self.notice = Some(reason),
            Action::Dismiss | Action::PollPlayer => {}
            Action::Report(report) => self.take_report(*report),
            Action::AddFiles(paths) => self.add_files(paths)?,
            Action::RemoveFile(index) => {
                let removed = self.files.remove(index);
                self.playback.take_if(|playback| playback.path == removed.path);
                self.listen();
            }
            Action::Play(index) => self.play(index)?,
            Action::Pause(is_paused) => {
                self.playback.iter_mut().for_each(|playback| playback.player.pause(is_paused))
            }
            Action::Seek(position) => {
                self.playback.iter().for_each(|playback| playback.player.seek(position))
            }
            Action::CloseFile => {
                self.playback = None;
                self.listen();
            }
            Action::Export(target) if self.export.is_none() => {
                self.chain.check()?;
                let inputs = self.files.iter().map(|entry| entry.path.clone()).collect();
                self.view.files.show_progress(0.0);
                self.export = Some(Export::start(inputs, self.chain.clone(), target));
            }
            Action::Export(_) => {}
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

    fn edit(&mut self, edit: &Edit) -> Result<()> {
        let new = edit.apply(&self.chain)?;
        if new == self.chain {
            return Ok(());
        }
        let old = std::mem::replace(&mut self.chain, new.clone());
        match &mut self.playback {
            Some(playback) => playback.player.set_chain(&new, !playback.is_on)?,
            None => self.worker.ask(Request::Change { old, new }),
        }
        Ok(())
    }

    fn switch(&mut self, is_on: bool) -> Result<()> {
        if let Some(playback) = &mut self.playback {
            playback.is_on = is_on;
            return playback.player.set_chain(&self.chain, !is_on);
        }
        if std::mem::replace(&mut self.is_on, is_on) != is_on {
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

    fn add_files(&mut self, paths: Vec<PathBuf>) -> Result<()> {
        let first = paths.first().cloned();
        for path in paths {
            if !self.files.iter().any(|entry| entry.path == path) {
                self.files.push(Entry { path, note: String::new() });
            }
        }
        let index = self.files.iter().position(|entry| Some(&entry.path) == first.as_ref());
        index.map_or(Ok(()), |index| self.play(index))
    }

    fn play(&mut self, index: usize) -> Result<()> {
        let chain = self.chain_or_first();
        self.playback = Some(Playback::start(&self.files[index].path, &chain, self.listener.clone())?);
        self.chain = chain;
        self.view.transport.start();
        self.listen();
        Ok(())
    }

    fn poll_player(&mut self) {
        match self.playback.as_mut().map(|playback| playback.player.poll()) {
            Some(Ok(Some(progress))) if self.is_seen.load(Relaxed) => {
                self.view.transport.show_progress(&progress)
            }
            Some(Err(error)) => {
                self.playback = None;
                self.listen();
                post(Action::Refuse(format!("{error:#}")));
            }
            _ => {}
        }
    }

    fn take_export_event(&mut self, event: Event) {
        match event {
            Event::Progress(_) => {}
            Event::File { input, outcome } => {
                let note = outcome.map_or_else(
                    |reason| fill("Not exported: {0}", &[&reason]),
                    |(output, warnings)| {
                        [vec![fill("Exported as {0}", &[&file_name(&output)])], warnings].concat().join("\n")
                    },
                );
                self.files
                    .iter_mut()
                    .filter(|entry| entry.path == input)
                    .for_each(|entry| entry.note = note.clone());
            }
            Event::End { written } => {
                self.export.take().into_iter().for_each(Export::join);
                self.view.toast(&fill(
                    "Files exported: {0} of {1}",
                    &[&written.to_string(), &self.files.len().to_string()],
                ));
            }
        }
    }

    fn take_report(&mut self, report: Report) {
        self.notice = report.notice.clone().or(self.notice.take());
        if !self.worker.is_current(&report) {
            return;
        }
        let Report { status, saved, listening, .. } = report;
        let state = status.as_ref().ok().map(Snapshot::state);
        let troubles = [
            saved.as_ref().err().map(|error| {
                fill("Your settings cannot be read. Mend the file, or switch the effects on to start afresh.\n{0}", &[&format!("{error:#}")])
            }),
            status.as_ref().err().filter(|_| saved.is_ok() && self.playback.is_none()).map(|error| {
                fill("The sound server cannot be reached. Start PipeWire, or log in again. You can still play and export files.\n{0}", &[&format!("{error:#}")])
            }),
            status.as_ref().ok().and_then(Snapshot::problem).map(printable),
            listening.err().map(|error| fill("The picture cannot listen: {0}", &[&format!("{error:#}")])),
            (state == Some(State::Stopped)).then(|| tr("The effects have stopped. Switch them on again.")),
            (state == Some(State::On) && self.playback.is_some())
                .then(|| tr("The system-wide effects are on as well, so the file is heard through both. Close the file to switch them off.")),
        ];
        self.troubles = troubles.into_iter().flatten().collect();
        self.is_on = state == Some(State::On);

        let playing = status.as_ref().ok().and_then(|snapshot| snapshot.playing(None).ok());
        self.device = match &playing {
            Some(Playing { device: Some(device), timing, .. }) => {
                let name = printable(&device.description);
                match timing.filter(|_| self.is_on) {
                    Some((rate, frames)) => fill(
                        "Playing on {0}, {1} ms late",
                        &[&name, &(1000 * frames / rate as usize).to_string()],
                    ),
                    None => fill("Playing on {0}", &[&name]),
                }
            }
            _ => tr("No output device"),
        };
        if let Ok(settings) = &saved {
            self.wishes = wishes::all(settings);
        }
        let chain =
            playing.map(|playing| playing.chain).or(saved.as_ref().ok().map(|settings| settings.chain()));
        // What was tried on a file stays for its export, unless there is a saved chain to return to.
        let keeps = |chain: &Chain| {
            self.playback.is_some() || (chain.stages().is_empty() && !self.is_on && !self.files.is_empty())
        };
        if let Some(chain) = chain.filter(|chain| !keeps(chain)) {
            self.chain = chain.clone();
        }
        self.view.devices.show(status.as_ref().ok(), &self.wishes);
    }

    fn show(&mut self) {
        let (is_on, source) = match &self.playback {
            Some(playback) => (playback.is_on, fill("Playing {0}", &[&file_name(&playback.path)])),
            None => (self.is_on, self.device.clone()),
        };
        let view = &mut self.view;
        view.show_switch(is_on, &source);
        view.wishes.show(&self.wishes, &self.chain, is_on);
        view.picture.show(&self.chain, is_on);
        view.chain.show(&self.chain);
        view.files.show(
            &self.files,
            self.export.is_some(),
            wishes::find(&self.wishes, &self.chain).map(|index| &self.wishes[index]),
        );
        view.transport.widget.set_visible(self.playback.is_some());
        let notice = self
            .notice
            .as_ref()
            .filter(|notice| !self.troubles.iter().any(|trouble| trouble.contains(*notice)));
        view.banner.show(notice, &self.troubles);
    }
}
