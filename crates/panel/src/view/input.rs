//! Widgets that both the user and the model change. Only the user's changes call back.

use adw::prelude::*;
use gtk::glib::SignalHandlerId;

use super::widgets::combo_row;

pub struct Input<W> {
    pub widget: W,
    handler: SignalHandlerId,
}

impl<W: ObjectType> Input<W> {
    pub fn new(widget: W, connect: impl FnOnce(&W) -> SignalHandlerId) -> Self {
        Self { handler: connect(&widget), widget }
    }

    /// Changes the widget with its signal handler blocked.
    pub fn without_signal(&self, change: impl FnOnce(&W)) {
        self.widget.block_signal(&self.handler);
        change(&self.widget);
        self.widget.unblock_signal(&self.handler);
    }
}

pub type Switch = Input<gtk::Switch>;

impl Switch {
    pub fn with(set: impl Fn(bool) + 'static) -> Self {
        let switch = gtk::Switch::builder().valign(gtk::Align::Center).build();
        Self::new(switch, |switch| switch.connect_active_notify(move |switch| set(switch.is_active())))
    }

    /// Makes a switch at the end of a row. A click anywhere on the row toggles it.
    pub fn in_row(row: &adw::ActionRow, set: impl Fn(bool) + 'static) -> Self {
        let switch = Self::with(set);
        row.add_suffix(&switch.widget);
        row.set_activatable_widget(Some(&switch.widget));
        switch
    }

    /// Sets the state if it differs. Setting it again would cancel a click whose animation has not ended.
    pub fn show(&self, is_on: bool) {
        if self.widget.is_active() != is_on {
            self.without_signal(|switch| switch.set_active(is_on));
        }
    }
}

pub type Choice = Input<adw::ComboRow>;

impl Choice {
    /// Makes a drop-down row. Each option is a label, and the value that `set` receives.
    pub fn with<T: Clone + 'static>(title: &str, options: &[(String, T)], set: impl Fn(T) + 'static) -> Self {
        let (labels, values): (Vec<_>, Vec<_>) = options.iter().cloned().unzip();
        Self::new(combo_row(title, &labels), |row| {
            row.connect_selected_notify(move |row| {
                if let Some(value) = values.get(row.selected() as usize) {
                    set(value.clone());
                }
            })
        })
    }

    pub fn show(&self, selected: usize) {
        self.without_signal(|row| row.set_selected(selected as u32));
    }
}
