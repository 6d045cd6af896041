//! Each effect beside the bare transforms: one second of 48 kHz stereo per iteration.

use std::hint::black_box;

use criterion::{Criterion, criterion_group, criterion_main};
use num_complex::Complex32;
use stereofield_dsp::effects;
use stereofield_testkit::*;

/// The balanced mode's frame and hop.
const SIZE: usize = 2048;
const HOP: usize = 1024;

fn bare_ffts(criterion: &mut Criterion) {
    let mut planner = rustfft::FftPlanner::new();
    let transforms = [planner.plan_fft_forward(SIZE), planner.plan_fft_inverse(SIZE)];
    let frame: Vec<_> =
        noise(1, 0.5, 2 * SIZE).chunks(2).map(|pair| Complex32::new(pair[0], pair[1])).collect();
    let (mut work, mut scratch) = (frame.clone(), frame.clone());
    criterion.bench_function("bare FFTs", |bencher| {
        bencher.iter(|| {
            for _ in 0..SECOND.div_ceil(HOP) {
                work.copy_from_slice(&frame);
                transforms
                    .iter()
                    .for_each(|fft| fft.process_with_scratch(black_box(&mut work), &mut scratch));
            }
        })
    });
}

fn every_effect(criterion: &mut Criterion) {
    let (input, mut output) = (ensemble(SECOND), vec![0.0; 8 * SECOND]);
    for info in effects::ALL {
        for mode in LATENCY_MODES {
            let description = format!("{} {mode}", working(info.name));
            let mut processor = processor(&description, RATE);
            criterion.bench_function(&description, |bencher| {
                bencher.iter(|| processor.process(black_box(&input), black_box(&mut output)))
            });
        }
    }
}

criterion_group!(benches, bare_ffts, every_effect);
criterion_main!(benches);
