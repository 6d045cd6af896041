//! The controls of the file that is playing.

use std::time::Duration;

use gtk::prelude::*;
use stereofield_files::Progress;

use super::accessible::name;
use super::widgets::{icon_button, row};
use crate::action::{Action, send};
use crate::words::tr;

pub struct Transport {
    pub widget: gtk::Box,
    pub pause: gtk::ToggleButton,
    position: gtk::Scale,
}

impl Transport {
    pub fn new() -> Self {
        let pause = gtk::ToggleButton::builder()
            .icon_name("media-playback-pause-symbolic")
            .valign(gtk::Align::Center)
            .build();
        pause.set_tooltip_text(Some(&tr("Pause (Ctrl+Space)")));
        name(&pause, &tr("Pause"));
        pause.connect_toggled(|button| send(Action::Pause(button.is_active())));
        let position = gtk::Scale::with_range(gtk::Orientation::Horizontal, 0.0, 1.0, 1.0);
        position.set_hexpand(true);
        position.set_draw_value(true);
        position.set_value_pos(gtk::PositionType::Right);
        position.set_format_value_func(|_, seconds| {
            format!("{}:{:02}", seconds as u64 / 60, seconds as u64 % 60)
        });
        name(&position, &tr("Position in the file"));
        position.connect_value_changed(|scale| {
            send(Action::Seek(Duration::from_secs_f64(scale.value().max(0.0))))
        });
        let close =
            icon_button("window-close-symbolic", &tr("Close the file (Ctrl+W)"), || send(Action::CloseFile));
        Self { widget: row(6, &[pause.as_ref(), position.as_ref(), close.as_ref()]), pause, position }
    }

    pub fn start(&self) {
        self.pause.set_active(false);
    }

    /// In whole seconds, so that it is seldom drawn.
    pub fn show_progress(&self, progress: &Progress) {
        self.position.set_range(0.0, progress.duration.unwrap_or(progress.position).as_secs_f64());
        self.position.set_value(progress.position.as_secs() as f64);
    }
}
