//! PipeWire's binary parameters, to and from plain values.

use std::io::Cursor;

use anyhow::{Context, Result};
use pipewire::spa::pod::deserialize::PodDeserializer;
use pipewire::spa::pod::serialize::PodSerializer;
use pipewire::spa::pod::{ChoiceValue, Object, Pod, Property, Value, ValueArray};
use pipewire::spa::sys::*;
use pipewire::spa::utils::{Choice, ChoiceEnum, Id};
use stereofield_dsp::Layout;

use super::graph::{Format, Route};

const CHANNELS: [(&str, u32); 22] = [
    ("MONO", SPA_AUDIO_CHANNEL_MONO),
    ("FL", SPA_AUDIO_CHANNEL_FL),
    ("FR", SPA_AUDIO_CHANNEL_FR),
    ("FC", SPA_AUDIO_CHANNEL_FC),
    ("LFE", SPA_AUDIO_CHANNEL_LFE),
    ("RL", SPA_AUDIO_CHANNEL_RL),
    ("RR", SPA_AUDIO_CHANNEL_RR),
    ("FLC", SPA_AUDIO_CHANNEL_FLC),
    ("FRC", SPA_AUDIO_CHANNEL_FRC),
    ("RC", SPA_AUDIO_CHANNEL_RC),
    ("SL", SPA_AUDIO_CHANNEL_SL),
    ("SR", SPA_AUDIO_CHANNEL_SR),
    ("LFE2", SPA_AUDIO_CHANNEL_LFE2),
    ("TFL", SPA_AUDIO_CHANNEL_TFL),
    ("TFR", SPA_AUDIO_CHANNEL_TFR),
    ("TFC", SPA_AUDIO_CHANNEL_TFC),
    ("TC", SPA_AUDIO_CHANNEL_TC),
    ("TRL", SPA_AUDIO_CHANNEL_TRL),
    ("TRR", SPA_AUDIO_CHANNEL_TRR),
    ("TSL", SPA_AUDIO_CHANNEL_TSL),
    ("TSR", SPA_AUDIO_CHANNEL_TSR),
    ("TRC", SPA_AUDIO_CHANNEL_TRC),
];

/// Stands for the name of a loudspeaker that is not in the list above, such as one on the floor.
const OTHER_PLACE: &str = "other";
/// Stands for the name of a channel that has only a number.
pub(crate) const NO_PLACE: &str = "AUX";

/// `None` unless these are known loudspeakers, the front pair among them.
pub(crate) fn layout_of(positions: &[impl AsRef<str>]) -> Option<Layout> {
    let positions = Vec::from_iter(positions.iter().map(AsRef::as_ref));
    Layout::from_positions(&positions)
        .filter(|layout| layout.mask & Layout::STEREO.mask == Layout::STEREO.mask)
}

/// PipeWire's names for a layout's channels.
pub(crate) fn positions(layout: Layout) -> Vec<String> {
    if layout.channels == 1 { vec!["MONO".to_owned()] } else { layout.positions() }
}

fn fields(pod: &Pod) -> Option<Vec<Property>> {
    match PodDeserializer::deserialize_any_from(pod.as_bytes()).ok()?.1 {
        Value::Object(object) => Some(object.properties),
        _ => None,
    }
}

fn field(fields: &[Property], key: u32) -> Option<&Value> {
    fields.iter().find(|field| field.key == key).map(|field| &field.value)
}

/// A parameter that is ready to be sent.
pub(crate) struct Parameter(Vec<u8>);

impl Parameter {
    fn new(type_: u32, id: u32, properties: Vec<Property>) -> Result<Self> {
        let object = Value::Object(Object { type_, id, properties });
        Ok(Self(PodSerializer::serialize(Cursor::new(Vec::new()), &object)?.0.into_inner()))
    }

    /// Interleaved floats. Without a rate, it takes the graph's.
    pub fn format(layout: Layout, rate: Option<u32>) -> Result<Self> {
        let id = |name: &String| CHANNELS.iter().find(|(known, _)| known == name).map(|&(_, id)| Id(id));
        let fields = [
            (SPA_FORMAT_mediaType, Value::Id(Id(SPA_MEDIA_TYPE_audio))),
            (SPA_FORMAT_mediaSubtype, Value::Id(Id(SPA_MEDIA_SUBTYPE_raw))),
            (SPA_FORMAT_AUDIO_format, Value::Id(Id(SPA_AUDIO_FORMAT_F32))),
            (SPA_FORMAT_AUDIO_channels, Value::Int(layout.channels as i32)),
            (
                SPA_FORMAT_AUDIO_position,
                Value::ValueArray(ValueArray::Id(positions(layout).iter().filter_map(id).collect())),
            ),
        ];
        let fields =
            fields.into_iter().chain(rate.map(|rate| (SPA_FORMAT_AUDIO_rate, Value::Int(rate as i32))));
        Self::new(
            SPA_TYPE_OBJECT_Format,
            SPA_PARAM_EnumFormat,
            fields.map(|(key, value)| Property::new(key, value)).collect(),
        )
    }

    pub fn pod(&self) -> Result<&Pod> {
        Pod::from_bytes(&self.0).context("a parameter for PipeWire is malformed")
    }
}

/// What a field holds, or what it prefers if it offers a choice.
fn number(value: &Value) -> Option<u32> {
    fn preferred<T: Copy + pipewire::spa::pod::CanonicalFixedSizedPod>(Choice(_, choice): &Choice<T>) -> T {
        let (ChoiceEnum::None(default)
        | ChoiceEnum::Range { default, .. }
        | ChoiceEnum::Step { default, .. }
        | ChoiceEnum::Enum { default, .. }
        | ChoiceEnum::Flags { default, .. }) = choice;
        *default
    }
    match value {
        Value::Id(id) => Some(id.0),
        Value::Int(number) => (*number).try_into().ok(),
        Value::Choice(ChoiceValue::Id(choice)) => Some(preferred(choice).0),
        Value::Choice(ChoiceValue::Int(choice)) => preferred(choice).try_into().ok(),
        _ => None,
    }
}

/// One of the formats that a stream offers.
pub(super) fn format(pod: &Pod) -> Option<Format> {
    let fields = fields(pod)?;
    let number = |key| number(field(&fields, key)?);
    if number(SPA_FORMAT_mediaSubtype)? != SPA_MEDIA_SUBTYPE_raw {
        return Some(Format::Encoded);
    }
    let name = |&Id(id): &Id| match CHANNELS.iter().find(|(_, known)| *known == id) {
        Some((name, _)) => *name,
        None if (SPA_AUDIO_CHANNEL_MONO..SPA_AUDIO_CHANNEL_START_Aux).contains(&id) => OTHER_PLACE,
        None => NO_PLACE,
    };
    let names = match (field(&fields, SPA_FORMAT_AUDIO_position), number(SPA_FORMAT_AUDIO_channels)) {
        (Some(Value::ValueArray(ValueArray::Id(ids))), _)
            if ids.iter().any(|id| id.0 != SPA_AUDIO_CHANNEL_UNKNOWN) =>
        {
            ids.iter().map(name).collect()
        }
        (_, Some(1)) => vec!["MONO"],
        (_, None | Some(0 | 2)) => vec!["FL", "FR"],
        (_, Some(channels)) => vec![NO_PLACE; channels.min(SPA_AUDIO_MAX_CHANNELS) as usize],
    };
    Some(Format::Raw(names.into_iter().map(str::to_owned).collect()))
}

/// Returns the gain that a stream's properties give its loudest channel, or `None` if they are about other things.
pub(super) fn volume(pod: &Pod) -> Option<f32> {
    let fields = fields(pod)?;
    let Value::Float(overall) = field(&fields, SPA_PROP_volume)? else { return None };
    let loudest = match field(&fields, SPA_PROP_channelVolumes) {
        Some(Value::ValueArray(ValueArray::Float(gains))) => gains.iter().copied().reduce(f32::max),
        _ => None,
    };
    let is_muted = field(&fields, SPA_PROP_mute) == Some(&Value::Bool(true));
    Some(if is_muted { 0.0 } else { overall * loudest.unwrap_or(1.0) })
}

/// Returns an entry of a dictionary, which is sent as a count and then keys and values in turn.
fn entry(dictionary: &Value, key: &str) -> Option<String> {
    let Value::Struct(items) = dictionary else { return None };
    items.get(1..)?.chunks(2).find_map(|pair| match pair {
        [Value::String(own), Value::String(value)] if own == key => Some(value.clone()),
        _ => None,
    })
}

/// A route and its index. A route that is in use names the one device that uses it.
pub(super) fn route(pod: &Pod) -> Option<(i32, Route)> {
    let fields = fields(pod)?;
    let text =
        |key| if let Some(Value::String(text)) = field(&fields, key) { Some(text.clone()) } else { None };
    let devices = match (field(&fields, SPA_PARAM_ROUTE_device), field(&fields, SPA_PARAM_ROUTE_devices)) {
        (Some(Value::Int(device)), _) => vec![*device],
        (_, Some(Value::ValueArray(ValueArray::Int(devices)))) => devices.clone(),
        _ => return None,
    };
    let Value::Int(index) = field(&fields, SPA_PARAM_ROUTE_index)? else { return None };
    let name = text(SPA_PARAM_ROUTE_name)?;
    let route = Route {
        description: text(SPA_PARAM_ROUTE_description).unwrap_or(name.clone()),
        name,
        is_input: number(field(&fields, SPA_PARAM_ROUTE_direction)?)? == SPA_DIRECTION_INPUT,
        port_type: field(&fields, SPA_PARAM_ROUTE_info).and_then(|info| entry(info, "port.type")),
        devices,
    };
    Some((*index, route))
}

/// The delay between a port and the devices on one side of it.
#[derive(Clone, PartialEq)]
pub(crate) struct Latency(Vec<Property>);

impl Latency {
    /// No delay toward the outputs.
    pub fn none() -> Self {
        let frames = [SPA_PARAM_LATENCY_minRate, SPA_PARAM_LATENCY_maxRate]
            .map(|key| Property::new(key, Value::Int(0)));
        Self(
            [Property::new(SPA_PARAM_LATENCY_direction, Value::Id(Id(SPA_DIRECTION_INPUT)))]
                .into_iter()
                .chain(frames)
                .collect(),
        )
    }

    /// `None` for the delay from the sources, which players do not ask for.
    pub fn toward_outputs(pod: &Pod) -> Option<Self> {
        let is_wanted = |fields: &Vec<Property>| {
            field(fields, SPA_PARAM_LATENCY_direction) == Some(&Value::Id(Id(SPA_DIRECTION_INPUT)))
        };
        fields(pod).filter(is_wanted).map(Self)
    }

    pub fn plus(mut self, frames: usize) -> Self {
        for field in self
            .0
            .iter_mut()
            .filter(|field| [SPA_PARAM_LATENCY_minRate, SPA_PARAM_LATENCY_maxRate].contains(&field.key))
        {
            if let Value::Int(delay) = &mut field.value {
                *delay = delay.saturating_add(frames as i32);
            }
        }
        self
    }

    pub fn parameter(&self) -> Result<Parameter> {
        Parameter::new(SPA_TYPE_OBJECT_ParamLatency, SPA_PARAM_Latency, self.0.clone())
    }
}
