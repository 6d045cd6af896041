//! The menu that removes, lifts, isolates or restores a source.

use std::cell::Cell;
use std::rc::Rc;

use gtk::prelude::*;
use stereofield_panel_model::Action;
use stereofield_panel_model::edit::Edit;
use stereofield_panel_model::sources::{Pick, Selection, Source, Treatment};
use stereofield_panel_model::text::tr;

use crate::channel::Sender;
use crate::view::widgets::{menu_item, vbox};

pub struct SourceMenu {
    popover: gtk::Popover,
    title: gtk::Label,
    restore: gtk::Button,
    source: Rc<Cell<Source>>,
}

impl SourceMenu {
    pub fn new(parent: &gtk::DrawingArea, sender: &Sender) -> Self {
        let source = Rc::new(Cell::new(Source { selection: Selection::Voice, pan: 0.0 }));
        let title = gtk::Label::builder().css_classes(["heading"]).margin_top(4).margin_bottom(4).build();
        let items = vbox![0, title];
        let add = |text: String, treatment| {
            let source = Rc::clone(&source);
            let pick = sender
                .callback_with(move |source| Action::EditAndEnable(Edit::Pick(Pick { source, treatment })));
            let item = menu_item(&text, "", move || pick(source.get()));
            items.append(&item);
            item
        };
        add(tr("Remove"), Treatment::Remove);
        add(tr("Lift"), Treatment::Lift);
        add(tr("Keep Only This"), Treatment::Solo);
        let restore = add(tr("Restore"), Treatment::Restore);
        let popover = gtk::Popover::builder().child(&items).build();
        popover.set_parent(parent);
        Self { popover, title, restore, source }
    }

    /// Opens the menu for a source, pointing at a pixel of the picture.
    pub fn open(&self, source: Source, can_restore: bool, x: i32, y: i32) {
        self.source.set(source);
        self.title.set_text(&source.title());
        self.restore.set_visible(can_restore);
        self.popover.set_pointing_to(Some(&gtk::gdk::Rectangle::new(x, y, 1, 10)));
        self.popover.popup();
    }

    pub fn is_open(&self) -> bool {
        self.popover.is_visible()
    }
}
