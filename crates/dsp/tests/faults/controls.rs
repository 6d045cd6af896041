//! Controls that move while sound plays.

use stereofield_testkit::*;

use crate::{live_extremes, run};

pub fn stepping_any_control_does_not_click(effect: &str) {
    // Whole periods, so that the part can be repeated.
    const HZ: f64 = 440.0;
    let part = panned(&sine(HZ, 0.3, SECOND / 4), 0.3);
    for mode in ["latency-mode=low", "latency-mode=balanced"] {
        for (id, param, value) in live_extremes(&settings(effect)) {
            let mut processor = processor(&format!("{effect} {mode}"), RATE);
            let before = processor.settings().get(id);
            run(&mut processor, &part);
            let mut output = Vec::new();
            for value in [value, before] {
                processor.set(id, value);
                output.extend(run(&mut processor, &part));
            }
            // No step within 40 dB of the sine.
            let worst = click(&output, processor.format().outputs, HZ) / peak(&output).max(0.3);
            assert!(worst < 0.01, "{mode} {}={value}: {worst}", param.name);
        }
    }
}
