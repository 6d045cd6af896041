//! One effect of the chain, with its settings.

use adw::prelude::*;
use stereofield_dsp::effects::stereowiden;
use stereofield_dsp::params::{BYPASS, LIMITER};
use stereofield_dsp::{EffectInfo, Settings};

use super::accessible::name;
use super::curve::Curve;
use super::setting::SettingRow;
use super::widgets::{column, icon_button, paragraph, row, set_switch};
use crate::action::{Action, send};
use crate::edit::Edit;
use crate::words::{fill, tr};

pub struct Stage {
    pub widget: gtk::Box,
    switch: gtk::Switch,
    rows: Vec<SettingRow>,
    curve: Option<Curve>,
}

impl Stage {
    pub fn new(effect: &'static EffectInfo, index: usize, count: usize) -> Self {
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
        params.sort_by_key(|(id, _)| id.0 <= LIMITER.0);
        let rows = params.into_iter().map(|(id, param)| {
            let row = SettingRow::new(index, &defaults, id);
            if param.is_rare {
                more.add_row(&row.widget)
            } else {
                list.append(&row.widget)
            }
            row
        });
        let (rows, curve) = (Vec::from_iter(rows), (*effect == stereowiden::INFO).then(Curve::new));
        curve.iter().for_each(|curve| list.append(&curve.widget));
        list.append(&more);
        // Screen readers would find the folded rows too.
        let folded =
            rows.iter().find(|row| row.widget.is_ancestor(&more)).and_then(|row| row.widget.parent());
        folded.inspect(|folded| _ = more.bind_property("expanded", folded, "visible").sync_create().build());
        let widget = column(
            0,
            &[header.as_ref(), paragraph(&tr(effect.summary), &["dim-label"]).as_ref(), list.as_ref()],
        );
        Self { widget, switch, rows, curve }
    }

    pub fn show(&self, settings: &Settings) {
        let is_on = settings.get(BYPASS) == 0.0;
        set_switch(&self.switch, is_on);
        self.rows.iter().for_each(|row| row.show(settings));
        self.curve
            .iter()
            .for_each(|curve| curve.show(if is_on { settings.get(stereowiden::RHO) } else { 0.0 }));
    }
}
