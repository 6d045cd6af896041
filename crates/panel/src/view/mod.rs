//! The window: the switch and the picture at the top, and four pages below them.

mod accessible;
mod banner;
mod chain;
mod chooser;
mod colour;
mod curve;
mod devices;
mod export;
mod files;
mod keys;
mod menu;
mod pages;
mod picture;
mod setting;
mod slider;
mod stage;
mod transport;
mod widgets;
mod wishes;

use std::cell::Cell;
use std::rc::Rc;

use adw::prelude::*;
use anyhow::Result;
use gtk::{gdk, glib};

use crate::action::{Action, post, send};
use crate::words::tr;
use accessible::name;
pub use pages::Page;
use widgets::{clamped, column, row, set_switch, set_text, single_line};

/// In seconds. GTK's usual five are too few to hear what has changed.
const UNDO_LASTS: u32 = 30;

pub struct View {
    pub window: adw::Window,
    pub picture: Rc<picture::Picture>,
    pub wishes: wishes::WishesPage,
    pub devices: devices::DevicesPage,
    pub chain: chain::ChainPage,
    pub files: files::FilesPage,
    pub transport: transport::Transport,
    pub banner: banner::Banner,
    pub pages: pages::Pages,
    switch: gtk::Switch,
    state: gtk::Label,
    source: gtk::Label,
    toasts: adw::ToastOverlay,
    undo: Cell<Option<adw::Toast>>,
}

impl View {
    pub fn new() -> Result<Self> {
        let window = adw::Window::builder().title("stereofield").icon_name(env!("CARGO_BIN_NAME"));
        let window = window.default_width(860).default_height(700).width_request(360).build();
        window.connect_close_request(|_| {
            post(Action::Quit);
            glib::Propagation::Stop
        });
        let style = gtk::CssProvider::new();
        style.load_from_data(include_str!("style.css"));
        gtk::style_context_add_provider_for_display(
            &WidgetExt::display(&window),
            &style,
            gtk::STYLE_PROVIDER_PRIORITY_APPLICATION,
        );

        let switch = gtk::Switch::builder().valign(gtk::Align::Center).css_classes(["main"]).build();
        name(&switch, &tr("Effects"));
        switch.set_tooltip_text(Some(&tr("Switch the effects on or off (Ctrl+E)")));
        switch.connect_active_notify(|switch| send(Action::Switch(switch.is_active())));
        let view = Self {
            picture: picture::Picture::new()?,
            wishes: wishes::WishesPage::new(),
            devices: devices::DevicesPage::new(),
            chain: chain::ChainPage::new(),
            files: files::FilesPage::new(),
            transport: transport::Transport::new(),
            banner: banner::Banner::new(),
            state: single_line(&["title-3"]),
            source: single_line(&["dim-label"]),
            pages: pages::Pages::new(),
            undo: Cell::default(),
            toasts: adw::ToastOverlay::new(),
            switch,
            window,
        };
        view.lay_out();
        view.accept_drops();
        Ok(view)
    }

    fn lay_out(&self) {
        self.pages.add(Page::Listen, &self.wishes.widget);
        self.pages.add(Page::Devices, &self.devices.widget);
        self.pages.add(Page::Chain, &self.chain.widget);
        self.pages.add(Page::Files, &self.files.widget);
        let stack = &self.pages.stack;
        // In a narrow window the tabs move from the header to the bottom.
        let title = adw::ViewSwitcherTitle::builder().stack(stack).title("stereofield").build();
        let tabs = adw::ViewSwitcherBar::builder().stack(stack).build();
        title.bind_property("title-visible", &tabs, "reveal").sync_create().build();
        let header = adw::HeaderBar::builder().title_widget(&title).build();
        header.pack_end(&menu::button(&self.window, keys::connect(self)));

        let status = column(0, &[self.state.as_ref(), self.source.as_ref()]);
        let status = row(12, &[status.as_ref(), self.switch.as_ref()]);
        let top = column(8, &[status.as_ref(), self.picture.widget.as_ref(), self.transport.widget.as_ref()]);
        top.add_css_class("overview");
        self.toasts.set_child(Some(stack));
        let (top, rule) = (clamped(&top), gtk::Separator::new(gtk::Orientation::Horizontal));
        let parts = [
            header.as_ref(),
            top.as_ref(),
            rule.as_ref(),
            self.toasts.as_ref(),
            self.banner.widget.as_ref(),
            tabs.as_ref(),
        ];
        self.window.set_content(Some(&column(0, &parts)));
        GtkWindowExt::set_focus(&self.window, Some(&self.switch));
    }

    fn accept_drops(&self) {
        let (target, pages) =
            (gtk::DropTarget::new(gdk::FileList::static_type(), gdk::DragAction::COPY), self.pages.clone());
        target.connect_drop(move |_, value, _, _| {
            let Ok(list) = value.get::<gdk::FileList>() else { return false };
            let Some(paths) = chooser::local_paths(list.files()) else { return false };
            pages.show(Page::Files);
            send(Action::AddFiles(paths));
            true
        });
        self.window.add_controller(target);
    }

    pub fn show_switch(&self, is_on: bool, source: &str) {
        set_switch(&self.switch, is_on);
        set_text(&self.state, &if is_on { tr("Effects are on") } else { tr("Effects are off") });
        set_text(&self.source, source);
    }

    pub fn toast(&self, text: &str) {
        self.toasts.add_toast(adw::Toast::new(&glib::markup_escape_text(text)));
    }

    /// Takes the place of an earlier offer.
    pub fn offer_undo(&self, news: &str, undo: Action) {
        self.withdraw_undo();
        let (toast, undo) = (adw::Toast::new(&glib::markup_escape_text(news)), Cell::new(Some(undo)));
        toast.set_button_label(Some(&tr("Undo")));
        toast.set_timeout(UNDO_LASTS);
        toast.set_priority(adw::ToastPriority::High);
        toast.connect_button_clicked(move |_| undo.take().into_iter().for_each(send));
        self.toasts.add_toast(toast.clone());
        self.undo.set(Some(toast));
    }

    /// For when the pages begin to steer something else, which the undo was not meant for.
    pub fn withdraw_undo(&self) {
        self.undo.take().inspect(|toast| toast.dismiss());
    }
}
