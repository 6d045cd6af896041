//! A plot's frame, with the words that stand under it.

use gtk::prelude::*;

use super::plot::HEIGHT;
use crate::view::accessible::name;
use crate::view::widgets::{column, row};

pub struct Frame {
    pub widget: gtk::Box,
    pub area: gtk::DrawingArea,
    pub layers: gtk::Overlay,
    /// Under the plot, its labels hide nothing and are not drawn again with each frame.
    pub axis: gtk::Box,
}

impl Frame {
    pub fn new(title: &str) -> Self {
        let area = gtk::DrawingArea::builder().content_height(HEIGHT).content_width(76);
        let area = area.accessible_role(gtk::AccessibleRole::Img).build();
        name(&area, title);
        let (layers, axis) =
            (gtk::Overlay::builder().child(&area).css_classes(["picture"]).build(), row(4, &[]));
        axis.add_css_class("axis");
        Self { widget: column(0, &[layers.as_ref(), axis.as_ref()]), area, layers, axis }
    }

    /// Puts a label over the plot, which leaves the pointer to the plot.
    pub fn overlay(&self, label: &gtk::Label, down: gtk::Align) {
        label.set_halign(gtk::Align::Start);
        label.set_valign(down);
        label.set_can_target(false);
        self.layers.add_overlay(label);
    }
}

pub fn caption(text: &str) -> gtk::Label {
    let label = gtk::Label::builder().label(text).ellipsize(gtk::pango::EllipsizeMode::End);
    label.css_classes(["caption", "dim-label"]).build()
}
