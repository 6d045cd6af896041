//! Checks of block sizes, latency, seeks and very short streams.

use std::cell::LazyCell;

use proptest::prelude::*;

use super::subject::Subject;
use crate::*;

pub fn block_sizes_do_not_matter(subject: Subject) {
    let input = [music(15_000), vec![0.0; 50_000], music(8000)].concat();
    let blocks = prop::collection::vec(prop_oneof![1..=64usize, 1..=8192usize], 1..20);
    let subjects = LATENCY_MODES.map(|mode| subject.with(mode));
    let in_one_block = subjects.each_ref().map(|subject| LazyCell::new(|| subject.start().run(&input)));
    check_property(8, (0..subjects.len(), blocks), |(mode, blocks)| {
        let mut host = subjects[mode].start();
        let mut rest = &input[..];
        let mut pieces = Vec::new();
        for frames in blocks.iter().cycle() {
            let Some(block) = rest.split_off(..rest.len().min(2 * frames)).filter(|block| !block.is_empty())
            else {
                break;
            };
            pieces.extend(host.run(block));
        }
        assert!(pieces == *in_one_block[mode]);
    });
}

pub fn latency_is_an_impulses_delay(subject: Subject) {
    for rate in [8_000, 22_050, 44_100, 48_000, 96_000, 768_000] {
        for (mode, bypass) in LATENCY_MODES.into_iter().flat_map(|mode| [(mode, false), (mode, true)]) {
            let mut host = subject.with(&format!("{mode} bypass={bypass} limiter={bypass}")).start_at(rate);
            let latency = host.latency();
            // A change of key needs several periods of a bass note.
            let low_limit_ms = if subject.pitch_ratio() == 1.0 { 6.5 } else { 42.0 };
            let milliseconds = 1e3 * latency as f64 / f64::from(rate);
            assert!(!mode.ends_with("low") || milliseconds <= low_limit_ms, "{latency} at {rate} Hz");
            let mut input = vec![0.0; 2 * (2 * latency + 100)];
            input[2 * 77..2 * 78].fill(0.5);
            let sums: Vec<f32> =
                host.run(&input).chunks(subject.outputs()).map(|frame| frame.iter().sum()).collect();
            let loudest = (0..sums.len()).max_by(|&a, &b| sums[a].abs().total_cmp(&sums[b].abs()));
            assert_eq!(loudest, Some(77 + latency), "{mode} at {rate} Hz");
        }
    }
}

pub fn a_seek_or_a_pause_clears_the_state(subject: Subject) {
    let mut used = subject.start();
    for input in [music(SECOND / 2), vec![0.0; SECOND]] {
        used.run(&noise(1, 0.9, 33_334));
        used.interrupt();
        let output = used.run(&input);
        assert!((peak(&output) == 0.0) == (peak(&input) == 0.0));
        // A leveller keeps the level that it has found.
        assert!(subject.description.starts_with("voicelevel") || output == subject.start().run(&input));
    }
}

pub fn the_shortest_clips_come_out_whole(subject: Subject) {
    for frames in [0, 1, 1440, 9000] {
        let mut last_sample = vec![0.0; frames];
        if let Some(sample) = last_sample.last_mut() {
            *sample = 0.5;
        }
        let output = subject.render(&panned(&last_sample, -0.8));
        let outputs = subject.outputs();
        assert_eq!(output.len(), frames * outputs);
        assert!(frames == 0 || peak(&output[(frames - 1) * outputs..]) > 0.01, "{frames} frames");
    }
}
