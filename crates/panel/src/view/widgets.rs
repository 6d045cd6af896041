//! Small widgets that several pages use.

use adw::prelude::*;

use super::accessible::{describe, name};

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

/// A strip under a page, which does not scroll with it.
pub fn footer(content: &impl IsA<gtk::Widget>) -> gtk::Box {
    content.add_css_class("footer");
    column(0, &[gtk::Separator::new(gtk::Orientation::Horizontal).as_ref(), clamped(content).as_ref()])
}

/// Plain text that wraps, and never makes the window wider.
pub fn paragraph(text: &str, classes: &[&str]) -> gtk::Label {
    let label = gtk::Label::builder().label(text).xalign(0.0).hexpand(true).max_width_chars(1);
    let label = label.wrap(true).wrap_mode(gtk::pango::WrapMode::WordChar).build();
    classes.iter().for_each(|class| label.add_css_class(class));
    label
}

/// One line that is cut short if need be. Outside a scrolled page, a [`paragraph`] would make the window taller.
pub fn single_line(classes: &[&str]) -> gtk::Label {
    let label =
        gtk::Label::builder().xalign(0.0).hexpand(true).ellipsize(gtk::pango::EllipsizeMode::Middle).build();
    label.set_css_classes(classes);
    label
}

/// Setting the same text again would redraw it, and drop its selection.
pub fn set_text(label: &gtk::Label, text: &str) {
    if label.text() != text {
        label.set_text(text);
    }
}

pub fn set_class(widget: &impl IsA<gtk::Widget>, class: &str, has_it: bool) {
    if has_it { widget.add_css_class(class) } else { widget.remove_css_class(class) }
}

/// An icon, with its purpose for the tooltip and for screen readers.
pub fn flat_button(icon: &str, purpose: &str) -> gtk::Button {
    let button =
        gtk::Button::builder().icon_name(icon).tooltip_text(purpose).valign(gtk::Align::Center).build();
    button.add_css_class("flat");
    name(&button, purpose);
    button
}

pub fn icon_button(icon: &str, purpose: &str, on_click: impl Fn() + 'static) -> gtk::Button {
    let button = flat_button(icon, purpose);
    button.connect_clicked(move |_| on_click());
    button
}

pub fn text_button(text: &str, on_click: impl Fn() + 'static) -> gtk::Button {
    let button = gtk::Button::builder().label(text).valign(gtk::Align::Center).build();
    button.connect_clicked(move |_| on_click());
    button
}

/// A line of a menu, which closes the menu. The note, if there is one, stands under the text.
pub fn menu_item(menu: &gtk::Popover, text: &str, note: &str, on_click: impl Fn() + 'static) -> gtk::Button {
    let lines =
        column(0, &[gtk::Label::builder().label(text).xalign(0.0).css_classes(["body"]).build().as_ref()]);
    lines.set_valign(gtk::Align::Center);
    let button = gtk::Button::builder().child(&lines).css_classes(["flat"]).build();
    name(&button, text);
    if !note.is_empty() {
        lines.append(&paragraph(note, &["caption", "dim-label"]));
        describe(&button, note);
    }
    let menu = menu.downgrade();
    button.connect_clicked(move |_| {
        menu.upgrade().inspect(|menu| menu.popdown());
        on_click();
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
