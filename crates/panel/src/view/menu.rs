//! The main menu, and the About window.

use adw::prelude::*;
use stereofield_panel_model::text::tr;

use super::accessible::set_name;
use super::widgets::{menu_item, vbox};

const WEIGHTS_LICENCE: &str = "https://creativecommons.org/licenses/by-sa/4.0/";

pub fn button(window: &adw::ApplicationWindow, show_keys: impl Fn() + 'static) -> gtk::MenuButton {
    let window = window.clone();
    let keys = menu_item(&tr("Keyboard Shortcuts"), "", show_keys);
    let about = menu_item(&tr("About stereofield"), "", move || show_about(&window));
    let button = gtk::MenuButton::builder()
        .icon_name("open-menu-symbolic")
        .tooltip_text(tr("Main Menu"))
        .popover(&gtk::Popover::builder().child(&vbox![0, keys, about]).build())
        .primary(true)
        .build();
    set_name(&button, &tr("Main Menu"));
    button
}

fn show_about(parent: &adw::ApplicationWindow) {
    // `cargo install` installs no icon.
    let icon = env!("CARGO_BIN_NAME");
    let theme = gtk::IconTheme::for_display(&WidgetExt::display(parent));
    let about = adw::AboutWindow::builder()
        .application_name("stereofield")
        .application_icon(if theme.has_icon(icon) { icon } else { "" })
        .version(env!("CARGO_PKG_VERSION"))
        .comments(tr("The effects stay on when you close the window."))
        .license_type(gtk::License::MitX11)
        .transient_for(parent)
        .build();
    let weights = tr(
        "Licensed under CC BY-SA 4.0. CREDITS.md, in share/doc/stereofield, credits the recordings that they were trained on.",
    );
    let weights = format!("{weights}\n<a href=\"{WEIGHTS_LICENCE}\">{WEIGHTS_LICENCE}</a>");
    about.add_legal_section(&tr("The voice network’s weights"), None, gtk::License::Custom, Some(&weights));
    let head = tr("From the KEMAR measurements of Bill Gardner and Keith Martin, MIT Media Lab, 1994.");
    about.add_legal_section(&tr("The built-in head"), None, gtk::License::Custom, Some(&head));
    about.present();
}
