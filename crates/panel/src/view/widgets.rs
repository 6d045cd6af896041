//! Small widgets that several pages use.

use adw::prelude::*;

use super::accessible::name;

fn line(orientation: gtk::Orientation, spacing: i32, children: &[&gtk::Widget]) -> gtk::Box {
    let line = gtk::Box::new(orientation, spacing);
    children.iter().for_each(|&child| line.append(child));
    line
}

pub fn row(spacing: i32, children: &[&gtk::Widget]) -> gtk::Box {
    line(gtk::Orientation::Horizontal, spacing, children)
}

pub fn column(spacing: i32, children: &[&gtk::Widget]) -> gtk::Box {
    line(gtk::Orientation::Vertical, spacing, children)
}

pub fn clamped(child: &impl IsA<gtk::Widget>) -> adw::Clamp {
    adw::Clamp::builder().maximum_size(860).tightening_threshold(860).child(child).build()
}

/// A page that scrolls.
pub fn page(content: &impl IsA<gtk::Widget>) -> gtk::ScrolledWindow {
    content.add_css_class("margins");
    let viewport = gtk::Viewport::builder().child(&clamped(content)).scroll_to_focus(true).build();
    gtk::ScrolledWindow::builder()
        .child(&viewport)
        .hscrollbar_policy(gtk::PolicyType::Never)
        .vexpand(true)
        .build()
}

/// Plain text that wraps, and never makes the window wider.
pub fn paragraph(text: &str, classes: &[&str]) -> gtk::Label {
    let label = gtk::Label::builder().label(text).xalign(0.0).hexpand(true).max_width_chars(1);
    let label = label.wrap(true).wrap_mode(gtk::pango::WrapMode::WordChar).build();
    classes.iter().for_each(|class| label.add_css_class(class));
    label
}

/// Setting the same text again would redraw it, and drop its selection.
pub fn set_text(label: &gtk::Label, text: &str) {
    if label.text() != text {
        label.set_text(text);
    }
}

pub fn icon_button(icon: &str, purpose: &str, on_click: impl Fn() + 'static) -> gtk::Button {
    let button =
        gtk::Button::builder().icon_name(icon).tooltip_text(purpose).valign(gtk::Align::Center).build();
    button.add_css_class("flat");
    name(&button, purpose);
    button.connect_clicked(move |_| on_click());
    button
}

pub fn text_button(text: &str, on_click: impl Fn() + 'static) -> gtk::Button {
    let button = gtk::Button::builder().label(text).valign(gtk::Align::Center).build();
    button.connect_clicked(move |_| on_click());
    button
}

/// A line of a menu, which closes the menu.
pub fn menu_item(menu: &gtk::Popover, text: &str, on_click: impl Fn() + 'static) -> gtk::Button {
    let menu = menu.downgrade();
    let button = text_button(text, move || {
        menu.upgrade().inspect(|menu| menu.popdown());
        on_click();
    });
    button.add_css_class("flat");
    button.child().inspect(|label| {
        label.set_halign(gtk::Align::Start);
        label.add_css_class("body");
    });
    button
}

/// Rows take markup unless they are told not to, and these may hold other people's text.
pub fn plain_row<Row: IsA<adw::ActionRow> + IsA<adw::PreferencesRow>>(
    row: Row,
    title: &str,
    subtitle: &str,
) -> Row {
    row.set_use_markup(false);
    row.set_title(title);
    row.set_subtitle(subtitle);
    row
}

pub fn group(title: &str, description: &str) -> adw::PreferencesGroup {
    let [title, description] = [title, description].map(gtk::glib::markup_escape_text);
    adw::PreferencesGroup::builder().title(title).description(description).build()
}

pub fn choices(names: &[String]) -> gtk::StringList {
    gtk::StringList::new(&Vec::from_iter(names.iter().map(String::as_str)))
}
