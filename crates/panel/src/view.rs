//! The window's widgets and their layout.

use std::rc::Rc;

use gtk::Orientation::{Horizontal, Vertical};
use gtk::prelude::*;
use stereofield_chain::{Chain, presets};
use stereofield_dsp::effects;

use crate::controls::Section;
use crate::edit::Edit;

const STYLE: &str = "
    .banner { background: #fbe3a8; color: #3d2e00; padding: 8px 12px; }
    .plot:focus-visible { outline: 2px solid #3584e4; outline-offset: -2px; }
";

pub struct View {
    pub window: gtk::Window,
    pub switch: gtk::Switch,
    /// "Custom" comes first.
    pub presets: gtk::DropDown,
    pub open: gtk::Button,
    pub transport: gtk::Box,
    pub pause: gtk::ToggleButton,
    pub position: gtk::Scale,
    pub close: gtk::Button,
    pub before: gtk::DrawingArea,
    pub after: gtk::DrawingArea,
    pub curve: gtk::DrawingArea,
    pub status: gtk::Label,
    banner: gtk::Label,
    words: gtk::Label,
    sections: Vec<Section>,
}

impl View {
    pub fn new(edit: Rc<dyn Fn(Edit)>) -> Self {
        let switch = gtk::Switch::builder().valign(gtk::Align::Center).build();
        let names: Vec<_> = ["custom"].into_iter().chain(presets::all().map(|preset| preset.name)).collect();
        let presets = gtk::DropDown::from_strings(&names);
        presets.set_size_request(130, -1);
        let status = gtk::Label::builder().hexpand(true).ellipsize(gtk::pango::EllipsizeMode::Middle).build();
        let open = gtk::Button::with_label("Play a file…");
        open.set_tooltip_text(Some("Ctrl+O"));
        switch.set_tooltip_text(Some("Ctrl+E"));
        presets.set_tooltip_text(Some("Ctrl+P"));
        let (effects_label, preset_label) = (label_for("Effects", &switch), label_for("Preset", &presets));
        preset_label.set_margin_start(12);
        let bar = padded(line(
            Horizontal,
            &[
                effects_label.as_ref(),
                switch.as_ref(),
                preset_label.as_ref(),
                presets.as_ref(),
                status.as_ref(),
                open.as_ref(),
            ],
        ));

        let pause = gtk::ToggleButton::builder().label("Pause").tooltip_text("Ctrl+Space").build();
        let position = gtk::Scale::with_range(Horizontal, 0.0, 1.0, 1.0);
        position.set_hexpand(true);
        position.set_draw_value(true);
        position.set_value_pos(gtk::PositionType::Right);
        position.set_format_value_func(|_, seconds| {
            format!("{}:{:02}", seconds as u64 / 60, seconds as u64 % 60)
        });
        position.set_tooltip_text(Some("Position in the file"));
        let close = gtk::Button::builder().label("Close the file").tooltip_text("Ctrl+W").build();
        let transport = padded(line(Horizontal, &[pause.as_ref(), position.as_ref(), close.as_ref()]));
        transport.set_margin_top(0);

        let (before, after) =
            (panorama("Panorama before the effects"), panorama("Panorama after the effects"));
        let curve = gtk::DrawingArea::builder().content_width(260).content_height(210);
        let curve = curve.accessible_role(gtk::AccessibleRole::Img).build();
        let words = paragraph("");
        words.set_selectable(true);
        words.add_css_class("monospace");
        let heading = paragraph("The chain, as the stereofield command takes it");
        heading.add_css_class("heading");
        let hint = paragraph(
            "Click a peak to aim panselect at it. Ctrl+L goes to the plot, where the arrow keys aim.",
        );
        hint.add_css_class("dim-label");
        let notes = padded(line(Vertical, &[heading.as_ref(), words.as_ref(), hint.as_ref()]));
        let below = line(Horizontal, &[curve.as_ref(), notes.as_ref()]);
        let plots = line(Vertical, &[before.as_ref(), after.as_ref(), below.as_ref()]);
        plots.set_spacing(2);

        let sections: Vec<_> =
            effects::ALL.iter().map(|effect| Section::new(effect, Rc::clone(&edit))).collect();
        let list = padded(line(
            Vertical,
            &sections.iter().map(|section| section.widget.as_ref()).collect::<Vec<_>>(),
        ));
        list.set_spacing(14);
        let list = gtk::Viewport::builder().child(&list).scroll_to_focus(true).build();
        let list = gtk::ScrolledWindow::builder().child(&list).hscrollbar_policy(gtk::PolicyType::Never);
        let list = list.width_request(440).hexpand(false).overlay_scrolling(false).build();

        let banner = paragraph("");
        banner.add_css_class("banner");
        let (rule, body) =
            (gtk::Separator::new(Horizontal), line(Horizontal, &[plots.as_ref(), list.as_ref()]));
        let content = line(
            Vertical,
            &[bar.as_ref(), transport.as_ref(), rule.as_ref(), body.as_ref(), banner.as_ref()],
        );
        content.set_spacing(0);
        let window = gtk::Window::builder().title("stereofield").icon_name("audio-speakers").child(&content);
        let window = window.default_width(1080).default_height(680).hide_on_close(true).build();

        let style = gtk::CssProvider::new();
        style.load_from_data(STYLE);
        let display = WidgetExt::display(&window);
        gtk::style_context_add_provider_for_display(
            &display,
            &style,
            gtk::STYLE_PROVIDER_PRIORITY_APPLICATION,
        );
        Self {
            window,
            switch,
            presets,
            open,
            transport,
            pause,
            position,
            close,
            before,
            after,
            curve,
            status,
            banner,
            words,
            sections,
        }
    }

    pub fn show_chain(&self, chain: &Chain) {
        self.sections.iter().for_each(|section| section.show(chain.stage(section.effect)));
        let preset = (1..)
            .zip(presets::all())
            .find(|(_, preset)| Chain::parse([preset.name]).is_ok_and(|own| own == *chain));
        self.presets.set_selected(preset.map_or(0, |(index, _)| index));
        self.words.set_text(&chain.to_string());
        [&self.before, &self.after, &self.curve].iter().for_each(|plot| plot.queue_draw());
    }

    /// The banner lies at the bottom, so that no control moves when it appears.
    pub fn show_problems<'a>(&self, problems: impl Iterator<Item = &'a str>) {
        let text = problems.collect::<Vec<_>>().join("\n");
        self.banner.set_visible(!text.is_empty());
        if self.banner.text() != text {
            self.banner.set_text(&text);
        }
    }
}

fn line(orientation: gtk::Orientation, children: &[&gtk::Widget]) -> gtk::Box {
    let line = gtk::Box::new(orientation, 8);
    children.iter().for_each(|&child| line.append(child));
    line
}

fn padded(line: gtk::Box) -> gtk::Box {
    [
        gtk::Box::set_margin_top,
        gtk::Box::set_margin_bottom,
        gtk::Box::set_margin_start,
        gtk::Box::set_margin_end,
    ]
    .iter()
    .for_each(|set| set(&line, 10));
    line
}

fn label_for(text: &str, widget: &impl IsA<gtk::Widget>) -> gtk::Label {
    gtk::Label::builder().label(text).mnemonic_widget(widget).build()
}

fn paragraph(text: &str) -> gtk::Label {
    let label = gtk::Label::builder().label(text).xalign(0.0).hexpand(true).max_width_chars(1);
    label.wrap(true).wrap_mode(gtk::pango::WrapMode::WordChar).build()
}

fn panorama(name: &str) -> gtk::DrawingArea {
    let plot = gtk::DrawingArea::builder().content_width(420).content_height(130).hexpand(true).vexpand(true);
    let plot = plot.focusable(true).css_classes(["plot"]).accessible_role(gtk::AccessibleRole::Img).build();
    plot.set_cursor_from_name(Some("crosshair"));
    plot.set_tooltip_text(Some(name));
    plot
}
