//! Widgets that the user and the model both change. Only the user's changes are sent on.

use adw::prelude::*;
use gtk::glib::SignalHandlerId;

pub struct Input<W> {
    pub widget: W,
    handler: SignalHandlerId,
}

impl<W: ObjectType> Input<W> {
    pub fn new(widget: W, connect: impl FnOnce(&W) -> SignalHandlerId) -> Self {
        Self { handler: connect(&widget), widget }
    }

    /// Changes the widget without its signal.
    pub fn quietly(&self, change: impl FnOnce(&W)) {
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

    /// At the end of a row, where a click anywhere on the row works it.
    pub fn in_row(row: &adw::ActionRow, set: impl Fn(bool) + 'static) -> Self {
        let switch = Self::with(set);
        row.add_suffix(&switch.widget);
        row.set_activatable_widget(Some(&switch.widget));
        switch
    }

    /// Setting the same state again would cancel a click whose animation has not ended.
    pub fn show(&self, is_on: bool) {
        if self.widget.is_active() != is_on {
            self.quietly(|switch| switch.set_active(is_on));
        }
    }
}

pub type Choice = Input<adw::ComboRow>;

impl Choice {
    /// Each option has its words, and the value that `set` gets.
    pub fn with<T: 'static>(title: &str, options: Vec<(String, T)>, set: impl Fn(&T) + 'static) -> Self {
        let (words, values): (Vec<_>, Vec<_>) = options.into_iter().unzip();
        let row = super::widgets::plain_row(adw::ComboRow::new(), title, "");
        row.set_model(Some(&super::widgets::choices(&words)));
        Self::new(row, |row| {
            row.connect_selected_notify(move |row| {
                values.get(row.selected() as usize).into_iter().for_each(&set)
            })
        })
    }

    pub fn show(&self, selected: usize) {
        self.quietly(|row| row.set_selected(selected as u32));
    }
}
