//! The messages that the model receives, and the tasks that it returns.

use std::path::PathBuf;
use std::time::Duration;

use stereofield_chain::Chain;
use stereofield_files::Progress;
use stereofield_files::batch::Item;

use crate::cards::Card;
use crate::edit::Edit;
use crate::playlist::{Entry, FileDetails, Repeat, SearchResult};
use crate::report::Report;

/// Something that the user has done.
#[derive(Clone, Debug, PartialEq)]
pub enum Action {
    /// Replaces the card's part of the chain, and switches the effects on.
    Choose(Box<Card>),
    /// Adds the card's effect to those that are on.
    Combine(Box<Card>),
    /// Sets the key in semitones: that of the song that is playing, or else the system's.
    SetKey(f64),
    Edit(Edit),
    /// Applies an edit, and switches the effects on so that it is heard.
    EditAndEnable(Edit),
    Switch(bool),
    SavePreset(String),
    DeletePreset(String),
    /// Passes a request on to the worker unchanged.
    Request(Request),
    /// Shows why the user's input was refused, until their next action.
    ShowError(String),
    Dismiss,

    /// Adds files, and the files in folders, to the list.
    AddFiles(Vec<PathBuf>),
    RemoveFile(PathBuf),
    ClearFiles,
    /// Puts the files of a cleared list back.
    RestoreFiles(Vec<Entry>),
    /// Moves a file by this many places, towards the end of the list.
    MoveFile(PathBuf, isize),
    SaveList(PathBuf),
    Play(PathBuf),
    Next,
    /// Goes to the start of the song, or near its start to the song before.
    Previous,
    SetRepeat(Repeat),
    /// Plays the audio track with this index.
    SetTrack(usize),
    Pause(bool),
    TogglePause,
    Seek(Duration),
    CloseFile,
    Export(ExportTarget),
    StopExport,
    Quit,
}

/// An action of the user's, or something that has happened in the background.
pub enum Message {
    Action(Action),
    /// The window has become visible or hidden.
    Visible(bool),
    /// A command has run, and may have changed the settings.
    SettingsChanged,
    Report(Box<Report>),
    Found(SearchResult),
    Opened(PathBuf, FileDetails),
    PlaybackEnded(PathBuf),
    /// The player has advanced. The notices say what the chain does to the file's channels.
    PlaybackProgress {
        progress: Progress,
        notices: Vec<String>,
    },
    PlaybackFailed {
        path: PathBuf,
        reason: String,
    },
    Export(ExportEvent),
}

impl From<Action> for Message {
    fn from(action: Action) -> Self {
        Self::Action(action)
    }
}

pub enum ExportEvent {
    /// The export has reached this fraction of its work.
    Progress(f64),
    /// There is a warning about this input file.
    Warning(PathBuf, String),
    /// This input file has been exported to a path, or has failed for a reason.
    Exported(PathBuf, Result<PathBuf, String>),
    Ended,
}

/// Something that the program must do for the model.
#[derive(Debug, PartialEq)]
pub enum Task {
    Work(Work),
    Toast(String),
    /// Shows a toast with an Undo button, in place of any earlier one.
    OfferUndo {
        text: String,
        undo: Action,
    },
    WithdrawUndo,
    Show(Page),
    Quit,
}

/// A task for the services: the worker, the player or the exporter.
#[derive(Debug, PartialEq)]
pub enum Work {
    Request(Request),
    Search(Vec<PathBuf>),
    SaveList(PathBuf, Vec<PathBuf>),
    /// Opens a file's audio track in place of any other. The player stays silent until it is given a chain.
    Open(PathBuf, Option<String>),
    SetPlayerChain {
        chain: Chain,
        is_on: bool,
    },
    Pause(bool),
    Seek(Duration),
    Close,
    Export {
        items: Vec<Item>,
        target: ExportTarget,
    },
    StopExport,
}

/// A request about the system-wide effects. The worker carries it out, and then sends a [`Report`].
#[derive(Clone, Debug, PartialEq)]
pub enum Request {
    /// Starts the engine, with this chain if no device has any effect.
    Enable(Chain),
    Disable,
    /// Sets the effects that the current device plays.
    SetEffects(Chain),
    /// Sets the output profile of a device or port, or with `None` that of the current one.
    SetProfile {
        output: Option<String>,
        chain: Chain,
    },
    /// Gives a device effects of its own, or with `None` returns it to the general ones.
    SetDeviceEffects {
        output: String,
        chain: Option<Chain>,
    },
    SetIncluded {
        program: String,
        is_included: bool,
    },
    /// Saves a preset, or with `None` deletes it.
    SetPreset {
        name: String,
        chain: Option<Chain>,
    },
    /// Starts or stops recording the system's sound for the picture.
    Monitor(bool),
    /// Changes nothing, and only causes a report.
    Refresh,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct ExportTarget {
    /// The folder for the new files. With `None`, each goes beside its original.
    pub folder: Option<PathBuf>,
    /// The format of the new files. With `None`, each keeps that of its original.
    pub extension: Option<&'static str>,
    /// Whether what the effects take away is written too.
    pub writes_rest: bool,
    /// Whether a film keeps its original audio track.
    pub keeps_original: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Page {
    Listen,
    Devices,
    Chain,
    Files,
}
