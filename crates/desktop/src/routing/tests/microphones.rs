//! Tests of the rules that recognise microphones and their loopbacks.

use super::DESK;
use super::simulation::Simulation;
use crate::server::{Card, Client, Route};

const CARD: u32 = 900;
const SOURCE: &str = "media.class=Audio/Source device.id=900 card.profile.device=0";

impl Simulation {
    fn record(&mut self, recorder: &str, source: &str, properties: &str) {
        self.add(recorder, "FL FR", true, &format!("media.class=Stream/Input/Audio {properties}"));
        self.autoconnect(source, recorder);
    }

    /// Starts the stream "player" on the default device, and returns whether it is sent through the effects.
    fn processes_player(&mut self, properties: &str) -> bool {
        self.start("player", "FL FR", properties);
        self.autoconnect("player", "desk");
        self.follow_player()
    }

    fn follow_player(&mut self) -> bool {
        self.step();
        if !self.probes.is_empty() {
            self.link_probe("desk");
            self.step();
        }
        self.diverted_to("player").as_deref() == Some(DESK)
    }

    fn processes_loopback(&mut self, source: &str) -> bool {
        self.record("loop.in", source, "node.link-group=loop");
        self.processes_player("node.link-group=loop")
    }

    fn with_microphone() -> Self {
        let mut sim = Self::new();
        sim.add("input", "FL FR", false, &format!("{SOURCE} device.form-factor=microphone"));
        sim
    }
}

#[test]
fn a_source_is_a_microphone_by_its_own_properties() {
    for (properties, is_microphone) in [
        ("", false),
        ("device.form-factor=microphone", true),
        ("device.form-factor=hands-free", true),
        ("device.form-factor=internal device.icon-name=audio-card-analog-pci", false),
        ("device.icon-name=audio-input-microphone", true),
        ("node.description=USB-Mic2", true),
        ("node.description=C-Media-Dynamic-Microsystems", false),
        ("api.bluez5.profile=headset-head-unit", true),
        ("api.bluez5.profile=headset-audio-gateway", false),
        ("api.bluez5.profile=a2dp-source", false),
        ("bluez5.loopback=true", true),
    ] {
        let mut sim = Simulation::new();
        sim.add("input", "FL FR", false, &format!("{SOURCE} {properties}"));
        assert_eq!(sim.processes_loopback("input"), !is_microphone, "{properties}");
    }
}

#[test]
fn a_source_is_a_microphone_by_its_card_unless_that_records_its_line_input() {
    for (name, port_type, form_factor, is_microphone) in [
        ("analog-input-internal-mic", None, "internal", true),
        ("[In] Front", Some("mic"), "internal", true),
        ("analog-input", Some("analog"), "internal", false),
        ("iec958-stereo-input", Some("spdif"), "webcam", true),
        ("analog-input-linein", Some("line"), "headset", false),
        ("phone-input", Some("phone"), "phone", false),
    ] {
        let mut sim = Simulation::new();
        let route = Route { name: name.into(), port_type: port_type.map(Into::into), ..Route::default() };
        let active_inputs = [(0, route)].into();
        let properties = [("device.form-factor".to_owned(), form_factor.to_owned())].into();
        let card = Card { properties, active_inputs, ..Card::default() };
        sim.graph.cards.insert(CARD, card);
        sim.add("input", "FL FR", false, SOURCE);
        assert_eq!(sim.processes_loopback("input"), !is_microphone, "{name}");
    }
}

#[test]
fn a_microphone_behind_a_noise_filter_is_left_alone_until_it_is_included() {
    let mut sim = Simulation::with_microphone();
    sim.record("filter.in", "input", "node.link-group=filter");
    sim.add("clean", "FL FR", false, "media.class=Audio/Source node.link-group=filter");
    assert!(!sim.processes_loopback("clean"));
    sim.settings.set_rule("player", true).unwrap();
    assert!(sim.follow_player());
}

#[test]
fn a_pipe_from_a_microphone_is_a_loopback_but_a_program_that_also_records_is_not() {
    for (player, is_processed) in [("client.id=800", false), ("application.process.id=7", true)] {
        let mut sim = Simulation::with_microphone();
        sim.graph.clients.insert(800, Client { piped_from: vec![7], ..Client::default() });
        sim.record("recorder", "input", "application.process.id=7");
        assert_eq!(sim.processes_player(player), is_processed, "{player}");
    }
}

#[test]
fn the_output_of_an_echo_canceller_is_no_microphone() {
    let mut sim = Simulation::with_microphone();
    sim.plug("canceller", "FL FR", "node.link-group=loop");
    sim.processes_loopback("input");
    assert!(!sim.graph.programs()[0].is_microphone);
}

#[test]
fn a_null_sink_that_serves_as_a_microphone_has_effects_only_if_it_is_given_its_own() {
    for (sink, recorder, has_effects) in [
        ("pulse.module.id=1", "node.link-group=remap", false),
        ("pulse.module.id=1", "media.role=Communication", false),
        ("pulse.module.id=1", "", true),
        ("device.api=alsa", "media.role=Communication", true),
    ] {
        let mut sim = Simulation::new();
        sim.add("remapped", "FL FR", false, "media.class=Audio/Source node.link-group=remap");
        sim.plug("mix", "FL FR", sink);
        sim.record("recorder", "mix", recorder);
        sim.step();
        assert_eq!(sim.filter_names().contains(&"stereofield.mix"), has_effects, "{sink}, {recorder}");
        sim.set_chain(Some("mix"), "dialogue");
        sim.step();
        assert!(sim.filter_names().contains(&"stereofield.mix"));
    }
}
