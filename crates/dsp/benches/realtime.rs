//! Measures what matters to a real-time host: CPU time, the worst small call, idle cost, memory and start-up time.

mod transforms;

use std::hint::black_box;
use std::time::Instant;

use stereofield_dsp::{Format, Processor, effects};
use stereofield_testkit::*;

const BLOCK: usize = 64;

/// Returns the time of each call in seconds, sorted.
fn call_times(processor: &mut Processor, input: &[f32], frames: usize) -> Vec<f64> {
    let inputs = processor.format().inputs;
    let mut output = vec![0.0; 8 * frames];
    let time = |block| {
        let start = Instant::now();
        processor.process(block, black_box(&mut output));
        start.elapsed().as_secs_f64()
    };
    let mut seconds: Vec<_> = input.chunks(inputs * frames).map(time).collect();
    seconds.sort_by(f64::total_cmp);
    seconds
}

/// Returns the time to process a second: for the effect, its FFTs alone, silence and bypass. The four are interleaved, and
/// the results are medians, so that other processes hardly matter.
fn costs(name: &str, effect: &str, music: &[f32]) -> [f64; 4] {
    let mut processors = ["", "", "bypass=true"].map(|more| processor(&format!("{effect} {more}"), RATE));
    let mut bare = transforms::bare(name, SECOND);
    let silence = vec![0.0; 2 * SECOND];
    let mut round = |second: &[f32]| {
        let mut cost =
            |index: usize, input| call_times(&mut processors[index], input, 1024).iter().sum::<f64>();
        let start = Instant::now();
        bare();
        let transforms = start.elapsed().as_secs_f64();
        [cost(0, second), transforms, cost(1, &silence), cost(2, second)]
    };
    let mut rounds: Vec<_> = music.chunks(2 * SECOND).cycle().take(200).map(&mut round).collect();
    std::array::from_fn(|column| {
        rounds.sort_by(|a, b| a[column].total_cmp(&b[column]));
        rounds[rounds.len() / 2][column]
    })
}

/// Returns the 99.9th percentile of the calls' times, in percent of the time that a call's sound lasts.
fn slow_call(processor: &mut Processor, input: &[f32]) -> f64 {
    let seconds = call_times(processor, input, BLOCK);
    100.0 * seconds[seconds.len() * 999 / 1000] * SECOND as f64 / BLOCK as f64
}

/// The median time and the mean memory that a new instance takes.
struct Start {
    seconds: f64,
    megabytes: f64,
}

fn start(effect: &str, music: &[f32], instances: &mut Vec<Processor>) -> Start {
    let before = resident_megabytes();
    let mut seconds = Vec::new();
    for _ in 0..20 {
        let start = Instant::now();
        let mut instance = processor(effect, RATE);
        seconds.push(start.elapsed().as_secs_f64());
        call_times(&mut instance, &music[..SECOND], BLOCK);
        instances.push(instance);
    }
    seconds.sort_by(f64::total_cmp);
    Start { seconds: seconds[10], megabytes: (resident_megabytes() - before) / 20.0 }
}

fn time_measured_rooms() {
    println!("\n| 7.1 in a measured room | Worst call: low | balanced | quality |\n|---|---|---|---|");
    let input = noise(1, 0.05, 8 * 20 * SECOND);
    for seconds in [1, 4] {
        let file = tempfile::NamedTempFile::new().expect("a temporary file");
        std::fs::write(&file, float_wav(RATE, &room(RATE, seconds * SECOND))).expect("space for it");
        let cells = LATENCY_MODES.map(|mode| {
            let settings = settings(&format!("virtualsurround {mode} brir={}", file.path().display()));
            let mut processor =
                Processor::new(&settings, Format { rate: RATE, inputs: 8, outputs: 2 }).expect("7.1");
            format!("{:.1}%", slow_call(&mut processor, &input))
        });
        println!("| {seconds} s | {} |", cells.join(" | "));
    }
}

fn main() {
    let music = ensemble(20 * SECOND);
    let defaults = effects::ALL.iter().map(|info| (info.name, working(info.name)));
    let effects = Vec::from_iter(defaults.chain([("panselect", "panselect method=voice".to_owned())]));
    // Memory is measured first, and the instances are kept, so that no effect reuses what another has freed.
    let mut instances = Vec::new();
    let starts = Vec::from_iter(effects.iter().map(|(_, effect)| start(effect, &music, &mut instances)));
    println!(
        "\n| Effect | A second takes | Its FFTs | Ratio | Worst call: low | balanced | quality | Silence | Bypass | Memory | Start |"
    );
    println!("|---|---|---|---|---|---|---|---|---|---|---|");
    for ((name, effect), Start { seconds, megabytes }) in effects.into_iter().zip(starts) {
        let [cost, bare, silent, bypassed] = costs(name, &effect, &music);
        print!("| `{effect}` | {:.2} ms | {:.2} ms | {:.1} ", 1e3 * cost, 1e3 * bare, cost / bare);
        for mode in LATENCY_MODES {
            print!("| {:.1}% ", slow_call(&mut processor(&format!("{effect} {mode}"), RATE), &music));
        }
        let [silent, bypassed] = [silent, bypassed].map(|idle| 100.0 * idle / cost);
        println!("| {silent:.0}% | {bypassed:.0}% | {megabytes:.2} MB | {:.1} ms |", 1e3 * seconds);
    }
    time_measured_rooms();
}
