//! Times each effect, and its FFTs alone. An iteration processes one second of 48 kHz stereo.

mod transforms;

use std::hint::black_box;

use criterion::{Criterion, criterion_group, criterion_main};
use stereofield_dsp::effects;
use stereofield_testkit::*;

fn every_effect(criterion: &mut Criterion) {
    let input = ensemble(SECOND);
    let mut output = vec![0.0; 8 * SECOND];
    for info in effects::ALL {
        let mut bare = transforms::bare(info.name, SECOND);
        criterion.bench_function(&format!("{} bare FFTs", info.name), |bencher| bencher.iter(&mut bare));
        for mode in LATENCY_MODES {
            let description = format!("{} {mode}", working(info.name));
            let mut processor = processor(&description, RATE);
            criterion.bench_function(&description, |bencher| {
                bencher.iter(|| processor.process(black_box(&input), black_box(&mut output)))
            });
        }
    }
}

criterion_group!(benches, every_effect);
criterion_main!(benches);
