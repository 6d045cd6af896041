//! Holds the chain on show, and sends its changes to the system or to the file being played.

use std::cell::{Cell, RefCell};
use std::path::Path;
use std::rc::{Rc, Weak};
use std::time::Duration;

use anyhow::Result;
use gtk::prelude::*;
use stereofield_chain::Chain;
use stereofield_desktop::{Playing, Snapshot, State};
use stereofield_files::{Player, Progress};

use crate::edit::Edit;
use crate::panorama::Panorama;
use crate::view::View;
use crate::worker::{Report, Request, Worker, saved_chain};

const FIRST_PRESET: &str = "wide";

pub struct Panel {
    pub view: View,
    pub chain: RefCell<Chain>,
    pub panorama: RefCell<Panorama>,
    /// `None` while the system-wide chain is steered.
    pub player: RefCell<Option<Player>>,
    worker: RefCell<Option<Worker>>,
    /// Why the user's last step failed. It stays until their next one.
    notice: RefCell<Option<String>>,
    /// What is wrong with the system now.
    troubles: RefCell<Vec<String>>,
    /// Widgets signal the panel's own changes as they do the user's.
    showing: Cell<bool>,
}

impl Panel {
    pub fn new() -> Result<Rc<Self>> {
        let panorama = Panorama::new()?;
        // The worker reports a file that cannot be read.
        let chain = saved_chain().ok().flatten().map_or_else(|| Chain::parse([FIRST_PRESET]), Ok)?;
        let panel = Rc::new_cyclic(|panel: &Weak<Self>| {
            let panel = panel.clone();
            Self {
                view: View::new(Rc::new(move |edit| _ = panel.upgrade().inspect(|panel| panel.edit(&edit)))),
                chain: chain.into(),
                worker: Some(Worker::start(panorama.listener())).into(),
                panorama: panorama.into(),
                player: None.into(),
                notice: None.into(),
                troubles: Vec::new().into(),
                showing: false.into(),
            }
        });
        panel.show_chain();
        Ok(panel)
    }

    pub fn edit(&self, edit: &Edit) {
        if self.showing.get() {
            return;
        }
        let old = self.chain.borrow().clone();
        match edit.apply(&old) {
            Ok(new) if new == old => {}
            Ok(new) => {
                self.chain.replace(new.clone());
                self.steer(Request::Change { old, new });
            }
            Err(error) => self.tell(Err(error)),
        }
        self.show_chain();
    }

    pub fn switched(&self) {
        if !self.showing.get() {
            let chain = self.chain.borrow().clone();
            self.steer(if self.view.switch.is_active() { Request::Enable(chain) } else { Request::Disable });
        }
    }

    /// A player needs no request: it takes the whole chain, and the switch as a bypass.
    fn steer(&self, request: Request) {
        let (chain, bypassed) = (self.chain.borrow(), !self.view.switch.is_active());
        let played = self.player.borrow_mut().as_mut().map(|player| player.set_chain(&chain, bypassed));
        if played.is_none() {
            self.ask(request);
        }
        self.tell(played.unwrap_or(Ok(())));
    }

    fn ask(&self, request: Request) {
        if let Some(worker) = self.worker.borrow_mut().as_mut() {
            worker.ask(request);
        }
    }

    /// Plays a file, or goes back to the system's sound.
    pub fn play(&self, path: Option<&Path>) {
        let start = |path| {
            let mut player = Player::open(path, self.panorama.borrow().listener())?;
            player.set_chain(&self.chain.borrow(), false).map(|()| player)
        };
        match path.map(start).transpose() {
            Ok(player) => {
                let name = path.and_then(Path::file_name).map(|name| format!("Playing {}", name.display()));
                self.view.status.set_text(&name.unwrap_or_default());
                self.show(|view| view.switch.set_active(player.is_some()));
                self.player.replace(player);
                self.view.pause.set_active(false);
                self.tell(Ok(()));
            }
            Err(error) => self.tell(Err(error)),
        }
        let plays = self.player.borrow().is_some();
        self.view.transport.set_visible(plays);
        self.ask(Request::Listen(!plays));
    }

    pub fn tick(&self, elapsed: Duration) {
        if !self.view.pause.is_active() && self.panorama.borrow_mut().advance(elapsed) {
            self.view.before.queue_draw();
            self.view.after.queue_draw();
        }
        let polled = self.player.borrow_mut().as_mut().map(Player::poll);
        match polled {
            Some(Ok(Some(Progress { position, duration }))) => {
                self.view.position.set_range(0.0, duration.unwrap_or(position).as_secs_f64());
                self.view.position.set_value(position.as_secs_f64());
            }
            Some(Err(error)) => {
                self.play(None);
                self.tell(Err(error));
            }
            _ => {}
        }
        let report = self.worker.borrow().as_ref().and_then(Worker::report);
        if let Some((report, is_current)) = report {
            self.notice.replace_with(|earlier| report.notice.clone().or(earlier.take()));
            if is_current {
                self.show_report(report);
            }
            self.show_problems();
        }
    }

    fn show_report(&self, Report { status, saved, listening, .. }: Report) {
        let is_on = status.as_ref().is_ok_and(|snapshot| snapshot.state() == State::On);
        if self.player.borrow().is_some() {
            let twice = "The system-wide effects are on as well, so the file is heard through both chains.";
            self.troubles.replace(Vec::from_iter(is_on.then(|| twice.to_owned())));
            return;
        }
        let mut troubles = Vec::new();
        let mut chain = saved.map_err(|error| troubles.push(format!("{error:#}"))).ok().flatten();
        troubles.extend(listening.err().map(|error| format!("The plots cannot listen: {error:#}")));
        let playing = status.as_ref().ok().and_then(|snapshot| snapshot.playing(None).ok());
        chain = playing
            .as_ref()
            .map(|playing| playing.chain.clone())
            .filter(|chain| !chain.stages().is_empty())
            .or(chain);
        let summary = match (status.as_ref().map(Snapshot::state), playing) {
            (Ok(State::On), Some(Playing { device: Some(device), timing: Some((rate, frames)), .. })) => {
                format!(
                    "Everything plays through the effects to {}, {} ms late",
                    device.description,
                    1000 * frames / rate as usize
                )
            }
            (Ok(State::On), _) => "The default output has no effects".to_owned(),
            (Ok(State::Disabled | State::Off), _) => "The system-wide effects are off".to_owned(),
            (Ok(State::Stopped), _) => "The engine has stopped; switch it on again".to_owned(),
            (Err(error), _) => {
                troubles.push(format!(
                    "{error:#}\nThe system-wide effects need it. A file can be played without."
                ));
                "The system-wide effects are not available".to_owned()
            }
        };
        self.view.status.set_text(&summary);
        self.troubles.replace(troubles);
        self.show(|view| view.switch.set_active(is_on));
        // Showing an unchanged chain would wipe out what is being typed.
        if let Some(chain) = chain.filter(|chain| *chain != *self.chain.borrow()) {
            self.chain.replace(chain);
            self.show_chain();
        }
    }

    fn show(&self, change: impl FnOnce(&View)) {
        let was_showing = self.showing.replace(true);
        change(&self.view);
        self.showing.set(was_showing);
    }

    fn show_chain(&self) {
        self.show(|view| view.show_chain(&self.chain.borrow()));
    }

    fn tell(&self, outcome: Result<()>) {
        self.notice.replace(outcome.err().map(|error| format!("{error:#}")));
        self.show_problems();
    }

    fn show_problems(&self) {
        let (notice, troubles) = (self.notice.borrow(), self.troubles.borrow());
        let notice = notice.iter().filter(|notice| !troubles.iter().any(|trouble| trouble.contains(*notice)));
        self.view.show_problems(notice.chain(troubles.iter()).map(String::as_str));
    }

    pub fn finish(&self) {
        self.player.take();
        self.worker.take().into_iter().for_each(Worker::finish);
    }
}
