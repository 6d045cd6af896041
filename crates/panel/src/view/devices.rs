//! The Devices page, which sets each device's output profile and effects, and which programs are processed.

use adw::prelude::*;
use stereofield_desktop::printable;
use stereofield_panel_model::cards::Part;
use stereofield_panel_model::devices::OutputRow;
use stereofield_panel_model::programs::ProgramRow;
use stereofield_panel_model::text::tr;
use stereofield_panel_model::{Action, Model, Request};

use super::input::{Choice, Switch};
use super::widgets::{action_row, group, page, vbox};
use crate::channel::Sender;

/// A group of rows, with a placeholder for when it is empty. A `Key` is what a row was built from.
struct List<Key, Control> {
    group: adw::PreferencesGroup,
    keys: Vec<Key>,
    rows: Vec<(adw::ActionRow, Control)>,
    placeholder: adw::ActionRow,
}

impl<Key: PartialEq, Control> List<Key, Control> {
    fn new(title: &str, description: &str, placeholder: &str) -> Self {
        let group = group(title, description);
        let placeholder = action_row(placeholder);
        group.add(&placeholder);
        Self { group, keys: Vec::new(), rows: Vec::new(), placeholder }
    }

    /// Rebuilds the rows only if the keys have changed, so that they keep the focus and an open menu.
    fn update(&mut self, keys: Vec<Key>, build: impl Fn(&Key) -> (adw::ActionRow, Control)) {
        if keys != self.keys {
            for (row, _) in &self.rows {
                self.group.remove(row);
            }
            self.rows = keys.iter().map(build).collect();
            for (row, _) in &self.rows {
                self.group.add(row);
            }
            self.placeholder.set_visible(keys.is_empty());
            self.keys = keys;
        }
    }
}

/// A list whose keys are each output's title and options.
type OutputList = List<(String, Vec<(String, Request)>), Choice>;

pub struct DevicesPage {
    pub widget: gtk::ScrolledWindow,
    sender: Sender,
    profiles: OutputList,
    effects: OutputList,
    programs: List<String, Switch>,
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
        let widget = page(&vbox![24, profiles.group, effects.group, programs.group]);
        Self { widget, sender: sender.clone(), profiles, effects, programs }
    }

    pub fn show(&mut self, model: &Model) {
        self.profiles.show_outputs(&model.output_rows(Part::Profile), &self.sender);
        self.effects.show_outputs(&model.output_rows(Part::Effects), &self.sender);
        self.show_programs(model.program_rows());
    }

    fn show_programs(&mut self, programs: &[ProgramRow]) {
        self.programs.update(programs.iter().map(|program| program.name.clone()).collect(), |name| {
            let row = action_row(&printable(name));
            let program = name.clone();
            let set = self.sender.callback_with(move |is_included| {
                Action::Request(Request::SetIncluded { program: program.clone(), is_included })
            });
            (row.clone(), Switch::in_row(&row, set))
        });
        for ((row, switch), program) in self.programs.rows.iter().zip(programs) {
            switch.show(program.is_on);
            switch.widget.set_sensitive(program.can_be_switched);
            row.set_subtitle(&program.subtitle);
        }
    }
}

impl OutputList {
    fn show_outputs(&mut self, outputs: &[OutputRow], sender: &Sender) {
        let keys = outputs.iter().map(|output| (output.title.clone(), output.options.clone()));
        self.update(keys.collect(), |(title, options)| {
            let choice = Choice::with(title, options, sender.callback_with(Action::Request));
            (choice.widget.clone().upcast(), choice)
        });
        for ((row, choice), output) in self.rows.iter().zip(outputs) {
            choice.show(output.selected);
            row.set_subtitle(&output.subtitle);
        }
    }
}
