//! A plot's frame, with the labels of its axis.

use gtk::prelude::*;

use super::plot::HEIGHT;
use crate::view::accessible::set_name;
use crate::view::widgets::{hbox, vbox};

pub struct Frame {
    pub widget: gtk::Box,
    pub area: gtk::DrawingArea,
    pub layers: gtk::Overlay,
    /// The row of labels. Below the plot, they hide nothing and are not redrawn with each frame.
    pub axis: gtk::Box,
}

impl Frame {
    pub fn new(title: &str) -> Self {
        let area = gtk::DrawingArea::builder().content_height(HEIGHT).content_width(76);
        let area = area.accessible_role(gtk::AccessibleRole::Img).build();
        set_name(&area, title);
        let layers = gtk::Overlay::builder().child(&area).css_classes(["picture"]).build();
        let axis = hbox![4];
        axis.add_css_class("axis");
        Self { widget: vbox![0, layers, axis], area, layers, axis }
    }

    /// Puts a label over the plot. Pointer events pass through it.
    pub fn overlay(&self, label: &gtk::Label, valign: gtk::Align) {
        label.set_halign(gtk::Align::Start);
        label.set_valign(valign);
        label.set_can_target(false);
        self.layers.add_overlay(label);
    }
}

pub fn caption(text: &str) -> gtk::Label {
    let label = gtk::Label::builder().label(text).ellipsize(gtk::pango::EllipsizeMode::End);
    label.css_classes(["caption", "dim-label"]).build()
}
