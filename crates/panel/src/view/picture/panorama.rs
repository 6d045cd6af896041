//! The panorama, and the timer that animates the picture. The timer runs only while there is sound to show.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::time::{Duration, Instant};

use futures_channel::mpsc::{self, UnboundedReceiver, UnboundedSender};
use futures_util::StreamExt;
use gtk::prelude::*;
use gtk::{Align, gdk, glib};
use stereofield_chain::Chain;
use stereofield_chain::monitor::{Monitor, Side};
use stereofield_panel_model::Message;
use stereofield_panel_model::picture::{Picture, Targets};
use stereofield_panel_model::sources::{Pick, Selection, Source};
use stereofield_panel_model::text::{tr, tr_format};

use super::frame::{Frame, caption};
use super::insets::Insets;
use super::menu::SourceMenu;
use super::plot::{LABEL_STRIP, Plot, x_of};
use crate::channel::Sender;
use crate::view::accessible::{set_description, set_name};
use crate::view::widgets::{hbox, set_class, set_text};

const FRAME_INTERVAL: Duration = Duration::from_millis(100);
/// After this many frames that were not drawn, the window counts as hidden. Wayland gives no other sign of that.
const FRAMES_UNTIL_HIDDEN: u32 = 10;

pub struct PictureView {
    pub widget: gtk::Box,
    pub(super) sender: Sender,
    pub(super) panorama: Frame,
    insets: Insets,
    pub(super) voice: gtk::Label,
    hint: gtk::Label,
    pub(super) menu: SourceMenu,
    pub(super) picture: Rc<RefCell<Picture>>,
    /// The chain that is heard, which is empty while the effects are off.
    pub(super) chain: RefCell<Chain>,
    pub(super) targets: RefCell<Targets>,
    /// The source that the pointer or the keyboard is on.
    pub(super) chosen: Cell<Option<Source>>,
    /// The source on which the mouse button was pressed.
    pub(super) grabbed: Cell<Option<Source>>,
    /// The move that the current drag would make.
    pub(super) dragged: Cell<Option<Pick>>,
    /// A sender that starts the timer from any thread.
    wake_sender: UnboundedSender<()>,
    undrawn_frames: Cell<u32>,
}

impl PictureView {
    pub fn new(picture: Picture, sender: &Sender) -> Rc<Self> {
        let panorama = Frame::new("");
        let picture = Rc::new(RefCell::new(picture));
        panorama.area.set_focusable(true);
        let voice = gtk::Label::builder().css_classes(["caption-heading", "voice"]).build();
        let hint = caption("");
        let before = caption(&tr("Before"));
        // The strip above this label is for the voice's label.
        before.set_margin_top(LABEL_STRIP as i32 - 6);
        panorama.overlay(&before, Align::Start);
        panorama.overlay(&caption(&tr("After")), Align::End);
        panorama.overlay(&voice, Align::Start);
        // The hint takes only the room that the other labels leave.
        hint.set_hexpand(true);
        hint.set_max_width_chars(1);
        panorama.axis.append(&caption(&tr("Left")));
        panorama.axis.append(&hint);
        panorama.axis.append(&caption(&tr("Right")));
        let insets = Insets::new(&picture);
        let (wake_sender, wakeups) = mpsc::unbounded();
        let view = Rc::new(Self {
            widget: hbox![6, panorama.widget, insets.levels.widget, insets.channels.widget],
            sender: sender.clone(),
            menu: SourceMenu::new(&panorama.area, sender),
            panorama,
            insets,
            voice,
            hint,
            picture,
            chain: RefCell::default(),
            targets: RefCell::default(),
            chosen: None.into(),
            grabbed: None.into(),
            dragged: None.into(),
            wake_sender,
            undrawn_frames: 0.into(),
        });
        let drawn = Rc::clone(&view);
        // The cairo context keeps a drawing error, and GTK logs it.
        view.panorama.area.set_draw_func(move |_, cairo, _, _| _ = drawn.draw(cairo));
        let resized = Rc::clone(&view);
        view.panorama.area.connect_resize(move |_, _, _| resized.hide_hint_if_cut());
        view.place_voice_label();
        view.insets.show_for(&Chain::default());
        view.show_targets();
        glib::spawn_future_local(Rc::clone(&view).animate(wakeups));
        view
    }

    pub fn monitor(&self) -> Monitor {
        let wake_sender = self.wake_sender.clone();
        self.picture.borrow().monitor(move || _ = wake_sender.unbounded_send(()))
    }

    pub fn focus(&self) {
        self.panorama.area.grab_focus();
    }

    pub fn show(&self, chain: &Chain, is_on: bool) {
        // The insets follow the chain even while it is off, so that the layout stays when the user compares.
        self.insets.show_for(chain);
        self.chain.replace(if is_on { chain.clone() } else { Chain::default() });
        self.show_scene();
    }

    async fn animate(self: Rc<Self>, mut wakeups: UnboundedReceiver<()>) {
        while wakeups.next().await.is_some() {
            let mut last = Instant::now();
            while self.undrawn_frames.get() < FRAMES_UNTIL_HIDDEN {
                glib::timeout_future(FRAME_INTERVAL).await;
                let now = Instant::now();
                self.picture.borrow_mut().advance(now - last);
                last = now;
                self.show_scene();
                self.panorama.area.queue_draw();
                self.undrawn_frames.update(|frames| frames + 1);
                if self.undrawn_frames.get() == FRAMES_UNTIL_HIDDEN {
                    self.set_visible(false);
                } else if !self.picture.borrow().scene.has_sound {
                    break;
                }
            }
        }
    }

    fn set_visible(&self, is_visible: bool) {
        self.picture.borrow().set_enabled(is_visible);
        self.sender.send(Message::Visible(is_visible));
    }

    fn show_scene(&self) {
        let targets = Targets::new(&self.picture.borrow().scene, &self.chain.borrow());
        self.insets.show(&self.picture.borrow().scene);
        if *self.targets.borrow() != targets {
            self.targets.replace(targets);
            self.show_targets();
        }
    }

    /// Updates the labels. The chosen source also becomes the picture's name, because screen readers speak a new name.
    pub(super) fn show_targets(&self) {
        let targets = self.targets.borrow();
        let area = &self.panorama.area;
        let chosen = self.chosen.get().map(|source| tr_format("Source: {0}", &[&source.title()]));
        set_name(area, &chosen.clone().unwrap_or_else(|| tr("Stereo image, before and after the effects")));
        let titles = Vec::from_iter(targets.sources().into_iter().map(Source::title)).join(", ");
        let help = tr_format("Sources: {0}. Up and Down choose one, and Enter changes it.", &[&titles]);
        set_description(area, &help);
        area.set_cursor_from_name(chosen.is_some().then_some("pointer"));
        set_text(&self.hint, &chosen.unwrap_or_else(|| targets.hint()));
        self.hide_hint_if_cut();
        set_text(&self.voice, &targets.voice_label());
        set_class(&self.voice, "present", targets.has_voice);
        let is_voice_chosen = self.chosen.get().is_some_and(|source| source.selection == Selection::Voice);
        set_class(&self.voice, "chosen", is_voice_chosen);
        self.panorama.layers.queue_allocate();
        area.queue_draw();
    }

    /// Hides the hint if it does not fit, because its start would run into the label beside it: "Left Click the…".
    fn hide_hint_if_cut(&self) {
        let (text, _) = self.hint.create_pango_layout(Some(&self.hint.text())).pixel_size();
        let (_, other_labels_width, ..) = self.panorama.axis.measure(gtk::Orientation::Horizontal, -1);
        set_class(&self.hint, "hidden", text + other_labels_width > self.panorama.area.width());
    }

    /// Keeps the voice's label above the voice.
    fn place_voice_label(self: &Rc<Self>) {
        let view = Rc::clone(self);
        self.panorama.layers.connect_get_child_position(move |layers, child| {
            if *child != view.voice {
                return None;
            }
            let (_, size) = child.preferred_size();
            let width = layers.width();
            let x = x_of(view.targets.borrow().voice_pan, width) as i32 - size.width() / 2;
            let y = (LABEL_STRIP as i32 - size.height()) / 2;
            Some(gdk::Rectangle::new(x.min(width - size.width()).max(0), y, size.width(), size.height()))
        });
    }

    fn draw(&self, cairo: &gtk::cairo::Context) -> Result<(), gtk::cairo::Error> {
        if self.undrawn_frames.replace(0) >= FRAMES_UNTIL_HIDDEN {
            self.set_visible(true);
            let _ = self.wake_sender.unbounded_send(());
        }
        let plot = Plot::new(&self.panorama.area, cairo);
        let targets = self.targets.borrow();
        plot.axes(&[-0.5, 0.0, 0.5])?;
        for side in [Side::Before, Side::After] {
            plot.area(side, &self.picture.borrow().scene.panorama.heights(side))?;
        }
        for &pan in &targets.rings {
            plot.ring(pan, false)?;
        }
        if let Some(Source { selection: Selection::Position, pan }) = self.chosen.get() {
            plot.ring(pan, true)?;
        }
        for pick in targets.picks.iter().copied().chain(self.dragged.get()) {
            plot.pick(pick)?;
        }
        Ok(())
    }
}
