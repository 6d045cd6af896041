//! The Devices page, which sets each device's output profile and effects, and which programs are processed.

use adw::prelude::*;
use stereofield_desktop::printable;
use stereofield_panel_model::cards::Part;
use stereofield_panel_model::devices::{OutputRow, ProgramRow};
use stereofield_panel_model::text::tr;
use stereofield_panel_model::{Action, Model, Request};

use super::input::{Choice, Switch};
use super::widgets::{column, group, page, plain_row};
use crate::channel::Sender;

/// A group of rows, with a placeholder for when it is empty.
struct List<Row> {
    group: adw::PreferencesGroup,
    rows: Vec<Row>,
    placeholder: adw::ActionRow,
}

impl<Row> List<Row> {
    fn new(title: &str, description: &str, placeholder: &str) -> Self {
        let group = group(title, description);
        let placeholder = plain_row(adw::ActionRow::new(), placeholder, "");
        group.add(&placeholder);
        Self { group, rows: Vec::new(), placeholder }
    }
}

struct ProgramWidgets {
    name: String,
    row: adw::ActionRow,
    switch: Switch,
}

pub struct DevicesPage {
    pub widget: gtk::ScrolledWindow,
    sender: Sender,
    profiles: List<(OutputRow, Choice)>,
    effects: List<(OutputRow, Choice)>,
    programs: List<ProgramWidgets>,
}

impl DevicesPage {
    pub fn new(sender: &Sender) -> Self {
        let no_device = tr("No output device");
        let profiles = List::new(
            &tr("What You Listen On"),
            &tr("Each device and socket remembers its output profile."),
            &no_device,
        );
        let effects = List::new(
            &tr("What Is Done with the Sound"),
            &tr("All devices play the same effects, unless you give one its own."),
            &no_device,
        );
        let programs = List::new(
            &tr("Applications"),
            &tr("Those that are switched off play without effects."),
            &tr("No application is playing"),
        );
        let widget =
            page(&column(24, &[profiles.group.as_ref(), effects.group.as_ref(), programs.group.as_ref()]));
        Self { widget, sender: sender.clone(), profiles, effects, programs }
    }

    pub fn show(&mut self, model: &Model) {
        self.profiles.show_outputs(&model.output_rows(Part::Profile), &self.sender);
        self.effects.show_outputs(&model.output_rows(Part::Effects), &self.sender);
        self.show_programs(&model.program_rows());
    }

    fn show_programs(&mut self, programs: &[ProgramRow]) {
        let List { group, rows, placeholder } = &mut self.programs;
        if !rows.iter().map(|widgets| &widgets.name).eq(programs.iter().map(|program| &program.name)) {
            for widgets in rows.drain(..) {
                group.remove(&widgets.row);
            }
            for ProgramRow { name, .. } in programs {
                let row = plain_row(adw::ActionRow::new(), &printable(name), "");
                let program = name.clone();
                let set = self.sender.callback_with(move |is_included| {
                    Action::Request(Request::SetIncluded { program: program.clone(), is_included })
                });
                group.add(&row);
                rows.push(ProgramWidgets { name: name.clone(), switch: Switch::in_row(&row, set), row });
            }
        }
        for (ProgramWidgets { row, switch, .. }, program) in rows.iter().zip(programs) {
            switch.show(program.is_on);
            switch.widget.set_sensitive(program.can_be_switched);
            row.set_subtitle(&program.subtitle);
        }
        placeholder.set_visible(programs.is_empty());
    }
}

impl List<(OutputRow, Choice)> {
    fn show_outputs(&mut self, outputs: &[OutputRow], sender: &Sender) {
        // The rows are rebuilt only if their options change, so that they keep the focus and an open menu.
        let is_same = |old: &OutputRow, new: &OutputRow| old.title == new.title && old.options == new.options;
        if self.rows.len() != outputs.len()
            || !self.rows.iter().zip(outputs).all(|((old, _), new)| is_same(old, new))
        {
            for (_, row) in self.rows.drain(..) {
                self.group.remove(&row.widget);
            }
            for output in outputs {
                let row = Choice::with(
                    &output.title,
                    output.options.clone(),
                    sender.callback_with(Action::Request),
                );
                self.group.add(&row.widget);
                self.rows.push((output.clone(), row));
            }
        }
        for ((_, row), output) in self.rows.iter().zip(outputs) {
            row.show(output.selected);
            row.widget.set_subtitle(&output.subtitle);
        }
        self.placeholder.set_visible(outputs.is_empty());
    }
}
