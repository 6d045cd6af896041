//! The live picture. Its clock runs only while there is sound to be seen.

mod frame;
mod input;
mod insets;
mod menu;
mod plot;

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::time::{Duration, Instant};

use futures_channel::mpsc::{self, UnboundedReceiver, UnboundedSender};
use futures_util::StreamExt;
use gtk::prelude::*;
use gtk::{Align, gdk, glib};
use stereofield_chain::Chain;
use stereofield_chain::monitor::{Monitor, Side};
use stereofield_panel_model::Event;
use stereofield_panel_model::picture::{self, Aims};
use stereofield_panel_model::sources::{Mark, Pick, Source};
use stereofield_panel_model::words::{fill, tr};

use super::accessible::{describe, name};
use super::widgets::{row, set_class, set_text};
use crate::channel::Sender;
use frame::{Frame, caption};
use insets::Insets;
use menu::SourceMenu;
use plot::{Plot, STRIP, x_of};

const FRAME: Duration = Duration::from_millis(100);
/// A window whose frames go undrawn for so long is hidden. Wayland tells us in no other way.
const FRAMES_UNTIL_HIDDEN: u32 = 10;

pub struct Picture {
    pub widget: gtk::Box,
    sender: Sender,
    panorama: Frame,
    insets: Insets,
    voice: gtk::Label,
    hint: gtk::Label,
    menu: SourceMenu,
    picture: Rc<RefCell<picture::Picture>>,
    /// What is heard, which is no effects while they are off.
    chain: RefCell<Chain>,
    aims: RefCell<Aims>,
    /// The source that the pointer or the keys are on, and the one that the button went down on.
    chosen: Cell<Option<Mark>>,
    grabbed: Cell<Option<Mark>>,
    dragged: Cell<Option<Pick>>,
    /// Starts the clock, from any thread.
    alarm: UnboundedSender<()>,
    undrawn_frames: Cell<u32>,
}

impl Picture {
    pub fn new(picture: picture::Picture, sender: &Sender) -> Rc<Self> {
        let (panorama, picture) = (Frame::new(""), Rc::new(RefCell::new(picture)));
        panorama.area.set_focusable(true);
        let (voice, hint) =
            (gtk::Label::builder().css_classes(["caption-heading", "voice"]).build(), caption(""));
        let before = caption(&tr("Before"));
        // The strip above it is the voice's.
        before.set_margin_top(STRIP as i32 - 6);
        panorama.overlay(&before, Align::Start);
        panorama.overlay(&caption(&tr("After")), Align::End);
        panorama.overlay(&voice, Align::Start);
        // The hint takes only the room that the other labels leave.
        hint.set_hexpand(true);
        hint.set_max_width_chars(1);
        [caption(&tr("Left")), hint.clone(), caption(&tr("Right"))]
            .iter()
            .for_each(|label| panorama.axis.append(label));
        let (insets, (alarm, alarms)) = (Insets::new(&picture), mpsc::unbounded());
        let own = Rc::new(Self {
            widget: row(6, &[&panorama, &insets.levels, &insets.channels].map(|frame| frame.widget.as_ref())),
            sender: sender.clone(),
            menu: SourceMenu::new(&panorama.area, sender),
            panorama,
            insets,
            voice,
            hint,
            picture,
            chain: RefCell::default(),
            aims: RefCell::default(),
            chosen: None.into(),
            grabbed: None.into(),
            dragged: None.into(),
            alarm,
            undrawn_frames: 0.into(),
        });
        let drawn = Rc::clone(&own);
        // Cairo keeps its error, and GTK logs it.
        own.panorama.area.set_draw_func(move |_, cairo, _, _| _ = drawn.draw(cairo));
        let resized = Rc::clone(&own);
        own.panorama.area.connect_resize(move |_, _, _| resized.hide_cut_hint());
        own.place_voice_label();
        own.connect_pointer();
        own.connect_keys();
        own.insets.show_for(&Chain::default());
        own.show_aims();
        glib::spawn_future_local(Rc::clone(&own).keep_time(alarms));
        own
    }

    pub fn monitor(&self) -> Monitor {
        let alarm = self.alarm.clone();
        self.picture.borrow().monitor(move || _ = alarm.unbounded_send(()))
    }

    pub fn focus(&self) {
        self.panorama.area.grab_focus();
    }

    pub fn show(&self, chain: &Chain, is_on: bool) {
        // The plots keep their places while the switch is used to compare.
        self.insets.show_for(chain);
        self.chain.replace(if is_on { chain.clone() } else { Chain::default() });
        self.show_scene();
    }

    async fn keep_time(self: Rc<Self>, mut alarms: UnboundedReceiver<()>) {
        while alarms.next().await.is_some() {
            let mut last = Instant::now();
            while self.undrawn_frames.get() < FRAMES_UNTIL_HIDDEN {
                glib::timeout_future(FRAME).await;
                self.picture.borrow_mut().advance(std::mem::replace(&mut last, Instant::now()).elapsed());
                self.show_scene();
                self.panorama.area.queue_draw();
                self.undrawn_frames.update(|frames| frames + 1);
                if self.undrawn_frames.get() == FRAMES_UNTIL_HIDDEN {
                    self.set_seen(false);
                } else if !self.picture.borrow().scene.has_sound {
                    break;
                }
            }
        }
    }

    fn set_seen(&self, is_seen: bool) {
        self.picture.borrow().set_wanted(is_seen);
        self.sender.send(Event::Seen(is_seen));
    }

    fn show_scene(&self) {
        let aims = Aims::of(&self.picture.borrow().scene, &self.chain.borrow());
        self.insets.show(&self.picture.borrow().scene);
        if *self.aims.borrow() != aims {
            self.aims.replace(aims);
            self.show_aims();
        }
    }

    /// A chosen source is also put in the picture's name, since screen readers speak a name when it changes.
    fn show_aims(&self) {
        let (aims, area) = (self.aims.borrow(), &self.panorama.area);
        let chosen = self.chosen.get().map(|mark| fill("Source: {0}", &[&mark.title()]));
        name(area, &chosen.clone().unwrap_or_else(|| tr("Stereo image, before and after the effects")));
        let titles = Vec::from_iter(aims.marks().into_iter().map(Mark::title)).join(", ");
        describe(area, &fill("Sources: {0}. Up and Down choose one, and Enter changes it.", &[&titles]));
        area.set_cursor_from_name(chosen.is_some().then_some("pointer"));
        set_text(&self.hint, &chosen.unwrap_or_else(|| aims.hint()));
        self.hide_cut_hint();
        set_text(&self.voice, &aims.voice_label());
        set_class(&self.voice, "heard", aims.has_voice);
        set_class(&self.voice, "chosen", self.chosen.get().is_some_and(|mark| mark.source == Source::Voice));
        self.panorama.layers.queue_allocate();
        area.queue_draw();
    }

    /// A stump of it would read as one with its neighbour: "Left Click the…".
    fn hide_cut_hint(&self) {
        let (text, _) = self.hint.create_pango_layout(Some(&self.hint.text())).pixel_size();
        let (_, rest_of_axis, ..) = self.panorama.axis.measure(gtk::Orientation::Horizontal, -1);
        set_class(&self.hint, "unseen", text + rest_of_axis > self.panorama.area.width());
    }

    /// Keeps it over the voice.
    fn place_voice_label(self: &Rc<Self>) {
        let own = Rc::clone(self);
        self.panorama.layers.connect_get_child_position(move |layers, child| {
            let (size, width) =
                (Some(child).filter(|&child| *child == own.voice)?.preferred_size().1, layers.width());
            let x = x_of(own.aims.borrow().voice_pan, width) as i32 - size.width() / 2;
            let y = (STRIP as i32 - size.height()) / 2;
            Some(gdk::Rectangle::new(x.min(width - size.width()).max(0), y, size.width(), size.height()))
        });
    }

    fn draw(&self, cairo: &gtk::cairo::Context) -> Result<(), gtk::cairo::Error> {
        if self.undrawn_frames.replace(0) >= FRAMES_UNTIL_HIDDEN {
            self.set_seen(true);
            let _ = self.alarm.unbounded_send(());
        }
        let (plot, aims) = (Plot::new(&self.panorama.area, cairo), self.aims.borrow());
        plot.axes(&[-0.5, 0.0, 0.5])?;
        for side in [Side::Before, Side::After] {
            plot.profile(side, &self.picture.borrow().scene.panorama.heights(side))?;
        }
        aims.places.iter().try_for_each(|&pan| plot.ring(pan, false))?;
        let chosen = self.chosen.get().filter(|mark| mark.source == Source::Place);
        chosen.into_iter().try_for_each(|mark| plot.ring(mark.pan, true))?;
        aims.picks.iter().copied().chain(self.dragged.get()).try_for_each(|pick| plot.pick(pick))
    }
}
