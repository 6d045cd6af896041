//! Sets a widget's texts for screen readers. GTK 4.8 has the function, but the Rust bindings offer it only from 4.10.

use std::ffi::{c_char, c_int};

use gtk::ffi;
use gtk::glib::translate::ToGlibPtr;
use gtk::prelude::*;

pub fn set_name(widget: &impl IsA<gtk::Widget>, text: &str) {
    set_text(widget.as_ref(), ffi::GTK_ACCESSIBLE_PROPERTY_LABEL, text);
}

pub fn set_description(widget: &impl IsA<gtk::Widget>, text: &str) {
    set_text(widget.as_ref(), ffi::GTK_ACCESSIBLE_PROPERTY_DESCRIPTION, text);
}

pub fn set_value_text(widget: &impl IsA<gtk::Widget>, text: &str) {
    set_text(widget.as_ref(), ffi::GTK_ACCESSIBLE_PROPERTY_VALUE_TEXT, text);
}

#[allow(unsafe_code)]
fn set_text(widget: &gtk::Widget, property: ffi::GtkAccessibleProperty, text: &str) {
    unsafe extern "C" {
        fn gtk_accessible_update_property(
            widget: *mut ffi::GtkWidget,
            first: ffi::GtkAccessibleProperty,
            ...
        );
    }
    const END: c_int = -1;
    let text = ToGlibPtr::<*const c_char>::to_glib_none(text);
    // SAFETY: every widget is accessible, and each of the three properties takes a string, which GTK copies.
    unsafe { gtk_accessible_update_property(widget.as_ptr(), property, text.0, END) };
}
