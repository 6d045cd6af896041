//! The stack of the four pages, and its tabs.

use adw::prelude::*;
use gtk::glib;
use stereofield_panel_model::Page;
use stereofield_panel_model::text::tr;

pub const ALL: [Page; 4] = [Page::Listen, Page::Devices, Page::Chain, Page::Files];

pub fn title(page: Page) -> String {
    match page {
        Page::Listen => tr("Listen"),
        Page::Devices => tr("Devices"),
        Page::Chain => tr("Chain"),
        Page::Files => tr("Files"),
    }
}

/// Returns the page's icon, whose name also identifies the page in the stack.
fn icon(page: Page) -> &'static str {
    match page {
        Page::Listen => "audio-headphones-symbolic",
        Page::Devices => "audio-speakers-symbolic",
        Page::Chain => "view-list-symbolic",
        Page::Files => "folder-music-symbolic",
    }
}

#[derive(Clone)]
pub struct Pages {
    pub stack: adw::ViewStack,
}

impl Pages {
    pub fn new() -> Self {
        Self { stack: adw::ViewStack::builder().vexpand(true).build() }
    }

    pub fn add(&self, page: Page, content: &impl IsA<gtk::Widget>) {
        // GTK 4.8 shows screen readers every page of a stack, unless its content is hidden too.
        let frame = adw::Bin::builder().child(content).build();
        let content = content.as_ref().clone();
        content.set_visible(false);
        self.stack.connect_visible_child_notify(move |stack| {
            content.set_visible(stack.visible_child() == content.parent());
        });
        self.stack.add_titled_with_icon(&frame, Some(icon(page)), &title(page), icon(page));
    }

    /// Returns the header's title and a bottom bar. The tabs are in the title if it has room, and otherwise in the bar.
    ///
    /// With libadwaita's own title and bar, screen readers would find three sets of tabs, including the hidden ones.
    pub fn tabs(&self) -> (adw::Squeezer, adw::ViewSwitcherBar) {
        let tabs =
            adw::ViewSwitcher::builder().stack(&self.stack).policy(adw::ViewSwitcherPolicy::Wide).build();
        let room = adw::Bin::builder().child(&tabs).width_request(tabs.preferred_size().1.width()).build();
        let title = adw::Squeezer::builder().homogeneous(false).build();
        title.add(&room);
        title.add(&adw::WindowTitle::new("stereofield", ""));
        let bar = adw::ViewSwitcherBar::builder().stack(&self.stack).reveal(true).visible(false).build();
        let bottom_bar = bar.clone();
        title.connect_visible_child_notify(move |title| {
            let has_room = title.visible_child() == tabs.parent();
            let tabs = tabs.clone();
            let bar = bottom_bar.clone();
            // The signal is emitted during layout, when visibility must not change.
            glib::idle_add_local_once(move || {
                tabs.set_visible(has_room);
                bar.set_visible(!has_room);
            });
        });
        (title, bar)
    }

    pub fn show(&self, page: Page) {
        // The stack moves the focus to the new page, so its content must be visible first.
        let content = self.stack.child_by_name(icon(page)).and_then(|frame| frame.first_child());
        if let Some(content) = content {
            content.set_visible(true);
        }
        self.stack.set_visible_child_name(icon(page));
    }
}
