//! The lyrics: in place of the picture, and in a window of their own that fills a screen.

use adw::prelude::*;
use stereofield_panel_model::text::{file_name, tr};
use stereofield_panel_model::{Action, Model};

use super::accessible::set_name;
use super::key::KeyControl;
use super::keys;
use super::widgets::{hbox, icon_button, paragraph, set_class, set_text, vbox};
use crate::channel::Sender;

/// Below this width a line of the usual size would not fit.
const NARROW_PIXELS: i32 = 560;

/// The line that is being sung and the next one, above a row of controls.
struct Words {
    widget: gtk::Box,
    lines: [gtk::Label; 2],
    key: KeyControl,
}

impl Words {
    fn new(buttons: &gtk::Box, sender: &Sender) -> Self {
        let lines = ["sung", "coming"].map(|class| paragraph("", &[class]));
        for line in &lines {
            line.set_xalign(0.5);
            line.set_justify(gtk::Justification::Center);
        }
        let text = vbox![0, lines[0], lines[1]];
        text.set_valign(gtk::Align::Center);
        let scrolled = gtk::ScrolledWindow::builder()
            .child(&text)
            .hscrollbar_policy(gtk::PolicyType::Never)
            .vexpand(true);
        let key = KeyControl::new(sender);
        buttons.prepend(&key.widget);
        buttons.set_halign(gtk::Align::End);
        let widget = vbox![0, scrolled.build(), buttons];
        widget.add_css_class("lyrics");
        Self { widget, lines, key }
    }

    fn show(&self, texts: [&str; 2], key: Option<f64>) {
        for (line, text) in self.lines.iter().zip(texts) {
            set_text(line, text);
        }
        self.key.show(key);
        set_class(&self.widget, "narrow", self.widget.width() < NARROW_PIXELS);
    }
}

pub struct LyricsView {
    /// The button that changes between the lyrics and the picture.
    pub toggle: gtk::ToggleButton,
    pub full_screen: gtk::Window,
    inline: Words,
    large: Words,
}

impl LyricsView {
    pub fn new(sender: &Sender) -> Self {
        let full_screen = gtk::Window::builder()
            .title(tr("Lyrics"))
            .hide_on_close(true)
            .default_width(960)
            .default_height(540)
            .build();
        let window = full_screen.clone();
        let close =
            icon_button("view-restore-symbolic", &tr("Leave the full screen (Esc)"), move || window.close());
        let next = icon_button("media-skip-forward-symbolic", &tr("Next"), sender.callback(Action::Next));
        let large = Words::new(&hbox![6, next, close], sender);
        large.widget.add_css_class("large");
        full_screen.set_child(Some(&large.widget));
        keys::close_on("Escape|F11", &full_screen);
        keys::pause_on_space(&full_screen, || true, sender);

        let window = full_screen.clone();
        let open =
            icon_button("view-fullscreen-symbolic", &tr("Full screen (F11)"), move || fill_screen(&window));
        let inline = Words::new(&hbox![6, open], sender);
        inline.widget.add_css_class("picture");
        inline.widget.set_vexpand(false);
        let toggle = gtk::ToggleButton::builder().icon_name("format-justify-center-symbolic").active(true);
        let toggle = toggle.tooltip_text(tr("Lyrics")).valign(gtk::Align::Center).build();
        set_name(&toggle, &tr("Lyrics"));
        // Any action makes the model show the window again.
        let refresh = sender.callback(Action::Dismiss);
        toggle.connect_toggled(move |_| refresh());
        Self { toggle, full_screen, inline, large }
    }

    pub fn widget(&self) -> &gtk::Box {
        &self.inline.widget
    }

    pub fn show(&self, model: &Model) {
        let playback = model.playback();
        let lines = playback
            .and_then(|playback| Some(playback.details.lyrics.as_ref()?.at(playback.progress.position)));
        self.toggle.set_visible(lines.is_some());
        self.inline.widget.set_visible(lines.is_some() && self.toggle.is_active());
        self.inline.show(lines.unwrap_or_default(), model.key());
        let name = playback.map(|playback| file_name(&playback.path)).unwrap_or_default();
        self.large.show(lines.unwrap_or(["", &name]), model.key());
    }
}

pub fn fill_screen(window: &gtk::Window) {
    window.fullscreen();
    window.present();
}
