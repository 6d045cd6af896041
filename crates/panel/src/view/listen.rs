//! The Listen page: a group of cards for the effects and one for the output profile, each with a slider.

use adw::prelude::*;
use stereofield_panel_model::cards::{Card, Part, SliderParam};
use stereofield_panel_model::edit::Edit;
use stereofield_panel_model::groups::{self, FileChoice, Group, GroupEntry, SliderState};
use stereofield_panel_model::text::{tr, tr_format};
use stereofield_panel_model::{Action, Model};

use super::accessible::{set_description, set_name};
use super::file_row::FileRow;
use super::slider::Slider;
use super::widgets::{hbox, icon_button, page, paragraph, set_class, set_text, single_line, vbox};
use crate::channel::Sender;

/// At this width in pixels, the longest word fits on a card. Two cards fit a phone, and five fit the default window.
const CARD_WIDTH: i32 = 156;

pub struct ListenPage {
    pub widget: gtk::ScrolledWindow,
    effects: GroupView,
    profile: GroupView,
}

impl ListenPage {
    pub fn new(sender: &Sender) -> Self {
        let effects = GroupView::new(Part::Effects, sender);
        let profile = GroupView::new(Part::Profile, sender);
        Self { widget: page(&vbox![10, effects.widget, profile.widget]), effects, profile }
    }

    pub fn show(&mut self, model: &Model) {
        set_class(&self.widget, "playing", model.is_on());
        self.effects.show(&model.group(Part::Effects));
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
    slider_bin: adw::Bin,
    slider: Option<SliderRow>,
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
        let columns = if part == Part::Effects { 4 } else { 5 };
        let grid = grid.max_children_per_line(columns).row_spacing(8).column_spacing(8).margin_top(6).build();
        grid.add_css_class("cards");
        set_name(&grid, &title);

        let summary = paragraph("", &["caption", "dim-label"]);
        summary.set_margin_top(6);
        // The fixed height keeps the next group in place, whether or not there is a slider.
        let slider_bin = adw::Bin::builder().height_request(34).build();
        let file_box = gtk::Box::new(gtk::Orientation::Vertical, 6);
        let widget = vbox![0, heading, grid, summary, slider_bin, file_box];
        let sender = sender.clone();
        Self {
            widget,
            sender,
            scope,
            grid,
            cards: Vec::new(),
            summary,
            slider_bin,
            slider: None,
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
            button.set_active(group.selected == Some(index));
        }
        set_text(&self.scope, &group.scope);
        set_text(&self.summary, &group.summary);
        self.show_slider(group.slider.as_ref());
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

    fn show_slider(&mut self, state: Option<&SliderState>) {
        let wanted = state.map(|state| (state.param, state.effect));
        if self.slider.as_ref().map(|row| (row.param, row.effect)) != wanted {
            self.slider = wanted.map(|(param, effect)| SliderRow::new(param, effect, &self.sender));
            self.slider_bin.set_child(self.slider.as_ref().map(|row| &row.widget));
        }
        if let Some((row, state)) = self.slider.as_ref().zip(state) {
            row.slider.show(state.value, &state.text);
            set_text(&row.value, &state.text);
        }
    }
}

struct SliderRow {
    widget: gtk::Box,
    param: SliderParam,
    effect: usize,
    slider: Slider,
    value: gtk::Label,
}

impl SliderRow {
    fn new(param: SliderParam, effect: usize, sender: &Sender) -> Self {
        let set = sender.callback_with(move |value: f64| {
            Action::Edit(Edit::Set { effect, id: param.id, value: value.to_string() })
        });
        let slider = Slider::new(&tr(param.label), param.taper, set);
        let label = gtk::Label::new(Some(&tr(param.label)));
        let value = gtk::Label::builder().width_chars(7).xalign(1.0).css_classes(["numeric"]).build();
        let widget = hbox![0, label, slider.widget(), value];
        Self { widget, param, effect, slider, value }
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
