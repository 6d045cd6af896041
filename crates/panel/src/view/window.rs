//! The window: the switch and the picture at the top, and four pages below them.

use std::rc::Rc;

use adw::prelude::*;
use gtk::{gdk, glib};
use stereofield_chain::monitor::Monitor;
use stereofield_panel_model::picture::Picture;
use stereofield_panel_model::text::{tr, tr_format};
use stereofield_panel_model::{Action, Model, Page};

use super::accessible::set_name;
use super::chooser::{add_files, choose_media};
use super::input::Switch;
use super::keys::{Shortcut, shortcut};
use super::widgets::{clamped, hbox, set_text, single_line, vbox};
use super::{banner, chain, devices, files, keys, listen, lyrics, menu, pages, picture, transport};
use crate::channel::Sender;

/// GTK's usual five seconds are too short to hear what has changed.
const UNDO_TIMEOUT_SECONDS: u32 = 30;

pub struct View {
    pub window: adw::ApplicationWindow,
    sender: Sender,
    picture: Rc<picture::PictureView>,
    lyrics: lyrics::LyricsView,
    listen: listen::ListenPage,
    devices: devices::DevicesPage,
    chain: chain::ChainPage,
    files: files::FilesPage,
    transport: transport::Transport,
    banner: banner::Banner,
    pub pages: pages::Pages,
    switch: Switch,
    state: gtk::Label,
    subtitle: gtk::Label,
    toasts: adw::ToastOverlay,
    undo: Option<adw::Toast>,
}

impl View {
    pub fn new(application: &adw::Application, picture: Picture, sender: &Sender) -> Self {
        let window = adw::ApplicationWindow::builder().application(application).title("stereofield");
        let window = window.icon_name(env!("CARGO_BIN_NAME")).width_request(360).build();
        window.set_default_size(860, 700);
        let quit = sender.callback(Action::Quit);
        window.connect_close_request(move |_| {
            quit();
            glib::Propagation::Stop
        });
        let style = gtk::CssProvider::new();
        style.load_from_data(include_str!("style.css"));
        let display = WidgetExt::display(&window);
        gtk::style_context_add_provider_for_display(
            &display,
            &style,
            gtk::STYLE_PROVIDER_PRIORITY_APPLICATION,
        );

        let switch = Switch::with(sender.callback_with(Action::Switch));
        set_name(&switch.widget, &tr("Effects"));
        switch.widget.add_css_class("main");
        switch.widget.set_tooltip_text(Some(&tr("Switch the effects on or off (Ctrl+E)")));
        let view = Self {
            sender: sender.clone(),
            picture: picture::new(picture, sender),
            lyrics: lyrics::LyricsView::new(sender),
            listen: listen::ListenPage::new(sender),
            devices: devices::DevicesPage::new(sender),
            chain: chain::ChainPage::new(sender),
            files: files::FilesPage::new(sender),
            transport: transport::Transport::new(sender),
            banner: banner::Banner::new(sender),
            state: single_line(&["title-3"]),
            subtitle: single_line(&["dim-label"]),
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
        header.pack_end(&menu::button(&self.window, keys::connect(&self.window, self.shortcuts())));

        let status = vbox![0, self.state, self.subtitle];
        let status = hbox![12, status, self.lyrics.toggle, self.switch.widget];
        let top = vbox![8, status, self.picture.widget, self.lyrics.widget(), self.transport.widget];
        top.add_css_class("overview");
        self.toasts.set_child(Some(&self.pages.stack));
        let rule = gtk::Separator::new(gtk::Orientation::Horizontal);
        let content = vbox![0, header, clamped(&top), rule, self.toasts, self.banner.widget, tabs];
        self.window.set_content(Some(&content));
        let transport = self.transport.widget.clone();
        keys::pause_on_space(&self.window, move || transport.is_visible(), &self.sender);
        GtkWindowExt::set_focus(&self.window, Some(&self.switch.widget));
    }

    fn shortcuts(&self) -> Vec<Shortcut> {
        let switch = self.switch.widget.clone();
        let pages = self.pages.clone();
        let focus_cards = self.listen.focuser();
        let picture = self.picture.clone();
        let window = self.window.clone();
        let sender = self.sender.clone();
        let full_screen = self.lyrics.full_screen.clone();
        let mut shortcuts = vec![
            shortcut("<Control>e", tr("Switch the effects on or off"), move || {
                switch.set_active(!switch.is_active())
            }),
            shortcut("<Control>p", tr("Go to the presets"), move || {
                pages.show(Page::Listen);
                focus_cards();
            }),
            shortcut("<Control>l", tr("Go to the picture"), move || picture.focus()),
            shortcut("<Control>o", tr("Play files"), move || choose_media(&window, &sender)),
            shortcut("<Control>space", tr("Pause"), self.sender.callback(Action::TogglePause)),
            shortcut("<Control>n", tr("Next"), self.sender.callback(Action::Next)),
            shortcut("<Control>b", tr("Previous"), self.sender.callback(Action::Previous)),
            shortcut("F11", tr("Show the lyrics on the full screen"), move || {
                lyrics::fill_screen(&full_screen)
            }),
            shortcut("<Control>w", tr("Close the file"), self.sender.callback(Action::CloseFile)),
            shortcut("<Control>q", tr("Quit"), self.sender.callback(Action::Quit)),
        ];
        for (number, page) in (1..).zip(pages::ALL) {
            let pages = self.pages.clone();
            let purpose = tr_format("Go to {0}", &[&pages::title(page)]);
            shortcuts.push(shortcut(&format!("<Alt>{number}"), purpose, move || pages.show(page)));
        }
        shortcuts
    }

    fn accept_drops(&self) {
        let target = gtk::DropTarget::new(gdk::FileList::static_type(), gdk::DragAction::COPY);
        let pages = self.pages.clone();
        let sender = self.sender.clone();
        target.connect_drop(move |_, value, _, _| {
            let is_accepted = value.get::<gdk::FileList>().is_ok_and(|list| add_files(list.files(), &sender));
            if is_accepted {
                pages.show(Page::Files);
            }
            is_accepted
        });
        self.window.add_controller(target);
    }

    /// Returns the callback that feeds the picture.
    pub fn monitor(&self) -> Monitor {
        self.picture.monitor()
    }

    pub fn show(&mut self, model: &Model) {
        self.switch.show(model.is_on());
        set_text(&self.state, &if model.is_on() { tr("Effects are on") } else { tr("Effects are off") });
        set_text(&self.subtitle, &model.subtitle());
        self.picture.show(model.chain(), model.is_on());
        self.lyrics.show(model);
        self.picture.widget.set_visible(!self.lyrics.widget().get_visible());
        self.transport.show(model.playback(), model.repeat());
        self.listen.show(model);
        self.devices.show(model);
        self.chain.show(model.chain());
        self.files.show(model);
        self.banner.show(model.notice(), &model.problems());
    }

    pub fn toast(&self, text: &str) {
        self.toasts.add_toast(adw::Toast::new(&glib::markup_escape_text(text)));
    }

    /// Shows a toast with an Undo button, in place of any earlier one.
    pub fn offer_undo(&mut self, text: &str, undo: Action) {
        self.withdraw_undo();
        let toast = adw::Toast::new(&glib::markup_escape_text(text));
        let undo = self.sender.callback(undo);
        toast.set_button_label(Some(&tr("Undo")));
        toast.set_timeout(UNDO_TIMEOUT_SECONDS);
        toast.set_priority(adw::ToastPriority::High);
        toast.connect_button_clicked(move |_| undo());
        self.toasts.add_toast(toast.clone());
        self.undo = Some(toast);
    }

    pub fn withdraw_undo(&mut self) {
        if let Some(toast) = self.undo.take() {
            toast.dismiss();
        }
    }
}
