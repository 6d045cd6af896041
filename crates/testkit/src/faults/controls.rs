//! Checks that every parameter has an effect, and can change without a click.

use stereofield_dsp::params::{Kind, LATENCY_MODE, LIMITER};

use super::subject::{Subject, live_extremes};
use crate::*;

pub fn stepping_any_control_does_not_click(subject: Subject) {
    // The part holds whole periods, so that it can be repeated. The notch for a lower tone also hides that tone's octaves.
    let hz = if subject.pitch_ratio() == 1.0 { 440.0 } else { 220.0 };
    let part = panned(&sine(hz, 0.3, SECOND / 4), 0.3);
    for mode in ["latency-mode=low", "latency-mode=balanced"] {
        for (id, param, value) in live_extremes(&subject.settings()) {
            let mut host = subject.with(mode).start();
            host.run(&part);
            let mut output = Vec::new();
            for value in [value, subject.settings().get(id)] {
                host.set(id, value);
                output.extend(host.run(&part));
            }
            // Any click must be 40 dB below the sine.
            let worst = click(&output, subject.outputs(), hz) / peak(&output).max(0.3);
            assert!(worst < 0.01, "{mode} {}={value}: {worst}", param.name);
        }
    }
}

/// The prefixes of parameters that apply only with other settings, and those settings.
const PREREQUISITES: [(&str, &str); 7] = [
    ("depth", "mode=suppress"),
    ("beta", "mode=enhance"),
    ("lift", "mode=enhance"),
    ("target-pan", "mode=repan"),
    ("speaker-angle", "output=speakers"),
    ("compressor-", "compressor-ratio=4 compressor-threshold=-22"),
    ("gate-", "gate-ratio=4 gate-threshold=-18"),
];
/// These parameters need other input, so their effects' own tests cover them.
const TESTED_ELSEWHERE: [&str; 6] = [
    "virtualsurround center-gain",
    "virtualsurround lfe-gain",
    "stereoalign latency-mode",
    "stereoalign polarity",
    "stereoalign search",
    "voicelevel max-lift",
];

pub fn every_control_that_applies_changes_the_sound(subject: Subject) {
    let has_voice = subject.description.contains("focus=voice");
    let voice = scaled(&panned(&speech(0, SECOND / 4), 0.0), f32::from(has_voice));
    let input = mix(&[ensemble(SECOND / 4), music(SECOND / 4), voice, noise(3, 0.03, SECOND / 2)]);
    // The leveller's frames matter only to speech that it raises.
    let whisper_frames = if subject.description.starts_with("voicelevel") { SECOND / 2 } else { 0 };
    let input = [scaled(&panned(&speech(0, whisper_frames), 0.0), 0.1), input].concat();
    for mode in LATENCY_MODES {
        for (id, param) in subject.settings().info().rows() {
            // The limiter needs an overload, and has checks of its own.
            if id == LIMITER || param.needs_bus || matches!(param.kind, Kind::Text { .. }) {
                continue;
            }
            let needed = PREREQUISITES
                .iter()
                .find(|(name, _)| param.name.starts_with(name))
                .map_or("", |(_, mode)| mode);
            let subject = subject.with(mode).with(needed);
            let full_name = format!("{} {}", subject.settings().info().name, param.name);
            // A measured room sounds the same at every latency.
            let is_only_latency = id == LATENCY_MODE && subject.description.contains("brir=");
            if is_only_latency || !subject.settings().applies(id) || TESTED_ELSEWHERE.contains(&&*full_name) {
                continue;
            }
            let (min, max) = param.bounds();
            let values = match param.kind {
                Kind::OneOf(values) => [values[1].into(), max],
                _ if param.unit == "Hz" => [min, max.min(2000.0)],
                _ if param.unit == "dB" => [min, max],
                // This avoids the maximum, because the pans -2 and 2 are the same position.
                Kind::Float { .. } => [min, 0.4 * min + 0.6 * max],
                _ => [min, min + 1.0],
            };
            let [first, second] = values
                .map(|value| subject.with(&format!("{}={}", param.name, param.format(value))).render(&input));
            assert!(error_db(&first, &second) > -70.0, "{mode}: {} does nothing", param.name);
        }
    }
}
