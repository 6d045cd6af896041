//! The controls of the file that is playing.

use std::time::Duration;

use gtk::prelude::*;

use super::accessible::name;
use super::input::Input;
use super::widgets::{icon_button, row, set_text};
use crate::channel::Sender;
use stereofield_panel_model::Action;
use stereofield_panel_model::Playback;
use stereofield_panel_model::words::tr;

pub struct Transport {
    pub widget: gtk::Box,
    pub pause: gtk::ToggleButton,
    position: Input<gtk::Scale>,
    time: gtk::Label,
}

fn clock(time: Duration) -> String {
    format!("{}:{:02}", time.as_secs() / 60, time.as_secs() % 60)
}

impl Transport {
    pub fn new(sender: &Sender) -> Self {
        let pause = gtk::ToggleButton::builder().valign(gtk::Align::Center).css_classes(["circular"]).build();
        pause.set_tooltip_text(Some(&tr("Pause (Ctrl+Space)")));
        name(&pause, &tr("Pause"));
        let own = sender.clone();
        pause.connect_clicked(move |button| own.send(Action::Pause(button.is_active())));
        let position = gtk::Scale::with_range(gtk::Orientation::Horizontal, 0.0, 1.0, 1.0);
        position.set_hexpand(true);
        let time = gtk::Label::builder().css_classes(["numeric", "dim-label"]).build();
        name(&position, &tr("Position in the file"));
        let own = sender.clone();
        let seek =
            move |scale: &gtk::Scale| own.send(Action::Seek(Duration::from_secs_f64(scale.value().max(0.0))));
        let position = Input::new(position, |scale| scale.connect_value_changed(seek));
        let close = icon_button(
            "window-close-symbolic",
            &tr("Close the file (Ctrl+W)"),
            sender.sends(Action::CloseFile),
        );
        let widget = row(6, &[pause.as_ref(), position.widget.as_ref(), time.as_ref(), close.as_ref()]);
        Self { widget, pause, position, time }
    }

    pub fn show(&self, playback: Option<&Playback>) {
        let is_paused = playback.is_some_and(|playback| playback.is_paused);
        self.widget.set_visible(playback.is_some());
        self.pause.set_active(is_paused);
        self.pause.set_icon_name(if is_paused {
            "media-playback-start-symbolic"
        } else {
            "media-playback-pause-symbolic"
        });
        let progress = playback.map(|playback| playback.progress).unwrap_or_default();
        let length = progress.duration.unwrap_or(progress.position);
        self.position.quietly(|scale| {
            scale.set_range(0.0, length.as_secs_f64());
            scale.set_value(progress.position.as_secs() as f64);
        });
        set_text(&self.time, &format!("{} / {}", clock(progress.position), clock(length)));
    }
}
