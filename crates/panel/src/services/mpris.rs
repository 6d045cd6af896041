//! Offers the player on the session bus through MPRIS, by which desktops pass on the media keys.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;
use std::time::Duration;

use gtk::gio;
use gtk::glib::variant::ObjectPath;
use gtk::glib::{Variant, VariantDict};
use gtk::prelude::*;
use stereofield_panel_model::text::file_name;
use stereofield_panel_model::{Action, Playback};

use crate::channel::Sender;

const NAME: &str = "org.mpris.MediaPlayer2.stereofield";
const PATH: &str = "/org/mpris/MediaPlayer2";
const PLAYER: &str = "org.mpris.MediaPlayer2.Player";

#[derive(Default)]
struct State {
    song: Song,
    position: Duration,
}

/// The part of the state whose changes are announced.
#[derive(Clone, Default, PartialEq)]
struct Song {
    title: String,
    length: Option<Duration>,
    is_paused: bool,
}

pub struct MediaKeys {
    bus: gio::DBusConnection,
    state: Rc<RefCell<State>>,
    /// The name is owned only while a file is open. At other times the keys belong to the user's other players.
    owner: Option<gio::OwnerId>,
}

impl MediaKeys {
    pub fn new(bus: gio::DBusConnection, sender: &Sender) -> Option<Self> {
        let state = Rc::<RefCell<State>>::default();
        for interface in gio::DBusNodeInfo::for_xml(include_str!("mpris.xml")).ok()?.interfaces() {
            let (state, sender) = (state.clone(), sender.clone());
            let object = bus
                .register_object(PATH, interface)
                .property(move |_, _, _, _, name| state.borrow().property(name));
            let object = object.method_call(move |_, _, _, _, method, _, invocation| {
                actions(method).into_iter().for_each(|action| sender.send(action));
                invocation.return_value(None);
            });
            object.build().ok()?;
        }
        Some(Self { bus, state, owner: None })
    }

    pub fn show(&mut self, playback: Option<&Playback>) {
        let Some(Playback { path, is_paused, progress, .. }) = playback else {
            self.owner.take().into_iter().for_each(gio::bus_unown_name);
            return;
        };
        let song = Song { title: file_name(path), length: progress.duration, is_paused: *is_paused };
        if self.state.replace(State { song: song.clone(), position: progress.position }).song != song {
            let changed = HashMap::from(
                ["PlaybackStatus", "Metadata"].map(|name| (name, self.state.borrow().property(name))),
            );
            let arguments = (PLAYER, changed, Vec::<String>::new()).to_variant();
            // This fails only if the bus has gone.
            let _ = self.bus.emit_signal(
                None,
                PATH,
                "org.freedesktop.DBus.Properties",
                "PropertiesChanged",
                Some(&arguments),
            );
        }
        self.owner.get_or_insert_with(|| {
            gio::bus_own_name_on_connection(
                &self.bus,
                NAME,
                gio::BusNameOwnerFlags::NONE,
                |_, _| (),
                |_, _| (),
            )
        });
    }
}

fn actions(method: &str) -> Vec<Action> {
    match method {
        "Next" => vec![Action::Next],
        "Previous" => vec![Action::Previous],
        "Play" => vec![Action::Pause(false)],
        "Pause" => vec![Action::Pause(true)],
        "PlayPause" => vec![Action::TogglePause],
        "Stop" => vec![Action::Pause(true), Action::Seek(Duration::ZERO)],
        _ => Vec::new(),
    }
}

impl State {
    fn property(&self, name: &str) -> Variant {
        match name {
            "Identity" => "stereofield".into(),
            "DesktopEntry" => env!("CARGO_BIN_NAME").into(),
            "SupportedUriSchemes" | "SupportedMimeTypes" => Vec::<String>::new().into(),
            "PlaybackStatus" => if self.song.is_paused { "Paused" } else { "Playing" }.into(),
            "Metadata" => self.metadata(),
            "Position" => microseconds(self.position).into(),
            "Rate" | "MinimumRate" | "MaximumRate" | "Volume" => 1.0_f64.into(),
            "CanGoNext" | "CanGoPrevious" | "CanPlay" | "CanPause" | "CanControl" => true.into(),
            _ => false.into(),
        }
    }

    fn metadata(&self) -> Variant {
        let metadata = VariantDict::new(None);
        metadata.insert(
            "mpris:trackid",
            ObjectPath::try_from("/org/stereofield/Song").expect("the path is valid"),
        );
        metadata.insert("xesam:title", &self.song.title);
        if let Some(length) = self.song.length {
            metadata.insert("mpris:length", microseconds(length));
        }
        metadata.end()
    }
}

fn microseconds(time: Duration) -> i64 {
    time.as_micros() as i64
}
