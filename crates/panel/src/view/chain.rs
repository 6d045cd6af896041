//! The page for experts: the effects in the order in which the sound passes them.

use adw::prelude::*;
use stereofield_chain::Chain;
use stereofield_dsp::effects::{self, stereowiden};
use stereofield_dsp::params::BYPASS;
use stereofield_dsp::{EffectInfo, Settings};

use super::accessible::name;
use super::curve::Curve;
use super::setting::SettingRow;
use super::widgets::{column, group, icon_button, menu_item, page, paragraph, row, set_text, text_button};
use crate::action::{Action, send};
use crate::edit::{self, Edit};
use crate::words::{fill, tr};

pub struct ChainPage {
    pub widget: gtk::ScrolledWindow,
    list: gtk::Box,
    stages: Vec<Stage>,
    shown: Option<Chain>,
    empty: gtk::Label,
    keep: adw::PreferencesGroup,
    words: gtk::Label,
}

impl ChainPage {
    pub fn new() -> Self {
        let (menu, items) = (gtk::Popover::new(), column(0, &[]));
        for &effect in effects::ALL {
            let item = menu_item(&menu, &tr(effect.title), move || send(Action::Edit(Edit::Add(effect))));
            item.set_tooltip_text(Some(&tr(effect.summary)));
            items.append(&item);
        }
        menu.set_child(Some(&items));
        let add = gtk::MenuButton::builder()
            .label(tr("Add Effect"))
            .popover(&menu)
            .valign(gtk::Align::Center)
            .build();
        name(&add, &tr("Effects to add"));
        let heading = row(
            12,
            &[
                paragraph(&tr("The sound passes these from the top down."), &["dim-label"]).as_ref(),
                add.as_ref(),
            ],
        );
        let empty =
            paragraph(&tr("There are no effects yet. Add one, or choose one on the Listen page."), &[]);

        let entry = gtk::Entry::builder().placeholder_text(tr("Name of the preset")).hexpand(true).build();
        name(&entry, &tr("Name of the preset"));
        entry.connect_activate(|entry| send(Action::SavePreset(entry.text().into())));
        let typed = entry.clone();
        let save = text_button(&tr("Save"), move || send(Action::SavePreset(typed.text().into())));
        let words = paragraph("", &["monospace", "caption"]);
        words.set_selectable(true);
        let hint =
            paragraph(&tr("The same chain, as the stereofield command takes it:"), &["dim-label", "caption"]);
        let keep = group(
            &tr("Save as a Preset"),
            &tr("It appears on the Listen page, in place of any with the same name."),
        );
        keep.add(&column(
            8,
            &[row(6, &[entry.as_ref(), save.as_ref()]).as_ref(), hint.as_ref(), words.as_ref()],
        ));

        let list = column(24, &[]);
        let widget = page(&column(18, &[heading.as_ref(), empty.as_ref(), list.as_ref(), keep.as_ref()]));
        Self { widget, list, stages: Vec::new(), shown: None, empty, keep, words }
    }

    pub fn show(&mut self, chain: &Chain) {
        if self.shown.as_ref() == Some(chain) {
            return;
        }
        let effects = edit::effects(chain);
        if self.shown.replace(chain.clone()).is_none_or(|old| edit::effects(&old) != effects) {
            self.stages.drain(..).for_each(|stage| self.list.remove(&stage.widget));
            self.stages.extend(
                effects.iter().enumerate().map(|(index, effect)| Stage::new(effect, index, effects.len())),
            );
            self.stages.iter().for_each(|stage| self.list.append(&stage.widget));
        }
        self.stages.iter().zip(chain.stages()).for_each(|(stage, settings)| stage.show(settings));
        self.empty.set_visible(effects.is_empty());
        self.keep.set_visible(!effects.is_empty());
        set_text(&self.words, &chain.to_string());
    }
}

struct Stage {
    widget: gtk::Box,
    switch: gtk::Switch,
    rows: Vec<SettingRow>,
    curve: Option<Curve>,
}

impl Stage {
    fn new(effect: &'static EffectInfo, index: usize, count: usize) -> Self {
        let title = tr(effect.title);
        let heading = paragraph(&title, &["heading"]);
        heading.set_tooltip_text(Some(effect.name));
        let header = row(0, &[heading.as_ref()]);
        type EditAt = fn(usize) -> Edit;
        let buttons: [(_, _, EditAt, _); 3] = [
            (
                "go-up-symbolic",
                fill("Move {0} up", &[&title]),
                |index| Edit::Swap(index.saturating_sub(1)),
                index > 0,
            ),
            ("go-down-symbolic", fill("Move {0} down", &[&title]), Edit::Swap, index + 1 < count),
            ("user-trash-symbolic", fill("Remove {0}", &[&title]), Edit::Remove, count > 1),
        ];
        for (icon, purpose, edit, is_possible) in buttons {
            let button = icon_button(icon, &purpose, move || send(Action::Edit(edit(index))));
            button.set_sensitive(is_possible);
            header.append(&button);
        }
        let switch = gtk::Switch::builder().valign(gtk::Align::Center).margin_start(6).build();
        name(&switch, &title);
        switch.connect_active_notify(move |switch| {
            send(Action::Edit(Edit::Set {
                stage: index,
                id: BYPASS,
                value: (!switch.is_active()).to_string(),
            }));
        });
        header.append(&switch);

        let list = gtk::ListBox::builder().selection_mode(gtk::SelectionMode::None).margin_top(8).build();
        name(&list, &title);
        list.add_css_class("boxed-list");
        let (more, defaults) = (adw::ExpanderRow::builder().use_markup(false).build(), Settings::new(effect));
        more.set_title(&tr("More Settings"));
        // The effect's own settings come before those that every effect has.
        let mut params =
            Vec::from_iter(effect.rows().filter(|&(id, param)| id != BYPASS && !param.needs_bus));
        params.sort_by_key(|(id, _)| id.0 <= stereofield_dsp::params::LIMITER.0);
        let rows = params.into_iter().map(|(id, param)| {
            let row = SettingRow::new(index, &defaults, id);
            if param.is_rare {
                more.add_row(&row.widget)
            } else {
                list.append(&row.widget)
            }
            row
        });
        let (rows, curve) = (rows.collect(), (*effect == stereowiden::INFO).then(Curve::new));
        curve.iter().for_each(|curve| list.append(&curve.widget));
        list.append(&more);
        let widget = column(
            0,
            &[header.as_ref(), paragraph(&tr(effect.summary), &["dim-label"]).as_ref(), list.as_ref()],
        );
        Self { widget, switch, rows, curve }
    }

    fn show(&self, settings: &Settings) {
        let is_on = settings.get(BYPASS) == 0.0;
        self.switch.set_active(is_on);
        self.rows.iter().for_each(|row| row.show(settings));
        self.curve
            .iter()
            .for_each(|curve| curve.show(if is_on { settings.get(stereowiden::RHO) } else { 0.0 }));
    }
}
