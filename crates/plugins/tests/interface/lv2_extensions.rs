//! The SOFA file as a parameter: set and read by messages, and saved in the host's state.

use std::ffi::{CStr, c_char, c_void};
use std::ptr::{null, null_mut};
use std::sync::Mutex;

use assert_no_alloc::{assert_no_alloc, violation_count};
use stereofield_plugins::lv2::{self, Descriptor, Feature, state};
use stereofield_plugins::{forms, ports};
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

/// A sequence with one `patch:Set`, in words.
fn set_message(path: &str) -> Vec<u32> {
    let mut bytes = path.as_bytes().to_vec();
    bytes.resize((path.len() + 1).next_multiple_of(8), 0);
    let property =
        [standard("patch#property"), 0, 4, standard("atom#URID"), urid("urn:stereofield:parameter:sofa"), 0];
    let value = [standard("patch#value"), 0, path.len() as u32 + 1, standard("atom#Path")];
    let text = Vec::from_iter(bytes.as_chunks().0.iter().map(|&word| u32::from_ne_bytes(word)));
    let object = [&[0, standard("patch#Set")][..], &property, &value, &text].concat();
    let body = [&[0, 0, 0, 0, 4 * object.len() as u32, standard("atom#Object")][..], &object].concat();
    [&[4 * body.len() as u32, standard("atom#Sequence")][..], &body].concat()
}

type Stored = Option<(u32, u32, Vec<u8>)>;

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
    unsafe {
        *state.cast::<Stored>() = Some((key, kind, std::slice::from_raw_parts(value.cast(), size).to_vec()))
    };
    0
}

unsafe extern "C" fn retrieve(
    state: *mut c_void,
    key: u32,
    size: *mut usize,
    kind: *mut u32,
    _: *mut u32,
) -> *const c_void {
    let Some((_, own_kind, bytes)) =
        unsafe { &*state.cast::<Stored>() }.as_ref().filter(|stored| stored.0 == key)
    else {
        return null();
    };
    unsafe { (*size, *kind) = (bytes.len(), *own_kind) };
    bytes.as_ptr().cast()
}

struct Plugin {
    descriptor: &'static Descriptor,
    handle: *mut c_void,
    last_port: u32,
}

impl Plugin {
    fn new() -> Self {
        let index = forms::ALL.iter().position(|form| form.label() == "virtualsurround").unwrap();
        let descriptor = lv2::lv2_descriptor(index as u32).unwrap();
        let mapper = [null(), map as *const c_void];
        let feature =
            Feature { uri: c"http://lv2plug.in/ns/ext/urid#map".as_ptr(), data: mapper.as_ptr().cast() };
        let features = [&raw const feature, null()];
        let handle = unsafe {
            (descriptor.instantiate)(descriptor, RATE.into(), c"".as_ptr(), features.as_ptr().cast())
        };
        Self { descriptor, handle, last_port: ports::lv2_ports(forms::ALL[index]).len() as u32 - 1 }
    }

    fn state(&self) -> &state::Interface {
        unsafe { &*(self.descriptor.extension_data)(state::URI.as_ptr()).cast() }
    }

    /// Gives the left ear's sound for noise on the left, and the reply.
    fn run(&self, mut requests: Vec<u32>) -> (Vec<f32>, Vec<u32>) {
        let (mut sound, mut replies) = (noise(1, 0.3, 8192), vec![8184; 2048]);
        let (audio, connect) = (sound.as_mut_ptr().cast(), self.descriptor.connect_port);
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
            (self.descriptor.run)(self.handle, 8192);
        });
        assert_eq!(violation_count(), 0, "run allocated or freed");
        replies.truncate(2 + replies[0] as usize / 4);
        (sound, replies)
    }
}

impl Drop for Plugin {
    fn drop(&mut self) {
        unsafe { (self.descriptor.cleanup)(self.handle) }
    }
}

#[test]
fn the_path_is_set_while_running_then_saved_and_restored() {
    let steady_with = |sofa: &str| {
        let input = panned(&noise(1, 0.3, 8192).repeat(4), -1.0);
        let mut output = vec![0.0; input.len()];
        processor(&format!("virtualsurround sofa={sofa}"), RATE).process(&input, &mut output);
        channel(&output, 0, 2).split_off(3 * 8192)
    };
    let (expected, mut stored) = (steady_with(KEMAR), Stored::None);
    assert!(error_db(&steady_with(""), &expected) > -60.0);
    let plays_it = |plugin: &Plugin| {
        eventually("the file is heard", || error_db(&plugin.run(Vec::new()).0, &expected) < -100.0)
    };

    let first = Plugin::new();
    unsafe { (first.descriptor.activate)(first.handle) };
    assert_eq!(first.run(set_message(KEMAR)).1, set_message(KEMAR));
    plays_it(&first);
    assert_eq!(unsafe { (first.state().save)(first.handle, store, (&raw mut stored).cast(), 0, null()) }, 0);

    let second = Plugin::new();
    assert_eq!(
        unsafe { (second.state().restore)(second.handle, retrieve, (&raw mut stored).cast(), 0, null()) },
        0
    );
    unsafe { (second.descriptor.activate)(second.handle) };
    assert_eq!(second.run(Vec::new()).1, set_message(KEMAR));
    plays_it(&second);
}
