//! The plugins under a host that does everything the standards allow, and some things that they do not.

use std::ffi::{CStr, c_void};

use assert_no_alloc::{AllocDisabler, assert_no_alloc, violation_count};
use stereofield_dsp::{EffectInfo, effects};
use stereofield_plugins::ladspa::{Descriptor, ladspa_descriptor};
use stereofield_plugins::ports::{Port, Role, controls, ports};
use stereofield_testkit::*;

#[global_allocator]
static ALLOCATOR: AllocDisabler = AllocDisabler;

/// Always in place, with each output on the other channel's input.
struct Host {
    descriptor: &'static Descriptor,
    handle: *mut c_void,
    ports: Vec<Port>,
    values: *mut f32,
}

fn descriptor(info: &EffectInfo) -> &'static Descriptor {
    // SAFETY: labels are C strings.
    let matches = |found: &&Descriptor| unsafe { CStr::from_ptr(found.label) }.to_str() == Ok(info.name);
    (0..).map_while(|index| ladspa_descriptor(index)).find(matches).unwrap()
}

// SAFETY, throughout: the handle lives until `drop`, and every port's memory outlives its use.
impl Host {
    fn new(info: &'static EffectInfo, changes: &[(&str, f32)]) -> Self {
        let (descriptor, ports) = (descriptor(info), ports(info));
        let handle = unsafe { (descriptor.instantiate)(descriptor, RATE.into()) };
        let values = vec![0.0; ports.len()].leak().as_mut_ptr();
        (0..ports.len())
            .for_each(|port| unsafe { (descriptor.connect_port)(handle, port as _, values.add(port)) });
        let host = Self { descriptor, handle, ports, values };
        controls(info).for_each(|(_, param)| host.set(param.name, param.default as f32));
        changes.iter().for_each(|&(name, value)| host.set(name, value));
        host.activate();
        host
    }

    fn activate(&self) {
        unsafe { (self.descriptor.activate)(self.handle) }
    }

    fn port(&self, name: &str) -> *mut f32 {
        unsafe { self.values.add(self.ports.iter().position(|port| port.name == name).unwrap()) }
    }

    fn set(&self, name: &str, value: f32) {
        unsafe { self.port(name).write(value) }
    }

    fn latency(&self) -> usize {
        unsafe { self.port("latency").read() as usize }
    }

    fn outputs(&self) -> usize {
        self.ports.iter().filter(|port| matches!(port.role, Role::Output)).count()
    }

    fn run(&self, stereo: &[f32]) -> Vec<f32> {
        let frames = stereo.len() / 2;
        let mut buffers = vec![channel(stereo, 1, 2), channel(stereo, 0, 2)];
        buffers.resize(self.outputs(), vec![0.0; frames]);
        let data: Vec<_> = buffers.iter_mut().map(|buffer| buffer.as_mut_ptr()).collect();
        assert_no_alloc(|| unsafe {
            for (port, &data) in [data[1], data[0]].iter().chain(&data).enumerate() {
                (self.descriptor.connect_port)(self.handle, port as _, data);
            }
            (self.descriptor.run)(self.handle, frames as _);
        });
        assert_eq!(violation_count(), 0, "run allocated or freed");
        interleave(&buffers)
    }
}

impl Drop for Host {
    fn drop(&mut self) {
        unsafe { (self.descriptor.cleanup)(self.handle) }
    }
}

fn music() -> Vec<f32> {
    mix(&[panned(&melody(1, 220.0, SECOND / 2), -0.8), panned(&melody(2, 330.0, SECOND / 2), 0.0)])
}

#[test]
fn any_block_size_in_place_gives_the_effect_at_the_latency_reported_on_activation() {
    for info in effects::ALL {
        for (index, mode) in LATENCY_MODES.iter().enumerate() {
            let host = Host::new(info, &[("latency-mode", index as f32)]);
            let latency = host.latency();
            let input = [music(), vec![0.0; 2 * latency]].concat();
            let (mut rest, mut output) = (&input[..], host.run(&[]));
            for frames in [1, 8192, 63, 257, 1000].into_iter().cycle().take(50) {
                output.extend(host.run(rest.split_off(..rest.len().min(2 * frames)).unwrap()));
            }
            let expected = render(&format!("{} {mode}", info.name), &music());
            assert!(
                error_db(&output[latency * host.outputs()..], &expected) < -100.0,
                "{} {mode}",
                info.name
            );
        }
    }
}

#[test]
fn controls_out_of_range_act_as_their_bounds_and_nan_as_the_default() {
    for info in effects::ALL {
        for (_, param) in controls(info) {
            let (min, max) = param.bounds();
            for (wild, tame) in [(-1e30, min), (f32::INFINITY, max), (f32::NAN, param.default)] {
                let output = |value| Host::new(info, &[(param.name, value)]).run(&music()[..SECOND / 4]);
                assert!(output(wild) == output(tame as f32), "{} {}={wild}", info.name, param.name);
            }
        }
    }
}

#[test]
fn activation_forgets_earlier_sound() {
    for info in effects::ALL {
        let host = Host::new(info, &[]);
        host.run(&noise(1, 0.5, SECOND));
        host.activate();
        assert_eq!(peak(&host.run(&vec![0.0; SECOND])), 0.0, "{}", info.name);
    }
}

#[test]
fn a_structural_control_changes_while_running_without_allocation_or_click() {
    // A whole number of periods, so that it loops.
    let block = panned(&sine(500.0, 0.3, 960), -0.3);
    for info in effects::ALL {
        let host = Host::new(info, &[]);
        (0..100).for_each(|_| drop(host.run(&block)));
        let mut output = Vec::new();
        for index in [0, 2, 1, 0] {
            host.set("latency-mode", index as f32);
            let wanted = processor(&format!("{} {}", info.name, LATENCY_MODES[index]), RATE).latency();
            let arrived = (0..5000).any(|_| {
                output.extend(host.run(&block));
                std::thread::sleep(std::time::Duration::from_millis(2));
                host.latency() == wanted
            });
            assert!(arrived, "{} never reached {}", info.name, LATENCY_MODES[index]);
        }
        let click = click(&output, host.outputs(), 500.0);
        assert!(click < 0.005, "{}: {click}", info.name);
    }
}

#[test]
fn an_unsupported_rate_is_refused() {
    let descriptor = descriptor(effects::ALL[0]);
    // SAFETY: the descriptor is the plugin's own.
    assert!(unsafe { (descriptor.instantiate)(descriptor, 100) }.is_null());
}
