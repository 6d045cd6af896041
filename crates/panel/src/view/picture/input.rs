//! What the pointer and the keys do in the picture.

use std::rc::Rc;

use gtk::gdk::Key;
use gtk::glib::Propagation;
use gtk::prelude::*;
use stereofield_chain::monitor::Side;
use stereofield_panel_model::Action;
use stereofield_panel_model::edit::Edit;
use stereofield_panel_model::picture::BARS;
use stereofield_panel_model::sources::{self, Mark, Pick, Source, Treatment};

use super::Picture;
use super::plot::{HALF, LINE, STRIP, pan_at, x_of};

/// In pixels: how near a click snaps to a mark, and how far it may slip before it is a drag.
const REACH: f64 = 18.0;
const SLIP: f64 = 8.0;

impl Picture {
    /// The voice is its label and all that has its colour. A ring's source is its column.
    fn mark_at(&self, x: f64, y: f64) -> Option<Mark> {
        let (width, aims, is_on_line) =
            (self.panorama.area.width(), self.aims.borrow(), (y - LINE).abs() < REACH / 1.5);
        // The rings lie on the line, and belong to the input.
        let (side, pan) =
            (if y > LINE && !is_on_line { Side::After } else { Side::Before }, pan_at(x, width));
        let origin = sources::origin(self.chain.borrow().effects(), side, pan);
        let ring = aims.nearest_place(origin, pan_at(f64::from(width) / 2.0 + REACH, width));
        let is_on_label = y < STRIP && self.voice.allocation().contains_point(x as i32, STRIP as i32 / 2);
        let voice_height = self.picture.borrow().scene.panorama.heights(side).voice[BARS.bar(pan as f32)];
        let is_on_colour = aims.has_voice && (y - LINE).abs() < f64::from(voice_height) * HALF;
        let is_voice = is_on_label || (is_on_colour && !(is_on_line && ring.is_some()));
        if is_voice { Some(aims.voice()) } else { ring }
    }

    fn choose(&self, mark: Option<Mark>) {
        if self.chosen.replace(mark) != mark {
            self.show_aims();
        }
    }

    fn open_menu(&self, mark: Mark) {
        let is_changed = self.aims.borrow().picks.iter().any(|pick| pick.mark.is(mark));
        let y = if mark.source == Source::Voice { STRIP / 2.0 } else { LINE };
        self.menu.open(mark, is_changed, x_of(mark.pan, self.panorama.area.width()) as i32, y as i32);
    }

    pub(super) fn connect_pointer(self: &Rc<Self>) {
        let (motion, drag) = (gtk::EventControllerMotion::new(), gtk::GestureDrag::new());
        let own = Rc::clone(self);
        motion.connect_motion(move |_, x, y| own.choose(own.grabbed.get().or_else(|| own.mark_at(x, y))));
        let own = Rc::clone(self);
        motion.connect_leave(move |_| own.choose(None));
        let own = Rc::clone(self);
        drag.connect_drag_begin(move |_, x, y| {
            own.focus();
            own.grabbed.set(own.mark_at(x, y));
        });
        let own = Rc::clone(self);
        drag.connect_drag_update(move |drag, across, _| {
            let start = drag.start_point().filter(|_| across.abs() > SLIP || own.dragged.get().is_some());
            if let Some((mark, (x, _))) = own.grabbed.get().zip(start) {
                let treatment = Treatment::Move(pan_at(x + across, own.panorama.area.width()));
                own.dragged.set(Some(Pick { mark, treatment }));
                own.panorama.area.queue_draw();
            }
        });
        let own = Rc::clone(self);
        drag.connect_drag_end(move |_, _, _| match (own.grabbed.take(), own.dragged.take()) {
            (_, Some(pick)) => own.sender.send(Action::Hear(Edit::Pick(pick))),
            (Some(mark), None) => own.open_menu(mark),
            (None, None) => {}
        });
        self.panorama.area.add_controller(motion);
        self.panorama.area.add_controller(drag);
    }

    pub(super) fn connect_keys(self: &Rc<Self>) {
        let (keys, own) = (gtk::EventControllerKey::new(), Rc::clone(self));
        keys.connect_key_pressed(move |_, key, _, _| {
            let nudge = |step| own.sender.send(Action::Edit(Edit::Nudge(step)));
            let neighbour = |step| own.aims.borrow().neighbour(own.chosen.get(), step);
            match key {
                // The menu is a child of the picture, and needs its own keys.
                _ if own.menu.is_open() => return Propagation::Proceed,
                Key::Left => nudge(-0.01),
                Key::Right => nudge(0.01),
                Key::Page_Down => nudge(-0.1),
                Key::Page_Up => nudge(0.1),
                Key::Up => own.choose(Some(neighbour(1))),
                Key::Down => own.choose(Some(neighbour(-1))),
                Key::Return | Key::KP_Enter | Key::space | Key::Menu => own.open_menu(neighbour(0)),
                _ => return Propagation::Proceed,
            }
            Propagation::Stop
        });
        let (focus, own) = (gtk::EventControllerFocus::new(), Rc::clone(self));
        focus.connect_leave(move |_| own.choose(None));
        self.panorama.area.add_controller(keys);
        self.panorama.area.add_controller(focus);
    }
}
