//! A host inside the test, for either standard. It always runs in place, with each output on another
//! channel's input, and checks that `run` allocates nothing.

use std::cell::Cell;
use std::ffi::c_void;
use std::ptr::null;
use std::sync::Mutex;

use assert_no_alloc::{AllocDisabler, assert_no_alloc, violation_count};
use lv2_raw::sys::LV2_Descriptor;
use stereofield_dsp::params::Id;
use stereofield_dsp::{EffectInfo, Format, Settings};
use stereofield_plugins::ports::{Port, Role, controls, environment_variables, ports};
use stereofield_plugins::variants::{self, Variant};
use stereofield_plugins::{ladspa, lv2};
use stereofield_testkit::faults::Host;
use stereofield_testkit::*;

#[global_allocator]
static ALLOCATOR: AllocDisabler = AllocDisabler;

/// Plugins read their files' paths from the environment, so only one may be instantiated at a time.
pub static ENVIRONMENT: Mutex<()> = Mutex::new(());

#[derive(Clone, Copy)]
pub enum Standard {
    Ladspa,
    Lv2,
}

#[derive(Clone, Copy)]
enum Descriptor {
    Ladspa(&'static ladspa::Descriptor),
    Lv2(&'static LV2_Descriptor),
}

/// Calls a function that both standards have.
macro_rules! call {
    ($plugin:expr, $function:ident $(, $argument:expr)*) => {
        // SAFETY: the handle lives until `drop`, and every port's memory outlives its use.
        match $plugin.descriptor {
            Descriptor::Ladspa(it) => unsafe { (it.$function)($plugin.handle $(, $argument as _)*) },
            Descriptor::Lv2(it) => unsafe { it.$function.unwrap()($plugin.handle $(, $argument as _)*) },
        }
    };
}

pub struct Plugin {
    info: &'static EffectInfo,
    inputs: usize,
    descriptor: Descriptor,
    handle: *mut c_void,
    ports: Vec<Port>,
    values: Vec<Cell<f32>>,
}

impl Plugin {
    /// Returns `None` if the plugin refuses to be instantiated.
    pub fn open(standard: Standard, settings: &Settings, format: Format) -> Option<Self> {
        let info = settings.info();
        let rate = format.rate;
        let variant = Variant::for_channels(info, format.inputs);
        let index = variants::ALL.iter().position(|&other| other == variant)?;
        let descriptor = match standard {
            Standard::Ladspa => Descriptor::Ladspa(ladspa::ladspa_descriptor(index as _)?),
            Standard::Lv2 => Descriptor::Lv2(lv2::lv2_descriptor(index as _)?),
        };
        let environment = ENVIRONMENT.lock().unwrap();
        for (id, variable) in environment_variables(info) {
            // SAFETY: only Rust's standard library reads the environment here, and it takes a lock.
            unsafe { std::env::set_var(variable, settings.text(id)) };
        }
        // SAFETY: the descriptor is the plugin's own, and it asks for no features.
        let handle = match descriptor {
            Descriptor::Ladspa(it) => unsafe { (it.instantiate)(it, rate.into()) },
            Descriptor::Lv2(it) => unsafe { it.instantiate.unwrap()(it, rate.into(), c"".as_ptr(), null()) },
        };
        for (_, variable) in environment_variables(info) {
            // SAFETY: as above.
            unsafe { std::env::remove_var(variable) };
        }
        drop(environment);
        if handle.is_null() {
            return None;
        }
        let ports = ports(variant);
        let values = vec![Cell::new(0.0); ports.len()];
        let mut plugin = Self { info, inputs: variant.input.channels, descriptor, handle, ports, values };
        for port in 0..plugin.ports.len() {
            call!(plugin, connect_port, port, plugin.values[port].as_ptr());
        }
        for (id, _) in controls(info) {
            plugin.set(id, settings.get(id));
        }
        plugin.interrupt();
        Some(plugin)
    }

    fn value(&self, name: &str) -> Option<&Cell<f32>> {
        self.ports.iter().position(|port| port.name == name).map(|port| &self.values[port])
    }

    pub fn outputs(&self) -> usize {
        self.ports.iter().filter(|port| matches!(port.role, Role::Output)).count()
    }
}

impl Host for Plugin {
    fn set(&mut self, id: Id, value: f64) {
        if let Some(port) = self.value(self.info.params[id.0].name) {
            port.set(value as f32);
        }
    }

    fn latency(&self) -> usize {
        self.value("latency").unwrap().get() as usize
    }

    fn run(&mut self, input: &[f32]) -> Vec<f32> {
        let frames = input.len() / self.inputs;
        let mut buffers =
            Vec::from_iter((0..self.inputs).rev().map(|index| channel(input, index, self.inputs)));
        buffers.resize(self.outputs().max(self.inputs), vec![0.0; frames]);
        let data: Vec<_> = buffers.iter_mut().map(|buffer| buffer.as_mut_ptr()).collect();
        assert_no_alloc(|| {
            for (port, &data) in data[..self.inputs].iter().rev().chain(&data[..self.outputs()]).enumerate() {
                call!(self, connect_port, port, data);
            }
            call!(self, run, frames);
        });
        assert_eq!(violation_count(), 0, "run allocated or freed");
        interleave(&buffers[..self.outputs()])
    }

    fn finish(&mut self) -> Vec<f32> {
        self.run(&vec![0.0; self.inputs * self.latency()])
    }

    fn interrupt(&mut self) {
        call!(self, activate);
    }
}

impl Drop for Plugin {
    fn drop(&mut self) {
        call!(self, cleanup);
    }
}
