//! Files' paths as LV2 parameters. A `patch:Set` message changes one, and `patch:Get` asks for them.
//!
//! Messages are atoms, which have a size, a type and a body that is padded to eight bytes. They are read and written as
//! bytes here, because `lv2_raw`'s iterators trust each size, so that a malformed atom could lead out of its buffer.

use std::ffi::CStr;
use std::ptr::NonNull;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use lv2_raw::sys::*;
use parking_lot::Mutex;
use stereofield_dsp::EffectInfo;
use stereofield_dsp::params::Id;

use crate::builder::MAX_TEXT_BYTES;
use crate::effect::LiveEffect;
use crate::ports;

pub(crate) const ATOM_HEADER: usize = size_of::<LV2_Atom>();

/// The host's numbers for the URIs that the messages use.
pub(crate) struct Urids {
    pub path: u32,
    sequence: u32,
    object: u32,
    urid: u32,
    get: u32,
    set: u32,
    property: u32,
    value: u32,
}

pub(crate) struct PathParameters {
    pub urids: Urids,
    pub all: Vec<PathParameter>,
}

pub(crate) struct PathParameter {
    pub id: Id,
    pub urid: u32,
    /// A copy of the path for `save`, which may be called during `run` and must not lock the effect.
    pub saved: Mutex<String>,
    /// Whether the host and that copy have yet to receive the current path.
    pub needs_reply: AtomicBool,
}

/// Returns the data of the host's feature with this zero-terminated URI.
///
/// # Safety
///
/// `features` must be null or a host's list, and `T` must be the type that the URI stands for.
pub(crate) unsafe fn host_feature<'a, T>(features: *const *const LV2_Feature, uri: &[u8]) -> Option<&'a T> {
    let features = NonNull::new(features.cast_mut())?;
    // SAFETY: the list ends with a null pointer, and each entry has a URI.
    unsafe {
        let mut all = (0..).map_while(|index| features.add(index).read().as_ref());
        all.find(|feature| CStr::from_ptr(feature.URI).to_bytes_with_nul() == uri)?.data.cast::<T>().as_ref()
    }
}

fn word(bytes: &[u8], index: usize) -> Option<u32> {
    bytes.as_chunks().0.get(index).copied().map(u32::from_ne_bytes)
}

/// Writes as many of `words` as fit, from the word at `index` on.
fn write_words(buffer: &mut [u8], index: usize, words: &[u32]) {
    for (bytes, word) in buffer.as_chunks_mut().0.iter_mut().skip(index).zip(words) {
        *bytes = word.to_ne_bytes();
    }
}

/// An event of a sequence, or a property of an object.
struct Element<'a> {
    /// A property's key. In an event, this word is part of the time stamp.
    key: u32,
    kind: u32,
    body: &'a [u8],
}

/// Iterates over the elements in the body of a sequence or an object. Both begin with an eight-byte header.
fn elements(container: &[u8]) -> impl Iterator<Item = Element<'_>> {
    let mut bytes = container.get(8..).unwrap_or_default();
    std::iter::from_fn(move || {
        let size = word(bytes, 2)? as usize;
        let element =
            Element { key: word(bytes, 0)?, kind: word(bytes, 3)?, body: bytes.get(16..)?.get(..size)? };
        bytes = bytes.get(16 + size.next_multiple_of(8)..).unwrap_or_default();
        Some(element)
    })
}

/// Parses the body of a path atom.
pub(crate) fn parse_path(body: &[u8]) -> Option<&str> {
    CStr::from_bytes_until_nul(body).ok()?.to_str().ok()
}

impl PathParameters {
    /// Returns `None` if the effect has no path, or the host maps no URIs. `features` must be null or a host's list.
    pub unsafe fn new(info: &EffectInfo, features: *const *const LV2_Feature) -> Option<Self> {
        // SAFETY: that is the type of this feature.
        let host: &LV2_URID_Map = unsafe { host_feature(features, LV2_URID__map) }?;
        let map_uri = host.map?;
        // SAFETY: the host's function takes its handle and any zero-terminated URI.
        let map = |uri: &[u8]| unsafe { map_uri(host.handle, uri.as_ptr().cast()) };
        let urids = Urids {
            path: map(LV2_ATOM__Path),
            sequence: map(LV2_ATOM__Sequence),
            object: map(LV2_ATOM__Object),
            urid: map(LV2_ATOM__URID),
            get: map(LV2_PATCH__Get),
            set: map(LV2_PATCH__Set),
            property: map(LV2_PATCH__property),
            value: map(LV2_PATCH__value),
        };
        let parameter = |(id, param)| PathParameter {
            id,
            urid: map((ports::parameter_uri(param) + "\0").as_bytes()),
            saved: String::with_capacity(MAX_TEXT_BYTES).into(),
            needs_reply: true.into(),
        };
        let all = Vec::from_iter(ports::paths(info).map(parameter));
        (!all.is_empty()).then_some(Self { urids, all })
    }

    /// Handles the messages in the body of the input port's sequence.
    pub fn read(&self, sequence: &[u8], effect: &mut LiveEffect) {
        let urids = &self.urids;
        for message in elements(sequence).filter(|event| event.kind == urids.object) {
            let find = |key, kind| elements(message.body).find(|it| it.key == key && it.kind == kind);
            let method = word(message.body, 1);
            let property = find(urids.property, urids.urid).and_then(|it| word(it.body, 0));
            for parameter in &self.all {
                if method == Some(urids.get) {
                    parameter.needs_reply.store(true, Relaxed);
                } else if method == Some(urids.set)
                    && property == Some(parameter.urid)
                    && let Some(path) = find(urids.value, urids.path).and_then(|it| parse_path(it.body))
                {
                    effect.set_text(parameter.id, path);
                    parameter.needs_reply.store(true, Relaxed);
                }
            }
        }
    }

    /// Writes a sequence, with its header, to the output port's buffer. It holds a `patch:Set` for each reply that is due.
    pub fn reply(&self, effect: &LiveEffect, buffer: &mut [u8]) {
        let mut length = 2 * ATOM_HEADER;
        for parameter in self.all.iter().filter(|parameter| parameter.needs_reply.load(Relaxed)) {
            let Some(mut saved) = parameter.saved.try_lock() else { continue };
            let path = effect.settings.text(parameter.id);
            path.clone_into(&mut saved);
            parameter.needs_reply.store(false, Relaxed);
            let rest = buffer.get_mut(length..).unwrap_or_default();
            length += self.write_event(parameter.urid, path, rest).unwrap_or(0);
        }
        write_words(buffer, 0, &[(length - ATOM_HEADER) as u32, self.urids.sequence, 0, 0]);
    }

    /// Writes a `patch:Set` event, and returns its length in bytes if all of it has fitted.
    fn write_event(&self, parameter: u32, path: &str, buffer: &mut [u8]) -> Option<usize> {
        let urids = &self.urids;
        let size = path.len() + 1;
        let padded = size.next_multiple_of(8);
        let event = [0, 0, 48 + padded as u32, urids.object, 0, urids.set];
        let properties =
            [urids.property, 0, 4, urids.urid, parameter, 0, urids.value, 0, size as u32, urids.path];
        write_words(buffer, 0, &event);
        write_words(buffer, event.len(), &properties);
        let start = size_of_val(&event) + size_of_val(&properties);
        let body = buffer.get_mut(start..start + padded)?;
        body.fill(0);
        body[..path.len()].copy_from_slice(path.as_bytes());
        Some(start + padded)
    }
}
