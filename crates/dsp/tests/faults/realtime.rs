//! What a real-time host relies on.

use assert_no_alloc::{AllocDisabler, assert_no_alloc, violation_count};
use proptest::prelude::*;
use stereofield_testkit::*;

use crate::{live_extremes, music, run};

#[global_allocator]
static ALLOCATOR: AllocDisabler = AllocDisabler;

pub fn block_sizes_do_not_matter(effect: &str) {
    let input = [music(15_000), vec![0.0; 50_000], music(8000)].concat();
    let blocks = prop::collection::vec(prop_oneof![1..=64usize, 1..=8192usize], 1..20);
    check_property(8, (prop::sample::select(&LATENCY_MODES[..]), blocks), |(mode, blocks)| {
        let mut processor = processor(&format!("{effect} {mode} limiter=true"), RATE);
        let whole = run(&mut processor, &input);
        processor.reset();
        let (mut rest, mut pieces) = (&input[..], Vec::new());
        for frames in blocks.iter().cycle() {
            let Some(block) = rest.split_off(..rest.len().min(2 * frames)).filter(|block| !block.is_empty())
            else {
                break;
            };
            pieces.extend(run(&mut processor, block));
        }
        assert!(pieces == whole);
    });
}

pub fn nothing_allocates(effect: &str) {
    let input = scaled(&music(3000), 8.0);
    for mode in LATENCY_MODES {
        let mut processor = processor(&format!("{effect} {mode}"), RATE);
        let (extremes, mut output) = (live_extremes(processor.settings()), vec![0.0; 3000 * 8]);
        assert_no_alloc(|| {
            for (id, param, value) in extremes.iter().copied() {
                for value in [value, param.default] {
                    processor.set(id, value);
                    processor.process(&input, &mut output);
                    processor.report();
                }
            }
            processor.reset();
        });
        assert_eq!(violation_count(), 0, "{mode}");
    }
}

pub fn silence_leaves_no_denormals(effect: &str) {
    let mut processor = processor(effect, RATE);
    let fading = music(SECOND).into_iter().enumerate().map(|(n, x)| x * (-(n as f32) / 900.0).exp());
    let mut output = run(&mut processor, &fading.collect::<Vec<_>>());
    // One silent channel keeps the effect awake while half of its state decays.
    output.extend(run(&mut processor, &interleave(&[noise(1, 0.1, 10 * SECOND), vec![0.0; 10 * SECOND]])));
    output.extend(run(&mut processor, &vec![0.0; 2 * SECOND]));
    assert!(!output.iter().any(|sample| sample.is_subnormal()));
    assert_eq!(peak(&run(&mut processor, &vec![0.0; SECOND])), 0.0);
}

pub fn latency_is_an_impulses_delay(effect: &str) {
    for rate in [8_000, 22_050, 44_100, 48_000, 96_000, 768_000] {
        for (mode, bypass) in LATENCY_MODES.into_iter().flat_map(|mode| [(mode, false), (mode, true)]) {
            let mut processor = processor(&format!("{effect} {mode} bypass={bypass} limiter={bypass}"), rate);
            let (latency, outputs) = (processor.latency(), processor.format().outputs);
            assert!(!mode.ends_with("low") || latency * 1000 <= 6 * rate as usize, "{latency} at {rate} Hz");
            let mut input = vec![0.0; 2 * (2 * latency + 100)];
            input[2 * 77..2 * 78].fill(0.5);
            let sums: Vec<f32> =
                run(&mut processor, &input).chunks(outputs).map(|frame| frame.iter().sum()).collect();
            let loudest = (0..sums.len()).max_by(|&a, &b| sums[a].abs().total_cmp(&sums[b].abs()));
            assert_eq!(loudest, Some(77 + latency), "{mode} at {rate} Hz");
        }
    }
}

pub fn reset_forgets_everything(effect: &str) {
    let (mut used, input) = (processor(effect, RATE), music(SECOND / 2));
    run(&mut used, &noise(1, 0.9, 33_334));
    used.reset();
    assert!(run(&mut used, &input) == run(&mut processor(effect, RATE), &input));
}
