//! The first page: two questions, each with a card for every answer and one slider for how much.

use adw::prelude::*;
use stereofield_panel_model::answers::{Amount, Question};
use stereofield_panel_model::edit::Edit;
use stereofield_panel_model::questions::{self, Card, Section};
use stereofield_panel_model::words::{fill, tr};
use stereofield_panel_model::{Action, Model};

use super::accessible::{describe, name};
use super::slider::Slider;
use super::widgets::{column, icon_button, page, paragraph, row, set_class, set_text, single_line};
use crate::channel::Sender;

/// The longest word fits on one. Two fit a phone, and five the usual window.
const CARD_WIDTH: i32 = 156;

pub struct ListenPage {
    pub widget: gtk::ScrolledWindow,
    sections: [SectionView; 2],
}

impl ListenPage {
    pub fn new(sender: &Sender) -> Self {
        let sections = Question::BOTH.map(|question| SectionView::new(question, sender));
        Self { widget: page(&column(10, &sections.each_ref().map(|it| it.widget.as_ref()))), sections }
    }

    pub fn show(&mut self, model: &Model) {
        set_class(&self.widget, "playing", model.is_on());
        for (view, question) in self.sections.iter_mut().zip(Question::BOTH) {
            view.show(&model.section(question));
        }
    }

    /// Returns a function that gives the keyboard to the first question's chosen card, or else to its first.
    pub fn focuser(&self) -> impl Fn() + use<> {
        let grid = self.sections[0].grid.clone();
        move || {
            let card_at = |index| {
                grid.child_at_index(index)?.child()?.first_child().and_downcast::<gtk::ToggleButton>()
            };
            let cards = Vec::from_iter((0..).map_while(card_at));
            cards
                .iter()
                .find(|card| card.is_active())
                .or(cards.first())
                .inspect(|card| _ = card.grab_focus());
        }
    }
}

struct SectionView {
    widget: gtk::Box,
    sender: Sender,
    scope: gtk::Label,
    grid: gtk::FlowBox,
    cards: Vec<(Card, gtk::ToggleButton)>,
    line: gtk::Label,
    place: adw::Bin,
    amount: Option<AmountRow>,
}

impl SectionView {
    fn new(question: Question, sender: &Sender) -> Self {
        let (title, scope) = (questions::title(question), single_line(&["caption", "dim-label"]));
        scope.set_xalign(1.0);
        let grid = gtk::FlowBox::builder().selection_mode(gtk::SelectionMode::None).homogeneous(true);
        let columns = if question == Question::Wish { 4 } else { 5 };
        let grid = grid.max_children_per_line(columns).row_spacing(8).column_spacing(8).build();
        grid.add_css_class("cards");
        name(&grid, &title);
        let heading =
            gtk::Label::builder().label(&title).xalign(0.0).wrap(true).css_classes(["heading"]).build();
        // With or without a slider, the next question stays where it is.
        let (line, place) =
            (paragraph("", &["caption", "dim-label"]), adw::Bin::builder().height_request(34).build());
        line.set_margin_top(6);
        grid.set_margin_top(6);
        let heading = row(12, &[heading.as_ref(), scope.as_ref()]);
        let widget = column(0, &[heading.as_ref(), grid.as_ref(), line.as_ref(), place.as_ref()]);
        Self { widget, sender: sender.clone(), scope, grid, cards: Vec::new(), line, place, amount: None }
    }

    fn show(&mut self, section: &Section) {
        // The cards before the first change stay, so that the keyboard keeps its place.
        let kept = self.cards.iter().zip(&section.cards).take_while(|((old, _), new)| old == *new).count();
        self.cards.truncate(kept);
        while let Some(cell) = self.grid.child_at_index(kept as i32) {
            self.grid.remove(&cell);
        }
        for card in &section.cards[kept..] {
            let button = button(card, &self.sender);
            self.grid.append(&cell(card, &button, &self.sender));
            self.cards.push((card.clone(), button));
        }
        for (index, (_, button)) in self.cards.iter().enumerate() {
            button.set_active(section.chosen == Some(index));
        }
        set_text(&self.scope, &section.scope);
        set_text(&self.line, &section.line);

        let wanted = section.slider.as_ref().map(|slider| (slider.amount, slider.stage));
        if self.amount.as_ref().map(|row| (row.amount, row.stage)) != wanted {
            self.amount = wanted.map(|(amount, stage)| AmountRow::new(amount, stage, self.sender.clone()));
            self.place.set_child(self.amount.as_ref().map(|row| &row.widget));
        }
        if let Some((row, slider)) = self.amount.as_ref().zip(section.slider.as_ref()) {
            row.slider.show(slider.value, &slider.text);
            set_text(&row.value, &slider.text);
        }
    }
}

struct AmountRow {
    widget: gtk::Box,
    amount: Amount,
    stage: usize,
    slider: Slider,
    value: gtk::Label,
}

impl AmountRow {
    fn new(amount: Amount, stage: usize, sender: Sender) -> Self {
        let set = move |value: f64| {
            sender.send(Action::Edit(Edit::Set { stage, id: amount.id, value: value.to_string() }))
        };
        let slider = Slider::new(&tr(amount.label), amount.taper, set);
        let label = gtk::Label::new(Some(&tr(amount.label)));
        let value = gtk::Label::builder().width_chars(7).xalign(1.0).css_classes(["numeric"]).build();
        let widget = row(0, &[label.as_ref(), slider.widget().as_ref(), value.as_ref()]);
        Self { widget, amount, stage, slider, value }
    }
}

fn button(Card { answer, objection }: &Card, sender: &Sender) -> gtk::ToggleButton {
    let text = column(0, &[paragraph(&answer.title, &["heading"]).as_ref()]);
    text.set_valign(gtk::Align::Center);
    objection.iter().for_each(|objection| text.append(&paragraph(objection, &["caption"])));
    let content = row(8, &[gtk::Image::from_icon_name(answer.icon).as_ref(), text.as_ref()]);
    set_class(&content, "dim-label", objection.is_some());
    let button = gtk::ToggleButton::builder()
        .child(&content)
        .width_request(CARD_WIDTH)
        .tooltip_text(&answer.line)
        .build();
    button.add_css_class("answer");
    name(&button, &answer.title);
    describe(&button, objection.as_ref().unwrap_or(&answer.line));
    let choose = sender.sends(Action::Choose(answer.clone().into()));
    button.connect_clicked(move |_| choose());
    button
}

/// A card, with a button over its end that deletes a preset of the user's own.
fn cell(Card { answer, .. }: &Card, button: &gtk::ToggleButton, sender: &Sender) -> gtk::FlowBoxChild {
    let layers = gtk::Overlay::builder().child(button).build();
    if let Some(own_name) = answer.own_name.clone() {
        let purpose = fill("Delete {0}", &[&answer.title]);
        let delete =
            icon_button("user-trash-symbolic", &purpose, sender.sends(Action::DeletePreset(own_name)));
        delete.set_halign(gtk::Align::End);
        delete.add_css_class("delete");
        button.add_css_class("own");
        layers.add_overlay(&delete);
    }
    gtk::FlowBoxChild::builder().child(&layers).focusable(false).build()
}
