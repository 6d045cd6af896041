//! Looks up the theme's colours for drawing with cairo.

use gtk::cairo::Context;
use gtk::gdk::RGBA;
use gtk::prelude::*;

pub fn theme_colour(widget: &impl IsA<gtk::Widget>, name: &str) -> RGBA {
    let style = widget.style_context();
    style.lookup_color(name).unwrap_or_else(|| style.color())
}

pub fn set_colour(cairo: &Context, colour: RGBA, alpha: f32) {
    cairo.set_source_color(&colour.with_alpha(alpha * colour.alpha()));
}
