//! The plots of levels and of channels, which appear beside the panorama for effects that it cannot show.

use std::cell::RefCell;
use std::rc::Rc;

use gtk::prelude::*;
use stereofield_chain::Chain;
use stereofield_chain::monitor::Side;
use stereofield_panel_model::picture::{self, Picture, Scene};
use stereofield_panel_model::text::{tr, tr_format};

use super::frame::{Frame, caption};
use super::plot::Plot;
use crate::view::widgets::set_text;

pub struct Insets {
    pub levels: Frame,
    pub channels: Frame,
    change: gtk::Label,
    names: RefCell<Vec<String>>,
}

impl Insets {
    pub fn new(picture: &Rc<RefCell<Picture>>) -> Self {
        let levels = Frame::new(&tr("Level, before and after the effects"));
        let channels = Frame::new(&tr("Channels, before and after the effects"));
        levels.overlay(&caption(&tr("Level")), gtk::Align::Start);
        channels.overlay(&caption(&tr("Channels")), gtk::Align::Start);
        let span = caption(&tr_format("−{0} s", &[&picture::LEVELS_SPAN.as_secs().to_string()]));
        let change = caption("");
        change.set_hexpand(true);
        change.set_xalign(1.0);
        change.set_width_chars(6);
        levels.axis.append(&span);
        levels.axis.append(&change);
        channels.axis.set_homogeneous(true);
        channels.axis.set_spacing(0);
        channels.axis.add_css_class("names");

        // The cairo context keeps a drawing error, and GTK logs it.
        let drawn = Rc::clone(picture);
        levels.area.set_draw_func(move |area, cairo, _, _| {
            let plot = Plot::new(area, cairo);
            let levels = &drawn.borrow().scene.levels;
            let _ = plot.axes(&[]);
            for side in [Side::Before, Side::After] {
                _ = plot.area(side, &levels.heights(side));
            }
        });
        let drawn = Rc::clone(picture);
        channels.area.set_draw_func(move |area, cairo, _, _| {
            let _ = Plot::new(area, cairo).bars(&drawn.borrow().scene.channels.bars());
        });
        Self { levels, channels, change, names: RefCell::default() }
    }

    pub fn show_for(&self, chain: &Chain) {
        self.levels.widget.set_visible(picture::needs_levels(chain));
        self.channels.widget.set_visible(picture::needs_channels(chain));
    }

    pub fn show(&self, scene: &Scene) {
        if scene.has_new_level && self.levels.widget.is_visible() {
            let change = scene.levels.change_db().map(|db| format!("{:+} dB", db.round() + 0.0));
            set_text(&self.change, &change.unwrap_or_default().replace('-', "−"));
            self.levels.area.queue_draw();
        }
        if self.channels.widget.is_visible() {
            let names = Vec::from_iter(scene.channels.bars().into_iter().map(|bar| bar.name));
            let axis = &self.channels.axis;
            if self.names.replace(names.clone()) != names {
                while let Some(label) = axis.first_child() {
                    axis.remove(&label);
                }
                for name in names {
                    axis.append(&caption(&name));
                }
            }
            self.channels.area.queue_draw();
        }
    }
}
