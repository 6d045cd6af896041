//! The banner that shows errors. It is at the bottom, so that no control moves when it appears.

use gtk::prelude::*;
use stereofield_panel_model::Action;
use stereofield_panel_model::text::{capitalised, tr, without_error_numbers};

use super::widgets::{icon_button, paragraph, set_text, vbox};
use crate::channel::Sender;

pub struct Banner {
    pub widget: gtk::Box,
    text: gtk::Label,
    dismiss: gtk::Button,
}

impl Banner {
    pub fn new(sender: &Sender) -> Self {
        let text = paragraph("", &[]);
        text.set_vexpand(true);
        let dismiss = icon_button("window-close-symbolic", &tr("Dismiss"), sender.callback(Action::Dismiss));
        let widget = gtk::Box::builder().accessible_role(gtk::AccessibleRole::Alert).visible(false).build();
        widget.set_vexpand(false);
        widget.add_css_class("banner");
        // Beside the button, GTK 4.8 mismeasures a bare label of several lines by its baseline.
        widget.append(&vbox![0, text]);
        widget.append(&dismiss);
        Self { widget, text, dismiss }
    }

    /// Shows a notice, which can be dismissed, and the problems, which stay until they are solved.
    pub fn show(&self, notice: Option<&String>, problems: &[String]) {
        let text =
            Vec::from_iter(notice.into_iter().chain(problems).map(|text| capitalised(text))).join("\n");
        self.widget.set_visible(!text.is_empty());
        self.dismiss.set_visible(notice.is_some());
        set_text(&self.text, &without_error_numbers(&text));
    }
}
