//! The slider of a card that is on.

use gtk::prelude::*;
use stereofield_panel_model::Action;
use stereofield_panel_model::cards::SliderParam;
use stereofield_panel_model::edit::Edit;
use stereofield_panel_model::groups::SliderState;
use stereofield_panel_model::text::{tr, tr_format};

use super::slider::Slider;
use super::widgets::{hbox, icon_button, set_text};
use crate::channel::Sender;

pub struct SliderRow {
    pub widget: gtk::Box,
    purpose: (SliderParam, usize, Option<String>),
    slider: Slider,
    value: gtk::Label,
}

impl SliderRow {
    /// Makes the row. Beside other cards' rows, it has its card's title, and a button that switches the card off.
    pub fn new(&SliderState { param, effect, ref card, .. }: &SliderState, sender: &Sender) -> Self {
        let set = sender.callback_with(move |value: f64| {
            Action::Edit(Edit::Set { effect, id: param.id, value: value.to_string() })
        });
        let name =
            card.as_ref().map_or_else(|| tr(param.label), |card| format!("{card}: {}", tr(param.label)));
        let slider = Slider::new(&name, param.taper, set);
        slider.widget().set_width_request(90);
        let label = gtk::Label::builder().label(&name).ellipsize(gtk::pango::EllipsizeMode::End).build();
        let value = gtk::Label::builder().width_chars(7).xalign(1.0).css_classes(["numeric"]).build();
        let widget = hbox![0, label, slider.widget(), value];
        if let Some(card) = card {
            let remove = sender.callback(Action::Edit(Edit::Remove(effect)));
            widget.append(&icon_button(
                "window-close-symbolic",
                &tr_format("Switch {0} off", &[card]),
                remove,
            ));
        }
        Self { widget, purpose: (param, effect, card.clone()), slider, value }
    }

    pub fn is_for(&self, state: &SliderState) -> bool {
        self.purpose == (state.param, state.effect, state.card.clone())
    }

    pub fn show(&self, state: &SliderState) {
        self.slider.show(state.value, &state.text);
        set_text(&self.value, &state.text);
    }
}
