//! The live picture. Its clock runs only while there is sound to be seen.

mod input;
mod menu;
mod plot;

use std::cell::{Cell, OnceCell, RefCell};
use std::rc::Rc;
use std::time::{Duration, Instant};

use anyhow::Result;
use gtk::Align::{End, Start};
use gtk::glib::{self, ControlFlow};
use gtk::prelude::*;
use stereofield_chain::Chain;
use stereofield_chain::listener::{Listener, Side};

use super::accessible::{describe, name};
use super::widgets::{column, row, set_text};
use crate::action::{Action, post};
use crate::panorama::Panorama;
use crate::sources::{self, Pick};
use crate::values;
use crate::words::{fill, tr};
use menu::SourceMenu;
use plot::Plot;

const FRAME: Duration = Duration::from_millis(66);
/// A window whose frames go undrawn for so long is hidden. Wayland tells us in no other way.
const FRAMES_UNTIL_HIDDEN: u32 = 15;

thread_local! {
    /// Lets the thread that listens start the clock, by way of the main loop.
    static PICTURE: OnceCell<Rc<Picture>> = const { OnceCell::new() };
}

pub struct Picture {
    pub widget: gtk::Box,
    pub area: gtk::DrawingArea,
    voice: gtk::Label,
    hint: gtk::Label,
    menu: SourceMenu,
    panorama: RefCell<Panorama>,
    /// The pans of the sources that are marked.
    marks: RefCell<Vec<f64>>,
    chain: RefCell<Chain>,
    is_on: Cell<bool>,
    /// The source that the pointer or the keys are on, and the one that the button went down on.
    chosen: Cell<Option<f64>>,
    grabbed: Cell<f64>,
    dragged: Cell<Option<Pick>>,
    has_sound: Cell<bool>,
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
        let (voice, hint) = (caption(&tr("Voice"), "voice"), caption("", "dim-label"));
        let frame = gtk::Overlay::builder().child(&area).css_classes(["picture"]).build();
        let [before, after] = [caption(&tr("Before"), "before"), caption(&tr("After"), "after")];
        for (label, across, down) in [(&before, Start, Start), (&after, Start, End), (&voice, End, Start)] {
            label.set_halign(across);
            label.set_valign(down);
            label.set_can_target(false);
            frame.add_overlay(label);
        }
        // Under the plot, these hide nothing and are not drawn again with each frame.
        let [left, right] = [tr("Left"), tr("Right")].map(|text| caption(&text, "dim-label"));
        hint.set_ellipsize(gtk::pango::EllipsizeMode::End);
        hint.set_hexpand(true);
        let axis = row(6, &[left.as_ref(), hint.as_ref(), right.as_ref()]);
        axis.add_css_class("axis");
        let picture = Rc::new(Self {
            widget: column(0, &[frame.as_ref(), axis.as_ref()]),
            menu: SourceMenu::new(&area),
            area,
            voice,
            hint,
            panorama: Panorama::new()?.into(),
            marks: RefCell::default(),
            chain: RefCell::default(),
            is_on: false.into(),
            chosen: None.into(),
            grabbed: 0.0.into(),
            dragged: None.into(),
            has_sound: false.into(),
            is_running: false.into(),
            undrawn_frames: 0.into(),
        });
        let own = Rc::clone(&picture);
        // Cairo keeps its error, and GTK logs it.
        picture.area.set_draw_func(move |_, cairo, _, _| _ = own.draw(cairo));
        picture.connect_pointer();
        picture.connect_keys();
        picture.advance(Duration::ZERO);
        picture.show_hint();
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
        if self.has_sound.replace(has_sound) != has_sound {
            self.show_hint();
        }
        if self.marks.replace(marks.clone()) != marks {
            let places = Vec::from_iter(marks.into_iter().map(values::position)).join(", ");
            describe(
                &self.area,
                &fill("Sources: {0}. Up and Down choose one, and Enter changes it.", &[&places]),
            );
        }
        self.area.queue_draw();
        has_sound
    }

    /// A chosen source is also put in the picture's name, since screen readers speak a name when it changes.
    fn show_hint(&self) {
        let chosen = self.chosen.get().map(|pan| fill("Source: {0}", &[&values::position(pan)]));
        name(&self.area, &chosen.clone().unwrap_or_else(|| tr("Stereo image, before and after the effects")));
        let advice =
            if self.has_sound.get() { tr("Click a source, or drag it") } else { tr("Nothing is playing") };
        set_text(&self.hint, &chosen.unwrap_or(advice));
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
