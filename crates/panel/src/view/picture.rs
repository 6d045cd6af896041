//! The live picture, with what the pointer and the keys do in it. Its clock runs only while there is sound to be seen.

use std::cell::{Cell, OnceCell, RefCell};
use std::rc::Rc;
use std::time::{Duration, Instant};

use anyhow::Result;
use gtk::Align::{Center, End, Start};
use gtk::gdk::{self, Key};
use gtk::glib::{self, ControlFlow, Propagation};
use gtk::prelude::*;
use stereofield_chain::Chain;
use stereofield_chain::listener::{Listener, Side};

use super::accessible::{describe, name};
use super::plot::{Plot, pan_at, x_of};
use super::widgets::{column, menu_item, row, set_text};
use crate::action::{Action, post, send};
use crate::edit::Edit;
use crate::panorama::Panorama;
use crate::sources::{self, Pick, Treatment};
use crate::words::{self, fill, tr};

const FRAME: Duration = Duration::from_millis(66);
/// A window whose frames go undrawn for so long is hidden. Wayland tells us in no other way.
const FRAMES_UNTIL_HIDDEN: u32 = 15;
/// In pixels: how near a click snaps to a mark, and how far it may slip before it is a drag.
const REACH: f64 = 18.0;
const SLIP: f64 = 8.0;

thread_local! {
    /// Lets the thread that listens start the clock, by way of the main loop.
    static PICTURE: OnceCell<Rc<Picture>> = const { OnceCell::new() };
}

pub struct Picture {
    pub widget: gtk::Overlay,
    pub area: gtk::DrawingArea,
    voice: gtk::Label,
    hint: gtk::Label,
    menu: gtk::Popover,
    menu_title: gtk::Label,
    restore: OnceCell<gtk::Button>,
    panorama: RefCell<Panorama>,
    /// The pans of the sources that are marked.
    marks: RefCell<Vec<f64>>,
    chain: RefCell<Chain>,
    is_on: Cell<bool>,
    /// The source that the pointer or the keys are on, and the one that the menu is for.
    chosen: Cell<Option<f64>>,
    subject: Cell<f64>,
    dragged: Cell<Option<Pick>>,
    is_running: Cell<bool>,
    undrawn_frames: Cell<u32>,
}

fn caption(text: &str, class: &str) -> gtk::Label {
    gtk::Label::builder().label(text).css_classes(["caption", class]).build()
}

impl Picture {
    pub fn new() -> Result<Rc<Self>> {
        let area = gtk::DrawingArea::builder()
            .content_height(160)
            .focusable(true)
            .accessible_role(gtk::AccessibleRole::Img)
            .build();
        area.set_cursor_from_name(Some("pointer"));
        name(&area, &tr("Stereo image, before and after the effects"));
        let widget = gtk::Overlay::builder().child(&area).css_classes(["picture"]).build();
        let (voice, hint) = (caption(&tr("Voice"), "voice"), caption("", "dim-label"));
        voice.set_visible(false);
        hint.set_ellipsize(gtk::pango::EllipsizeMode::End);
        hint.set_hexpand(true);
        hint.set_xalign(1.0);
        let foot = row(0, &[caption(&tr("After"), "after").as_ref(), hint.as_ref()]);
        let [left, right] = [tr("Left"), tr("Right")].map(|text| caption(&text, "dim-label"));
        [&left, &right].iter().for_each(|label| label.set_margin_bottom(28));
        let labels: [(gtk::Widget, _, _); 5] = [
            (caption(&tr("Before"), "before").upcast(), Start, Start),
            (voice.clone().upcast(), End, Start),
            (left.upcast(), Start, Center),
            (right.upcast(), End, Center),
            (foot.upcast(), gtk::Align::Fill, End),
        ];
        for (label, across, down) in labels {
            label.set_halign(across);
            label.set_valign(down);
            label.set_can_target(false);
            widget.add_overlay(&label);
        }
        let picture = Rc::new(Self {
            widget,
            area,
            voice,
            hint,
            menu: gtk::Popover::new(),
            menu_title: gtk::Label::builder().css_classes(["heading"]).margin_top(4).margin_bottom(4).build(),
            restore: OnceCell::new(),
            panorama: Panorama::new()?.into(),
            marks: RefCell::default(),
            chain: RefCell::default(),
            is_on: false.into(),
            chosen: None.into(),
            subject: 0.0.into(),
            dragged: None.into(),
            is_running: false.into(),
            undrawn_frames: 0.into(),
        });
        let own = Rc::clone(&picture);
        // Cairo keeps its error, and GTK logs it.
        picture.area.set_draw_func(move |_, cairo, _, _| _ = own.draw(cairo));
        picture.build_menu();
        picture.connect_pointer();
        picture.connect_keys();
        picture.advance(Duration::ZERO);
        PICTURE.with(|own| _ = own.set(Rc::clone(&picture)));
        Ok(picture)
    }

    pub fn listener(&self) -> Listener {
        self.panorama.borrow().listener(|| _ = glib::idle_add_once(start_clock))
    }

    pub fn show(&self, chain: &Chain, is_on: bool) {
        if (self.chain.replace(chain.clone()) != *chain) | (self.is_on.replace(is_on) != is_on) {
            self.area.queue_draw();
        }
    }

    /// Returns whether there is still sound.
    fn advance(&self, elapsed: Duration) -> bool {
        let mut panorama = self.panorama.borrow_mut();
        let (has_sound, marks) = (panorama.advance(elapsed), panorama.sources());
        self.voice.set_visible(panorama.has_voice());
        set_text(
            &self.hint,
            &if has_sound { tr("Click a source, or drag it") } else { tr("Nothing is playing") },
        );
        if self.marks.replace(marks.clone()) != marks {
            let places = Vec::from_iter(marks.into_iter().map(words::position)).join(", ");
            describe(
                &self.area,
                &fill("Sources: {0}. Up and Down choose one, and Enter changes it.", &[&places]),
            );
        }
        self.area.queue_draw();
        has_sound
    }

    fn picks(&self) -> Vec<Pick> {
        sources::picks(self.chain.borrow().stages()).filter(|_| self.is_on.get()).collect()
    }

    fn draw(&self, cairo: &gtk::cairo::Context) -> Result<(), gtk::cairo::Error> {
        if self.undrawn_frames.replace(0) >= FRAMES_UNTIL_HIDDEN {
            post(Action::Seen(true));
            glib::idle_add_once(start_clock);
        }
        let plot = Plot::new(&self.area, cairo);
        plot.axes()?;
        [Side::Before, Side::After]
            .into_iter()
            .try_for_each(|side| plot.panorama(side, self.panorama.borrow().heights(side)))?;
        self.marks.borrow().iter().try_for_each(|&pan| plot.source(pan, false))?;
        self.chosen.get().into_iter().try_for_each(|pan| plot.source(pan, true))?;
        self.picks().into_iter().chain(self.dragged.get()).try_for_each(|pick| plot.pick(pick))
    }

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
            self.area.queue_draw();
        }
    }

    fn build_menu(self: &Rc<Self>) {
        let items = column(0, &[self.menu_title.as_ref()]);
        let treatments = [
            (tr("Remove"), Treatment::Remove),
            (tr("Lift"), Treatment::Lift),
            (tr("Keep Only This"), Treatment::Solo),
            (tr("Restore"), Treatment::Restore),
        ];
        for (text, treatment) in treatments {
            let own = Rc::clone(self);
            let item = menu_item(&self.menu, &text, move || {
                send(Action::Hear(Edit::Pick(Pick { pan: own.subject.get(), treatment })))
            });
            items.append(&item);
            if treatment == Treatment::Restore {
                let _ = self.restore.set(item);
            }
        }
        self.menu.set_child(Some(&items));
        self.menu.set_parent(&self.area);
    }

    fn open_menu(&self, pan: f64) {
        self.subject.set(pan);
        self.menu_title.set_text(&words::position(pan));
        self.restore.get().inspect(|item| {
            item.set_visible(self.picks().iter().any(|pick| sources::is_same_source(pick.pan, pan)))
        });
        let x = x_of(pan, self.area.width()) as i32;
        self.menu.set_pointing_to(Some(&gdk::Rectangle::new(x, self.area.height() / 2, 1, 10)));
        self.menu.popup();
    }

    fn connect_pointer(self: &Rc<Self>) {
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
            own.subject.set(own.source_at(x, y).0);
        });
        let own = Rc::clone(self);
        drag.connect_drag_update(move |drag, across, _| {
            if let Some((x, _)) =
                drag.start_point().filter(|_| across.abs() > SLIP || own.dragged.get().is_some())
            {
                let treatment = Treatment::Move(pan_at(x + across, own.area.width()));
                own.dragged.set(Some(Pick { pan: own.subject.get(), treatment }));
                own.area.queue_draw();
            }
        });
        let own = Rc::clone(self);
        drag.connect_drag_end(move |_, _, _| match own.dragged.take() {
            Some(pick) => send(Action::Hear(Edit::Pick(pick))),
            None => own.open_menu(own.subject.get()),
        });
        self.area.add_controller(motion);
        self.area.add_controller(drag);
    }

    fn connect_keys(self: &Rc<Self>) {
        let (keys, own) = (gtk::EventControllerKey::new(), Rc::clone(self));
        keys.connect_key_pressed(move |_, key, _, _| {
            let nudge = |step| send(Action::Edit(Edit::Nudge(step)));
            match key {
                // The menu is a child of the picture, and needs its own keys.
                _ if own.menu.is_visible() => return Propagation::Proceed,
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
        self.area.add_controller(keys);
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

fn start_clock() {
    let Some(picture) = PICTURE.with(|own| own.get().cloned()).filter(|own| !own.is_running.replace(true))
    else {
        return;
    };
    let mut last = Instant::now();
    glib::timeout_add_local(FRAME, move || {
        let has_sound = picture.advance(std::mem::replace(&mut last, Instant::now()).elapsed());
        picture.undrawn_frames.update(|frames| frames + 1);
        let is_hidden = picture.undrawn_frames.get() >= FRAMES_UNTIL_HIDDEN;
        if is_hidden {
            post(Action::Seen(false));
        }
        picture.is_running.set(has_sound && !is_hidden);
        ControlFlow::from(picture.is_running.get())
    });
}
