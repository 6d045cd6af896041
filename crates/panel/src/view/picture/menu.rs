//! The menu of what can be done to a source.

use std::cell::Cell;
use std::rc::Rc;

use gtk::prelude::*;

use crate::channel::Sender;
use crate::view::widgets::{column, menu_item};
use stereofield_panel_model::Action;
use stereofield_panel_model::edit::Edit;
use stereofield_panel_model::sources::{Mark, Pick, Treatment};
use stereofield_panel_model::words::tr;

pub struct SourceMenu {
    popover: gtk::Popover,
    title: gtk::Label,
    restore: gtk::Button,
    mark: Rc<Cell<Option<Mark>>>,
}

impl SourceMenu {
    pub fn new(parent: &gtk::DrawingArea, sender: &Sender) -> Self {
        let (popover, mark) = (gtk::Popover::new(), Rc::new(Cell::new(None)));
        let title = gtk::Label::builder().css_classes(["heading"]).margin_top(4).margin_bottom(4).build();
        let items = column(0, &[title.as_ref()]);
        let add = |text: String, treatment| {
            let (mark, sender) = (Rc::clone(&mark), sender.clone());
            let treat = move || {
                if let Some(mark) = mark.get() {
                    sender.send(Action::Hear(Edit::Pick(Pick { mark, treatment })));
                }
            };
            let item = menu_item(&popover, &text, "", treat);
            items.append(&item);
            item
        };
        add(tr("Remove"), Treatment::Remove);
        add(tr("Lift"), Treatment::Lift);
        add(tr("Keep Only This"), Treatment::Solo);
        let restore = add(tr("Restore"), Treatment::Restore);
        popover.set_child(Some(&items));
        popover.set_parent(parent);
        Self { popover, title, restore, mark }
    }

    /// Opens it for a source, pointing at a pixel of the picture.
    pub fn open(&self, mark: Mark, can_restore: bool, x: i32, y: i32) {
        self.mark.set(Some(mark));
        self.title.set_text(&mark.title());
        self.restore.set_visible(can_restore);
        self.popover.set_pointing_to(Some(&gtk::gdk::Rectangle::new(x, y, 1, 10)));
        self.popover.popup();
    }

    pub fn is_open(&self) -> bool {
        self.popover.is_visible()
    }
}
