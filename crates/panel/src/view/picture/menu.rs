//! The menu of what can be done to a source.

use std::cell::Cell;
use std::rc::Rc;

use gtk::prelude::*;

use crate::action::{Action, send};
use crate::edit::Edit;
use crate::sources::{Pick, Treatment};
use crate::values;
use crate::view::widgets::{column, menu_item};
use crate::words::tr;

pub struct SourceMenu {
    popover: gtk::Popover,
    title: gtk::Label,
    restore: gtk::Button,
    pan: Rc<Cell<f64>>,
}

impl SourceMenu {
    pub fn new(parent: &gtk::DrawingArea) -> Self {
        let (popover, pan) = (gtk::Popover::new(), Rc::new(Cell::new(0.0)));
        let title = gtk::Label::builder().css_classes(["heading"]).margin_top(4).margin_bottom(4).build();
        let items = column(0, &[title.as_ref()]);
        let add = |text: String, treatment| {
            let pan = Rc::clone(&pan);
            let treat = move || send(Action::Hear(Edit::Pick(Pick { pan: pan.get(), treatment })));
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
        Self { popover, title, restore, pan }
    }

    /// Opens it for the source at `pan`, pointing at a pixel of the picture.
    pub fn open(&self, pan: f64, can_restore: bool, x: i32, y: i32) {
        self.pan.set(pan);
        self.title.set_text(&values::position(pan));
        self.restore.set_visible(can_restore);
        self.popover.set_pointing_to(Some(&gtk::gdk::Rectangle::new(x, y, 1, 10)));
        self.popover.popup();
    }

    pub fn is_open(&self) -> bool {
        self.popover.is_visible()
    }
}
