//! Makes GObject properties from a parameter table.

use std::ffi::CString;

use gst::glib::{self, translate::from_glib};
use gst::prelude::*;
use stereofield_dsp::EffectInfo;
use stereofield_dsp::params::{Change, Kind, Param};

pub const LATENCY: &str = "latency";

pub fn latency_spec() -> glib::ParamSpec {
    glib::ParamSpecUInt::builder(LATENCY)
        .blurb("The delay in samples, once caps are known")
        .read_only()
        .build()
}

/// Returns the properties for the parameters that are `wanted`, for the aliases and for the readings.
pub fn param_specs(effect: &EffectInfo, type_name: &str, wanted: fn(&Param) -> bool) -> Vec<glib::ParamSpec> {
    let params = effect
        .params
        .iter()
        .filter(|param| wanted(param))
        .chain(effect.aliases.iter().map(|alias| &alias.param));
    let readings =
        effect.readings.iter().map(|reading| param_spec(reading, type_name, glib::ParamFlags::READABLE));
    params.map(|param| param_spec(param, type_name, flags_of(param))).chain(readings).collect()
}

fn flags_of(param: &Param) -> glib::ParamFlags {
    let mut flags = glib::ParamFlags::READWRITE | gst::PARAM_FLAG_MUTABLE_PLAYING;
    flags.set(gst::PARAM_FLAG_CONTROLLABLE, param.change != Change::Structural && !param.needs_bus);
    flags
}

fn param_spec(param: &Param, type_name: &str, flags: glib::ParamFlags) -> glib::ParamSpec {
    let Param { name, default, .. } = *param;
    let (min, max) = param.bounds();
    let blurb = match param.kind {
        Kind::OneOf(_) => format!("{} ({})", param.help, param.expected()),
        _ if param.unit.is_empty() => param.help.to_owned(),
        _ => format!("{} ({})", param.help, param.unit),
    };
    macro_rules! finish {
        ($builder:expr) => {
            $builder.nick(name).blurb(&blurb).flags(flags).build()
        };
    }
    match param.kind {
        Kind::Integer { .. } | Kind::OneOf(_) => finish!(
            glib::ParamSpecUInt::builder(name)
                .minimum(min as u32)
                .maximum(max as u32)
                .default_value(default as u32)
        ),
        Kind::Nanoseconds => {
            finish!(glib::ParamSpecUInt64::builder(name).minimum(1).default_value(default as u64))
        }
        Kind::Bool => finish!(glib::ParamSpecBoolean::builder(name).default_value(default != 0.0)),
        Kind::Text { default } => finish!(glib::ParamSpecString::builder(name).default_value(default)),
        Kind::Choice(names) => enum_spec(param, &blurb, flags, register_enum(type_name, param, names)),
        _ => finish!(glib::ParamSpecDouble::builder(name).minimum(min).maximum(max).default_value(default)),
    }
}

fn c_string(text: &str) -> CString {
    CString::new(text).expect("the tables hold no NUL")
}

fn register_enum(type_name: &str, param: &Param, names: &[&str]) -> glib::Type {
    use glib::gobject_ffi::{GEnumValue, g_enum_register_static};
    let camel_case = param.name.split('-').map(|word| word[..1].to_uppercase() + &word[1..]);
    let type_name = type_name.to_owned() + &camel_case.collect::<String>();
    // An effect's element and its part share the type. GLib sets up one class at a time.
    if let Some(known) = glib::Type::from_name(&type_name) {
        return known;
    }
    let type_name = c_string(&type_name);
    let values = names.iter().zip(param.option_help).zip(0..).map(|((name, help), value)| GEnumValue {
        value,
        value_name: c_string(help).into_raw(),
        value_nick: c_string(name).into_raw(),
    });
    let end = GEnumValue { value: 0, value_name: std::ptr::null(), value_nick: std::ptr::null() };
    let values = values.chain([end]).collect::<Vec<_>>().leak();
    // SAFETY: the array ends with a null entry, and it and its strings are leaked, as a static type needs.
    unsafe { from_glib(g_enum_register_static(type_name.as_ptr(), values.as_ptr())) }
}

/// Makes an enum property. The bindings' builder needs a Rust enum, and our types are registered at run time.
fn enum_spec(param: &Param, blurb: &str, flags: glib::ParamFlags, enum_type: glib::Type) -> glib::ParamSpec {
    use glib::translate::{IntoGlib, from_glib_none};
    let name = c_string(param.name);
    let blurb = c_string(blurb);
    // SAFETY: GLib copies the strings, the type is an enum, and the default is one of its values.
    unsafe {
        from_glib_none(glib::gobject_ffi::g_param_spec_enum(
            name.as_ptr(),
            name.as_ptr(),
            blurb.as_ptr(),
            enum_type.into_glib(),
            param.default as i32,
            flags.bits(),
        ))
    }
}

pub fn to_number(value: &glib::Value) -> Option<f64> {
    (value.get::<f64>().ok())
        .or_else(|| value.get::<u32>().ok().map(f64::from))
        .or_else(|| value.get::<bool>().ok().map(f64::from))
        .or_else(|| value.get::<u64>().ok().map(|number| number as f64))
        .or_else(|| glib::EnumValue::from_value(value).map(|(_, choice)| choice.value().into()))
}

pub fn to_value(number: f64, spec: &glib::ParamSpec) -> glib::Value {
    match spec.value_type() {
        glib::Type::F64 => number.to_value(),
        glib::Type::U32 => (number as u32).to_value(),
        glib::Type::U64 => (number as u64).to_value(),
        glib::Type::BOOL => (number != 0.0).to_value(),
        choice => glib::EnumClass::with_type(choice)
            .and_then(|class| class.to_value(number as i32))
            .unwrap_or_else(|| spec.default_value().clone()),
    }
}
