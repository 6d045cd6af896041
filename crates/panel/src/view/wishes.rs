//! The first page: a card for each wish, and one slider for how much.

use adw::prelude::*;
use stereofield_chain::Chain;

use super::accessible::{describe, name};
use super::slider::Slider;
use super::widgets::{column, footer, icon_button, page, paragraph, row, set_text};
use crate::action::{Action, send};
use crate::edit::Edit;
use crate::taper::Taper;
use crate::values;
use crate::wishes::{self, Amount, Wish};
use crate::words::{fill, tr};

pub struct WishesPage {
    pub widget: gtk::Box,
    pub grid: gtk::FlowBox,
    cards: Vec<(Wish, gtk::ToggleButton)>,
    bar: gtk::Box,
    place: adw::Bin,
    amount: Option<AmountRow>,
}

struct AmountRow {
    amount: Amount,
    stage: usize,
    slider: Slider,
    value: gtk::Label,
}

impl WishesPage {
    pub fn new() -> Self {
        let grid = gtk::FlowBox::builder().selection_mode(gtk::SelectionMode::None).homogeneous(true);
        let grid =
            grid.max_children_per_line(3).row_spacing(8).column_spacing(8).valign(gtk::Align::Start).build();
        grid.add_css_class("wishes");
        name(&grid, &tr("Presets"));
        let place = adw::Bin::new();
        let bar = footer(&place);
        let widget = column(0, &[page(&grid).as_ref(), bar.as_ref()]);
        Self { widget, grid, cards: Vec::new(), bar, place, amount: None }
    }

    pub fn show(&mut self, wishes: &[Wish], chain: &Chain, is_on: bool) {
        // The cards before the first change stay, so that the keyboard keeps its place.
        let kept = self.cards.iter().zip(wishes).take_while(|((old, _), new)| old == *new).count();
        self.cards.truncate(kept);
        while let Some(cell) = self.grid.child_at_index(kept as i32) {
            self.grid.remove(&cell);
        }
        for wish in &wishes[kept..] {
            let card = card(wish);
            self.grid.append(&cell(wish, &card));
            self.cards.push((wish.clone(), card));
        }
        let chosen = wishes::find(wishes, chain);
        for (index, (_, card)) in self.cards.iter().enumerate() {
            card.set_active(chosen == Some(index));
        }
        if is_on {
            self.grid.add_css_class("playing")
        } else {
            self.grid.remove_css_class("playing")
        }
        let amount = chosen.and_then(|index| wishes[index].amount);
        self.show_amount(amount.and_then(|amount| Some((amount, amount.stage(chain)?))), chain);
    }

    fn show_amount(&mut self, wanted: Option<(Amount, usize)>, chain: &Chain) {
        self.bar.set_visible(wanted.is_some());
        if self.amount.as_ref().map(|row| (row.amount, row.stage)) != wanted {
            self.amount = wanted.map(|(amount, stage)| AmountRow::new(amount, stage, &self.place));
        }
        if let Some(AmountRow { amount, stage, slider, value: label }) = &self.amount {
            let value = chain.stages()[*stage].get(amount.id);
            let shown = if amount.taper == Taper::Remainder { 1.0 - value } else { value };
            let text = values::show(&amount.effect.params[amount.id.0], shown);
            slider.show(value, &text);
            set_text(label, &text);
        }
    }
}

impl AmountRow {
    fn new(amount: Amount, stage: usize, place: &adw::Bin) -> Self {
        let set = move |value: f64| {
            send(Action::Edit(Edit::Set { stage, id: amount.id, value: value.to_string() }))
        };
        let slider = Slider::new(&tr(amount.label), amount.taper, set);
        let label = gtk::Label::builder().label(tr(amount.label)).css_classes(["heading"]).build();
        let value = gtk::Label::builder().width_chars(8).xalign(1.0).css_classes(["numeric"]).build();
        let line = row(6, &[label.as_ref(), slider.widget.as_ref(), value.as_ref()]);
        place.set_child(Some(&line));
        Self { amount, stage, slider, value }
    }
}

fn card(wish: &Wish) -> gtk::ToggleButton {
    let icon = gtk::Image::builder().icon_name(wish.icon).pixel_size(24).build();
    let text = column(
        2,
        &[
            paragraph(&wish.title, &["heading"]).as_ref(),
            paragraph(&wish.line, &["caption", "dim-label"]).as_ref(),
        ],
    );
    text.set_valign(gtk::Align::Center);
    let card = gtk::ToggleButton::builder()
        .child(&row(12, &[icon.as_ref(), text.as_ref()]))
        .width_request(240)
        .build();
    card.add_css_class("wish");
    name(&card, &wish.title);
    describe(&card, &wish.line);
    let chain = wish.chain.clone();
    card.connect_toggled(move |card| {
        let is_playing =
            card.ancestor(gtk::FlowBox::static_type()).is_some_and(|grid| grid.has_css_class("playing"));
        // The card that is chosen already switches the effects, and keeps its amount.
        send(if card.is_active() { Action::Wish(chain.clone()) } else { Action::Switch(!is_playing) });
    });
    card
}

/// A card, with a button over its end that deletes a preset of the user's own.
fn cell(wish: &Wish, card: &gtk::ToggleButton) -> gtk::FlowBoxChild {
    let layers = gtk::Overlay::builder().child(card).build();
    if let Some(own_name) = wish.own_name.clone() {
        let delete = icon_button("user-trash-symbolic", &fill("Delete {0}", &[&wish.title]), move || {
            send(Action::DeletePreset(own_name.clone()))
        });
        delete.set_halign(gtk::Align::End);
        delete.add_css_class("delete");
        card.add_css_class("own");
        layers.add_overlay(&delete);
    }
    gtk::FlowBoxChild::builder().child(&layers).focusable(false).build()
}

/// Gives the keyboard to the chosen card, or else to the first.
pub fn focus(grid: &gtk::FlowBox) {
    let card_at =
        |index| grid.child_at_index(index)?.child()?.first_child().and_downcast::<gtk::ToggleButton>();
    let cards = Vec::from_iter((0..).map_while(card_at));
    cards.iter().find(|card| card.is_active()).or(cards.first()).inspect(|card| _ = card.grab_focus());
}
