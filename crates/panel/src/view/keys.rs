//! The keys that work anywhere in the window.

use gtk::gdk::{Key, ModifierType};
use gtk::prelude::*;

use super::View;
use crate::action::{Action, send};

pub fn connect(view: &View) {
    let shortcuts = gtk::ShortcutController::new();
    shortcuts.set_propagation_phase(gtk::PropagationPhase::Capture);
    let add = |modifier, key, action: Box<dyn Fn()>| {
        let action = gtk::CallbackAction::new(move |_, _| {
            action();
            gtk::glib::Propagation::Stop
        });
        shortcuts
            .add_shortcut(gtk::Shortcut::new(Some(gtk::KeyvalTrigger::new(key, modifier)), Some(action)));
    };
    let control = |key, action| add(ModifierType::CONTROL_MASK, key, action);
    let (switch, plot, open) = (view.switch.clone(), view.picture.area.clone(), view.files.add.clone());
    let (pages, wishes, pause) = (view.pages.clone(), view.wishes.grid.clone(), view.transport.pause.clone());
    control(Key::e, Box::new(move || switch.set_active(!switch.is_active())));
    control(
        Key::p,
        Box::new(move || {
            pages.set_visible_child_name("wishes");
            super::wishes::focus(&wishes);
        }),
    );
    control(Key::l, Box::new(move || _ = plot.grab_focus()));
    control(Key::o, Box::new(move || open.emit_clicked()));
    control(Key::w, Box::new(|| send(Action::CloseFile)));
    control(Key::space, Box::new(move || pause.set_active(pause.is_visible() && !pause.is_active())));
    control(Key::q, Box::new(|| send(Action::Quit)));
    for (key, page) in [(Key::_1, "wishes"), (Key::_2, "devices"), (Key::_3, "chain"), (Key::_4, "files")] {
        let pages = view.pages.clone();
        add(ModifierType::ALT_MASK, key, Box::new(move || pages.set_visible_child_name(page)));
    }
    view.window.add_controller(shortcuts);
}
