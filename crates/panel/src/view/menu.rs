//! The main menu.

use adw::prelude::*;

use super::accessible::name;
use super::widgets::{column, menu_item};
use stereofield_panel_model::words::tr;

const WEIGHTS_LICENCE: &str = "https://creativecommons.org/licenses/by-sa/4.0/";

pub fn button(window: &adw::ApplicationWindow, show_keys: impl Fn() + 'static) -> gtk::MenuButton {
    let (menu, window) = (gtk::Popover::new(), window.clone());
    let keys = menu_item(&menu, &tr("Keyboard Shortcuts"), "", show_keys);
    let about = menu_item(&menu, &tr("About stereofield"), "", move || show_about(&window));
    menu.set_child(Some(&column(0, &[keys.as_ref(), about.as_ref()])));
    let button = gtk::MenuButton::builder()
        .icon_name("open-menu-symbolic")
        .tooltip_text(tr("Main Menu"))
        .popover(&menu)
        .primary(true)
        .build();
    name(&button, &tr("Main Menu"));
    button
}

fn show_about(parent: &adw::ApplicationWindow) {
    // `cargo install` brings no icon.
    let (icon, theme) = (env!("CARGO_BIN_NAME"), gtk::IconTheme::for_display(&WidgetExt::display(parent)));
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
