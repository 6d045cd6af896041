//! One effect of the chain, with its settings.

use adw::prelude::*;
use stereofield_dsp::effects::stereowiden;
use stereofield_dsp::params::{BYPASS, LIMITER};
use stereofield_dsp::{EffectInfo, Settings};

use super::accessible::name;
use super::curve::Curve;
use super::input::Switch;
use super::setting::SettingRow;
use super::widgets::{column, icon_button, paragraph, row};
use crate::channel::Sender;
use stereofield_panel_model::Action;
use stereofield_panel_model::edit::Edit;
use stereofield_panel_model::words::{fill, tr};

pub struct Stage {
    pub widget: gtk::Box,
    switch: Switch,
    rows: Vec<SettingRow>,
    curve: Option<Curve>,
}

impl Stage {
    pub fn new(effect: &'static EffectInfo, index: usize, count: usize, sender: &Sender) -> Self {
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
            ("user-trash-symbolic", fill("Remove {0}", &[&title]), Edit::Remove, true),
        ];
        for (icon, purpose, edit, is_possible) in buttons {
            let button = icon_button(icon, &purpose, sender.sends(Action::Edit(edit(index))));
            button.set_sensitive(is_possible);
            header.append(&button);
        }
        let own = sender.clone();
        let switch = Switch::with(move |is_on| {
            own.send(Action::Edit(Edit::Set { stage: index, id: BYPASS, value: (!is_on).to_string() }))
        });
        switch.widget.set_margin_start(6);
        name(&switch.widget, &title);
        header.append(&switch.widget);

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
            let row = SettingRow::new(index, &defaults, id, sender);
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
        self.switch.show(is_on);
        self.rows.iter().for_each(|row| row.show(settings));
        self.curve
            .iter()
            .for_each(|curve| curve.show(if is_on { settings.get(stereowiden::RHO) } else { 0.0 }));
    }
}
