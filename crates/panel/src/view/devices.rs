//! The page that says which chain each device has, and which programs are processed.

use adw::prelude::*;
use stereofield_chain::Chain;
use stereofield_chain::settings_file::Owner;
use stereofield_desktop::{Obstacle, Snapshot, printable};

use super::widgets::{add_switch, choices, column, group, page, plain_row, set_switch};
use crate::action::{Action, send};
use crate::wishes::{self, Wish};
use crate::words::{fill, tr};
use crate::worker::Request;

/// All that a device's row is built from. While this stays the same, so does the row, with its focus and its open menu.
#[derive(Clone, PartialEq)]
struct Output {
    key: String,
    title: String,
    /// Their words and their chains. `None` is no chain of its own.
    options: Vec<(String, Option<Chain>)>,
}

struct OutputState {
    selected: usize,
    subtitle: String,
}

pub struct DevicesPage {
    pub widget: gtk::ScrolledWindow,
    devices: adw::PreferencesGroup,
    programs: adw::PreferencesGroup,
    outputs: Vec<(Output, adw::ComboRow)>,
    players: Vec<(String, adw::ActionRow, gtk::Switch)>,
    no_device: adw::ActionRow,
    no_program: adw::ActionRow,
}

impl DevicesPage {
    pub fn new() -> Self {
        let devices = group(&tr("Devices"), &tr("Each device can have an effect of its own."));
        let programs = group(&tr("Applications"), &tr("Those that are switched off play without effects."));
        let [no_device, no_program] = [tr("No output device"), tr("No application is playing")]
            .map(|text| plain_row(adw::ActionRow::new(), &text, ""));
        devices.add(&no_device);
        programs.add(&no_program);
        let widget = page(&column(24, &[devices.as_ref(), programs.as_ref()]));
        Self { widget, devices, programs, outputs: Vec::new(), players: Vec::new(), no_device, no_program }
    }

    pub fn show(&mut self, snapshot: Option<&Snapshot>, wishes: &[Wish]) {
        let nothing = Snapshot::default();
        self.show_devices(snapshot.unwrap_or(&nothing), wishes);
        self.show_programs(snapshot.unwrap_or(&nothing));
    }

    fn show_devices(&mut self, snapshot: &Snapshot, wishes: &[Wish]) {
        let outputs = outputs(snapshot, wishes);
        if !self.outputs.iter().map(|(output, _)| output).eq(outputs.iter().map(|(output, _)| output)) {
            self.outputs.drain(..).for_each(|(_, row)| self.devices.remove(&row));
            self.outputs
                .extend(outputs.iter().map(|(output, _)| (output.clone(), output_row(output.clone()))));
            self.outputs.iter().for_each(|(_, row)| self.devices.add(row));
        }
        for ((_, row), (_, state)) in self.outputs.iter().zip(&outputs) {
            row.set_selected(state.selected as u32);
            row.set_subtitle(&state.subtitle);
        }
        self.no_device.set_visible(outputs.is_empty());
    }

    fn show_programs(&mut self, snapshot: &Snapshot) {
        // A program may have several streams.
        let mut programs =
            Vec::from_iter(snapshot.programs.iter().filter(|program| !program.name.trim().is_empty()));
        programs.sort_by_key(|program| (&program.name, program.obstacle.is_some()));
        programs.dedup_by(|a, b| a.name == b.name);
        if !self.players.iter().map(|(name, ..)| name).eq(programs.iter().map(|program| &program.name)) {
            self.players.drain(..).for_each(|(_, row, _)| self.programs.remove(&row));
            self.players.extend(programs.iter().map(|program| program_row(&program.name)));
            self.players.iter().for_each(|(_, row, _)| self.programs.add(row));
        }
        for ((_, row, switch), program) in self.players.iter().zip(&programs) {
            let is_possible = program.obstacle.is_none();
            set_switch(switch, is_possible && program.is_included(snapshot.settings.rules()));
            switch.set_sensitive(is_possible);
            row.set_subtitle(&match program.obstacle {
                _ if program.is_processed => tr("Plays through the effects"),
                Some(obstacle) => explained(obstacle),
                _ if program.is_call => tr("Calls are left alone, unless you switch them on"),
                _ => tr("Plays without effects"),
            });
        }
        self.no_program.set_visible(programs.is_empty());
    }
}

fn explained(obstacle: Obstacle) -> String {
    match obstacle {
        Obstacle::HasOwnChain => tr("It applies the effects itself"),
        Obstacle::MakesOwnLinks => tr("It makes its own connections, so it cannot have effects"),
        Obstacle::IsExclusive => tr("It wants the device to itself, so it cannot have effects"),
        Obstacle::RefusesToMove => tr("It insists on its device, so it cannot have effects"),
        Obstacle::IsWiredByHand => tr("It has been connected by hand, so it is left alone"),
        Obstacle::PassesSoundOn => tr("It passes on the sound of another output, whose effects count"),
        Obstacle::UnknownOutput => tr("Effects cannot be put in front of its output"),
        Obstacle::UnknownChannels => tr("It plays to certain loudspeakers, so it is left alone"),
    }
}

/// Each device, and each of its ports if it has several.
fn outputs(snapshot: &Snapshot, wishes: &[Wish]) -> Vec<(Output, OutputState)> {
    let (settings, mut outputs) = (&snapshot.settings, Vec::new());
    let called = |chain: &Chain| wishes::title(wishes, chain);
    for device in &snapshot.devices {
        let ports = device.ports.iter().filter(|_| device.ports.len() > 1).map(Some);
        for port in [None].into_iter().chain(ports) {
            let (owner, chain) = device.chain_on(port, settings);
            let inherited = if port.is_some() { &device.chain_on(None, settings).0 } else { &Owner::General };
            let mut options = vec![(tr("Default"), None), (tr("No Effects"), Some(Chain::default()))];
            options.extend(wishes.iter().map(|wish| (wish.title.clone(), Some(wish.chain.clone()))));
            let selected = match wishes::find(wishes, chain) {
                _ if owner == inherited => 0,
                Some(index) => index + 2,
                None if chain.stages().is_empty() => 1,
                None => {
                    options.push((called(chain), Some(chain.clone())));
                    options.len() - 1
                }
            };
            let is_in_use = device.is_default && port.is_none_or(|port| port.is_active);
            let notes = [
                is_in_use.then(|| tr("In use")),
                (selected == 0).then(|| fill("Default: {0}", &[&called(chain)])),
            ];
            let subtitle = Vec::from_iter(notes.into_iter().flatten()).join(" · ");
            let (key, title) = match port {
                Some(port) => (
                    format!("{}:{}", device.name, port.name),
                    format!("{}: {}", device.description, port.description),
                ),
                None => (device.name.clone(), device.description.clone()),
            };
            outputs.push((
                Output { key, title: printable(&title), options },
                OutputState { selected, subtitle },
            ));
        }
    }
    outputs
}

fn output_row(Output { key, title, options }: Output) -> adw::ComboRow {
    let row = plain_row(adw::ComboRow::new(), &title, "");
    let (words, chains): (Vec<_>, Vec<_>) = options.into_iter().unzip();
    row.set_model(Some(&choices(&words)));
    row.connect_selected_notify(move |row| {
        if let Some(chain) = chains.get(row.selected() as usize) {
            send(Action::Ask(Request::Device { name: key.clone(), chain: chain.clone() }));
        }
    });
    row
}

fn program_row(program: &str) -> (String, adw::ActionRow, gtk::Switch) {
    let row = plain_row(adw::ActionRow::new(), &printable(program), "");
    let (switch, key) = (add_switch(&row), program.to_owned());
    switch.connect_active_notify(move |switch| {
        send(Action::Ask(Request::Program { name: key.clone(), is_included: switch.is_active() }));
    });
    (program.to_owned(), row, switch)
}
