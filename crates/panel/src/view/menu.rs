//! The main menu.

use adw::prelude::*;

use super::accessible::name;
use super::widgets::{column, menu_item};
use stereofield_panel_model::words::tr;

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
    adw::AboutWindow::builder()
        .application_name("stereofield")
        .application_icon(if theme.has_icon(icon) { icon } else { "" })
        .version(env!("CARGO_PKG_VERSION"))
        .comments(tr("The effects stay on when you close the window."))
        .license_type(gtk::License::MitX11)
        .transient_for(parent)
        .build()
        .present();
}
