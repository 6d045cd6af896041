//! The four pages, of which one is on show.

use adw::prelude::*;

use gtk::glib;
use stereofield_panel_model::Page;
use stereofield_panel_model::words::tr;

pub const ALL: [Page; 4] = [Page::Listen, Page::Devices, Page::Chain, Page::Files];

pub fn title(page: Page) -> String {
    match page {
        Page::Listen => tr("Listen"),
        Page::Devices => tr("Devices"),
        Page::Chain => tr("Chain"),
        Page::Files => tr("Files"),
    }
}

/// It is also the page's name in the stack.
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
        let (frame, content) = (adw::Bin::builder().child(content).build(), content.as_ref().clone());
        content.set_visible(false);
        self.stack.connect_visible_child_notify(move |stack| {
            content.set_visible(stack.visible_child() == content.parent());
        });
        self.stack.add_titled_with_icon(&frame, Some(icon(page)), &title(page), icon(page));
    }

    /// The header's title and a bar for the bottom. The tabs are in the first if it has room, and else in the second.
    ///
    /// Screen readers would find all three sets that libadwaita's own title and bar hold, whichever is on show.
    pub fn tabs(&self) -> (adw::Squeezer, adw::ViewSwitcherBar) {
        let tabs =
            adw::ViewSwitcher::builder().stack(&self.stack).policy(adw::ViewSwitcherPolicy::Wide).build();
        let room = adw::Bin::builder().child(&tabs).width_request(tabs.preferred_size().1.width()).build();
        let title = adw::Squeezer::builder().homogeneous(false).build();
        title.add(&room);
        title.add(&adw::WindowTitle::new("stereofield", ""));
        let bar = adw::ViewSwitcherBar::builder().stack(&self.stack).reveal(true).visible(false).build();
        let own_bar = bar.clone();
        title.connect_visible_child_notify(move |title| {
            let (has_room, tabs, bar) =
                (title.visible_child() == tabs.parent(), tabs.clone(), own_bar.clone());
            // The signal comes during a layout, which must not be changed.
            glib::idle_add_local_once(move || {
                tabs.set_visible(has_room);
                bar.set_visible(!has_room);
            });
        });
        (title, bar)
    }

    pub fn show(&self, page: Page) {
        // The stack hands the keyboard on to the new page, whose content must be there to take it.
        let content = self.stack.child_by_name(icon(page)).and_then(|frame| frame.first_child());
        content.inspect(|content| content.set_visible(true));
        self.stack.set_visible_child_name(icon(page));
    }
}
