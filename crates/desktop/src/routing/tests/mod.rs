//! One test for each rule.

mod microphones;
mod world;

use stereofield_chain::Chain;

use super::*;
use crate::server::{Client, Format, Obstacle};
use world::World;

const DESK: &str = "stereofield.desk";
const FIVE_ONE: &str = "FL FR FC LFE RL RR";

/// Where a stream is sent that WirePlumber has linked to a new device.
fn entry(chain: &str, device: &str, places: &str, properties: &str) -> Option<String> {
    let mut world = World::new();
    world.set_chain(None, chain);
    world.plug("other", device, "");
    world.start("sound", places, &format!("target.object=other {properties}"));
    world.place("sound", "other");
    world.step();
    world.sent("sound").map(|name| name.replace("stereofield.other", ""))
}

fn obstacle(world: &World, name: &str) -> Option<Obstacle> {
    world.graph.programs().iter().find(|program| program.name == name).unwrap().obstacle
}

#[test]
fn an_idle_filter_is_not_linked_and_nothing_is_timed() {
    let world = World::new();
    assert_eq!(world.filter_names(), [DESK]);
    assert!(world.holders_of("desk").is_empty() && world.last.deadline.is_none() && !world.last.is_underway);
    assert_eq!(World::playing().last.deadline, None);
}

#[test]
fn on_a_plain_desktop_a_stream_is_sent_before_all_else() {
    let mut world = World::new();
    let music = world.start("music", "FL FR", "");
    assert!(
        matches!(&world.step()[..], [first, Step::Link(..)] if *first == Step::Divert(music, DESK.into()))
    );
    assert!(matches!(world.wait(0.3)[..], [Step::MakeStandIn(..)]));
}

#[test]
fn a_stream_waits_until_its_format_is_known() {
    let mut world = World::new();
    let music = world.start("music", "FL FR", "");
    world.graph.nodes.get_mut(&music).unwrap().format = None;
    assert_eq!(world.step(), []);
}

#[test]
fn the_links_go_once_the_last_sound_has_come_out() {
    let mut world = World::playing();
    world.remove("music");
    world.step();
    world.wait(0.4);
    assert_eq!(world.holders_of("desk"), ["stereofield.desk.output"]);
    world.wait(0.1);
    assert!(world.holders_of("desk").is_empty() && world.last.deadline.is_none());
}

#[test]
fn a_bitstream_is_left_alone_and_need_not_wait_for_that() {
    let mut world = World::playing();
    world.remove("music");
    world.step();
    let film = world.start("film", "FL FR", "");
    world.graph.nodes.get_mut(&film).unwrap().format = Some(Format::Encoded);
    assert_eq!(world.step(), [Step::Link(DESK.into(), Vec::new())]);
}

#[test]
fn streams_that_cannot_be_moved_rightly_are_left_alone() {
    for (properties, expected) in [
        ("node.exclusive=true", Obstacle::IsExclusive),
        ("node.dont-reconnect=true", Obstacle::RefusesToMove),
        ("node.dont-move=true", Obstacle::RefusesToMove),
        ("node.dont-fallback=true", Obstacle::RefusesToMove),
        ("node.autoconnect=false", Obstacle::MakesOwnLinks),
        ("stereofield.processed=true", Obstacle::HasOwnChain),
        ("application.process.binary=stereofield", Obstacle::HasOwnChain),
        ("application.process.binary=stereofield-panel", Obstacle::HasOwnChain),
    ] {
        let mut world = World::new();
        world.start("sound", "FL FR", properties);
        world.place("sound", "desk");
        assert_eq!((world.step(), obstacle(&world, "sound")), (Vec::new(), Some(expected)));
    }
}

#[test]
fn what_is_wired_by_hand_or_by_jack_is_listed_and_left_alone() {
    let mut world = World::new();
    world.add("synth", "FL FR", false, "client.api=jack");
    world.start("patched", "FL FR", "");
    world.wire("synth", "desk");
    world.wire("patched", "desk");
    assert_eq!(world.step(), []);
    assert_eq!(obstacle(&world, "synth"), Some(Obstacle::MakesOwnLinks));
    assert_eq!(obstacle(&world, "patched"), Some(Obstacle::IsWiredByHand));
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
        ("wide", "AUX0 AUX1 AUX2", "FL FR", ""),
        ("wide", "FL FR AUX0", "FL FR", ""),
    ] {
        assert_eq!(
            entry(chain, device, stream, "").as_deref(),
            Some(expected),
            "{chain}: {stream} on {device}"
        );
    }
    assert_eq!(entry("surround", FIVE_ONE, "FL FR", "stream.dont-remix=true").as_deref(), Some(".5.1"));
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
        assert_eq!(entry("wide", device, stream, properties), None, "{stream} on {device}");
    }
}

#[test]
fn the_servers_own_stand_in_and_the_sinks_of_roles_get_no_filter() {
    let mut world = World::new();
    world.plug("auto_null", "FL FR", "");
    world.plug("alarms", "FL FR", "policy.role-based.target=true");
    assert_eq!(world.filter_names(), [DESK]);
}

#[test]
fn two_devices_with_one_name_have_a_filter_each() {
    let mut world = World::new();
    world.plug("desk", "FL FR", "");
    assert_eq!(world.filters.len(), 2);
}

#[test]
fn a_stream_follows_its_stand_in_and_not_the_default() {
    let mut world = World::playing();
    world.plug("dock", "FL FR", "");
    world.graph.default_sink = Some("dock".into());
    assert_eq!(world.step(), []);
    world.answer("dock");
    world.step();
    assert_eq!(world.sent("music").unwrap(), "stereofield.dock");
}

#[test]
fn where_wireplumber_has_further_rules_nothing_is_foreseen() {
    for (sink, stream) in [("filter.smart=true", ""), ("device.intended-roles=Bell", "media.role=Bell")] {
        let mut world = World::new();
        world.plug("special", "FL FR", sink);
        world.start("sound", "FL FR", stream);
        assert_eq!(world.step(), []);
        world.place("sound", "special");
        world.step();
        assert_eq!(world.sent("sound"), None);
        world.answer("special");
        world.step();
        assert_eq!(world.sent("sound").unwrap(), "stereofield.special");
    }
}

#[test]
fn a_stand_in_asks_for_what_its_stream_asks_for() {
    let mut world = World::new();
    let dock = Some(Target::Object("dock".into()));
    world.plug("dock", "FL FR", "");
    let music = world.start("music", "FL FR", "target.object=stereofield.dock media.role=Music");
    world.step();
    world.wait(0.3);
    assert_eq!(world.stand_ins[0].1, Request { target: dock.clone(), is_pinned: false, role: None });
    world.graph.update_metadata(music, Some("target.object"), Some("dock"));
    world.step();
    world.wait(0.3);
    assert!(
        matches!(&world.stand_ins[..], [(_, it)] if *it == Request { target: dock, is_pinned: true, role: None })
    );
}

#[test]
fn a_stream_that_goes_elsewhere_than_its_stand_in_stays_there_and_is_reported() {
    let mut world = World::new();
    world.plug("dock", "FL FR", "");
    world.start("ruled", "FL FR", "");
    world.place("ruled", "dock");
    world.step();
    world.answer("desk");
    world.wait(5.0);
    assert!(world.sent("ruled").is_none() && world.stand_ins.is_empty() && world.last.deadline.is_none());
    assert!(world.last.problems[0].starts_with("ruled plays without effects"));
}

#[test]
fn while_wireplumber_waits_for_a_headset_nothing_is_written_or_made() {
    let mut world = World::playing();
    world.plug("speakers", "FL FR", "");
    world.remove("desk");
    world.graph.default_sink = Some("speakers".into());
    assert_eq!([world.step(), world.wait(2.5)].concat(), [Step::Link(DESK.into(), Vec::new())]);
    world.answer("speakers");
    world.step();
    assert_eq!(world.sent("music").unwrap(), "stereofield.speakers");
}

#[test]
fn with_the_last_device_our_sinks_go_too() {
    let mut world = World::playing();
    world.remove("desk");
    world.graph.default_sink = Some(DESK.into());
    world.step();
    assert!(world.filters.is_empty() && world.stand_ins.is_empty() && world.sent("music").is_none());
}

#[test]
fn a_filters_output_is_not_processed_again_and_the_devices_chain_plays_in_front_of_it() {
    let mut world = World::new();
    world.plug("eq", "FL FR", "node.link-group=eq");
    world.start("eq.out", "FL FR", "node.link-group=eq");
    world.place("eq.out", "desk");
    world.set_chain(Some("desk"), "karaoke");
    world.step();
    assert_eq!((world.sent("eq.out"), obstacle(&world, "eq.out")), (None, Some(Obstacle::PassesSoundOn)));
    assert_eq!(world.filter("stereofield.eq").chain[0].info().name, "panselect");
    world.set_chain(Some("eq"), "tape");
    world.step();
    assert_eq!(world.filter("stereofield.eq").chain[0].info().name, "stereoalign");
}

#[test]
fn a_loopback_from_a_source_is_a_program() {
    let mut world = World::new();
    world.add("line", "FL FR", false, "media.class=Audio/Source");
    world.add("loop.in", "FL FR", true, "media.class=Stream/Input/Audio node.link-group=loop");
    world.place("line", "loop.in");
    world.start("loop", "FL FR", "node.link-group=loop");
    world.place("loop", "desk");
    world.step();
    world.answer("desk");
    world.step();
    assert_eq!(world.sent("loop").unwrap(), DESK);
}

#[test]
fn a_program_that_records_another_sink_passes_its_sound_on() {
    for (recorded, recorder, player, is_passing) in [
        ("crossover", "application.process.id=7", "application.process.id=7", true),
        ("crossover", "application.process.id=7", "client.id=900", true),
        ("crossover", "application.process.id=7", "application.process.id=8", false),
        ("crossover", "application.process.id=7 stream.monitor=true", "application.process.id=7", false),
        ("desk", "application.process.id=7", "application.process.id=7", false),
    ] {
        let mut world = World::new();
        world.graph.clients.insert(900, Client { piped_from: vec![7], ..Client::default() });
        world.plug("crossover", "FL FR", "");
        world.add("recorder", "FL FR", true, &format!("media.class=Stream/Input/Audio {recorder}"));
        world.place(recorded, "recorder");
        world.start("player", "FL FR", player);
        world.place("player", "desk");
        world.step();
        assert_eq!(world.sent("player").is_none(), is_passing, "{recorder} on {recorded}, {player}");
    }
}

#[test]
fn a_virtual_sink_is_never_fed_its_own_output() {
    let mut world = World::new();
    world.plug("eq", "FL FR", "node.link-group=eq");
    world.start("eq.out", "FL FR", "node.link-group=eq");
    world.place("eq.out", "stereofield.eq");
    world.step();
    assert!(world.holders_of("eq").is_empty());
}

#[test]
fn a_filter_fades_before_its_only_stream_is_given_back() {
    let mut world = World::playing();
    world.wait(1.0);
    world.settings.set_rule("music", false).unwrap();
    assert_eq!(world.step(), [Step::Play(DESK.into(), Vec::new())]);
    world.wait(0.1);
    assert!(world.sent("music").is_none() && world.filter(DESK).chain.is_empty());
    world.place("music", "desk");
    world.step();
    assert!(!world.filter(DESK).chain.is_empty() && world.stand_ins.is_empty());
}

#[test]
fn one_stream_leaves_without_the_others_losing_their_effects() {
    let mut world = World::playing();
    world.play_on("game", "desk");
    world.settings.set_rule("game", false).unwrap();
    let mut steps = world.step();
    assert_eq!(world.sent("game").unwrap(), "stereofield.desk.leaving");
    world.obey("game");
    // A stream that has just been moved is idle for a moment.
    let game = world.id("game");
    world.graph.nodes.get_mut(&game).unwrap().is_running = false;
    steps.extend([world.step(), world.wait(0.4), world.wait(0.1)].concat());
    assert_eq!(world.sent("game"), None);
    world.place("game", "desk");
    steps.extend(world.step());
    assert!(steps.contains(&Step::Play("stereofield.desk.leaving".into(), Vec::new())));
    assert!(!steps.iter().any(|step| matches!(step, Step::Play(name, _) if name == DESK)));
    assert_eq!(world.filter_names(), [DESK]);
}

#[test]
fn a_stream_that_has_come_to_follow_the_default_goes_on_doing_so() {
    let mut world = World::playing();
    let stand_in = world.id(&world.stand_ins[0].0);
    world.graph.update_metadata(stand_in, Some("target.node"), Some("-1"));
    world.set_chain(None, "");
    let steps = [world.step(), world.wait(1.0), world.wait(0.1)].concat();
    assert!(steps.contains(&Step::GiveBack(world.id("music"), Some(Target::Default))));
}

/// WirePlumber pauses the players of a sink that goes.
#[test]
fn a_failed_filter_goes_only_after_its_streams_and_is_then_made_anew() {
    let mut world = World::playing();
    world.filter(DESK).fault = Some("it has stalled".into());
    world.step();
    assert_eq!((world.sent("music"), world.filter_names()), (None, vec![DESK]));
    assert_eq!(world.last.problems, ["desk plays without effects: it has stalled"]);
    world.place("music", "desk");
    assert!(world.step().contains(&Step::DropFilter(DESK.into())));
    world.wait(0.6);
    assert!(world.sent("music").is_some() && world.last.problems.is_empty());
}

#[test]
fn a_filter_of_the_wrong_shape_goes_only_after_its_streams() {
    let mut world = World::playing();
    world.set_chain(None, "surround");
    world.remove("desk");
    world.plug("desk", FIVE_ONE, "");
    world.answer("desk");
    world.step();
    assert_eq!((world.sent("music"), world.filter(DESK).spec.output.channels), (None, 2));
    world.place("music", "desk");
    world.step();
    assert_eq!((world.sent("music").unwrap(), world.filter(DESK).spec.output.channels), (DESK.into(), 6));
}

#[test]
fn a_cut_link_to_the_device_is_mended_and_a_cut_stand_in_replaced() {
    let mut world = World::playing();
    let first = world.stand_ins[0].0.clone();
    ["stereofield.desk.output", &first].iter().for_each(|node| world.cut(node));
    world.step();
    world.wait(0.6);
    assert_eq!(world.holders_of("desk"), ["stereofield.desk.output"]);
    world.wait(3.0);
    assert!(world.stand_ins[0].0 != first && world.sent("music").is_some());
}

#[test]
fn a_programs_cut_link_is_reported_and_mended_on_request() {
    let mut world = World::playing();
    world.cut("music");
    assert_eq!([world.step(), world.wait(60.0)].concat(), []);
    assert!(world.last.problems[0].contains("has been cut"));
    world.memory.retry();
    world.step();
    assert_eq!(world.sent("music"), None);
    world.wait(0.5);
    assert_eq!(world.sent("music"), None, "it has not left yet");
    world.place("music", "desk");
    world.step();
    assert!(world.sent("music").is_some() && world.last.problems.is_empty());
}

#[test]
fn a_stream_that_does_not_move_is_sent_again_and_at_last_reported() {
    let mut world = World::new();
    world.start("music", "FL FR", "");
    world.place("music", "desk");
    world.step();
    world.wait(0.3);
    world.answer("desk");
    let steps = [world.step(), world.wait(60.0)].concat();
    assert!((2..=3).contains(&steps.iter().filter(|step| matches!(step, Step::Divert(..))).count()));
    assert!(
        world.sent("music").is_none() && world.holders_of("desk").is_empty() && world.last.deadline.is_none()
    );
    assert!(world.last.problems[0].contains("does not move"));
}

#[test]
fn a_leveller_follows_its_programs_volume_and_other_chains_do_not_change() {
    for (chain, expected) in [("wide", None), ("voicelevel", Some("voicelevel input-volume=20"))] {
        let mut world = World::playing();
        world.set_chain(None, chain);
        world.step();
        let music = world.id("music");
        world.graph.nodes.get_mut(&music).unwrap().volume = Some(10.0);
        let expected = expected.map(|text| Chain::parse_built_in(text).unwrap().effects().to_vec());
        assert_eq!(world.step(), Vec::from_iter(expected.map(|chain| Step::Play(DESK.into(), chain))));
    }
}

#[test]
fn choosing_our_sink_chooses_its_device() {
    let mut world = World::new();
    world.graph.default_sink = Some(DESK.into());
    assert_eq!(world.step(), [Step::ChooseDefault("desk".into())]);
}

#[test]
fn without_a_session_manager_nothing_of_ours_is_kept() {
    let mut world = World::playing();
    world.graph.has_session_manager = false;
    world.step();
    assert!(world.filters.is_empty() && world.stand_ins.is_empty());
}

#[test]
fn a_combined_sink_that_plays_to_every_sink_is_kept_from_ours() {
    let mut world = World::playing();
    world.plug("both", "FL FR", "node.link-group=both");
    for (stream, sink) in [("direct", "desk"), ("double", DESK), ("loop", "stereofield.both")] {
        world.start(stream, "FL FR", "node.link-group=both");
        world.place(stream, sink);
    }
    world.step();
    let is_linked = ["direct", "double", "loop"].map(|name| world.graph.peers(world.id(name)).count() > 0);
    assert_eq!(is_linked, [true, false, false]);
}

#[test]
fn our_sinks_hide_from_a_combined_sink_only_where_they_could_crash_it() {
    for (version, group, class) in [
        ("0.3.65", "combine-sink-7-12", "Audio/Duplex"),
        ("0.3.65", "loopback-7-12", "Audio/Sink"),
        ("1.4.2", "combine-sink-7-12", "Audio/Sink"),
    ] {
        let mut world = World::new();
        world.graph.version = version.into();
        world.plug("other", "FL FR", &format!("node.link-group={group}"));
        assert_eq!(world.graph.class_for_own_sink(), class, "{version}, {group}");
    }
}

#[test]
fn only_a_virtual_sink_takes_over_a_chain_and_only_one_that_its_devices_share() {
    let mut world = World::new();
    world.plug("phones", "FL FR", "");
    world.plug("both", "FL FR", "node.link-group=both");
    world.add("mirror.in", "FL FR", true, "media.class=Stream/Input/Audio node.link-group=mirror");
    world.place("desk", "mirror.in");
    for (stream, group, sink) in
        [("mirror", "mirror", "phones"), ("left", "both", "desk"), ("right", "both", "phones")]
    {
        world.start(stream, "FL FR", &format!("node.link-group={group}"));
        world.place(stream, sink);
    }
    world.set_chain(Some("phones"), "tape");
    world.step();
    assert_eq!(
        [DESK, "stereofield.both"].map(|name| world.filter(name).chain[0].info().name),
        ["stereowiden"; 2]
    );
}

#[test]
fn a_stream_that_gets_a_further_link_by_hand_is_given_back() {
    let mut world = World::playing();
    world.plug("phones", "FL FR", "");
    world.wire("music", "phones");
    world.step();
    world.wait(1.0);
    world.wait(0.1);
    assert_eq!(world.sent("music"), None);
}

#[test]
fn nothing_is_foreseen_for_a_program_that_has_been_moved_before() {
    let mut world = World::playing();
    world.plug("phones", "FL FR", "");
    world.graph.update_metadata(world.id("music"), Some("target.object"), Some("phones"));
    world.step();
    world.remove("music");
    world.start("music", "FL FR", "");
    world.step();
    assert_eq!(world.sent("music"), None);
}

#[test]
fn an_excluded_program_that_names_our_sink_is_sent_to_its_device() {
    let mut world = World::new();
    world.settings.set_rule("game", false).unwrap();
    let game = world.start("game", "FL FR", "target.object=stereofield.desk");
    world.place("game", DESK);
    assert!(world.step().contains(&Step::GiveBack(game, Some(Target::Object("desk".into())))));
}
