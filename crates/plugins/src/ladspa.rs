//! The LADSPA 1.1 interface, as `ladspa.h` declares it.
//!
//! The declarations are our own, because the `ladspa-sys` crate is under the LGPL, and the `ladspa` crate brings its own
//! instance and port handling.

use std::ffi::{c_char, c_int, c_ulong, c_void};
use std::sync::LazyLock;

use stereofield_dsp::params::{Kind, Param};

use crate::instance::{self, leak_c_string};
use crate::ports::{Role, ports};
use crate::variants::{self, Variant};

const HARD_RT_CAPABLE: c_int = 0x4;

const INPUT: c_int = 0x1;
const OUTPUT: c_int = 0x2;
const CONTROL: c_int = 0x4;
const AUDIO: c_int = 0x8;

const BOUNDED: c_int = 0x1 | 0x2;
const TOGGLED: c_int = 0x4;
const LOGARITHMIC: c_int = 0x10;
const INTEGER: c_int = 0x20;
const DEFAULT_MINIMUM: c_int = 0x40;
const DEFAULT_LOW: c_int = 0x80;
const DEFAULT_MIDDLE: c_int = 0xC0;
const DEFAULT_HIGH: c_int = 0x100;
const DEFAULT_MAXIMUM: c_int = 0x140;
const DEFAULT_0: c_int = 0x200;
const DEFAULT_1: c_int = 0x240;
const DEFAULT_100: c_int = 0x280;
const DEFAULT_440: c_int = 0x2C0;

#[repr(C)]
pub struct RangeHint {
    pub hints: c_int,
    pub lower: f32,
    pub upper: f32,
}

#[repr(C)]
pub struct Descriptor {
    pub unique_id: c_ulong,
    pub label: *const c_char,
    pub properties: c_int,
    pub name: *const c_char,
    pub maker: *const c_char,
    pub copyright: *const c_char,
    pub port_count: c_ulong,
    pub port_descriptors: *const c_int,
    pub port_names: *const *const c_char,
    pub port_range_hints: *const RangeHint,
    pub implementation_data: *const c_void,
    pub instantiate: unsafe extern "C" fn(*const Descriptor, c_ulong) -> *mut c_void,
    pub connect_port: unsafe extern "C" fn(*mut c_void, c_ulong, *mut f32),
    pub activate: unsafe extern "C" fn(*mut c_void),
    pub run: unsafe extern "C" fn(*mut c_void, c_ulong),
    pub run_adding: Option<unsafe extern "C" fn(*mut c_void, c_ulong)>,
    pub set_run_adding_gain: Option<unsafe extern "C" fn(*mut c_void, f32)>,
    pub deactivate: Option<unsafe extern "C" fn(*mut c_void)>,
    pub cleanup: unsafe extern "C" fn(*mut c_void),
}

// SAFETY: a descriptor points only at data that is never changed or freed.
unsafe impl Send for Descriptor {}
unsafe impl Sync for Descriptor {}

/// Returns the plugin at `index`, or null after the last one.
#[unsafe(no_mangle)]
pub extern "C" fn ladspa_descriptor(index: c_ulong) -> Option<&'static Descriptor> {
    static DESCRIPTORS: LazyLock<Vec<Descriptor>> =
        LazyLock::new(|| variants::ALL.iter().map(describe).collect());
    DESCRIPTORS.get(index as usize)
}

fn describe(variant: &'static Variant) -> Descriptor {
    let ports = ports(*variant);
    let kinds = ports.iter().map(|port| match port.role {
        Role::Input => INPUT | AUDIO,
        Role::Output => OUTPUT | AUDIO,
        Role::Control(..) | Role::Enabled => INPUT | CONTROL,
        Role::Requests | Role::Replies => unreachable!("only LV2 has these ports"),
        Role::Latency => OUTPUT | CONTROL,
    });
    let hints = ports.iter().map(|port| match port.role {
        Role::Control(_, param) => range_hint(param),
        _ => RangeHint { hints: 0, lower: 0.0, upper: 0.0 },
    });
    Descriptor {
        unique_id: unique_id(&variant.label()),
        label: leak_c_string(&variant.label()),
        properties: HARD_RT_CAPABLE,
        name: leak_c_string(&variant.title()),
        maker: c"stereofield".as_ptr(),
        copyright: c"MIT AND CC-BY-SA-4.0".as_ptr(),
        port_count: ports.len() as c_ulong,
        port_descriptors: leak_array(kinds),
        port_names: leak_array(ports.iter().map(|port| leak_c_string(&port.name))),
        port_range_hints: leak_array(hints),
        implementation_data: std::ptr::from_ref(variant).cast(),
        instantiate,
        connect_port: instance::connect,
        activate: instance::activate,
        run: instance::run,
        run_adding: None,
        set_run_adding_gain: None,
        deactivate: None,
        cleanup: instance::cleanup,
    }
}

fn leak_array<T: 'static>(items: impl Iterator<Item = T>) -> *const T {
    items.collect::<Vec<_>>().leak().as_ptr()
}

/// Hashes the label into the top half of LADSPA's 24-bit range, so that an id does not change when effects are added.
fn unique_id(label: &str) -> c_ulong {
    let hash = label.bytes().fold(0_u32, |hash, byte| hash.wrapping_mul(31).wrapping_add(byte.into()));
    (0x80_0000 | hash & 0x7F_FFFF).into()
}

fn range_hint(param: &Param) -> RangeHint {
    let (lower, upper) = param.bounds();
    let kind = match param.kind {
        Kind::Bool => TOGGLED,
        Kind::Float { .. } => BOUNDED,
        _ => BOUNDED | INTEGER,
    };
    let named = [
        (DEFAULT_0, 0.0),
        (DEFAULT_1, 1.0),
        (DEFAULT_100, 100.0),
        (DEFAULT_440, 440.0),
        (DEFAULT_MINIMUM, lower),
        (DEFAULT_MAXIMUM, upper),
    ];
    let (default, [lower, upper]) = match named.into_iter().find(|(_, value)| *value == param.default) {
        Some((hint, _)) => (hint, [lower, upper]),
        // A range without zero may be logarithmic, which needs less widening for a default near its lower end.
        None if lower > 0.0 => {
            let (hint, range) = widened([lower.ln(), upper.ln()], param.default.ln());
            (hint | LOGARITHMIC, range.map(f64::exp))
        }
        None => widened([lower, upper], param.default),
    };
    RangeHint { hints: kind | default, lower: lower as f32, upper: upper as f32 }
}

/// LADSPA can place a default only at a quarter, a half or three quarters of the range. This returns the hint that
/// needs the least widening of the range, and the widened range. A value in the added part acts as the nearest bound.
fn widened([lower, upper]: [f64; 2], default: f64) -> (c_int, [f64; 2]) {
    let hints = [(DEFAULT_LOW, 0.25), (DEFAULT_MIDDLE, 0.5), (DEFAULT_HIGH, 0.75)];
    let width = |share: f64| ((default - lower) / share).max((upper - default) / (1.0 - share));
    let narrowest = hints.into_iter().min_by(|a, b| width(a.1).total_cmp(&width(b.1)));
    let (hint, share) = narrowest.unwrap_or(hints[1]);
    let below = share * width(share);
    (hint, [lower.min(default - below), upper.max(default - below + width(share))])
}

unsafe extern "C" fn instantiate(descriptor: *const Descriptor, rate: c_ulong) -> *mut c_void {
    // SAFETY: the host passes one of our descriptors, whose data is its variant.
    let variant = unsafe { *(*descriptor).implementation_data.cast::<Variant>() };
    instance::instantiate(variant, ports(variant), None, u32::try_from(rate).unwrap_or(u32::MAX))
}
