//! Tests of the rules for streams that forbid reconnecting.

use super::*;

/// Returns a simulation in which WirePlumber has just linked the fixed stream "qt" to its device.
fn linked() -> Simulation {
    let mut sim = Simulation::new();
    let stream = sim.start("qt", "FL FR", "node.dont-reconnect=true");
    assert_eq!(sim.step(), []);
    sim.link_channels(stream, sim.id("desk"));
    sim
}

fn sink_of_qt(sim: &Simulation) -> Option<&str> {
    sim.graph.downstream(sim.id("qt")).next().map(|(_, sink)| sink.name())
}

#[test]
fn its_links_are_replaced_only_once_wireplumber_has_finished_with_them() {
    let mut sim = linked();
    let stream = sim.id("qt");
    sim.graph.nodes.get_mut(&stream).unwrap().is_running = false;
    assert_eq!(sim.step(), []);
    sim.graph.nodes.get_mut(&stream).unwrap().is_running = true;
    assert!(matches!(sim.step()[..], [Step::NoteSink(..)]));
    sim.wait(1.0);
    assert_eq!(sink_of_qt(&sim), Some(DESK));
    assert!(sim.probes.is_empty());
}

#[test]
fn it_returns_to_its_device_before_its_filter_goes() {
    let mut sim = linked();
    sim.step();
    sim.wait(1.0);
    sim.set_chain(None, "");
    sim.step();
    for _ in 0..3 {
        sim.wait(1.0);
        assert!(sink_of_qt(&sim).is_some());
    }
    assert_eq!((sink_of_qt(&sim), sim.filter_names()), (Some("desk"), Vec::new()));
}

#[test]
fn a_new_engine_links_it_at_once_after_a_crash() {
    for (chain, sink) in [("wide", DESK), ("", "desk")] {
        let mut sim = linked();
        sim.step();
        sim.wait(1.0);
        sim.remove(DESK);
        sim.remove(&format!("{DESK}.output"));
        sim.filters.clear();
        sim.history = History::default();
        sim.set_chain(None, chain);
        sim.step();
        assert_eq!(sink_of_qt(&sim), Some(sink));
    }
}

#[test]
fn one_whose_links_we_could_not_restore_is_left_alone() {
    let mut sim = linked();
    sim.graph.links.pop_last();
    sim.step();
    assert_eq!((sim.wait(1.0), sink_of_qt(&sim)), (Vec::new(), Some("desk")));
}

#[test]
fn it_does_not_play_on_unheard_when_its_device_has_gone() {
    let mut sim = linked();
    sim.step();
    sim.wait(1.0);
    sim.remove("desk");
    sim.step();
    sim.wait(1.0);
    assert_eq!((sink_of_qt(&sim), sim.filter_names()), (None, Vec::new()));
}
