//! The page that says what each device is and plays, and which programs are processed.

use adw::prelude::*;
use stereofield_desktop::printable;
use stereofield_panel_model::answers::Question;
use stereofield_panel_model::devices::{OutputRow, ProgramRow};
use stereofield_panel_model::words::tr;
use stereofield_panel_model::{Action, Model, Request};

use super::input::{Choice, Switch};
use super::widgets::{column, group, page, plain_row};
use crate::channel::Sender;

/// A group of rows, with a row that says when there are none.
struct List<Row> {
    group: adw::PreferencesGroup,
    rows: Vec<Row>,
    none: adw::ActionRow,
}

impl<Row> List<Row> {
    fn new(title: &str, description: &str, none: &str) -> Self {
        let (group, none) = (group(title, description), plain_row(adw::ActionRow::new(), none, ""));
        group.add(&none);
        Self { group, rows: Vec::new(), none }
    }
}

pub struct DevicesPage {
    pub widget: gtk::ScrolledWindow,
    sender: Sender,
    fittings: List<(OutputRow, Choice)>,
    wishes: List<(OutputRow, Choice)>,
    programs: List<(String, adw::ActionRow, Switch)>,
}

impl DevicesPage {
    pub fn new(sender: &Sender) -> Self {
        let no_device = tr("No output device");
        let fittings = List::new(
            &tr("What You Listen On"),
            &tr("Each device and socket remembers its answer."),
            &no_device,
        );
        let wishes = List::new(
            &tr("What Is Done with the Sound"),
            &tr("That follows you from device to device, unless you give one its own."),
            &no_device,
        );
        let programs = List::new(
            &tr("Applications"),
            &tr("Those that are switched off play without effects."),
            &tr("No application is playing"),
        );
        let widget =
            page(&column(24, &[fittings.group.as_ref(), wishes.group.as_ref(), programs.group.as_ref()]));
        Self { widget, sender: sender.clone(), fittings, wishes, programs }
    }

    pub fn show(&mut self, model: &Model) {
        self.fittings.show_outputs(&model.output_rows(Question::Fitting), &self.sender);
        self.wishes.show_outputs(&model.output_rows(Question::Wish), &self.sender);
        self.show_programs(&model.program_rows());
    }

    fn show_programs(&mut self, programs: &[ProgramRow]) {
        let List { group, rows, none } = &mut self.programs;
        if !rows.iter().map(|(name, ..)| name).eq(programs.iter().map(|program| &program.name)) {
            rows.drain(..).for_each(|(_, row, _)| group.remove(&row));
            for ProgramRow { name, .. } in programs {
                let row = plain_row(adw::ActionRow::new(), &printable(name), "");
                let (sender, key) = (self.sender.clone(), name.clone());
                let set = move |is_included| {
                    sender.send(Action::Ask(Request::Program { name: key.clone(), is_included }))
                };
                group.add(&row);
                rows.push((name.clone(), row.clone(), Switch::in_row(&row, set)));
            }
        }
        for ((_, row, switch), program) in rows.iter().zip(programs) {
            switch.show(program.is_on);
            switch.widget.set_sensitive(program.can_be_switched);
            row.set_subtitle(&program.subtitle);
        }
        none.set_visible(programs.is_empty());
    }
}

impl List<(OutputRow, Choice)> {
    fn show_outputs(&mut self, outputs: &[OutputRow], sender: &Sender) {
        // While these stay the same, so does a row, with its focus and its open menu.
        let is_same = |old: &OutputRow, new: &OutputRow| old.title == new.title && old.options == new.options;
        if self.rows.len() != outputs.len()
            || !self.rows.iter().zip(outputs).all(|((old, _), new)| is_same(old, new))
        {
            self.rows.drain(..).for_each(|(_, row)| self.group.remove(&row.widget));
            for output in outputs {
                let sender = sender.clone();
                let row = Choice::with(&output.title, output.options.clone(), move |it| {
                    sender.send(Action::Ask(it.clone()))
                });
                self.group.add(&row.widget);
                self.rows.push((output.clone(), row));
            }
        }
        for ((_, row), output) in self.rows.iter().zip(outputs) {
            row.show(output.selected);
            row.widget.set_subtitle(&output.subtitle);
        }
        self.none.set_visible(outputs.is_empty());
    }
}
