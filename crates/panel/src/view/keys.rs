//! The keys that work anywhere in the window, and the window that lists them.

use adw::prelude::*;

use super::widgets::{column, group, page, plain_row};
use super::{View, files, pages};
use stereofield_panel_model::words::{fill, tr};
use stereofield_panel_model::{Action, Page};

struct Shortcut {
    /// As GTK writes keys.
    keys: String,
    purpose: String,
    run: Box<dyn Fn()>,
}

fn shortcut(keys: &str, purpose: String, run: impl Fn() + 'static) -> Shortcut {
    Shortcut { keys: keys.to_owned(), purpose, run: Box::new(run) }
}

fn shortcuts(view: &View) -> Vec<Shortcut> {
    let (switch, picture, window) = (view.switch.widget.clone(), view.picture.clone(), view.window.clone());
    let (pages, focus_cards, pause) =
        (view.pages.clone(), view.listen.focuser(), view.transport.pause.clone());
    let (sender, own) = (&view.sender, view.sender.clone());
    let mut shortcuts = vec![
        shortcut("<Control>e", tr("Switch the effects on or off"), move || {
            switch.set_active(!switch.is_active())
        }),
        shortcut("<Control>p", tr("Go to the presets"), move || {
            pages.show(Page::Listen);
            focus_cards();
        }),
        shortcut("<Control>l", tr("Go to the picture"), move || picture.focus()),
        shortcut("<Control>o", tr("Play files"), move || files::choose_files(&window, &own)),
        shortcut("<Control>space", tr("Pause"), move || pause.emit_clicked()),
        shortcut("<Control>w", tr("Close the file"), sender.sends(Action::CloseFile)),
        shortcut("<Control>q", tr("Quit"), sender.sends(Action::Quit)),
    ];
    for (number, page) in (1..).zip(pages::ALL) {
        let (pages, purpose) = (view.pages.clone(), fill("Go to {0}", &[&pages::title(page)]));
        shortcuts.push(shortcut(&format!("<Alt>{number}"), purpose, move || pages.show(page)));
    }
    shortcuts
}

fn binding(keys: &str, run: impl Fn() + 'static) -> gtk::Shortcut {
    let action = gtk::CallbackAction::new(move |_, _| {
        run();
        gtk::glib::Propagation::Stop
    });
    gtk::Shortcut::new(gtk::ShortcutTrigger::parse_string(keys), Some(action))
}

/// Returns a function that shows the list.
pub fn connect(view: &View) -> impl Fn() + use<> {
    let (controller, mut list) = (gtk::ShortcutController::new(), Vec::new());
    controller.set_propagation_phase(gtk::PropagationPhase::Capture);
    for Shortcut { keys, purpose, run } in shortcuts(view) {
        controller.add_shortcut(binding(&keys, run));
        list.push((keys, purpose));
    }
    let window = view.window.clone();
    let show = move || show_list(&window, &list);
    controller.add_shortcut(binding("<Control>question", show.clone()));
    view.window.add_controller(controller);
    show
}

/// GTK's own window for this does not fit a phone.
fn show_list(parent: &adw::ApplicationWindow, anywhere: &[(String, String)]) {
    let in_picture = [
        ("Up Down", tr("Choose a source")),
        ("Return", tr("Change the source")),
        ("Left Right", tr("Adjust the aim")),
    ]
    .map(|(keys, purpose)| (keys.to_owned(), purpose));
    let content = column(24, &[]);
    for (title, list) in [(tr("Anywhere"), anywhere), (tr("In the Picture"), &in_picture)] {
        let group = group(&title, "");
        for (keys, purpose) in list {
            let row = plain_row(adw::ActionRow::new(), purpose, "");
            row.add_suffix(
                &gtk::ShortcutLabel::builder().accelerator(keys).valign(gtk::Align::Center).build(),
            );
            group.add(&row);
        }
        content.append(&group);
    }
    let window = adw::Window::builder()
        .title(tr("Keyboard Shortcuts"))
        .content(&column(0, &[adw::HeaderBar::new().as_ref(), page(&content).as_ref()]))
        .transient_for(parent)
        .modal(true)
        .default_width(parent.width().min(440))
        .default_height(600)
        .build();
    let escape = gtk::ShortcutController::new();
    escape.add_shortcut(gtk::Shortcut::new(
        gtk::ShortcutTrigger::parse_string("Escape"),
        Some(gtk::NamedAction::new("window.close")),
    ));
    window.add_controller(escape);
    window.present();
}
