//! The row for one setting, made from its line in the parameter table.

use std::cell::RefCell;
use std::path::Path;
use std::rc::Rc;

use adw::prelude::*;
use stereofield_dsp::Settings;
use stereofield_dsp::params::{Id, Kind, PATH, Param};

use super::accessible::{describe, name};
use super::chooser::{Wanted, choose};
use super::input::{Choice, Switch};
use super::slider::Slider;
use super::widgets::{column, flat_button, icon_button, paragraph, plain_row, row};
use crate::channel::Sender;
use stereofield_panel_model::Action;
use stereofield_panel_model::edit::Edit;
use stereofield_panel_model::taper::Taper;
use stereofield_panel_model::values;
use stereofield_panel_model::words::{file_name, fill, tr};

/// Puts a value on show, given as a number and as the command writes it.
type Show = Box<dyn Fn(f64, &str)>;
type Set = Rc<dyn Fn(String)>;

pub struct SettingRow {
    pub widget: gtk::ListBoxRow,
    id: Id,
    default: String,
    reset: gtk::Button,
    show: Show,
}

impl SettingRow {
    pub fn new(stage: usize, defaults: &Settings, id: Id, sender: &Sender) -> Self {
        let (param, default) = (&defaults.info().params[id.0], defaults.format(id));
        let own = sender.clone();
        let set: Set = Rc::new(move |value| own.send(Action::Edit(Edit::Set { stage, id, value })));
        let (set_default, value) = (Rc::clone(&set), default.clone());
        let reset = icon_button("edit-undo-symbolic", &fill("Reset {0}", &[&tr(param.label)]), move || {
            set_default(value.clone())
        });
        let (widget, show) = match param.kind {
            Kind::Bool => switch(param, &reset, set),
            Kind::Choice(names) => {
                let words = param.options.iter().map(|option| tr(option));
                menu(param, names.iter().map(ToString::to_string).zip(words).collect(), &reset, set)
            }
            Kind::OneOf(values) => {
                let word = |&value: &u32| if value == 0 { tr("Automatic") } else { value.to_string() };
                menu(
                    param,
                    values.iter().map(|value| (value.to_string(), word(value))).collect(),
                    &reset,
                    set,
                )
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

fn switch(param: &Param, reset: &gtk::Button, set: Set) -> (gtk::ListBoxRow, Show) {
    let row = plain_row(adw::ActionRow::new(), &tr(param.label), "");
    let switch = Switch::in_row(&row, move |is_on| set(is_on.to_string()));
    row.add_suffix(reset);
    (row.upcast(), Box::new(move |value, _| switch.show(value != 0.0)))
}

/// The only files that effects take are heads.
fn file(param: &Param, reset: &gtk::Button, set: Set, sender: Sender) -> (gtk::ListBoxRow, Show) {
    let open = flat_button("document-open-symbolic", &tr("Choose"));
    open.connect_clicked(move |button| {
        let (set, own) = (Rc::clone(&set), sender.clone());
        choose(button, Wanted::Head, &sender, move |paths| {
            match paths.first().and_then(|path| path.to_str()) {
                Some(path) => set(path.to_owned()),
                None => {
                    own.send(Action::Refuse(tr("That file’s name cannot be saved. Rename the file first.")))
                }
            }
        });
    });
    let row = plain_row(adw::ActionRow::new(), &tr(param.label), "");
    row.add_suffix(&open);
    row.add_suffix(reset);
    row.set_activatable_widget(Some(&open));
    let widget = row.clone().upcast();
    let show = move |_, path: &str| {
        row.set_subtitle(&if path.is_empty() { tr("Built in") } else { file_name(Path::new(path)) })
    };
    (widget, Box::new(show))
}

/// Each option is a value and its words.
fn menu(
    param: &Param,
    options: Vec<(String, String)>,
    reset: &gtk::Button,
    set: Set,
) -> (gtk::ListBoxRow, Show) {
    let values = Vec::from_iter(options.iter().map(|(value, _)| value.clone()));
    let options = options.into_iter().map(|(value, words)| (words, value)).collect();
    let row = Choice::with(&tr(param.label), options, move |value| set(value.clone()));
    row.widget.add_suffix(reset);
    let widget = row.widget.clone().upcast();
    (
        widget,
        Box::new(move |_, text| row.show(values.iter().position(|value| value == text).unwrap_or_default())),
    )
}

/// Takes what has been typed on Enter, or when the focus leaves. A number also gets a slider, where one suits.
fn field(param: &'static Param, reset: &gtk::Button, set: Set, sender: Sender) -> (gtk::ListBoxRow, Show) {
    let (label, is_text) = (tr(param.label), matches!(param.kind, Kind::Text { .. }));
    let entry = gtk::Entry::builder().width_chars(10).max_width_chars(10).hexpand(is_text).build();
    EditableExt::set_alignment(&entry, if is_text { 0.0 } else { 1.0 });
    name(&entry, &label);
    describe(&entry, &tr(param.help));
    // What is shown may be rounded, so it must not be taken for a new value.
    let shown = Rc::new(RefCell::new(String::new()));
    let (untouched, set_typed) = (Rc::clone(&shown), Rc::clone(&set));
    entry.connect_activate(move |entry| {
        let (typed, untouched) = (entry.text(), untouched.borrow().clone());
        if typed != untouched {
            entry.set_text(&untouched);
            let value = if is_text {
                Ok(typed.into())
            } else {
                values::read(param, &typed).map(|value| value.to_string())
            };
            value.map_or_else(|reason| sender.send(Action::Refuse(reason)), &*set_typed);
        }
    });
    let focus = gtk::EventControllerFocus::new();
    focus.connect_leave(|focus| {
        _ = focus
            .widget()
            .and_downcast::<gtk::Entry>()
            .inspect(|entry| entry.emit_by_name::<()>("activate", &[]))
    });
    entry.add_controller(focus);

    let slider =
        Taper::of(param).map(|taper| Slider::new(&label, taper, move |value| set(value.to_string())));
    let content =
        column(0, &[row(6, &[paragraph(&label, &[]).as_ref(), entry.as_ref(), reset.as_ref()]).as_ref()]);
    content.add_css_class("setting");
    match &slider {
        Some(slider) => content.append(slider.widget()),
        None => content.set_margin_bottom(6),
    }
    let show = move |value, text: &str| {
        let text = if is_text { text.to_owned() } else { values::show(param, value) };
        slider.iter().for_each(|slider| slider.show(value, &text));
        // Showing an unchanged value would wipe out what is being typed.
        if shown.replace(text.clone()) != text {
            entry.set_text(&text);
        }
    };
    (gtk::ListBoxRow::builder().child(&content).activatable(false).focusable(false).build(), Box::new(show))
}
