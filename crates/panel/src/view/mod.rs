//! The window: the switch and the picture at the top, and four pages below them.

mod accessible;
mod banner;
mod chain;
mod curve;
mod devices;
mod files;
mod keys;
mod picture;
mod plot;
mod setting;
mod slider;
mod transport;
mod widgets;
mod wishes;

use std::rc::Rc;

use adw::prelude::*;
use anyhow::Result;
use gtk::{gdk, glib};
use stereofield_chain::Chain;

use crate::action::{Action, post, send};
use crate::edit::Edit;
use crate::words::tr;
use accessible::name;
pub use files::{Entry, file_name};
use widgets::{clamped, column, paragraph, row, set_text};

pub struct View {
    pub window: adw::Window,
    pub picture: Rc<picture::Picture>,
    pub wishes: wishes::WishesPage,
    pub devices: devices::DevicesPage,
    pub chain: chain::ChainPage,
    pub files: files::FilesPage,
    pub transport: transport::Transport,
    pub banner: banner::Banner,
    switch: gtk::Switch,
    state: gtk::Label,
    source: gtk::Label,
    pages: adw::ViewStack,
    toasts: adw::ToastOverlay,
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
        let source = gtk::Label::builder().xalign(0.0).css_classes(["dim-label"]);
        let view = Self {
            picture: picture::Picture::new()?,
            wishes: wishes::WishesPage::new(),
            devices: devices::DevicesPage::new(),
            chain: chain::ChainPage::new(),
            files: files::FilesPage::new(&window),
            transport: transport::Transport::new(),
            banner: banner::Banner::new(),
            state: paragraph("", &["title-3"]),
            source: source.ellipsize(gtk::pango::EllipsizeMode::Middle).build(),
            pages: adw::ViewStack::builder().vexpand(true).build(),
            toasts: adw::ToastOverlay::new(),
            switch,
            window,
        };
        view.lay_out();
        view.accept_drops();
        keys::connect(&view);
        Ok(view)
    }

    fn lay_out(&self) {
        let pages: [(&gtk::Widget, _, _, _); 4] = [
            (self.wishes.widget.as_ref(), "wishes", tr("Listen"), "audio-headphones-symbolic"),
            (self.devices.widget.as_ref(), "devices", tr("Devices"), "audio-speakers-symbolic"),
            (self.chain.widget.as_ref(), "chain", tr("Chain"), "view-list-symbolic"),
            (self.files.widget.as_ref(), "files", tr("Files"), "folder-music-symbolic"),
        ];
        for (page, id, title, icon) in pages {
            self.pages.add_titled_with_icon(page, Some(id), &title, icon);
        }
        // In a narrow window the tabs move from the header to the bottom.
        let title = adw::ViewSwitcherTitle::builder().stack(&self.pages).title("stereofield").build();
        let tabs = adw::ViewSwitcherBar::builder().stack(&self.pages).build();
        title.bind_property("title-visible", &tabs, "reveal").sync_create().build();
        let header = adw::HeaderBar::builder()
            .title_widget(&title)
            .centering_policy(adw::CenteringPolicy::Strict)
            .build();

        let status = column(0, &[self.state.as_ref(), self.source.as_ref()]);
        let status = row(12, &[status.as_ref(), self.switch.as_ref()]);
        let top =
            column(10, &[status.as_ref(), self.picture.widget.as_ref(), self.transport.widget.as_ref()]);
        top.add_css_class("margins");
        self.toasts.set_child(Some(&self.pages));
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
            pages.set_visible_child_name("files");
            files::add(list.files());
            true
        });
        self.window.add_controller(target);
    }

    pub fn show_switch(&self, is_on: bool, source: &str) {
        self.switch.set_active(is_on);
        set_text(&self.state, &if is_on { tr("Effects are on") } else { tr("Effects are off") });
        set_text(&self.source, source);
    }

    pub fn show_wishes_page(&self) {
        self.pages.set_visible_child_name("wishes");
    }

    pub fn toast(&self, text: &str) {
        self.toasts.add_toast(adw::Toast::new(&glib::markup_escape_text(text)));
    }

    /// A chain that was made by hand should not be lost to one click.
    pub fn offer_undo(&self, chain: Chain) {
        let toast = adw::Toast::new(&glib::markup_escape_text(&tr("Your chain was replaced")));
        toast.set_button_label(Some(&tr("Undo")));
        toast.set_timeout(15);
        toast.connect_button_clicked(move |_| send(Action::Edit(Edit::Replace(chain.clone()))));
        self.toasts.add_toast(toast);
    }
}
