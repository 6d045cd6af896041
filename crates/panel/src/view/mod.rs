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
mod input;
mod keys;
mod listen;
mod menu;
mod pages;
mod picture;
mod setting;
mod slider;
mod stage;
mod transport;
mod widgets;

use std::rc::Rc;

use adw::prelude::*;
use gtk::{gdk, glib};
use stereofield_chain::monitor::Monitor;
use stereofield_panel_model::words::tr;
use stereofield_panel_model::{Action, Model, Page};

use crate::channel::Sender;
use accessible::name;
pub use chooser::add_files;
use input::Switch;
use widgets::{clamped, column, row, set_text, single_line};

/// In seconds. GTK's usual five are too few to hear what has changed.
const UNDO_LASTS: u32 = 30;

pub struct View {
    window: adw::ApplicationWindow,
    sender: Sender,
    picture: Rc<picture::Picture>,
    listen: listen::ListenPage,
    devices: devices::DevicesPage,
    chain: chain::ChainPage,
    files: files::FilesPage,
    transport: transport::Transport,
    banner: banner::Banner,
    pages: pages::Pages,
    switch: Switch,
    state: gtk::Label,
    subject: gtk::Label,
    toasts: adw::ToastOverlay,
    undo: Option<adw::Toast>,
}

impl View {
    pub fn new(
        application: &adw::Application,
        picture: stereofield_panel_model::picture::Picture,
        sender: &Sender,
    ) -> Self {
        let window = adw::ApplicationWindow::builder().application(application).title("stereofield");
        let window = window
            .icon_name(env!("CARGO_BIN_NAME"))
            .default_width(860)
            .default_height(700)
            .width_request(360)
            .build();
        let quit = sender.sends(Action::Quit);
        window.connect_close_request(move |_| {
            quit();
            glib::Propagation::Stop
        });
        let style = gtk::CssProvider::new();
        style.load_from_data(include_str!("style.css"));
        gtk::style_context_add_provider_for_display(
            &WidgetExt::display(&window),
            &style,
            gtk::STYLE_PROVIDER_PRIORITY_APPLICATION,
        );

        let own = sender.clone();
        let switch = Switch::with(move |is_on| own.send(Action::Switch(is_on)));
        name(&switch.widget, &tr("Effects"));
        switch.widget.add_css_class("main");
        switch.widget.set_tooltip_text(Some(&tr("Switch the effects on or off (Ctrl+E)")));
        let view = Self {
            sender: sender.clone(),
            picture: picture::Picture::new(picture, sender),
            listen: listen::ListenPage::new(sender),
            devices: devices::DevicesPage::new(sender),
            chain: chain::ChainPage::new(sender),
            files: files::FilesPage::new(sender),
            transport: transport::Transport::new(sender),
            banner: banner::Banner::new(sender),
            state: single_line(&["title-3"]),
            subject: single_line(&["dim-label"]),
            pages: pages::Pages::new(),
            undo: None,
            toasts: adw::ToastOverlay::new(),
            switch,
            window,
        };
        view.lay_out();
        view.accept_drops();
        view
    }

    fn lay_out(&self) {
        self.pages.add(Page::Listen, &self.listen.widget);
        self.pages.add(Page::Devices, &self.devices.widget);
        self.pages.add(Page::Chain, &self.chain.widget);
        self.pages.add(Page::Files, &self.files.widget);
        let (title, tabs) = self.pages.tabs();
        let header = adw::HeaderBar::builder().title_widget(&title).build();
        header.pack_end(&menu::button(&self.window, keys::connect(self)));

        let status = column(0, &[self.state.as_ref(), self.subject.as_ref()]);
        let status = row(12, &[status.as_ref(), self.switch.widget.as_ref()]);
        let top = column(8, &[status.as_ref(), self.picture.widget.as_ref(), self.transport.widget.as_ref()]);
        top.add_css_class("overview");
        self.toasts.set_child(Some(&self.pages.stack));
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
        GtkWindowExt::set_focus(&self.window, Some(&self.switch.widget));
    }

    fn accept_drops(&self) {
        let target = gtk::DropTarget::new(gdk::FileList::static_type(), gdk::DragAction::COPY);
        let (pages, sender) = (self.pages.clone(), self.sender.clone());
        target.connect_drop(move |_, value, _, _| {
            let is_taken = value.get::<gdk::FileList>().is_ok_and(|list| add_files(list.files(), &sender));
            if is_taken {
                pages.show(Page::Files);
            }
            is_taken
        });
        self.window.add_controller(target);
    }

    /// Takes the sound for the picture.
    pub fn monitor(&self) -> Monitor {
        self.picture.monitor()
    }

    pub fn show(&mut self, model: &Model) {
        self.switch.show(model.is_on());
        set_text(&self.state, &if model.is_on() { tr("Effects are on") } else { tr("Effects are off") });
        set_text(&self.subject, &model.subject());
        self.picture.show(model.chain(), model.is_on());
        self.transport.show(model.playback());
        self.listen.show(model);
        self.devices.show(model);
        self.chain.show(model.chain());
        self.files.show(model);
        self.banner.show(model.notice(), &model.troubles());
    }

    pub fn show_page(&self, page: Page) {
        self.pages.show(page);
    }

    pub fn hide(&self) {
        self.window.set_visible(false);
    }

    pub fn toast(&self, text: &str) {
        self.toasts.add_toast(adw::Toast::new(&glib::markup_escape_text(text)));
    }

    /// Takes the place of an earlier offer.
    pub fn offer_undo(&mut self, news: &str, undo: Action) {
        self.withdraw_undo();
        let (toast, undo) = (adw::Toast::new(&glib::markup_escape_text(news)), self.sender.sends(undo));
        toast.set_button_label(Some(&tr("Undo")));
        toast.set_timeout(UNDO_LASTS);
        toast.set_priority(adw::ToastPriority::High);
        toast.connect_button_clicked(move |_| undo());
        self.toasts.add_toast(toast.clone());
        self.undo = Some(toast);
    }

    pub fn withdraw_undo(&mut self) {
        self.undo.take().inspect(|toast| toast.dismiss());
    }
}
