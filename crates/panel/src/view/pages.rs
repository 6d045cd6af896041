//! The four pages, of which one is on show.

use adw::prelude::*;

use crate::words::tr;

#[derive(Clone, Copy)]
pub enum Page {
    Listen,
    Devices,
    Chain,
    Files,
}

impl Page {
    pub const ALL: [Self; 4] = [Self::Listen, Self::Devices, Self::Chain, Self::Files];

    pub fn title(self) -> String {
        match self {
            Self::Listen => tr("Listen"),
            Self::Devices => tr("Devices"),
            Self::Chain => tr("Chain"),
            Self::Files => tr("Files"),
        }
    }

    /// It is also the page's name in the stack.
    fn icon(self) -> &'static str {
        match self {
            Self::Listen => "audio-headphones-symbolic",
            Self::Devices => "audio-speakers-symbolic",
            Self::Chain => "view-list-symbolic",
            Self::Files => "folder-music-symbolic",
        }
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
        self.stack.add_titled_with_icon(&frame, Some(page.icon()), &page.title(), page.icon());
    }

    pub fn show(&self, page: Page) {
        // The stack hands the keyboard on to the new page, whose content must be there to take it.
        let content = self.stack.child_by_name(page.icon()).and_then(|frame| frame.first_child());
        content.inspect(|content| content.set_visible(true));
        self.stack.set_visible_child_name(page.icon());
    }
}
