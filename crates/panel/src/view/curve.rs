//! The warping curve, which shows where the widener puts a source from each position.

use std::cell::Cell;
use std::rc::Rc;

use adw::prelude::*;
use stereofield_dsp::effects::stereowiden::warp;
use stereofield_panel_model::text::tr;

use super::accessible::set_name;
use super::colour::{set_colour, theme_colour};
use super::widgets::action_row;

const SIZE: i32 = 96;

pub struct Curve {
    pub widget: adw::ActionRow,
    area: gtk::DrawingArea,
    rho: Rc<Cell<f64>>,
}

impl Curve {
    pub fn new() -> Self {
        let area = gtk::DrawingArea::builder().content_width(SIZE).content_height(SIZE);
        let area = area.margin_top(8).margin_bottom(8).valign(gtk::Align::Center);
        let area = area.accessible_role(gtk::AccessibleRole::Img).build();
        set_name(&area, &tr("Warping curve"));
        let rho = Rc::new(Cell::new(0.0));
        let drawn_rho = Rc::clone(&rho);
        area.set_draw_func(move |area, cairo, width, height| {
            let line = |rho: f64, colour, alpha| {
                for pan in (-100..=100).map(|step| f64::from(step) / 100.0) {
                    let x = (1.0 + pan) / 2.0 * f64::from(width);
                    cairo.line_to(x, (1.0 - warp(pan, rho)) / 2.0 * f64::from(height));
                }
                set_colour(cairo, theme_colour(area, colour), alpha);
                // The cairo context keeps an error, and GTK logs it.
                let _ = cairo.stroke();
            };
            cairo.rectangle(0.0, 0.0, width.into(), height.into());
            cairo.new_sub_path();
            line(0.0, "view_fg_color", 0.2);
            line(drawn_rho.get(), "accent_color", 1.0);
        });
        let widget = action_row(&tr("Warping curve"));
        widget.set_subtitle(&tr("Across is where a source was, and up is where it goes"));
        widget.add_suffix(&area);
        Self { widget, area, rho }
    }

    pub fn show(&self, rho: f64) {
        if self.rho.replace(rho) != rho {
            self.area.queue_draw();
        }
    }
}
