//! Runs the plugins in a host that does everything the standards allow, and some things that they do not.

mod host;
mod lv2_extensions;

use host::{Plugin, Standard};
use stereofield_dsp::params::LATENCY_MODE;
use stereofield_dsp::{Format, effects};
use stereofield_plugins::ladspa::{RangeHint, ladspa_descriptor};
use stereofield_plugins::ports::{Port, Role, controls, ports};
use stereofield_plugins::variants;
use stereofield_testkit::faults::Host;
use stereofield_testkit::*;

mod ladspa_faults {
    use super::{Plugin, Standard};

    stereofield_testkit::test_faults!(|settings, format| {
        Box::new(Plugin::open(Standard::Ladspa, settings, format).unwrap())
    });
}

mod lv2_faults {
    use super::{Plugin, Standard};

    stereofield_testkit::test_faults!(|settings, format| {
        Box::new(Plugin::open(Standard::Lv2, settings, format).unwrap())
    });
}

fn open(description: &str) -> Plugin {
    Plugin::open(Standard::Ladspa, &settings(description), Format::stereo(RATE)).unwrap()
}

#[test]
fn a_plugin_gives_its_effect_at_the_latency_reported_on_activation() {
    for info in effects::ALL {
        for description in LATENCY_MODES.map(|mode| format!("{} {mode}", info.name)) {
            let mut plugin = open(&description);
            let delay = plugin.latency() * plugin.outputs();
            let output = [plugin.run(&[]), plugin.run(&duet()), plugin.finish()].concat();
            assert!(error_db(&output[delay..], &render(&description, &duet())) < -100.0, "{description}");
        }
    }
}

#[test]
fn controls_out_of_range_act_as_their_bounds_and_nan_as_the_default() {
    let input = &duet()[..SECOND / 4];
    for info in effects::ALL {
        for (id, param) in controls(info) {
            let output = |value| {
                let mut plugin = open(info.name);
                plugin.set(id, value);
                plugin.interrupt();
                plugin.run(input)
            };
            let (min, max) = param.bounds();
            for (invalid, valid) in [(-1e30, min), (f64::INFINITY, max), (f64::NAN, param.default)] {
                assert!(output(invalid) == output(valid), "{} {}={invalid}", info.name, param.name);
            }
        }
    }
}

#[test]
fn a_structural_control_changes_while_running_without_allocation_or_click() {
    // The block holds a whole number of periods, so that it loops.
    let block = panned(&sine(500.0, 0.3, 960), -0.3);
    for info in effects::ALL {
        let mut plugin = open(info.name);
        for _ in 0..100 {
            plugin.run(&block);
        }
        let mut output = Vec::new();
        for index in [0, 2, 1, 0] {
            plugin.set(LATENCY_MODE, index as f64);
            let wanted = processor(&format!("{} {}", info.name, LATENCY_MODES[index]), RATE).latency();
            let arrived = (0..5000).any(|_| {
                output.extend(plugin.run(&block));
                std::thread::sleep(std::time::Duration::from_millis(2));
                plugin.latency() == wanted
            });
            assert!(arrived, "{} never reached {}", info.name, LATENCY_MODES[index]);
        }
        let click = click(&output, plugin.outputs(), 500.0);
        assert!(click < 0.005, "{}: {click}", info.name);
    }
}

/// Returns the default that a hint stands for, according to `ladspa.h`.
fn ladspa_default(&RangeHint { hints, lower, upper }: &RangeHint) -> f32 {
    let between = |share: f32| match hints & 0x10 {
        0 => lower * (1.0 - share) + upper * share,
        _ => (lower.ln() * (1.0 - share) + upper.ln() * share).exp(),
    };
    let defaults = [f32::NAN, lower, between(0.25), between(0.5), between(0.75), upper, f32::NAN, f32::NAN];
    [&defaults[..], &[0.0, 1.0, 100.0, 440.0]].concat()[(hints as usize & 0x3c0) >> 6]
}

#[test]
fn ladspa_hints_give_each_default_and_allow_each_value() {
    for (index, &variant) in variants::ALL.iter().enumerate() {
        let descriptor = ladspa_descriptor(index as _).unwrap();
        for (number, port) in ports(variant).iter().enumerate() {
            let Role::Control(_, param) = port.role else { continue };
            // SAFETY: a descriptor has a hint for each port.
            let hint = unsafe { &*descriptor.port_range_hints.add(number) };
            let default = f64::from(ladspa_default(hint));
            let (min, max) = param.bounds();
            assert!(
                (default - param.default).abs() <= 2e-4 * param.default.abs(),
                "{}: {default}",
                port.name
            );
            assert!(hint.lower <= min as f32 && hint.upper >= max as f32, "{}", port.name);
        }
    }
}

#[test]
fn an_unsupported_rate_is_refused() {
    for standard in [Standard::Ladspa, Standard::Lv2] {
        assert!(Plugin::open(standard, &settings("stereowiden"), Format::stereo(100)).is_none());
    }
}

/// Hosts store values by port index, so a line of this file may only grow at its end.
#[test]
fn ports_keep_their_order_and_defaults() {
    for line in include_str!("ports.txt").lines() {
        let (name, promised) = line.split_once(": ").unwrap();
        let describe = |port: &Port| match port.role {
            Role::Control(_, param) => format!("{}={} ", port.name, param.default),
            _ => format!("{} ", port.name),
        };
        let current: String = ports(*variants::ALL.iter().find(|variant| variant.label() == name).unwrap())
            .iter()
            .map(describe)
            .collect();
        assert!(current.starts_with(&format!("{promised} ")), "{name}: {current}");
    }
}
