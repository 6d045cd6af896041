//! Small widgets that several pages use.

use adw::prelude::*;

use super::accessible::{set_description, set_name};

pub fn container(orientation: gtk::Orientation, spacing: i32, children: &[&gtk::Widget]) -> gtk::Box {
    let container = gtk::Box::new(orientation, spacing);
    for &child in children {
        container.append(child);
    }
    container
}

/// Makes a horizontal box from its spacing and its children.
macro_rules! hbox {
    ($spacing:expr $(, $child:expr)* $(,)?) => {
        $crate::view::widgets::container(gtk::Orientation::Horizontal, $spacing, &[$($child.as_ref()),*])
    };
}

/// Makes a vertical box from its spacing and its children.
macro_rules! vbox {
    ($spacing:expr $(, $child:expr)* $(,)?) => {
        $crate::view::widgets::container(gtk::Orientation::Vertical, $spacing, &[$($child.as_ref()),*])
    };
}
pub(super) use {hbox, vbox};

pub fn clamped(child: &impl IsA<gtk::Widget>) -> adw::Clamp {
    adw::Clamp::builder().maximum_size(860).tightening_threshold(860).child(child).build()
}

/// Wraps content in a page that scrolls.
pub fn page(content: &impl IsA<gtk::Widget>) -> gtk::ScrolledWindow {
    content.add_css_class("margins");
    let viewport = gtk::Viewport::builder().child(&clamped(content)).scroll_to_focus(true).build();
    gtk::ScrolledWindow::builder()
        .child(&viewport)
        .hscrollbar_policy(gtk::PolicyType::Never)
        .vexpand(true)
        .build()
}

/// Wraps content in a strip that stays below a page.
pub fn footer(content: &impl IsA<gtk::Widget>) -> gtk::Box {
    content.add_css_class("footer");
    vbox![0, gtk::Separator::new(gtk::Orientation::Horizontal), clamped(content)]
}

/// Makes a label that wraps, and never makes the window wider.
pub fn paragraph(text: &str, classes: &[&str]) -> gtk::Label {
    let label = gtk::Label::builder().label(text).xalign(0.0).hexpand(true).max_width_chars(1);
    let label = label.wrap(true).wrap_mode(gtk::pango::WrapMode::WordChar).build();
    for class in classes {
        label.add_css_class(class);
    }
    label
}

/// Makes a one-line label that is ellipsized. Outside a scrolled page, a [`paragraph`] would make the window taller.
pub fn single_line(classes: &[&str]) -> gtk::Label {
    let label =
        gtk::Label::builder().xalign(0.0).hexpand(true).ellipsize(gtk::pango::EllipsizeMode::Middle).build();
    label.set_css_classes(classes);
    label
}

/// Sets a label's text if it differs. Setting it again would redraw the label and drop its selection.
pub fn set_text(label: &gtk::Label, text: &str) {
    if label.text() != text {
        label.set_text(text);
    }
}

pub fn set_class(widget: &impl IsA<gtk::Widget>, class: &str, is_set: bool) {
    if is_set { widget.add_css_class(class) } else { widget.remove_css_class(class) }
}

/// Makes a button with an icon. `purpose` is its tooltip and its name for screen readers.
pub fn flat_button(icon: &str, purpose: &str) -> gtk::Button {
    let button =
        gtk::Button::builder().icon_name(icon).tooltip_text(purpose).valign(gtk::Align::Center).build();
    button.add_css_class("flat");
    set_name(&button, purpose);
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

/// Makes an item that closes its menu when it is clicked. A non-empty `note` is shown under the text.
pub fn menu_item(text: &str, note: &str, on_click: impl Fn() + 'static) -> gtk::Button {
    let lines = vbox![0, gtk::Label::builder().label(text).xalign(0.0).css_classes(["body"]).build()];
    lines.set_valign(gtk::Align::Center);
    let button = gtk::Button::builder().child(&lines).css_classes(["flat"]).build();
    set_name(&button, text);
    if !note.is_empty() {
        lines.append(&paragraph(note, &["caption", "dim-label"]));
        set_description(&button, note);
    }
    button.connect_clicked(move |button| {
        if let Some(menu) = button.ancestor(gtk::Popover::static_type()).and_downcast::<gtk::Popover>() {
            menu.popdown();
        }
        on_click();
    });
    button
}

/// Sets a row's title, and switches markup off, because its texts may come from devices, programs or file names.
fn plain_row<Row: IsA<adw::PreferencesRow>>(row: Row, title: &str) -> Row {
    row.set_use_markup(false);
    row.set_title(title);
    row
}

pub fn group(title: &str, description: &str) -> adw::PreferencesGroup {
    let [title, description] = [title, description].map(gtk::glib::markup_escape_text);
    adw::PreferencesGroup::builder().title(title).description(description).build()
}

pub fn action_row(title: &str) -> adw::ActionRow {
    plain_row(adw::ActionRow::new(), title)
}

/// Makes a drop-down row with these options.
pub fn combo_row(title: &str, labels: &[String]) -> adw::ComboRow {
    let row = plain_row(adw::ComboRow::new(), title);
    row.set_model(Some(&gtk::StringList::from_iter(labels.to_vec())));
    row
}
