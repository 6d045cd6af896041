//! The window's state. A change to the chain goes to the file that is playing, or else to the system.

use std::collections::HashMap;
use std::path::PathBuf;

use stereofield_chain::Chain;
use stereofield_files::Progress;

use crate::cards::Cards;
use crate::edit::set_key;
use crate::message::{Request, Task, Work};
use crate::playlist::{Entry, FileDetails, Playlist, Repeat};
use crate::report::{Report, Saved};

/// The preset that the switch and a file start with, if the user has never chosen anything.
const DEFAULT_PRESET: &str = "wide";

#[derive(Default)]
pub struct Model {
    /// The chain that is shown. It differs from `system_chain` once it has been changed while a file plays.
    pub(super) chain: Chain,
    pub(super) system_chain: Chain,
    /// The parts of the chain that the user has chosen for the listed files. The others follow the system's.
    pub(super) file_effects: Option<Chain>,
    pub(super) file_profile: Option<Chain>,
    pub(super) cards: Cards,
    /// The last value of each built-in card's slider, by the card's title.
    pub(super) slider_values: HashMap<String, f64>,
    /// Whether the user has ever chosen a system-wide chain, even an empty one.
    pub(super) has_chosen: bool,
    /// Whether the system-wide effects are on, or have been requested to be.
    pub(super) is_system_on: bool,
    /// The latest report that reflects all requests. An earlier one would make a slider jump back.
    pub(super) report: Option<Report>,
    pub(super) requests_sent: usize,
    pub(super) is_visible: bool,
    pub(super) playlist: Playlist,
    pub(super) repeat: Repeat,
    pub(super) playback: Option<Playback>,
    pub(super) export: Option<Export>,
    /// The reason why the user's last action failed. The next action clears it.
    pub(super) notice: Option<String>,
    /// The tasks that the current update will return.
    pub(super) tasks: Vec<Task>,
}

#[derive(Default)]
pub struct Playback {
    pub path: PathBuf,
    /// Whether the effects are on for this file.
    pub is_on: bool,
    pub is_paused: bool,
    /// Whether the player has paused by itself, and so starts the next file that is added.
    pub(super) has_list_ended: bool,
    pub progress: Progress,
    pub details: FileDetails,
    /// Notices of what the chain does to the file's channels.
    pub(super) notices: Vec<String>,
}

pub(super) struct Export {
    /// The fraction of the work that is done.
    pub progress: f64,
    pub files_written: usize,
    pub files_total: usize,
}

impl Model {
    pub fn new(saved: &Saved) -> Self {
        Self {
            chain: saved.general.clone(),
            system_chain: saved.general.clone(),
            cards: Cards::new(&saved.presets),
            has_chosen: saved.exists,
            ..Self::default()
        }
    }

    /// Returns whether the effects are on for the file that is playing, or else for the system.
    pub fn is_on(&self) -> bool {
        self.playback.as_ref().map_or(self.is_system_on, |playback| playback.is_on)
    }

    pub(super) fn start(&mut self, work: Work) {
        self.tasks.push(Task::Work(work));
    }

    pub(super) fn request(&mut self, request: Request) {
        self.requests_sent += 1;
        self.start(Work::Request(request));
    }

    /// Records the system's sound only while the picture shows it.
    pub(super) fn update_monitor(&mut self) {
        self.request(Request::Monitor(self.playback.is_none() && self.is_visible));
    }

    pub(super) fn update_player(&mut self) {
        let chain =
            self.playing_entry().map_or_else(|| self.chain.clone(), |entry| in_its_key(&self.chain, entry));
        self.start(Work::SetPlayerChain { chain, is_on: self.is_on() });
    }

    pub(super) fn playing_entry(&self) -> Option<&Entry> {
        self.playlist.entries.get(self.playlist.position(&self.playback.as_ref()?.path)?)
    }

    /// Returns the chain through which files play.
    pub(super) fn file_chain(&self) -> Chain {
        let system = self.or_default(&self.system_chain).parts();
        self.file_effects
            .as_ref()
            .unwrap_or(&system.effects)
            .then(self.file_profile.as_ref().unwrap_or(&system.profile))
    }

    /// Shows the system's chain again. If there is none, a chain that was tried on a file stays, for exporting.
    pub(super) fn show_system_chain(&mut self) {
        let has_system_chain = !self.system_chain.is_empty() || self.is_system_on;
        if self.playback.is_none() && (has_system_chain || self.playlist.entries.is_empty()) {
            self.chain = self.system_chain.clone();
        }
    }

    pub(super) fn or_default(&self, chain: &Chain) -> Chain {
        if chain.is_empty() && !self.has_chosen {
            Chain::parse_built_in(DEFAULT_PRESET).unwrap_or_default()
        } else {
            chain.clone()
        }
    }
}

/// Returns the chain with the key that has been chosen for a file.
pub(super) fn in_its_key(chain: &Chain, entry: &Entry) -> Chain {
    let mut effects = chain.effects().to_vec();
    if let Some(semitones) = entry.semitones {
        set_key(&mut effects, semitones);
    }
    Chain::from_effects(effects)
}
