//! What matters to a real-time host: the worst small call, idle cost, memory and start-up time.

use std::hint::black_box;
use std::time::Instant;

use stereofield_dsp::{Processor, effects};
use stereofield_testkit::*;

const BLOCK: usize = 64;

/// The seconds that each call takes, sorted.
fn calls(processor: &mut Processor, input: &[f32], frames: usize) -> Vec<f64> {
    let mut output = vec![0.0; 8 * frames];
    let time = |block| {
        let start = Instant::now();
        processor.process(block, black_box(&mut output));
        start.elapsed().as_secs_f64()
    };
    let mut seconds: Vec<_> = input.chunks(2 * frames).map(time).collect();
    seconds.sort_by(f64::total_cmp);
    seconds
}

/// Of quarter-second calls, so that other processes hardly count.
fn median_cost(description: &str, input: &[f32]) -> f64 {
    let seconds = calls(&mut processor(description, RATE), input, SECOND / 4);
    seconds[seconds.len() / 2]
}

fn resident_megabytes() -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").expect("this benchmark needs Linux");
    let kilobytes = status
        .lines()
        .find_map(|line| line.strip_prefix("RssAnon:")?.strip_suffix("kB")?.trim().parse().ok());
    kilobytes.map_or(f64::NAN, |kilobytes: f64| kilobytes / 1024.0)
}

fn main() {
    let music = ensemble(20 * SECOND);
    let silence = vec![0.0; music.len()];
    // Kept to the end, so that no effect reuses another's memory.
    let mut instances = Vec::new();
    println!("| Effect | Worst call: low | balanced | quality | Silence | Bypass | Memory | Start |");
    println!("|---|---|---|---|---|---|---|---|");
    for info in effects::ALL {
        let effect = working(info.name);
        let (before, mut starts) = (resident_megabytes(), Vec::new());
        for _ in 0..20 {
            let start = Instant::now();
            let mut instance = processor(&effect, RATE);
            starts.push(start.elapsed().as_secs_f64());
            calls(&mut instance, &music[..SECOND], BLOCK);
            instances.push(instance);
        }
        let megabytes = (resident_megabytes() - before) / 20.0;
        starts.sort_by(f64::total_cmp);
        print!("| `{}` ", info.name);
        for mode in LATENCY_MODES {
            let seconds = calls(&mut processor(&format!("{effect} {mode}"), RATE), &music, BLOCK);
            print!("| {:.1}% ", 100.0 * seconds[seconds.len() * 999 / 1000] * SECOND as f64 / BLOCK as f64);
        }
        let idle = [median_cost(&effect, &silence), median_cost(&format!("{effect} bypass=true"), &music)];
        let [silent, bypassed] = idle.map(|cost| 100.0 * cost / median_cost(&effect, &music));
        println!("| {silent:.0}% | {bypassed:.0}% | {megabytes:.2} MB | {:.1} ms |", 1e3 * starts[10]);
    }
}
