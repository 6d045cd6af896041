//! Connects the pointer, the keys and the clock to the panel, which lives as long as the program.

use std::rc::Rc;
use std::time::{Duration, Instant};

use gtk::gdk::Key;
use gtk::glib::{self, Propagation, clone};
use gtk::prelude::*;
use stereofield_chain::listener::Side;
use stereofield_chain::presets;

use crate::edit::{self, Edit};
use crate::panel::Panel;
use crate::plots::{Plot, pan_at};

const FRAME: Duration = Duration::from_millis(50);

pub fn connect(panel: &Rc<Panel>) {
    let view = &panel.view;
    view.switch.connect_active_notify(clone!(
        #[weak]
        panel,
        move |_| panel.switched()
    ));
    view.presets.connect_selected_notify(clone!(
        #[weak]
        panel,
        move |menu| {
            if let Some((_, preset)) = (1..).zip(presets::all()).find(|(index, _)| *index == menu.selected())
            {
                panel.edit(&Edit::Preset(preset.name));
            }
        }
    ));
    view.curve.set_draw_func(clone!(
        #[weak]
        panel,
        move |_, cairo, width, height| {
            // Cairo keeps its error, and GTK logs it.
            let _ =
                Plot::new(cairo, width, height).and_then(|plot| plot.curve(edit::rho(&panel.chain.borrow())));
        }
    ));
    connect_panorama(panel, &view.before, Side::Before);
    connect_panorama(panel, &view.after, Side::After);
    connect_player(panel);
    connect_shortcuts(panel);

    let (panel, mut last) = (Rc::clone(panel), Instant::now());
    glib::timeout_add_local(FRAME, move || {
        panel.tick(std::mem::replace(&mut last, Instant::now()).elapsed());
        glib::ControlFlow::Continue
    });
}

fn connect_panorama(panel: &Rc<Panel>, plot: &gtk::DrawingArea, side: Side) {
    plot.set_draw_func(clone!(
        #[weak]
        panel,
        move |_, cairo, width, height| {
            let aim = edit::aim(&panel.chain.borrow(), side);
            let _ = Plot::new(cairo, width, height)
                .and_then(|plot| plot.panorama(side, panel.panorama.borrow().heights(side), aim));
        }
    ));

    let click = gtk::GestureClick::new();
    click.connect_pressed(clone!(
        #[weak]
        panel,
        #[weak]
        plot,
        move |_, _, x, _| {
            plot.grab_focus();
            panel.edit(&Edit::Aim(side, pan_at(x, plot.width())));
        }
    ));
    plot.add_controller(click);

    let (keys, panel) = (gtk::EventControllerKey::new(), Rc::clone(panel));
    keys.connect_key_pressed(move |_, key, _, _| {
        let step = match key {
            Key::Left => -0.01,
            Key::Right => 0.01,
            Key::Page_Down => -0.1,
            Key::Page_Up => 0.1,
            _ => return Propagation::Proceed,
        };
        panel.edit(&Edit::Nudge(step));
        Propagation::Stop
    });
    plot.add_controller(keys);
}

fn connect_player(panel: &Rc<Panel>) {
    let view = &panel.view;
    let chooser = gtk::FileChooserNative::builder()
        .title("Play a file")
        .transient_for(&view.window)
        .modal(true)
        .build();
    chooser.connect_response(clone!(
        #[weak]
        panel,
        move |chooser, response| {
            if response == gtk::ResponseType::Accept
                && let Some(path) = chooser.file().and_then(|file| file.path())
            {
                panel.play(Some(&path));
            }
        }
    ));
    view.open.connect_clicked(move |_| chooser.show());
    view.close.connect_clicked(clone!(
        #[weak]
        panel,
        move |_| panel.play(None)
    ));
    view.pause.connect_toggled(clone!(
        #[weak]
        panel,
        move |button| {
            panel.player.borrow_mut().iter_mut().for_each(|player| player.pause(button.is_active()));
        }
    ));
    let panel = Rc::clone(panel);
    view.position.connect_change_value(move |_, _, seconds| {
        panel
            .player
            .borrow()
            .iter()
            .for_each(|player| player.seek(Duration::from_secs_f64(seconds.max(0.0))));
        Propagation::Proceed
    });
}

fn connect_shortcuts(panel: &Rc<Panel>) {
    let shortcuts = gtk::ShortcutController::new();
    shortcuts.set_propagation_phase(gtk::PropagationPhase::Capture);
    let add = |key, action: fn(&crate::view::View)| {
        let panel = Rc::clone(panel);
        let action = gtk::CallbackAction::new(move |_, _| {
            action(&panel.view);
            Propagation::Stop
        });
        let trigger = gtk::KeyvalTrigger::new(key, gtk::gdk::ModifierType::CONTROL_MASK);
        shortcuts.add_shortcut(gtk::Shortcut::new(Some(trigger), Some(action)));
    };
    add(Key::e, |view| view.switch.set_active(!view.switch.is_active()));
    add(Key::p, |view| _ = view.presets.activate());
    add(Key::l, |view| _ = view.before.grab_focus());
    add(Key::o, |view| view.open.emit_clicked());
    add(Key::w, |view| view.close.emit_clicked());
    add(Key::space, |view| view.pause.set_active(view.transport.is_visible() && !view.pause.is_active()));
    add(Key::q, |view| view.window.close());
    panel.view.window.add_controller(shortcuts);
}
