//! The controls of the file that is playing.

use std::time::Duration;

use gtk::prelude::*;
use stereofield_panel_model::text::tr;
use stereofield_panel_model::{Action, Playback};

use super::accessible::set_name;
use super::input::Input;
use super::widgets::{hbox, icon_button, set_text};
use crate::channel::Sender;

pub struct Transport {
    pub widget: gtk::Box,
    pub pause: gtk::ToggleButton,
    position: Input<gtk::Scale>,
    time: gtk::Label,
}

fn format_time(time: Duration) -> String {
    format!("{}:{:02}", time.as_secs() / 60, time.as_secs() % 60)
}

impl Transport {
    pub fn new(sender: &Sender) -> Self {
        let pause = gtk::ToggleButton::builder().valign(gtk::Align::Center).css_classes(["circular"]).build();
        pause.set_tooltip_text(Some(&tr("Pause (Ctrl+Space)")));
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
        let widget = hbox![6, pause, position.widget, time, close];
        Self { widget, pause, position, time }
    }

    pub fn show(&self, playback: Option<&Playback>) {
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
