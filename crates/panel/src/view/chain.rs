//! The Chain page, which shows the effects in the order in which the sound passes them.

use adw::prelude::*;
use stereofield_chain::Chain;
use stereofield_dsp::effects;
use stereofield_panel_model::Action;
use stereofield_panel_model::edit::Edit;
use stereofield_panel_model::text::tr;

use super::accessible::set_name;
use super::effect::EffectView;
use super::widgets::{group, hbox, menu_item, page, paragraph, set_text, text_button, vbox};
use crate::channel::Sender;

pub struct ChainPage {
    pub widget: gtk::ScrolledWindow,
    sender: Sender,
    list: gtk::Box,
    effects: Vec<EffectView>,
    shown: Option<Chain>,
    empty_hint: gtk::Label,
    save_group: adw::PreferencesGroup,
    chain_text: gtk::Label,
}

impl ChainPage {
    pub fn new(sender: &Sender) -> Self {
        let order_hint = paragraph(&tr("The sound passes these from the top down."), &["dim-label"]);
        let heading = hbox![12, order_hint, add_button(sender)];
        let empty_hint =
            paragraph(&tr("There are no effects yet. Add one, or choose one on the Listen page."), &[]);

        let entry = gtk::Entry::builder().placeholder_text(tr("Name of the preset")).hexpand(true).build();
        set_name(&entry, &tr("Name of the preset"));
        let save_preset = sender.callback_with(Action::SavePreset);
        entry.connect_activate(move |entry| save_preset(entry.text().into()));
        let name_entry = entry.clone();
        let save = text_button(&tr("Save"), move || name_entry.emit_by_name("activate", &[]));
        let chain_text = paragraph("", &["monospace", "caption"]);
        chain_text.set_selectable(true);
        let hint =
            paragraph(&tr("The same chain, as the stereofield command takes it:"), &["dim-label", "caption"]);
        let save_group = group(
            &tr("Save as a Preset"),
            &tr("It appears on the Listen page, in place of any with the same name."),
        );
        save_group.add(&vbox![8, hbox![6, entry, save], hint, chain_text]);

        let list = vbox![24];
        let widget = page(&vbox![18, heading, empty_hint, list, save_group]);
        let sender = sender.clone();
        Self { widget, sender, list, effects: Vec::new(), shown: None, empty_hint, save_group, chain_text }
    }

    pub fn show(&mut self, chain: &Chain) {
        if self.shown.as_ref() == Some(chain) {
            return;
        }
        if self.shown.as_ref().is_none_or(|old| !old.has_same_effects(chain)) {
            for view in self.effects.drain(..) {
                self.list.remove(&view.widget);
            }
            for (index, effect) in chain.effects().iter().enumerate() {
                let view = EffectView::new(effect.info(), index, chain.len(), &self.sender);
                self.list.append(&view.widget);
                self.effects.push(view);
            }
        }
        self.shown = Some(chain.clone());
        for (view, effect) in self.effects.iter().zip(chain.effects()) {
            view.show(effect);
        }
        self.empty_hint.set_visible(chain.is_empty());
        self.save_group.set_visible(!chain.is_empty());
        set_text(&self.chain_text, &chain.to_string());
    }
}

fn add_button(sender: &Sender) -> gtk::MenuButton {
    let items = vbox![0];
    for &effect in effects::ALL {
        let add = sender.callback(Action::Edit(Edit::Add(effect)));
        items.append(&menu_item(&tr(effect.title), &tr(effect.summary), add));
    }
    let list = gtk::ScrolledWindow::builder()
        .child(&gtk::Viewport::builder().child(&items).scroll_to_focus(true).build())
        .hscrollbar_policy(gtk::PolicyType::Never)
        .propagate_natural_height(true)
        .max_content_height(480)
        .width_request(310)
        .build();
    let menu = gtk::Popover::builder().child(&list).build();
    let button =
        gtk::MenuButton::builder().label(tr("Add Effect")).popover(&menu).valign(gtk::Align::Center).build();
    set_name(&button, &tr("Effects to add"));
    button
}
