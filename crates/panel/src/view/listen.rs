//! The Listen page: a group of cards for the effects and one for the output profile, each with a slider.

use adw::prelude::*;
use stereofield_panel_model::cards::{Card, Part};
use stereofield_panel_model::groups::{self, FileChoice, Group, GroupEntry, SliderState};
use stereofield_panel_model::text::{tr, tr_format};
use stereofield_panel_model::{Action, Model};

use super::accessible::{set_description, set_name};
use super::file_row::FileRow;
use super::key::KeyControl;
use super::slider_row::SliderRow;
use super::widgets::{hbox, icon_button, menu_item, page, paragraph, set_class, set_text, single_line, vbox};
use crate::channel::Sender;

/// At this width in pixels, the longest word fits on a card. Two cards fit a phone, and five fit the default window.
const CARD_WIDTH: i32 = 156;

pub struct ListenPage {
    pub widget: gtk::ScrolledWindow,
    effects: GroupView,
    profile: GroupView,
    key: KeyControl,
}

impl ListenPage {
    pub fn new(sender: &Sender) -> Self {
        let effects = GroupView::new(Part::Effects, sender);
        let profile = GroupView::new(Part::Profile, sender);
        let key = KeyControl::new(sender);
        effects.controls.prepend(&key.widget);
        Self { widget: page(&vbox![10, effects.widget, profile.widget]), effects, profile, key }
    }

    pub fn show(&mut self, model: &Model) {
        set_class(&self.widget, "playing", model.is_on());
        self.effects.show(&model.group(Part::Effects));
        self.key.show(model.key());
        self.profile.show(&model.group(Part::Profile));
    }

    /// Returns a function that moves the focus to the selected card of the effects, or else to the first card.
    pub fn focuser(&self) -> impl Fn() + use<> {
        let grid = self.effects.grid.clone();
        move || {
            let card_at = |index| {
                grid.child_at_index(index)?.child()?.first_child().and_downcast::<gtk::ToggleButton>()
            };
            let cards = Vec::from_iter((0..).map_while(card_at));
            if let Some(card) = cards.iter().find(|card| card.is_active()).or(cards.first()) {
                card.grab_focus();
            }
        }
    }
}

struct GroupView {
    widget: gtk::Box,
    sender: Sender,
    scope: gtk::Label,
    grid: gtk::FlowBox,
    cards: Vec<(GroupEntry, gtk::ToggleButton)>,
    summary: gtk::Label,
    /// The buttons beside the summary.
    controls: gtk::Box,
    combine: gtk::MenuButton,
    combinable: Vec<Card>,
    slider_box: gtk::Box,
    sliders: Vec<SliderRow>,
    file_box: gtk::Box,
    files: Vec<FileRow>,
}

impl GroupView {
    fn new(part: Part, sender: &Sender) -> Self {
        let title = groups::title(part);
        let heading =
            gtk::Label::builder().label(&title).xalign(0.0).wrap(true).css_classes(["heading"]).build();
        let scope = single_line(&["caption", "dim-label"]);
        scope.set_xalign(1.0);
        let heading = hbox![12, heading, scope];

        let grid = gtk::FlowBox::builder().selection_mode(gtk::SelectionMode::None).homogeneous(true);
        let grid = grid.max_children_per_line(5).row_spacing(8).column_spacing(8).margin_top(6).build();
        grid.add_css_class("cards");
        set_name(&grid, &title);

        let summary = paragraph("", &["caption", "dim-label"]);
        let combine =
            gtk::MenuButton::builder().label(tr("Combine")).css_classes(["flat"]).valign(gtk::Align::Center);
        let combine = combine.tooltip_text(tr("Combine with another effect")).build();
        set_name(&combine, &tr("Combine with another effect"));
        let controls = hbox![0, combine];
        let summary_row = hbox![6, summary, controls];
        summary_row.set_height_request(if part == Part::Effects { 34 } else { 24 });
        // The fixed height keeps the next group in place, whether or not there is a slider.
        let slider_box =
            gtk::Box::builder().orientation(gtk::Orientation::Vertical).height_request(34).build();
        let file_box = gtk::Box::new(gtk::Orientation::Vertical, 6);
        let widget = vbox![0, heading, grid, summary_row, slider_box, file_box];
        let sender = sender.clone();
        Self {
            widget,
            sender,
            scope,
            grid,
            cards: Vec::new(),
            summary,
            controls,
            combine,
            combinable: Vec::new(),
            slider_box,
            sliders: Vec::new(),
            file_box,
            files: Vec::new(),
        }
    }

    fn show(&mut self, group: &Group) {
        // The cards before the first change are kept, so that they keep the focus.
        let kept = self.cards.iter().zip(&group.entries).take_while(|((old, _), new)| old == *new).count();
        self.cards.truncate(kept);
        while let Some(cell) = self.grid.child_at_index(kept as i32) {
            self.grid.remove(&cell);
        }
        for entry in &group.entries[kept..] {
            let button = card_button(entry, &self.sender);
            self.grid.append(&card_cell(&entry.card, &button, &self.sender));
            self.cards.push((entry.clone(), button));
        }
        for (index, (_, button)) in self.cards.iter().enumerate() {
            button.set_active(group.lit.contains(&index));
        }
        set_text(&self.scope, &group.scope);
        set_text(&self.summary, &group.summary);
        self.show_combinable(&group.combinable);
        self.show_sliders(&group.sliders);
        self.show_files(&group.files);
    }

    fn show_files(&mut self, files: &[(FileChoice, String)]) {
        if !self.files.iter().map(|row| row.choice).eq(files.iter().map(|(choice, _)| *choice)) {
            for row in &self.files {
                self.file_box.remove(&row.widget);
            }
            self.files = files.iter().map(|(choice, _)| FileRow::new(*choice, &self.sender)).collect();
            for row in &self.files {
                self.file_box.append(&row.widget);
            }
        }
        for (row, (_, path)) in self.files.iter().zip(files) {
            row.show(path);
        }
    }

    fn show_sliders(&mut self, states: &[SliderState]) {
        let is_same = self.sliders.len() == states.len()
            && self.sliders.iter().zip(states).all(|(row, state)| row.is_for(state));
        if !is_same {
            self.sliders.iter().for_each(|row| self.slider_box.remove(&row.widget));
            self.sliders = states.iter().map(|state| SliderRow::new(state, &self.sender)).collect();
            self.sliders.iter().for_each(|row| self.slider_box.append(&row.widget));
        }
        self.sliders.iter().zip(states).for_each(|(row, state)| row.show(state));
    }

    fn show_combinable(&mut self, cards: &[Card]) {
        self.combine.set_visible(!cards.is_empty());
        if self.combinable != cards {
            self.combinable = cards.to_vec();
            let items = vbox![0];
            for card in cards {
                let combine = self.sender.callback(Action::Combine(card.clone().into()));
                items.append(&menu_item(&tr_format("Add {0}", &[&card.title]), "", combine));
            }
            self.combine.set_popover(Some(&gtk::Popover::builder().child(&items).build()));
        }
    }
}

fn card_button(GroupEntry { card, warning }: &GroupEntry, sender: &Sender) -> gtk::ToggleButton {
    let text = vbox![0, paragraph(&card.title, &["heading"])];
    text.set_valign(gtk::Align::Center);
    if let Some(warning) = warning {
        text.append(&paragraph(warning, &["caption"]));
    }
    let content = hbox![8, gtk::Image::from_icon_name(card.icon), text];
    set_class(&content, "dim-label", warning.is_some());
    let button = gtk::ToggleButton::builder().child(&content).width_request(CARD_WIDTH).build();
    button.set_tooltip_text(Some(&card.summary));
    button.add_css_class("preset");
    set_name(&button, &card.title);
    set_description(&button, warning.as_ref().unwrap_or(&card.summary));
    let choose = sender.callback(Action::Choose(card.clone().into()));
    button.connect_clicked(move |_| choose());
    button
}

/// Wraps a card's button for the grid. A user's preset gets a delete button on top of it.
fn card_cell(card: &Card, button: &gtk::ToggleButton, sender: &Sender) -> gtk::FlowBoxChild {
    let overlay = gtk::Overlay::builder().child(button).build();
    if let Some(name) = card.user_preset.clone() {
        let purpose = tr_format("Delete {0}", &[&card.title]);
        let delete =
            icon_button("user-trash-symbolic", &purpose, sender.callback(Action::DeletePreset(name)));
        delete.set_halign(gtk::Align::End);
        delete.add_css_class("delete");
        button.add_css_class("user");
        overlay.add_overlay(&delete);
    }
    gtk::FlowBoxChild::builder().child(&overlay).focusable(false).build()
}
