//! The row for one of an effect's settings, which is built from the parameter table.

use std::cell::RefCell;
use std::path::Path;
use std::rc::Rc;

use adw::prelude::*;
use stereofield_dsp::Settings;
use stereofield_dsp::params::{Id, Kind, PATH, Param};
use stereofield_panel_model::Action;
use stereofield_panel_model::edit::Edit;
use stereofield_panel_model::taper::Taper;
use stereofield_panel_model::text::{file_name, tr, tr_format};
use stereofield_panel_model::values;

use super::accessible::{set_description, set_name};
use super::chooser::choose_file;
use super::input::{Choice, Switch};
use super::slider::Slider;
use super::widgets::{action_row, flat_button, hbox, icon_button, paragraph, vbox};
use crate::channel::Sender;

/// A callback that displays a value, given both as a number and as the command writes it.
type Show = Box<dyn Fn(f64, &str)>;
/// A row, and the callback that updates it.
type Control = (gtk::ListBoxRow, Show);
/// A callback that sends a new value to the model.
type Set = Rc<dyn Fn(String)>;

pub struct SettingRow {
    pub widget: gtk::ListBoxRow,
    id: Id,
    default: String,
    reset: gtk::Button,
    show: Show,
}

impl SettingRow {
    pub fn new(effect: usize, defaults: &Settings, id: Id, sender: &Sender) -> Self {
        let param = &defaults.info().params[id.0];
        let default = defaults.format(id);
        let edit = move |value| Action::Edit(Edit::Set { effect, id, value });
        let set: Set = Rc::new(sender.callback_with(edit));
        let purpose = tr_format("Reset {0}", &[&tr(param.label)]);
        let reset = icon_button("edit-undo-symbolic", &purpose, sender.callback(edit(default.clone())));
        let (widget, show) = match param.kind {
            Kind::Bool => switch(param, &reset, set),
            Kind::Choice(names) => {
                let labels = param.options.iter().map(|option| tr(option));
                menu(param, labels.zip(names.iter().map(ToString::to_string)).collect(), &reset, set)
            }
            Kind::OneOf(values) => {
                let label = |&value: &u32| if value == 0 { tr("Automatic") } else { value.to_string() };
                let options = values.iter().map(|value| (label(value), value.to_string()));
                menu(param, options.collect(), &reset, set)
            }
            Kind::Text { .. } if param.unit == PATH => file(param, &reset, set, sender.clone()),
            _ => field(param, &reset, set, sender.clone()),
        };
        widget.set_tooltip_text(Some(&format!("{}\n{}", tr(param.help), param.name)));
        Self { widget, id, default, reset, show }
    }

    pub fn show(&self, settings: &Settings) {
        let text = settings.format(self.id);
        self.widget.set_visible(settings.applies(self.id));
        self.reset.set_sensitive(text != self.default);
        (self.show)(settings.get(self.id), &text);
    }
}

fn switch(param: &Param, reset: &gtk::Button, set: Set) -> Control {
    let row = action_row(&tr(param.label));
    let switch = Switch::in_row(&row, move |is_on| set(is_on.to_string()));
    row.add_suffix(reset);
    (row.upcast(), Box::new(move |value, _| switch.show(value != 0.0)))
}

fn file(param: &'static Param, reset: &gtk::Button, set: Set, sender: Sender) -> Control {
    let open = flat_button("document-open-symbolic", &tr("Choose"));
    open.connect_clicked(move |button| {
        let set = Rc::clone(&set);
        choose_file(param, button, &sender, move |path| set(path));
    });
    let row = action_row(&tr(param.label));
    row.add_suffix(&open);
    row.add_suffix(reset);
    row.set_activatable_widget(Some(&open));
    let widget = row.clone().upcast();
    let show = move |_, path: &str| {
        row.set_subtitle(&if path.is_empty() { tr("No file") } else { file_name(Path::new(path)) })
    };
    (widget, Box::new(show))
}

/// Builds a drop-down row. Each option is a label and a value.
fn menu(param: &Param, options: Vec<(String, String)>, reset: &gtk::Button, set: Set) -> Control {
    let row = Choice::with(&tr(param.label), &options, move |value| set(value));
    row.widget.add_suffix(reset);
    let widget = row.widget.clone().upcast();
    let show =
        move |_, text: &str| row.show(options.iter().position(|(_, value)| value == text).unwrap_or(0));
    (widget, Box::new(show))
}

/// Builds a text field, which commits on Enter or when it loses the focus. Most numbers also get a slider.
fn field(param: &'static Param, reset: &gtk::Button, set: Set, sender: Sender) -> Control {
    let label = tr(param.label);
    let is_text = matches!(param.kind, Kind::Text { .. });
    let entry = gtk::Entry::builder().width_chars(10).max_width_chars(10).hexpand(is_text).build();
    EditableExt::set_alignment(&entry, if is_text { 0.0 } else { 1.0 });
    set_name(&entry, &label);
    set_description(&entry, &tr(param.help));
    // The shown text may be rounded, so it must not be committed as a new value.
    let shown = Rc::new(RefCell::new(String::new()));
    let last_shown = Rc::clone(&shown);
    let set_typed = Rc::clone(&set);
    let commit = move |entry: &gtk::Entry| {
        let typed = entry.text();
        let previous = last_shown.borrow().clone();
        if typed == previous {
            return;
        }
        entry.set_text(&previous);
        if is_text {
            return set_typed(typed.into());
        }
        match values::parse(param, &typed) {
            Ok(value) => set_typed(value.to_string()),
            Err(reason) => sender.send(Action::ShowError(reason)),
        }
    };
    entry.connect_activate(commit.clone());
    let focus = gtk::EventControllerFocus::new();
    focus.connect_leave(move |focus| {
        if let Some(entry) = focus.widget().and_downcast() {
            commit(&entry);
        }
    });
    entry.add_controller(focus);

    let slider =
        Taper::of(param).map(|taper| Slider::new(&label, taper, move |value| set(value.to_string())));
    let content = vbox![0, hbox![6, paragraph(&label, &[]), entry, reset]];
    content.add_css_class("setting");
    match &slider {
        Some(slider) => content.append(slider.widget()),
        None => content.set_margin_bottom(6),
    }
    let show = move |value, text: &str| {
        let text = if is_text { text.to_owned() } else { values::format(param, value) };
        if let Some(slider) = &slider {
            slider.show(value, &text);
        }
        // Showing an unchanged value would erase what is being typed.
        if shown.replace(text.clone()) != text {
            entry.set_text(&text);
        }
    };
    (gtk::ListBoxRow::builder().child(&content).activatable(false).focusable(false).build(), Box::new(show))
}
