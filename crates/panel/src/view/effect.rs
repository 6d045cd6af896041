//! The widgets for one effect on the Chain page: its header and its settings.

use adw::prelude::*;
use stereofield_dsp::effects::stereowiden;
use stereofield_dsp::params::{BYPASS, LIMITER};
use stereofield_dsp::{EffectInfo, Settings};
use stereofield_panel_model::Action;
use stereofield_panel_model::edit::Edit;
use stereofield_panel_model::text::{tr, tr_format};

use super::accessible::set_name;
use super::curve::Curve;
use super::input::Switch;
use super::setting::SettingRow;
use super::widgets::{hbox, icon_button, paragraph, vbox};
use crate::channel::Sender;

pub struct EffectView {
    pub widget: gtk::Box,
    switch: Switch,
    rows: Vec<SettingRow>,
    curve: Option<Curve>,
}

impl EffectView {
    /// Builds the widgets for effect `index` of a chain of `count` effects.
    pub fn new(info: &'static EffectInfo, index: usize, count: usize, sender: &Sender) -> Self {
        let title = tr(info.title);
        let switch = Switch::with(sender.callback_with(move |is_on: bool| {
            Action::Edit(Edit::Set { effect: index, id: BYPASS, value: (!is_on).to_string() })
        }));
        switch.widget.set_margin_start(6);
        set_name(&switch.widget, &title);
        let header = header(info, index, count, sender);
        header.append(&switch.widget);

        let list = gtk::ListBox::builder().selection_mode(gtk::SelectionMode::None).margin_top(8).build();
        set_name(&list, &title);
        list.add_css_class("boxed-list");
        let more = adw::ExpanderRow::builder().use_markup(false).build();
        more.set_title(&tr("More Settings"));
        let mut params = Vec::from_iter(info.rows().filter(|&(id, param)| id != BYPASS && !param.needs_bus));
        // The effect's own settings come before those that every effect has.
        params.sort_by_key(|(id, _)| id.0 <= LIMITER.0);
        let defaults = Settings::new(info);
        let mut rows = Vec::new();
        for (id, param) in params {
            let row = SettingRow::new(index, &defaults, id, sender);
            if param.is_rare {
                more.add_row(&row.widget);
            } else {
                list.append(&row.widget);
            }
            rows.push(row);
        }
        let curve = (*info == stereowiden::INFO).then(Curve::new);
        if let Some(curve) = &curve {
            list.append(&curve.widget);
        }
        list.append(&more);
        // Screen readers would find the collapsed rows too, unless their container is hidden.
        let rare_row = rows.iter().find(|row| row.widget.is_ancestor(&more));
        if let Some(container) = rare_row.and_then(|row| row.widget.parent()) {
            more.bind_property("expanded", &container, "visible").sync_create().build();
        }
        let summary = paragraph(&tr(info.summary), &["dim-label"]);
        let widget = vbox![0, header, summary, list];
        Self { widget, switch, rows, curve }
    }

    pub fn show(&self, settings: &Settings) {
        let is_on = settings.get(BYPASS) == 0.0;
        self.switch.show(is_on);
        for row in &self.rows {
            row.show(settings);
        }
        if let Some(curve) = &self.curve {
            curve.show(if is_on { settings.get(stereowiden::RHO) } else { 0.0 });
        }
    }
}

/// Builds the effect's title, with the buttons that move and remove it.
fn header(info: &EffectInfo, index: usize, count: usize, sender: &Sender) -> gtk::Box {
    let title = tr(info.title);
    let heading = paragraph(&title, &["heading"]);
    heading.set_tooltip_text(Some(info.name));
    let button =
        |icon, purpose: String, edit| icon_button(icon, &purpose, sender.callback(Action::Edit(edit)));
    let up =
        button("go-up-symbolic", tr_format("Move {0} up", &[&title]), Edit::Swap(index.saturating_sub(1)));
    up.set_sensitive(index > 0);
    let down = button("go-down-symbolic", tr_format("Move {0} down", &[&title]), Edit::Swap(index));
    down.set_sensitive(index + 1 < count);
    let remove = button("user-trash-symbolic", tr_format("Remove {0}", &[&title]), Edit::Remove(index));
    hbox![0, heading, up, down, remove]
}
