//! What the pointer and the keys do in the picture.

use std::rc::Rc;

use gtk::gdk::Key;
use gtk::glib::Propagation;
use gtk::prelude::*;
use stereofield_chain::listener::Side;

use super::Picture;
use super::plot::{pan_at, x_of};
use crate::action::{Action, send};
use crate::edit::Edit;
use crate::sources::{self, Pick, Treatment};

/// In pixels: how near a click snaps to a mark, and how far it may slip before it is a drag.
const REACH: f64 = 18.0;
const SLIP: f64 = 8.0;

impl Picture {
    fn places(&self) -> Vec<f64> {
        self.picks().iter().map(|pick| pick.pan).chain(self.marks.borrow().iter().copied()).collect()
    }

    /// The pan in the input that a point means, and whether a mark is there.
    fn source_at(&self, x: f64, y: f64) -> (f64, bool) {
        let width = self.area.width();
        // The marks lie on the line, and belong to the input.
        let is_after = self.is_on.get() && y > f64::from(self.area.height() / 2) + REACH / 1.5;
        let pan = sources::origin(
            self.chain.borrow().stages(),
            if is_after { Side::After } else { Side::Before },
            pan_at(x, width),
        );
        let distance = |place: f64| (x_of(place, width) - x_of(pan, width)).abs();
        let nearest = self
            .places()
            .into_iter()
            .filter(|&place| distance(place) < REACH)
            .min_by(|&a, &b| distance(a).total_cmp(&distance(b)));
        (nearest.unwrap_or(pan), nearest.is_some())
    }

    fn choose(&self, pan: Option<f64>) {
        if self.chosen.replace(pan) != pan {
            self.show_hint();
            self.area.queue_draw();
        }
    }

    fn open_menu(&self, pan: f64) {
        let is_changed = self.picks().iter().any(|pick| sources::is_same_source(pick.pan, pan));
        self.menu.open(pan, is_changed, x_of(pan, self.area.width()) as i32, self.area.height() / 2);
    }

    pub(super) fn connect_pointer(self: &Rc<Self>) {
        let (motion, drag) = (gtk::EventControllerMotion::new(), gtk::GestureDrag::new());
        let own = Rc::clone(self);
        motion.connect_motion(move |_, x, y| {
            let (pan, is_marked) = own.source_at(x, y);
            own.choose(is_marked.then_some(pan));
        });
        let own = Rc::clone(self);
        motion.connect_leave(move |_| own.choose(None));
        let own = Rc::clone(self);
        drag.connect_drag_begin(move |_, x, y| {
            own.area.grab_focus();
            own.grabbed.set(own.source_at(x, y).0);
        });
        let own = Rc::clone(self);
        drag.connect_drag_update(move |drag, across, _| {
            if let Some((x, _)) =
                drag.start_point().filter(|_| across.abs() > SLIP || own.dragged.get().is_some())
            {
                let treatment = Treatment::Move(pan_at(x + across, own.area.width()));
                own.dragged.set(Some(Pick { pan: own.grabbed.get(), treatment }));
                own.area.queue_draw();
            }
        });
        let own = Rc::clone(self);
        drag.connect_drag_end(move |_, _, _| match own.dragged.take() {
            Some(pick) => send(Action::Hear(Edit::Pick(pick))),
            None => own.open_menu(own.grabbed.get()),
        });
        self.area.add_controller(motion);
        self.area.add_controller(drag);
    }

    pub(super) fn connect_keys(self: &Rc<Self>) {
        let (keys, own) = (gtk::EventControllerKey::new(), Rc::clone(self));
        keys.connect_key_pressed(move |_, key, _, _| {
            let nudge = |step| send(Action::Edit(Edit::Nudge(step)));
            match key {
                // The menu is a child of the picture, and needs its own keys.
                _ if own.menu.is_open() => return Propagation::Proceed,
                Key::Left => nudge(-0.01),
                Key::Right => nudge(0.01),
                Key::Page_Down => nudge(-0.1),
                Key::Page_Up => nudge(0.1),
                Key::Up => own.step(1.0),
                Key::Down => own.step(-1.0),
                Key::Return | Key::KP_Enter | Key::space | Key::Menu => {
                    own.open_menu(own.chosen.get().or(own.places().first().copied()).unwrap_or_default());
                }
                _ => return Propagation::Proceed,
            }
            Propagation::Stop
        });
        let (focus, own) = (gtk::EventControllerFocus::new(), Rc::clone(self));
        focus.connect_leave(move |_| own.choose(None));
        self.area.add_controller(keys);
        self.area.add_controller(focus);
    }

    /// Chooses the next source to the right for 1, and to the left for -1.
    fn step(&self, direction: f64) {
        let from = self.chosen.get().unwrap_or(-2.0 * direction);
        let ahead = self
            .places()
            .into_iter()
            .filter(|&pan| direction * (pan - from) > 0.0 && !sources::is_same_source(pan, from));
        self.choose(ahead.min_by(|a, b| (direction * a).total_cmp(&(direction * b))).or(self.chosen.get()));
    }
}
