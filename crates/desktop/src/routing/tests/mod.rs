//! Tests of the routing rules, one for each.

mod fixed;
mod microphones;
mod simulation;

use stereofield_chain::Chain;

use super::*;
use crate::server::{Client, Format, SkipReason};
use simulation::Simulation;

const DESK: &str = "stereofield.desk";
const FIVE_ONE: &str = "FL FR FC LFE RL RR";

/// Plays a stream on a new device, and returns the layout suffix of the filter that it is diverted to.
fn filter_suffix(chain: &str, device: &str, positions: &str, properties: &str) -> Option<String> {
    let mut sim = Simulation::new();
    sim.set_chain(None, chain);
    sim.plug("other", device, "");
    sim.start("sound", positions, &format!("target.object=other {properties}"));
    sim.autoconnect("sound", "other");
    sim.step();
    sim.diverted_to("sound").map(|name| name.replace("stereofield.other", ""))
}

fn skip_reason(sim: &Simulation, name: &str) -> Option<SkipReason> {
    sim.graph.programs().iter().find(|program| program.name == name).unwrap().skip_reason
}

#[test]
fn an_idle_filter_is_not_linked_and_nothing_is_timed() {
    let sim = Simulation::new();
    assert_eq!(sim.filter_names(), [DESK]);
    assert!(
        sim.own_nodes_linked_to("desk").is_empty() && sim.last.deadline.is_none() && !sim.last.is_pending
    );
    assert_eq!(Simulation::playing().last.deadline, None);
}

#[test]
fn on_a_plain_desktop_a_stream_is_sent_before_all_else() {
    let mut sim = Simulation::new();
    let music = sim.start("music", "FL FR", "");
    assert!(matches!(&sim.step()[..], [first, Step::Link(..)] if *first == Step::Divert(music, DESK.into())));
    assert!(matches!(sim.wait(0.3)[..], [Step::CreateProbe(..)]));
}

#[test]
fn a_stream_waits_until_its_format_is_known() {
    let mut sim = Simulation::new();
    let music = sim.start("music", "FL FR", "");
    sim.graph.nodes.get_mut(&music).unwrap().format = None;
    assert_eq!(sim.step(), []);
}

#[test]
fn the_links_go_once_the_last_sound_has_come_out() {
    let mut sim = Simulation::playing();
    sim.remove("music");
    sim.step();
    sim.wait(0.4);
    assert_eq!(sim.own_nodes_linked_to("desk"), ["stereofield.desk.output"]);
    sim.wait(0.1);
    assert!(sim.own_nodes_linked_to("desk").is_empty() && sim.last.deadline.is_none());
}

#[test]
fn a_bitstream_is_left_alone_and_need_not_wait_for_that() {
    let mut sim = Simulation::playing();
    sim.remove("music");
    sim.step();
    let film = sim.start("film", "FL FR", "");
    sim.graph.nodes.get_mut(&film).unwrap().format = Some(Format::Encoded);
    assert_eq!(sim.step(), [Step::Link(DESK.into(), Vec::new())]);
}

#[test]
fn streams_that_cannot_be_moved_safely_are_left_alone() {
    for (properties, expected) in [
        ("node.exclusive=true", SkipReason::IsExclusive),
        ("node.dont-reconnect=true media.role=Notification", SkipReason::RefusesToMove),
        ("node.dont-move=true", SkipReason::RefusesToMove),
        ("node.dont-fallback=true", SkipReason::RefusesToMove),
        ("node.autoconnect=false", SkipReason::MakesOwnLinks),
        ("stereofield.processed=true", SkipReason::HasOwnChain),
        ("application.process.binary=stereofield", SkipReason::HasOwnChain),
        ("application.process.binary=stereofield-panel", SkipReason::HasOwnChain),
    ] {
        let mut sim = Simulation::new();
        sim.start("sound", "FL FR", properties);
        sim.autoconnect("sound", "desk");
        assert_eq!((sim.step(), skip_reason(&sim, "sound")), (Vec::new(), Some(expected)));
    }
}

#[test]
fn what_is_wired_by_hand_or_by_jack_is_listed_and_left_alone() {
    let mut sim = Simulation::new();
    sim.add("synth", "FL FR", false, "client.api=jack");
    sim.start("patched", "FL FR", "");
    sim.link_by_hand("synth", "desk");
    sim.link_by_hand("patched", "desk");
    assert_eq!(sim.step(), []);
    assert_eq!(skip_reason(&sim, "synth"), Some(SkipReason::MakesOwnLinks));
    assert_eq!(skip_reason(&sim, "patched"), Some(SkipReason::IsWiredByHand));
}

#[test]
fn a_stream_enters_in_its_devices_layout_unless_the_chain_needs_its_own() {
    for (chain, device, stream, expected) in [
        ("wide", FIVE_ONE, "FL FR", ".5.1"),
        ("wide", "FL FR", FIVE_ONE, ""),
        ("wide", "MONO", "FL FR", ".MONO"),
        ("wide", "FL FR TFL TFR", FIVE_ONE, ".FL-FR-TFL-TFR"),
        ("surround", FIVE_ONE, "FL FR", ""),
        ("surround", FIVE_ONE, FIVE_ONE, ".5.1"),
        ("mono", FIVE_ONE, "MONO", ""),
        ("cinema", "FL FR", FIVE_ONE, ".5.1"),
        ("dialogue", "FL FR", FIVE_ONE, ".5.1"),
        ("night headphones", "FL FR", "FL FR FC LFE RL RR SL SR", ".7.1"),
        ("dialogue", "FL FR", "FL FR RL RR", ""),
        ("dialogue", "MONO", FIVE_ONE, ".MONO"),
        ("level", "FL FR", FIVE_ONE, ""),
        ("wide", "AUX0 AUX1 AUX2", "FL FR", ""),
        ("wide", "FL FR AUX0", "FL FR", ""),
    ] {
        assert_eq!(
            filter_suffix(chain, device, stream, "").as_deref(),
            Some(expected),
            "{chain}: {stream} on {device}"
        );
    }
    assert_eq!(
        filter_suffix("surround", FIVE_ONE, "FL FR", "stream.dont-remix=true").as_deref(),
        Some(".5.1")
    );
}

#[test]
fn channels_that_would_play_elsewhere_through_a_filter_are_left_alone() {
    for (device, stream, properties) in [
        ("AUX0 AUX1 AUX2", "AUX AUX AUX", ""),
        ("AUX0 AUX1 AUX2", FIVE_ONE, ""),
        ("FL FR AUX0", "FL FR AUX", ""),
        ("RL RR", "FL FR", ""),
        (FIVE_ONE, "RL RR", ""),
        ("FL FR", FIVE_ONE, "stream.dont-remix=true"),
    ] {
        assert_eq!(filter_suffix("wide", device, stream, properties), None, "{stream} on {device}");
    }
}

#[test]
fn the_servers_dummy_sink_and_the_sinks_of_roles_get_no_filter() {
    let mut sim = Simulation::new();
    sim.plug("auto_null", "FL FR", "");
    sim.plug("alarms", "FL FR", "policy.role-based.target=true");
    assert_eq!(sim.filter_names(), [DESK]);
}

#[test]
fn two_devices_with_one_name_have_a_filter_each() {
    let mut sim = Simulation::new();
    sim.plug("desk", "FL FR", "");
    assert_eq!(sim.filters.len(), 2);
}

#[test]
fn a_stream_follows_its_probe_and_not_the_default() {
    let mut sim = Simulation::playing();
    sim.plug("dock", "FL FR", "");
    sim.graph.default_sink = Some("dock".into());
    assert_eq!(sim.step(), []);
    sim.link_probe("dock");
    sim.step();
    assert_eq!(sim.diverted_to("music").unwrap(), "stereofield.dock");
}

#[test]
fn where_wireplumber_has_further_rules_nothing_is_predicted() {
    for (sink, stream) in [("filter.smart=true", ""), ("device.intended-roles=Bell", "media.role=Bell")] {
        let mut sim = Simulation::new();
        sim.plug("special", "FL FR", sink);
        sim.start("sound", "FL FR", stream);
        assert_eq!(sim.step(), []);
        sim.autoconnect("sound", "special");
        sim.step();
        assert_eq!(sim.diverted_to("sound"), None);
        sim.link_probe("special");
        sim.step();
        assert_eq!(sim.diverted_to("sound").unwrap(), "stereofield.special");
    }
}

#[test]
fn a_probe_asks_for_what_its_stream_asks_for() {
    let mut sim = Simulation::new();
    let dock = Some(Target::Object("dock".into()));
    sim.plug("dock", "FL FR", "");
    let music = sim.start("music", "FL FR", "target.object=stereofield.dock media.role=Music");
    sim.step();
    sim.wait(0.3);
    assert_eq!(sim.probes[0].1, ProbeSpec { target: dock.clone(), is_pinned: false, role: None });
    sim.graph.update_metadata(music, Some("target.object"), Some("dock"));
    sim.step();
    sim.wait(0.3);
    assert!(
        matches!(&sim.probes[..], [(_, it)] if *it == ProbeSpec { target: dock, is_pinned: true, role: None })
    );
}

#[test]
fn a_stream_that_goes_elsewhere_than_its_probe_stays_there_and_is_reported() {
    let mut sim = Simulation::new();
    sim.plug("dock", "FL FR", "");
    sim.start("ruled", "FL FR", "");
    sim.autoconnect("ruled", "dock");
    sim.step();
    sim.link_probe("desk");
    sim.wait(5.0);
    assert!(sim.diverted_to("ruled").is_none() && sim.probes.is_empty() && sim.last.deadline.is_none());
    assert!(sim.last.problems[0].starts_with("ruled plays without effects"));
}

#[test]
fn while_wireplumber_waits_for_a_headset_nothing_is_written_or_made() {
    let mut sim = Simulation::playing();
    sim.plug("speakers", "FL FR", "");
    sim.remove("desk");
    sim.graph.default_sink = Some("speakers".into());
    assert_eq!([sim.step(), sim.wait(2.5)].concat(), [Step::Link(DESK.into(), Vec::new())]);
    sim.link_probe("speakers");
    sim.step();
    assert_eq!(sim.diverted_to("music").unwrap(), "stereofield.speakers");
}

#[test]
fn with_the_last_device_our_sinks_go_too() {
    let mut sim = Simulation::playing();
    sim.remove("desk");
    sim.graph.default_sink = Some(DESK.into());
    sim.step();
    assert!(sim.filters.is_empty() && sim.probes.is_empty() && sim.diverted_to("music").is_none());
}

#[test]
fn a_filters_output_is_not_processed_again_and_the_devices_chain_plays_in_front_of_it() {
    let mut sim = Simulation::new();
    sim.plug("eq", "FL FR", "node.link-group=eq");
    sim.start("eq.out", "FL FR", "node.link-group=eq");
    sim.autoconnect("eq.out", "desk");
    sim.set_chain(Some("desk"), "karaoke");
    sim.step();
    assert_eq!(
        (sim.diverted_to("eq.out"), skip_reason(&sim, "eq.out")),
        (None, Some(SkipReason::ForwardsAnotherSink))
    );
    assert_eq!(sim.filter("stereofield.eq").chain[0].info().name, "panselect");
    sim.set_chain(Some("eq"), "tape");
    sim.step();
    assert_eq!(sim.filter("stereofield.eq").chain[0].info().name, "stereoalign");
}

#[test]
fn a_loopback_from_a_source_is_a_program() {
    let mut sim = Simulation::new();
    sim.add("line", "FL FR", false, "media.class=Audio/Source");
    sim.add("loop.in", "FL FR", true, "media.class=Stream/Input/Audio node.link-group=loop");
    sim.autoconnect("line", "loop.in");
    sim.start("loop", "FL FR", "node.link-group=loop");
    sim.autoconnect("loop", "desk");
    sim.step();
    sim.link_probe("desk");
    sim.step();
    assert_eq!(sim.diverted_to("loop").unwrap(), DESK);
}

#[test]
fn a_program_that_records_another_sink_forwards_its_sound() {
    for (recorded, recorder, player, is_forwarding) in [
        ("crossover", "application.process.id=7", "application.process.id=7", true),
        ("crossover", "application.process.id=7", "client.id=900", true),
        ("crossover", "application.process.id=7", "application.process.id=8", false),
        ("crossover", "application.process.id=7 stream.monitor=true", "application.process.id=7", false),
        ("desk", "application.process.id=7", "application.process.id=7", false),
    ] {
        let mut sim = Simulation::new();
        sim.graph.clients.insert(900, Client { piped_from: vec![7], ..Client::default() });
        sim.plug("crossover", "FL FR", "");
        sim.add("recorder", "FL FR", true, &format!("media.class=Stream/Input/Audio {recorder}"));
        sim.autoconnect(recorded, "recorder");
        sim.start("player", "FL FR", player);
        sim.autoconnect("player", "desk");
        sim.step();
        assert_eq!(sim.diverted_to("player").is_none(), is_forwarding, "{recorder} on {recorded}, {player}");
    }
}

#[test]
fn a_virtual_sink_is_never_fed_its_own_output() {
    let mut sim = Simulation::new();
    sim.plug("eq", "FL FR", "node.link-group=eq");
    sim.start("eq.out", "FL FR", "node.link-group=eq");
    sim.autoconnect("eq.out", "stereofield.eq");
    sim.step();
    assert!(sim.own_nodes_linked_to("eq").is_empty());
}

#[test]
fn a_filter_fades_before_its_only_stream_is_released() {
    let mut sim = Simulation::playing();
    sim.wait(1.0);
    sim.settings.set_rule("music", false).unwrap();
    assert_eq!(sim.step(), [Step::SetChain(DESK.into(), Vec::new())]);
    sim.wait(0.1);
    assert!(sim.diverted_to("music").is_none() && sim.filter(DESK).chain.is_empty());
    sim.autoconnect("music", "desk");
    sim.step();
    assert!(!sim.filter(DESK).chain.is_empty() && sim.probes.is_empty());
}

#[test]
fn one_stream_leaves_without_the_others_losing_their_effects() {
    let mut sim = Simulation::playing();
    sim.play_on("game", "desk");
    sim.settings.set_rule("game", false).unwrap();
    let mut steps = sim.step();
    assert_eq!(sim.diverted_to("game").unwrap(), "stereofield.desk.leaving");
    sim.follow_diversion("game");
    // A stream that has just been moved is idle for a moment.
    let game = sim.id("game");
    sim.graph.nodes.get_mut(&game).unwrap().is_running = false;
    steps.extend([sim.step(), sim.wait(0.4), sim.wait(0.1)].concat());
    assert_eq!(sim.diverted_to("game"), None);
    sim.autoconnect("game", "desk");
    steps.extend(sim.step());
    assert!(steps.contains(&Step::SetChain("stereofield.desk.leaving".into(), Vec::new())));
    assert!(!steps.iter().any(|step| matches!(step, Step::SetChain(name, _) if name == DESK)));
    assert_eq!(sim.filter_names(), [DESK]);
}

#[test]
fn a_stream_that_has_come_to_follow_the_default_goes_on_doing_so() {
    let mut sim = Simulation::playing();
    let probe = sim.id(&sim.probes[0].0);
    sim.graph.update_metadata(probe, Some("target.node"), Some("-1"));
    sim.set_chain(None, "");
    let steps = [sim.step(), sim.wait(1.0), sim.wait(0.1)].concat();
    assert!(steps.contains(&Step::Release(sim.id("music"), Some(Target::Default))));
}

/// WirePlumber pauses the players of a sink that goes.
#[test]
fn a_failed_filter_goes_only_after_its_streams_and_is_then_made_anew() {
    let mut sim = Simulation::playing();
    sim.filter(DESK).fault = Some(Fault::Error("it has stalled".into()));
    sim.step();
    assert_eq!((sim.diverted_to("music"), sim.filter_names()), (None, vec![DESK]));
    assert_eq!(sim.last.problems, ["desk plays without effects: it has stalled"]);
    sim.autoconnect("music", "desk");
    assert!(sim.step().contains(&Step::DropFilter(DESK.into())));
    sim.wait(0.6);
    assert!(sim.diverted_to("music").is_some() && sim.last.problems.is_empty());
}

#[test]
fn a_filter_of_the_wrong_shape_goes_only_after_its_streams() {
    let mut sim = Simulation::playing();
    sim.set_chain(None, "surround");
    sim.remove("desk");
    sim.plug("desk", FIVE_ONE, "");
    sim.link_probe("desk");
    sim.step();
    assert_eq!((sim.diverted_to("music"), sim.filter(DESK).spec.output.channels), (None, 2));
    sim.autoconnect("music", "desk");
    sim.step();
    assert_eq!((sim.diverted_to("music").unwrap(), sim.filter(DESK).spec.output.channels), (DESK.into(), 6));
}

#[test]
fn a_cut_link_to_the_device_is_restored_and_a_cut_probe_replaced() {
    let mut sim = Simulation::playing();
    let first = sim.probes[0].0.clone();
    sim.cut("stereofield.desk.output");
    sim.cut(&first);
    sim.step();
    sim.wait(0.6);
    assert_eq!(sim.own_nodes_linked_to("desk"), ["stereofield.desk.output"]);
    sim.wait(3.0);
    assert!(sim.probes[0].0 != first && sim.diverted_to("music").is_some());
}

#[test]
fn a_programs_cut_link_is_reported_and_restored_on_request() {
    let mut sim = Simulation::playing();
    sim.cut("music");
    assert_eq!([sim.step(), sim.wait(60.0)].concat(), []);
    assert!(sim.last.problems[0].contains("has been cut"));
    sim.history.retry();
    sim.step();
    assert_eq!(sim.diverted_to("music"), None);
    sim.wait(0.5);
    assert_eq!(sim.diverted_to("music"), None, "it has not left yet");
    sim.autoconnect("music", "desk");
    sim.step();
    assert!(sim.diverted_to("music").is_some() && sim.last.problems.is_empty());
}

#[test]
fn a_stream_that_does_not_move_is_sent_again_and_at_last_reported() {
    let mut sim = Simulation::new();
    sim.start("music", "FL FR", "");
    sim.autoconnect("music", "desk");
    sim.step();
    sim.wait(0.3);
    sim.link_probe("desk");
    let steps = [sim.step(), sim.wait(60.0)].concat();
    assert!((2..=3).contains(&steps.iter().filter(|step| matches!(step, Step::Divert(..))).count()));
    assert!(
        sim.diverted_to("music").is_none()
            && sim.own_nodes_linked_to("desk").is_empty()
            && sim.last.deadline.is_none()
    );
    assert!(sim.last.problems[0].contains("does not move"));
}

#[test]
fn a_leveller_follows_its_programs_volume_and_other_chains_do_not_change() {
    for (chain, expected) in [("wide", None), ("voicelevel", Some("voicelevel input-volume=20"))] {
        let mut sim = Simulation::playing();
        sim.set_chain(None, chain);
        sim.step();
        let music = sim.id("music");
        sim.graph.nodes.get_mut(&music).unwrap().volume = Some(10.0);
        let expected = expected.map(|text| Chain::parse_built_in(text).unwrap().effects().to_vec());
        assert_eq!(sim.step(), Vec::from_iter(expected.map(|chain| Step::SetChain(DESK.into(), chain))));
    }
}

#[test]
fn choosing_our_sink_chooses_its_device() {
    let mut sim = Simulation::new();
    sim.graph.default_sink = Some(DESK.into());
    assert_eq!(sim.step(), [Step::SetDefault("desk".into())]);
}

#[test]
fn without_a_session_manager_nothing_of_ours_is_kept() {
    let mut sim = Simulation::playing();
    sim.graph.has_session_manager = false;
    sim.step();
    assert!(sim.filters.is_empty() && sim.probes.is_empty());
}

#[test]
fn a_combined_sink_that_plays_to_every_sink_is_kept_from_ours() {
    let mut sim = Simulation::playing();
    sim.plug("both", "FL FR", "node.link-group=both");
    for (stream, sink) in [("direct", "desk"), ("double", DESK), ("loop", "stereofield.both")] {
        sim.start(stream, "FL FR", "node.link-group=both");
        sim.autoconnect(stream, sink);
    }
    sim.step();
    let is_linked = ["direct", "double", "loop"].map(|name| sim.graph.downstream(sim.id(name)).count() > 0);
    assert_eq!(is_linked, [true, false, false]);
}

#[test]
fn our_sinks_hide_from_a_combined_sink_only_where_they_could_crash_it() {
    for (version, group, class) in [
        ("0.3.65", "combine-sink-7-12", "Audio/Duplex"),
        ("0.3.65", "loopback-7-12", "Audio/Sink"),
        ("1.4.2", "combine-sink-7-12", "Audio/Sink"),
    ] {
        let mut sim = Simulation::new();
        sim.graph.version = version.into();
        sim.plug("other", "FL FR", &format!("node.link-group={group}"));
        assert_eq!(sim.graph.class_for_own_sink(), class, "{version}, {group}");
    }
}

#[test]
fn only_a_virtual_sink_takes_over_a_chain_and_only_one_that_its_devices_share() {
    let mut sim = Simulation::new();
    sim.plug("phones", "FL FR", "");
    sim.plug("both", "FL FR", "node.link-group=both");
    sim.add("mirror.in", "FL FR", true, "media.class=Stream/Input/Audio node.link-group=mirror");
    sim.autoconnect("desk", "mirror.in");
    for (stream, group, sink) in
        [("mirror", "mirror", "phones"), ("left", "both", "desk"), ("right", "both", "phones")]
    {
        sim.start(stream, "FL FR", &format!("node.link-group={group}"));
        sim.autoconnect(stream, sink);
    }
    sim.set_chain(Some("phones"), "tape");
    sim.step();
    assert_eq!(
        [DESK, "stereofield.both"].map(|name| sim.filter(name).chain[0].info().name),
        ["stereowiden"; 2]
    );
}

#[test]
fn a_stream_that_gets_a_further_link_by_hand_is_released() {
    let mut sim = Simulation::playing();
    sim.plug("phones", "FL FR", "");
    sim.link_by_hand("music", "phones");
    sim.step();
    sim.wait(1.0);
    sim.wait(0.1);
    assert_eq!(sim.diverted_to("music"), None);
}

#[test]
fn nothing_is_predicted_for_a_program_that_has_been_moved_before() {
    let mut sim = Simulation::playing();
    sim.plug("phones", "FL FR", "");
    sim.graph.update_metadata(sim.id("music"), Some("target.object"), Some("phones"));
    sim.step();
    sim.remove("music");
    sim.start("music", "FL FR", "");
    sim.step();
    assert_eq!(sim.diverted_to("music"), None);
}

#[test]
fn an_excluded_program_that_names_our_sink_is_sent_to_its_device() {
    let mut sim = Simulation::new();
    sim.settings.set_rule("game", false).unwrap();
    let game = sim.start("game", "FL FR", "target.object=stereofield.desk");
    sim.autoconnect("game", DESK);
    assert!(sim.step().contains(&Step::Release(game, Some(Target::Object("desk".into())))));
}

#[test]
fn a_chain_that_was_too_slow_is_tried_again_only_much_later_and_in_a_pause() {
    let mut sim = Simulation::playing();
    sim.filter(DESK).fault = Some(Fault::Overload);
    sim.step();
    sim.autoconnect("music", "desk");
    sim.step();
    sim.wait(3600.0);
    assert!(sim.filter_names().is_empty() && sim.last.problems[0].contains("too slow"));
    sim.remove("music");
    sim.step();
    assert_eq!(sim.filter_names(), [DESK]);
}
