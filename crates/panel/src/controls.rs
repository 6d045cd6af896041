//! One section of controls for each effect, made from its parameter table.

use std::rc::Rc;

use gtk::prelude::*;
use stereofield_dsp::params::{Id, Kind, LIMITER, Param};
use stereofield_dsp::{EffectInfo, Settings};

use crate::edit::Edit;
use crate::taper::Taper;

/// Puts a value on show, given as a number and as text.
type Show = Box<dyn Fn(f64, &str)>;

pub struct Section {
    pub effect: &'static EffectInfo,
    pub widget: gtk::Box,
    included: gtk::CheckButton,
    body: gtk::Box,
    rows: Vec<(Id, Show)>,
}

impl Section {
    pub fn new(effect: &'static EffectInfo, edit: Rc<dyn Fn(Edit)>) -> Self {
        let included = gtk::CheckButton::with_label(effect.name);
        included.add_css_class("heading");
        let summary = gtk::Label::builder().label(effect.summary).xalign(0.0).wrap(true);
        let summary = summary.max_width_chars(1).margin_start(26).css_classes(["dim-label"]).build();

        let grid = || gtk::Grid::builder().column_spacing(8).row_spacing(4).margin_top(6).build();
        let (own, common) = (grid(), grid());
        let mut rows = Vec::new();
        for (id, param) in effect.rows().filter(|(_, param)| !param.needs_bus) {
            let edit = Rc::clone(&edit);
            let set = move |value: String| edit(Edit::Set(format!("{}.{}={value}", effect.name, param.name)));
            let grid = if id.0 > LIMITER.0 { &own } else { &common };
            rows.push((id, add_row(grid, id.0 as i32, param, Rc::new(set))));
        }
        let body =
            gtk::Box::builder().orientation(gtk::Orientation::Vertical).spacing(6).margin_start(26).build();
        body.append(&own);
        body.append(&gtk::Expander::builder().label("Band, latency and limiter").child(&common).build());

        let widget = gtk::Box::new(gtk::Orientation::Vertical, 0);
        widget.append(&included);
        widget.append(&summary);
        widget.append(&body);
        included.connect_toggled(move |button| {
            edit(if button.is_active() { Edit::Add(effect) } else { Edit::Remove(effect) });
        });
        Self { effect, widget, included, body, rows }
    }

    /// `None` for an effect that is not in the chain.
    pub fn show(&self, settings: Option<&Settings>) {
        self.included.set_active(settings.is_some());
        self.body.set_visible(settings.is_some());
        if let Some(settings) = settings {
            self.rows.iter().for_each(|(id, show)| show(settings.get(*id), &settings.format(*id)));
        }
    }
}

fn add_row(grid: &gtk::Grid, row: i32, param: &'static Param, set: Rc<dyn Fn(String)>) -> Show {
    let (widgets, show) = match (param.kind, Taper::of(param)) {
        (Kind::Bool, _) => switch(set),
        (Kind::Choice(names), _) => menu(names.iter().map(ToString::to_string).collect(), set),
        (Kind::OneOf(values), _) => menu(values.iter().map(ToString::to_string).collect(), set),
        (_, Some(taper)) => slider(taper, set),
        (_, None) => field(set),
    };
    let unit = if param.unit.is_empty() { String::new() } else { format!(" ({})", param.unit) };
    let label = gtk::Label::builder().label(format!("_{}{unit}", param.name)).use_underline(true);
    let label =
        label.xalign(0.0).width_chars(12).tooltip_text(param.help).mnemonic_widget(&widgets[0]).build();
    grid.attach(&label, 0, row, 1, 1);
    widgets[0].set_hexpand(true);
    for (column, widget) in (1..).zip(&widgets) {
        widget.set_tooltip_text(Some(param.help));
        grid.attach(widget, column, row, 3 - widgets.len() as i32, 1);
    }
    show
}

fn switch(set: Rc<dyn Fn(String)>) -> (Vec<gtk::Widget>, Show) {
    let switch = gtk::Switch::builder().halign(gtk::Align::Start).build();
    switch.connect_active_notify(move |switch| set(switch.is_active().to_string()));
    (vec![switch.clone().upcast()], Box::new(move |value, _| switch.set_active(value != 0.0)))
}

fn menu(names: Vec<String>, set: Rc<dyn Fn(String)>) -> (Vec<gtk::Widget>, Show) {
    let menu = gtk::DropDown::from_strings(&names.iter().map(String::as_str).collect::<Vec<_>>());
    let choices = names.clone();
    menu.connect_selected_notify(move |menu| {
        choices.get(menu.selected() as usize).inspect(|&name| set(name.clone()));
    });
    let widgets = vec![menu.clone().upcast()];
    let show = move |_, text: &str| {
        menu.set_selected(names.iter().position(|name| name == text).unwrap_or_default() as u32);
    };
    (widgets, Box::new(show))
}

/// Takes what has been typed on Enter, or when the focus leaves.
fn field(set: Rc<dyn Fn(String)>) -> (Vec<gtk::Widget>, Show) {
    let entry = gtk::Entry::builder().width_chars(7).max_width_chars(7).valign(gtk::Align::Center).build();
    entry.connect_activate(move |entry| set(entry.text().into()));
    let focus = gtk::EventControllerFocus::new();
    focus.connect_leave(|focus| {
        focus.widget().and_downcast::<gtk::Entry>().inspect(|entry| entry.emit_activate());
    });
    entry.add_controller(focus);
    let widgets = vec![entry.clone().upcast()];
    let show = move |_, text: &str| {
        if entry.text() != text {
            entry.set_text(text);
        }
    };
    (widgets, Box::new(show))
}

fn slider(taper: Taper, set: Rc<dyn Fn(String)>) -> (Vec<gtk::Widget>, Show) {
    let (mut widgets, show_text) = field(Rc::clone(&set));
    let scale = gtk::Scale::with_range(gtk::Orientation::Horizontal, 0.0, taper.notches(), 1.0);
    scale.set_round_digits(0);
    scale.set_has_origin(!taper.is_centred());
    scale.connect_value_changed(move |scale| set(taper.value(scale.value()).to_string()));
    widgets.insert(0, scale.clone().upcast());
    let show = move |value, text: &str| {
        // Several notches may round to one value, and the keys must get past them.
        if taper.value(scale.value()) != value {
            scale.set_value(taper.notch(value));
        }
        show_text(value, text);
    };
    (widgets, Box::new(show))
}
