//! The keyboard shortcuts that work anywhere in the window, and the window that lists them.

use adw::prelude::*;
use gtk::glib::Propagation;
use stereofield_panel_model::Action;
use stereofield_panel_model::text::tr;

use super::widgets::{action_row, group, page, vbox};
use crate::channel::Sender;

pub struct Shortcut {
    /// The keys, in GTK's accelerator syntax.
    keys: String,
    purpose: String,
    run: Box<dyn Fn()>,
}

pub fn shortcut(keys: &str, purpose: String, run: impl Fn() + 'static) -> Shortcut {
    Shortcut { keys: keys.to_owned(), purpose, run: Box::new(run) }
}

fn binding(keys: &str, run: impl Fn() + 'static) -> gtk::Shortcut {
    let action = gtk::CallbackAction::new(move |_, _| {
        run();
        Propagation::Stop
    });
    gtk::Shortcut::new(gtk::ShortcutTrigger::parse_string(keys), Some(action))
}

/// Installs the shortcuts, and returns a function that shows their list.
pub fn connect(window: &adw::ApplicationWindow, shortcuts: Vec<Shortcut>) -> impl Fn() + use<> {
    let controller = gtk::ShortcutController::new();
    let mut list = Vec::new();
    controller.set_propagation_phase(gtk::PropagationPhase::Capture);
    for Shortcut { keys, purpose, run } in shortcuts {
        controller.add_shortcut(binding(&keys, run));
        list.push((keys, purpose));
    }
    let parent = window.clone();
    let show = move || show_list(&parent, &list);
    controller.add_shortcut(binding("<Control>question", show.clone()));
    window.add_controller(controller);
    show
}

/// Shows the list of shortcuts. GTK's own window for that is too wide for a phone.
fn show_list(parent: &adw::ApplicationWindow, anywhere: &[(String, String)]) {
    let in_picture = [
        ("Up Down", tr("Choose a source")),
        ("Return", tr("Change the source")),
        ("Left Right", tr("Adjust the aim")),
    ]
    .map(|(keys, purpose)| (keys.to_owned(), purpose));
    let content = vbox![24];
    for (title, list) in [(tr("Anywhere"), anywhere), (tr("In the Picture"), &in_picture)] {
        let group = group(&title, "");
        for (keys, purpose) in list {
            let row = action_row(purpose);
            let label = gtk::ShortcutLabel::builder().accelerator(keys).valign(gtk::Align::Center);
            row.add_suffix(&label.build());
            group.add(&row);
        }
        content.append(&group);
    }
    let window = adw::Window::builder()
        .title(tr("Keyboard Shortcuts"))
        .content(&vbox![0, adw::HeaderBar::new(), page(&content)])
        .transient_for(parent)
        .modal(true)
        .default_width(parent.width().min(440))
        .default_height(600)
        .build();
    close_on("Escape", &window);
    window.present();
}

pub fn close_on(keys: &str, window: &impl IsA<gtk::Widget>) {
    let controller = gtk::ShortcutController::new();
    let close = gtk::NamedAction::new("window.close");
    controller.add_shortcut(gtk::Shortcut::new(gtk::ShortcutTrigger::parse_string(keys), Some(close)));
    window.add_controller(controller);
}

/// Makes Space pause instead of pressing the focused button, except in a text field or a menu.
pub fn pause_on_space(
    window: &impl IsA<gtk::Widget>,
    is_file_open: impl Fn() -> bool + 'static,
    sender: &Sender,
) {
    let toggle = sender.callback(Action::TogglePause);
    let action = gtk::CallbackAction::new(move |window, _| {
        let needs_space = |focus: gtk::Widget| {
            focus.is::<gtk::Text>() || focus.ancestor(gtk::Popover::static_type()).is_some()
        };
        if !is_file_open() || window.root().and_then(|root| root.focus()).is_some_and(needs_space) {
            return Propagation::Proceed;
        }
        toggle();
        Propagation::Stop
    });
    let controller = gtk::ShortcutController::new();
    controller.set_propagation_phase(gtk::PropagationPhase::Capture);
    controller.add_shortcut(gtk::Shortcut::new(gtk::ShortcutTrigger::parse_string("space"), Some(action)));
    window.add_controller(controller);
}
