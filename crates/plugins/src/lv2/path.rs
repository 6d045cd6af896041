//! A file's path as an LV2 parameter: `patch:Set` changes it, and `patch:Get` asks for it.
//!
//! Messages are atoms: a size, a type and a body, padded to eight bytes. They are read and written as bytes here, so that
//! a malformed one cannot lead out of its buffer.

use std::ffi::{CStr, CString, c_char, c_void};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use stereofield_dsp::EffectInfo;
use stereofield_dsp::params::Id;

use super::{feature, parameter_uri};
use crate::builder::MAX_TEXT;
use crate::engine::Engine;
use crate::ports;

pub(crate) const ATOM_HEADER: usize = 8;

#[repr(C)]
struct UridMap {
    handle: *mut c_void,
    map: unsafe extern "C" fn(*mut c_void, *const c_char) -> u32,
}

/// The host's numbers for the URIs that the messages use.
pub(super) struct Urids {
    pub parameter: u32,
    pub path: u32,
    sequence: u32,
    object: u32,
    urid: u32,
    get: u32,
    set: u32,
    property: u32,
    value: u32,
}

pub(crate) struct PathParameter {
    pub(super) id: Id,
    pub(super) urids: Urids,
    /// A copy for `save`, which may run beside `run` and must not keep it from the engine.
    pub(super) saved: Mutex<String>,
    /// Whether the host and that copy have yet to be told the path.
    pub(super) is_news: AtomicBool,
}

fn word(bytes: &[u8], index: usize) -> Option<u32> {
    bytes.as_chunks().0.get(index).copied().map(u32::from_ne_bytes)
}

/// Walks atoms that each follow eight bytes of something else: the events of a sequence, or the properties of an object.
/// Gives the first word of those bytes, the atom's type and its body.
fn atoms(mut bytes: &[u8]) -> impl Iterator<Item = (u32, u32, &[u8])> {
    std::iter::from_fn(move || {
        let (key, size, kind) = (word(bytes, 0)?, word(bytes, 2)? as usize, word(bytes, 3)?);
        let body = bytes.get(16..)?.get(..size)?;
        bytes = bytes.get(16 + size.next_multiple_of(8)..).unwrap_or_default();
        Some((key, kind, body))
    })
}

impl PathParameter {
    /// `None` if the effect has no path, or the host maps no URIs.
    ///
    /// # Safety
    ///
    /// `features` is null or a host's list.
    pub(super) unsafe fn new(info: &EffectInfo, features: *const c_void) -> Option<Self> {
        let (id, param) = ports::path(info)?;
        // SAFETY: that is the type of this feature.
        let host: &UridMap = unsafe { feature(features, c"http://lv2plug.in/ns/ext/urid#map") }?;
        // SAFETY: the host's function takes its handle and any URI.
        let map =
            |uri: String| CString::new(uri).map_or(0, |uri| unsafe { (host.map)(host.handle, uri.as_ptr()) });
        let names = [
            "atom#Path",
            "atom#Sequence",
            "atom#Object",
            "atom#URID",
            "patch#Get",
            "patch#Set",
            "patch#property",
            "patch#value",
        ];
        let [path, sequence, object, urid, get, set, property, value] =
            names.map(|name| map(format!("http://lv2plug.in/ns/ext/{name}")));
        let urids = Urids {
            parameter: map(parameter_uri(param.name)),
            path,
            sequence,
            object,
            urid,
            get,
            set,
            property,
            value,
        };
        Some(Self { id, urids, saved: String::with_capacity(MAX_TEXT).into(), is_news: true.into() })
    }

    /// Takes the body of the input port's sequence.
    pub fn read(&self, sequence: &[u8], engine: &mut Engine) {
        let urids = &self.urids;
        for (_, _, object) in
            atoms(sequence.get(8..).unwrap_or_default()).filter(|(_, kind, _)| *kind == urids.object)
        {
            let find = |key, kind| {
                atoms(object.get(8..)?).find(|own| (own.0, own.1) == (key, kind)).map(|(_, _, body)| body)
            };
            let property = find(urids.property, urids.urid).and_then(|body| word(body, 0));
            if word(object, 1) == Some(urids.get) {
                self.is_news.store(true, Relaxed);
            } else if (word(object, 1), property) == (Some(urids.set), Some(urids.parameter))
                && let Some(path) = find(urids.value, urids.path).and_then(text)
            {
                engine.set_text(self.id, path);
                self.is_news.store(true, Relaxed);
            }
        }
    }

    /// Fills the output port's buffer, header and all, with a sequence.
    pub fn reply(&self, engine: &Engine, buffer: &mut [u8]) {
        let (urids, path) = (&self.urids, engine.text(self.id));
        let mut put = |at: usize, words: &[u32]| {
            buffer
                .as_chunks_mut()
                .0
                .iter_mut()
                .skip(at)
                .zip(words)
                .for_each(|(bytes, word)| *bytes = word.to_ne_bytes());
        };
        put(0, &[8, urids.sequence, 0, 0]);
        let Some(mut saved) = self.is_news.load(Relaxed).then(|| self.saved.try_lock().ok()).flatten() else {
            return;
        };
        path.clone_into(&mut saved);
        self.is_news.store(false, Relaxed);
        let (size, padded) = (path.len() as u32 + 1, (path.len() + 1).next_multiple_of(8));
        let event = [0, 0, 48 + padded as u32, urids.object, 0, urids.set];
        let properties =
            [urids.property, 0, 4, urids.urid, urids.parameter, 0, urids.value, 0, size, urids.path];
        let start = 16 + size_of_val(&event) + size_of_val(&properties);
        put(4, &event);
        put(4 + event.len(), &properties);
        let Some(room) = buffer.get_mut(start..start + padded) else { return };
        room.fill(0);
        room[..path.len()].copy_from_slice(path.as_bytes());
        buffer[..4].copy_from_slice(&((start + padded - ATOM_HEADER) as u32).to_ne_bytes());
    }
}

/// The body of a path.
pub(super) fn text(body: &[u8]) -> Option<&str> {
    CStr::from_bytes_until_nul(body).ok()?.to_str().ok()
}
