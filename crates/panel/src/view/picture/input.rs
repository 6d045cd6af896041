//! Handles the pointer and the keys in the picture.

use std::rc::Rc;

use gtk::gdk::Key;
use gtk::glib::Propagation;
use gtk::prelude::*;
use stereofield_chain::monitor::Side;
use stereofield_panel_model::Action;
use stereofield_panel_model::edit::Edit;
use stereofield_panel_model::picture::BARS;
use stereofield_panel_model::sources::{self, Pick, Selection, Source, Treatment};

use super::panorama::PictureView;
use super::plot::{BASELINE, HALF_HEIGHT, LABEL_STRIP, pan_at, x_of};

/// The distance in pixels within which a click hits a ring.
const SNAP_DISTANCE: f64 = 18.0;
/// The distance in pixels that the pointer must move before a click becomes a drag.
const DRAG_THRESHOLD: f64 = 8.0;

impl PictureView {
    /// Returns the source under a point. The voice is hit on its label and its colour, and a ring anywhere in its column.
    fn source_at(&self, x: f64, y: f64) -> Option<Source> {
        let width = self.panorama.area.width();
        let targets = self.targets.borrow();
        let is_on_line = (y - BASELINE).abs() < SNAP_DISTANCE / 1.5;
        // The rings lie on the line, and belong to the input.
        let side = if y > BASELINE && !is_on_line { Side::After } else { Side::Before };
        let pan = pan_at(x, width);
        let origin = sources::origin(self.chain.borrow().effects(), side, pan);
        let ring = targets.nearest(origin, pan_at(f64::from(width) / 2.0 + SNAP_DISTANCE, width));
        let is_on_label =
            y < LABEL_STRIP && self.voice.allocation().contains_point(x as i32, LABEL_STRIP as i32 / 2);
        let voice_height = self.picture.borrow().scene.panorama.heights(side).voice[BARS.bar(pan as f32)];
        let is_on_colour = targets.has_voice && (y - BASELINE).abs() < f64::from(voice_height) * HALF_HEIGHT;
        let is_voice = is_on_label || (is_on_colour && !(is_on_line && ring.is_some()));
        if is_voice { Some(targets.voice()) } else { ring }
    }

    fn choose(&self, source: Option<Source>) {
        if self.chosen.replace(source) != source {
            self.show_targets();
        }
    }

    fn open_menu(&self, source: Source) {
        let is_changed = self.targets.borrow().picks.iter().any(|pick| pick.source.is(source));
        let y = if source.selection == Selection::Voice { LABEL_STRIP / 2.0 } else { BASELINE };
        self.menu.open(source, is_changed, x_of(source.pan, self.panorama.area.width()) as i32, y as i32);
    }

    pub(super) fn connect_pointer(self: &Rc<Self>) {
        let motion = gtk::EventControllerMotion::new();
        let drag = gtk::GestureDrag::new();
        let view = Rc::clone(self);
        motion
            .connect_motion(move |_, x, y| view.choose(view.grabbed.get().or_else(|| view.source_at(x, y))));
        let view = Rc::clone(self);
        motion.connect_leave(move |_| view.choose(None));
        let view = Rc::clone(self);
        drag.connect_drag_begin(move |_, x, y| {
            view.focus();
            view.grabbed.set(view.source_at(x, y));
        });
        let view = Rc::clone(self);
        drag.connect_drag_update(move |drag, offset_x, _| {
            let start = drag
                .start_point()
                .filter(|_| offset_x.abs() > DRAG_THRESHOLD || view.dragged.get().is_some());
            if let Some((source, (x, _))) = view.grabbed.get().zip(start) {
                let treatment = Treatment::Move(pan_at(x + offset_x, view.panorama.area.width()));
                view.dragged.set(Some(Pick { source, treatment }));
                view.panorama.area.queue_draw();
            }
        });
        let view = Rc::clone(self);
        drag.connect_drag_end(move |_, _, _| match (view.grabbed.take(), view.dragged.take()) {
            (_, Some(pick)) => view.sender.send(Action::EditAndEnable(Edit::Pick(pick))),
            (Some(source), None) => view.open_menu(source),
            (None, None) => {}
        });
        self.panorama.area.add_controller(motion);
        self.panorama.area.add_controller(drag);
    }

    pub(super) fn connect_keys(self: &Rc<Self>) {
        let keys = gtk::EventControllerKey::new();
        let view = Rc::clone(self);
        keys.connect_key_pressed(move |_, key, _, _| {
            let nudge = |step| view.sender.send(Action::Edit(Edit::Nudge(step)));
            let neighbour = |step| view.targets.borrow().neighbour(view.chosen.get(), step);
            match key {
                // The menu is a child of the picture, and needs its own keys.
                _ if view.menu.is_open() => return Propagation::Proceed,
                Key::Left => nudge(-0.01),
                Key::Right => nudge(0.01),
                Key::Page_Down => nudge(-0.1),
                Key::Page_Up => nudge(0.1),
                Key::Up => view.choose(Some(neighbour(1))),
                Key::Down => view.choose(Some(neighbour(-1))),
                Key::Return | Key::KP_Enter | Key::space | Key::Menu => view.open_menu(neighbour(0)),
                _ => return Propagation::Proceed,
            }
            Propagation::Stop
        });
        let focus = gtk::EventControllerFocus::new();
        let view = Rc::clone(self);
        focus.connect_leave(move |_| view.choose(None));
        self.panorama.area.add_controller(keys);
        self.panorama.area.add_controller(focus);
    }
}
