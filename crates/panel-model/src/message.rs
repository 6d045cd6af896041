//! Everything that can happen to the window, and everything that it can ask for.

use std::path::PathBuf;
use std::time::Duration;

use stereofield_chain::Chain;
use stereofield_files::Progress;

use crate::answers::Answer;
use crate::edit::Edit;
use crate::playlist::Findings;
use crate::report::Report;

pub enum Message {
    Action(Action),
    Event(Event),
}

impl From<Action> for Message {
    fn from(action: Action) -> Self {
        Self::Action(action)
    }
}

impl From<Event> for Message {
    fn from(event: Event) -> Self {
        Self::Event(event)
    }
}

/// What the user does.
#[derive(Clone, Debug, PartialEq)]
pub enum Action {
    /// Replaces that answer's part of the chain, and switches the effects on.
    Choose(Box<Answer>),
    Edit(Edit),
    /// An edit that is meant to be heard at once, so it also switches the effects on.
    Hear(Edit),
    Switch(bool),
    SavePreset(String),
    DeletePreset(String),
    /// For the system, as it is.
    Ask(Request),
    /// Why the user's step has failed. It stays until their next one.
    Refuse(String),
    Dismiss,

    /// Files, and folders to search for them.
    AddFiles(Vec<PathBuf>),
    RemoveFile(PathBuf),
    ClearFiles,
    Play(PathBuf),
    Pause(bool),
    Seek(Duration),
    CloseFile,
    Export(Target),
    StopExport,
    Quit,
}

/// What happens by itself.
pub enum Event {
    /// Whether the window can be seen.
    Seen(bool),
    /// A command has run.
    SettingsChanged,
    Report(Box<Report>),
    Found(Findings),
    /// The notices say what the chain does to the file's channels.
    Played {
        progress: Progress,
        notices: Vec<String>,
    },
    PlayingFailed {
        path: PathBuf,
        reason: String,
    },
    /// The share of all the work that is done.
    Exporting(f64),
    ExportWarning {
        input: PathBuf,
        text: String,
    },
    /// With the output, or the reason why there is none.
    Exported {
        input: PathBuf,
        result: Result<PathBuf, String>,
    },
    ExportEnded,
}

/// What the program is to do for the model.
#[derive(Debug, PartialEq)]
pub enum Task {
    Work(Work),
    Toast(String),
    /// In place of an earlier offer.
    OfferUndo {
        news: String,
        undo: Action,
    },
    WithdrawUndo,
    Show(Page),
    Quit,
}

/// A task that reaches beyond the window.
#[derive(Debug, PartialEq)]
pub enum Work {
    Ask(Request),
    Search(Vec<PathBuf>),
    /// In place of any other file. It stays silent until it is given a chain.
    Open(PathBuf),
    PlayThrough {
        chain: Chain,
        is_on: bool,
    },
    Pause(bool),
    Seek(Duration),
    Close,
    Export {
        files: Vec<PathBuf>,
        chain: Chain,
        target: Target,
    },
    StopExport,
}

/// A change to the system-wide effects. A [`Report`] follows.
#[derive(Clone, Debug, PartialEq)]
pub enum Request {
    /// With the chain to start from if no device has an effect.
    Enable(Chain),
    Disable,
    Wish {
        chain: Chain,
        /// Whether it also reaches the devices whose own chain says only what they are.
        is_shared: bool,
    },
    /// For a device or port, or else for the present one.
    Fitting {
        output: Option<String>,
        chain: Chain,
    },
    /// `None` lets the device follow the listener again.
    OwnWish {
        output: String,
        chain: Option<Chain>,
    },
    Program {
        name: String,
        is_included: bool,
    },
    /// `None` deletes the preset.
    Preset {
        name: String,
        chain: Option<Chain>,
    },
    /// Whether the picture shows the system's sound.
    Listen(bool),
    /// Only asks for a report.
    Look,
}

/// Where an export goes.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Target {
    /// `None` for the folder of each original.
    pub folder: Option<PathBuf>,
    /// `None` for the format of each original.
    pub extension: Option<&'static str>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Page {
    Listen,
    Devices,
    Chain,
    Files,
}
