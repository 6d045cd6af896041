//! The page for experts: the effects in the order in which the sound passes them.

use adw::prelude::*;
use stereofield_chain::Chain;
use stereofield_dsp::{Settings, effects};

use super::accessible::name;
use super::stage::Stage;
use super::widgets::{column, group, menu_item, page, paragraph, row, set_text, text_button};
use crate::channel::Sender;
use stereofield_panel_model::Action;
use stereofield_panel_model::edit::Edit;
use stereofield_panel_model::words::tr;

pub struct ChainPage {
    pub widget: gtk::ScrolledWindow,
    sender: Sender,
    list: gtk::Box,
    stages: Vec<Stage>,
    shown: Option<Chain>,
    empty: gtk::Label,
    keep: adw::PreferencesGroup,
    words: gtk::Label,
}

impl ChainPage {
    pub fn new(sender: &Sender) -> Self {
        let add = add_button(sender);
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
        let (typed, own) = (entry.clone(), sender.clone());
        entry.connect_activate(move |entry| own.send(Action::SavePreset(entry.text().into())));
        let save = text_button(&tr("Save"), move || typed.emit_by_name("activate", &[]));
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
        Self { widget, sender: sender.clone(), list, stages: Vec::new(), shown: None, empty, keep, words }
    }

    pub fn show(&mut self, chain: &Chain) {
        if self.shown.as_ref() == Some(chain) {
            return;
        }
        let effects_of = |chain: &Chain| Vec::from_iter(chain.effects().iter().map(Settings::info));
        let effects = effects_of(chain);
        if self.shown.replace(chain.clone()).is_none_or(|old| effects_of(&old) != effects) {
            self.stages.drain(..).for_each(|stage| self.list.remove(&stage.widget));
            self.stages.extend(
                effects
                    .iter()
                    .enumerate()
                    .map(|(index, effect)| Stage::new(effect, index, effects.len(), &self.sender)),
            );
            self.stages.iter().for_each(|stage| self.list.append(&stage.widget));
        }
        self.stages.iter().zip(chain.effects()).for_each(|(stage, settings)| stage.show(settings));
        self.empty.set_visible(effects.is_empty());
        self.keep.set_visible(!effects.is_empty());
        set_text(&self.words, &chain.to_string());
    }
}

fn add_button(sender: &Sender) -> gtk::MenuButton {
    let (menu, items) = (gtk::Popover::new(), column(0, &[]));
    for &effect in effects::ALL {
        let add = sender.sends(Action::Edit(Edit::Add(effect)));
        items.append(&menu_item(&menu, &tr(effect.title), &tr(effect.summary), add));
    }
    let list = gtk::ScrolledWindow::builder()
        .child(&gtk::Viewport::builder().child(&items).scroll_to_focus(true).build())
        .hscrollbar_policy(gtk::PolicyType::Never)
        .propagate_natural_height(true)
        .max_content_height(480)
        .width_request(310)
        .build();
    menu.set_child(Some(&list));
    let button =
        gtk::MenuButton::builder().label(tr("Add Effect")).popover(&menu).valign(gtk::Align::Center).build();
    name(&button, &tr("Effects to add"));
    button
}
