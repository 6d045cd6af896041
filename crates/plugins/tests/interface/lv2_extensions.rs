//! Tests the files' LV2 parameters, which messages set and get and which are saved in the host's state.

use std::ffi::{CStr, c_char, c_void};
use std::ptr::{null, null_mut};
use std::sync::Mutex;

use assert_no_alloc::{assert_no_alloc, violation_count};
use lv2_raw::sys::{LV2_Descriptor, LV2_Feature, LV2_STATE__interface, LV2_State_Interface};
use stereofield_plugins::{lv2, ports, variants};
use stereofield_testkit::*;

const KEMAR: &str = "/usr/share/libmysofa/MIT_KEMAR_normal_pinna.sofa";

fn urid(uri: &str) -> u32 {
    static URIS: Mutex<Vec<String>> = Mutex::new(Vec::new());
    let mut uris = URIS.lock().unwrap();
    let index = uris.iter().position(|known| known == uri).unwrap_or(uris.len());
    if index == uris.len() {
        uris.push(uri.to_owned());
    }
    index as u32 + 1
}

fn standard(name: &str) -> u32 {
    urid(&format!("http://lv2plug.in/ns/ext/{name}"))
}

/// Returns a sequence with one `patch:Set`, as 32-bit words.
fn set_message(name: &str, path: &str) -> Vec<u32> {
    let mut bytes = path.as_bytes().to_vec();
    bytes.resize((path.len() + 1).next_multiple_of(8), 0);
    let property = [
        standard("patch#property"),
        0,
        4,
        standard("atom#URID"),
        urid(&format!("urn:stereofield:parameter:{name}")),
        0,
    ];
    let value = [standard("patch#value"), 0, path.len() as u32 + 1, standard("atom#Path")];
    let text = Vec::from_iter(bytes.as_chunks().0.iter().map(|&word| u32::from_ne_bytes(word)));
    let object = [&[0, standard("patch#Set")][..], &property, &value, &text].concat();
    let body = [&[0, 0, 0, 0, 4 * object.len() as u32, standard("atom#Object")][..], &object].concat();
    [&[4 * body.len() as u32, standard("atom#Sequence")][..], &body].concat()
}

#[derive(Default)]
struct Stored {
    key: u32,
    kind: u32,
    bytes: Vec<u8>,
}

// SAFETY: in all of these, the handle is live, and each pointer is what LV2 says and outlives the call.
unsafe extern "C" fn map(_: *mut c_void, uri: *const c_char) -> u32 {
    urid(unsafe { CStr::from_ptr(uri) }.to_str().unwrap())
}

unsafe extern "C" fn store(
    state: *mut c_void,
    key: u32,
    value: *const c_void,
    size: usize,
    kind: u32,
    _: u32,
) -> u32 {
    let bytes = unsafe { std::slice::from_raw_parts(value.cast(), size) }.to_vec();
    unsafe { *state.cast() = Stored { key, kind, bytes } };
    0
}

unsafe extern "C" fn retrieve(
    state: *mut c_void,
    key: u32,
    size: *mut usize,
    kind: *mut u32,
    _: *mut u32,
) -> *const c_void {
    let stored: &Stored = unsafe { &*state.cast() };
    if stored.key != key {
        return null();
    }
    unsafe { size.write(stored.bytes.len()) };
    unsafe { kind.write(stored.kind) };
    stored.bytes.as_ptr().cast()
}

struct Plugin {
    descriptor: &'static LV2_Descriptor,
    handle: *mut c_void,
    last_port: u32,
}

impl Plugin {
    fn new() -> Self {
        let index = variants::ALL.iter().position(|variant| variant.label() == "virtualsurround").unwrap();
        let descriptor = lv2::lv2_descriptor(index as u32).unwrap();
        let mapper = [null(), map as *const c_void];
        let feature = LV2_Feature {
            URI: c"http://lv2plug.in/ns/ext/urid#map".as_ptr(),
            data: mapper.as_ptr().cast_mut().cast(),
        };
        let features = [&raw const feature, null()];
        let _environment = crate::host::ENVIRONMENT.lock().unwrap();
        let handle = unsafe {
            descriptor.instantiate.unwrap()(descriptor, RATE.into(), c"".as_ptr(), features.as_ptr().cast())
        };
        Self { descriptor, handle, last_port: ports::lv2_ports(variants::ALL[index]).len() as u32 - 1 }
    }

    fn state(&self) -> &LV2_State_Interface {
        unsafe { &*self.descriptor.extension_data.unwrap()(LV2_STATE__interface.as_ptr().cast()).cast() }
    }

    /// Runs a block of noise on the left input, and returns the left output and the reply.
    fn run(&self, mut requests: Vec<u32>) -> (Vec<f32>, Vec<u32>) {
        let mut sound = noise(1, 0.3, 8192);
        let mut replies = vec![8184; 2048];
        let audio = sound.as_mut_ptr().cast();
        let connect = self.descriptor.connect_port.unwrap();
        let requests = if requests.is_empty() { null_mut() } else { requests.as_mut_ptr().cast() };
        assert_no_alloc(|| unsafe {
            for (port, data) in [
                (0, audio),
                (2, audio),
                (self.last_port - 1, requests),
                (self.last_port, replies.as_mut_ptr().cast()),
            ] {
                connect(self.handle, port, data);
            }
            self.descriptor.run.unwrap()(self.handle, 8192);
        });
        assert_eq!(violation_count(), 0, "run allocated or freed");
        replies.truncate(2 + replies[0] as usize / 4);
        (sound, replies)
    }
}

impl Drop for Plugin {
    fn drop(&mut self) {
        unsafe { self.descriptor.cleanup.unwrap()(self.handle) }
    }
}

#[test]
fn a_path_is_set_while_running_then_saved_and_restored() {
    set_save_and_restore("sofa", KEMAR);
    set_save_and_restore("brir", &ROOM_FILE);
}

fn set_save_and_restore(name: &str, path: &str) {
    let steady_with = |path: &str| {
        let input = panned(&noise(1, 0.3, 8192).repeat(4), -1.0);
        let mut output = vec![0.0; input.len()];
        processor(&format!("virtualsurround {name}={path}"), RATE).process(&input, &mut output);
        channel(&output, 0, 2).split_off(3 * 8192)
    };
    let expected = steady_with(path);
    let mut stored = Stored::default();
    let state = (&raw mut stored).cast();
    assert!(error_db(&steady_with(""), &expected) > -60.0);
    let plays_it = |plugin: &Plugin| {
        eventually("the file is heard", || error_db(&plugin.run(Vec::new()).0, &expected) < -100.0)
    };

    let first = Plugin::new();
    unsafe { first.descriptor.activate.unwrap()(first.handle) };
    first.run(Vec::new());
    assert_eq!(first.run(set_message(name, path)).1, set_message(name, path));
    plays_it(&first);
    assert_eq!(unsafe { first.state().save.unwrap()(first.handle, Some(store), state, 0, null()) }, 0);

    let second = Plugin::new();
    assert_eq!(
        unsafe { second.state().restore.unwrap()(second.handle, Some(retrieve), state, 0, null()) },
        0
    );
    unsafe { second.descriptor.activate.unwrap()(second.handle) };
    // The first reply has an event for each parameter, after the sequence's header.
    let events =
        ["sofa", "brir"].map(|own| set_message(own, if own == name { path } else { "" }).split_off(4));
    assert_eq!(second.run(Vec::new()).1[4..], events.concat());
    plays_it(&second);
}

#[test]
fn an_empty_state_keeps_the_head_that_the_environment_names() {
    // The other tests must not see the variable, so this one runs again in a process of its own.
    if std::env::var_os("STEREOFIELD_SOFA").is_none() {
        let mut again = std::process::Command::new(std::env::current_exe().unwrap());
        let output = again.arg("an_empty_state_keeps").env("STEREOFIELD_SOFA", KEMAR).succeeds();
        return assert!(output.contains("1 passed"));
    }
    let plugin = Plugin::new();
    let mut empty = Stored::default();
    let state = (&raw mut empty).cast();
    assert_eq!(
        unsafe { plugin.state().restore.unwrap()(plugin.handle, Some(retrieve), state, 0, null()) },
        0
    );
    unsafe { plugin.descriptor.activate.unwrap()(plugin.handle) };
    let events = [("sofa", KEMAR), ("brir", "")].map(|(name, path)| set_message(name, path).split_off(4));
    assert_eq!(plugin.run(Vec::new()).1[4..], events.concat());
}
