//! The controls of the file that is playing.

use std::cell::Cell;
use std::rc::Rc;
use std::time::Duration;

use gtk::prelude::*;
use stereofield_panel_model::playlist::Repeat;
use stereofield_panel_model::text::tr;
use stereofield_panel_model::{Action, Playback};

use super::accessible::set_name;
use super::input::Input;
use super::widgets::{hbox, icon_button, set_text};
use crate::channel::Sender;

pub struct Transport {
    pub widget: gtk::Box,
    pause: gtk::ToggleButton,
    repeat: gtk::Button,
    /// The choice that the next click on `repeat` makes.
    next_repeat: Rc<Cell<Repeat>>,
    position: Input<gtk::Scale>,
    time: gtk::Label,
}

fn format_time(time: Duration) -> String {
    format!("{}:{:02}", time.as_secs() / 60, time.as_secs() % 60)
}

impl Transport {
    pub fn new(sender: &Sender) -> Self {
        let pause = gtk::ToggleButton::builder().valign(gtk::Align::Center).css_classes(["circular"]).build();
        pause.set_tooltip_text(Some(&tr("Pause (Space)")));
        set_name(&pause, &tr("Pause"));
        let set_paused = sender.callback_with(Action::Pause);
        pause.connect_clicked(move |button| set_paused(button.is_active()));
        let position = gtk::Scale::with_range(gtk::Orientation::Horizontal, 0.0, 1.0, 1.0);
        position.set_hexpand(true);
        let time = gtk::Label::builder().css_classes(["numeric", "dim-label"]).build();
        set_name(&position, &tr("Position in the file"));
        let seek = sender.callback_with(|seconds| Action::Seek(Duration::from_secs_f64(seconds)));
        let position = Input::new(position, |scale| {
            scale.connect_value_changed(move |scale| seek(scale.value().max(0.0)))
        });
        let close_file = sender.callback(Action::CloseFile);
        let close = icon_button("window-close-symbolic", &tr("Close the file (Ctrl+W)"), close_file);
        let previous =
            icon_button("media-skip-backward-symbolic", &tr("Previous"), sender.callback(Action::Previous));
        let next = icon_button("media-skip-forward-symbolic", &tr("Next"), sender.callback(Action::Next));
        let next_repeat = Rc::<Cell<Repeat>>::default();
        let (choice, set_repeat) = (next_repeat.clone(), sender.callback_with(Action::SetRepeat));
        let repeat = icon_button("", "", move || set_repeat(choice.get()));
        let widget = hbox![0, previous, pause, next, position.widget, time, repeat, close];
        Self { widget, pause, repeat, next_repeat, position, time }
    }

    pub fn show(&self, playback: Option<&Playback>, repeat: Repeat) {
        let (icon, name, next) = match repeat {
            Repeat::Off => ("media-playlist-consecutive-symbolic", tr("Repeat: off"), Repeat::List),
            Repeat::List => ("media-playlist-repeat-symbolic", tr("Repeat: the list"), Repeat::Song),
            Repeat::Song => ("media-playlist-repeat-song-symbolic", tr("Repeat: this song"), Repeat::Off),
        };
        if self.next_repeat.replace(next) != next {
            self.repeat.set_icon_name(icon);
            self.repeat.set_tooltip_text(Some(&name));
            set_name(&self.repeat, &name);
        }

        let is_paused = playback.is_some_and(|playback| playback.is_paused);
        self.widget.set_visible(playback.is_some());
        self.pause.set_active(is_paused);
        let icon = if is_paused { "media-playback-start-symbolic" } else { "media-playback-pause-symbolic" };
        self.pause.set_icon_name(icon);
        let progress = playback.map(|playback| playback.progress).unwrap_or_default();
        let length = progress.duration.unwrap_or(progress.position);
        self.position.without_signal(|scale| {
            scale.set_range(0.0, length.as_secs_f64());
            scale.set_value(progress.position.as_secs() as f64);
        });
        set_text(&self.time, &format!("{} / {}", format_time(progress.position), format_time(length)));
    }
}
