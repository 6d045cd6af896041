//! A slider that moves in the notches of a [`Taper`].

use gtk::prelude::*;
use stereofield_panel_model::taper::Taper;

use super::accessible::{set_name, set_value_text};
use super::input::Input;

pub struct Slider {
    scale: Input<gtk::Scale>,
    taper: Taper,
}

impl Slider {
    pub fn new(label: &str, taper: Taper, set: impl Fn(f64) + 'static) -> Self {
        let widget = gtk::Scale::with_range(gtk::Orientation::Horizontal, 0.0, taper.notches(), 1.0);
        widget.set_round_digits(0);
        widget.set_hexpand(true);
        widget.set_has_origin(!taper.is_centred());
        set_name(&widget, label);
        // The wheel scrolls the page. It should not change each slider that passes under the pointer.
        for controller in widget.observe_controllers().iter::<gtk::glib::Object>().flatten() {
            if let Some(wheel) = controller.downcast_ref::<gtk::EventControllerScroll>() {
                wheel.set_propagation_phase(gtk::PropagationPhase::None);
            }
        }
        let scale = Input::new(widget, |scale| {
            scale.connect_value_changed(move |scale| set(taper.value(scale.value())))
        });
        Self { scale, taper }
    }

    pub fn widget(&self) -> &gtk::Scale {
        &self.scale.widget
    }

    pub fn show(&self, value: f64, text: &str) {
        // Several notches may round to one value. Moving the slider back to the first would trap the arrow keys there.
        if self.taper.value(self.widget().value()) != value {
            self.scale.without_signal(|scale| scale.set_value(self.taper.notch(value)));
        }
        set_value_text(self.widget(), text);
    }
}
