//! Converts between PipeWire's binary parameters (SPA pods) and buffers, and plain values.

use std::io::Cursor;

use anyhow::{Context, Result};
use pipewire::buffer::Buffer;
use pipewire::spa::pod::deserialize::PodDeserializer;
use pipewire::spa::pod::serialize::PodSerializer;
use pipewire::spa::pod::{ChoiceValue, Object, Pod, Property, Value, ValueArray};
use pipewire::spa::sys::*;
use pipewire::spa::utils::{Choice, ChoiceEnum, Direction, Id};
use pipewire::stream::{Stream, StreamFlags};
use stereofield_dsp::Layout;

use super::objects::{Format, Route};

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

/// The name for any position that is not in the list above, such as one on the floor.
const OTHER_POSITION: &str = "other";
/// The name for a channel that has only a number.
pub(crate) const UNPOSITIONED: &str = "AUX";

/// Returns `None` unless all positions are known and include the front pair.
pub(crate) fn layout_of(positions: &[impl AsRef<str>]) -> Option<Layout> {
    let positions = Vec::from_iter(positions.iter().map(AsRef::as_ref));
    Layout::from_positions(&positions)
        .filter(|layout| layout.mask & Layout::STEREO.mask == Layout::STEREO.mask)
}

/// Returns PipeWire's names for a layout's channels.
pub(crate) fn positions(layout: Layout) -> Vec<String> {
    if layout.channels == 1 { vec!["MONO".to_owned()] } else { layout.positions() }
}

/// Returns the samples in a buffer of interleaved floats.
pub(crate) fn samples<'a>(buffer: &'a mut Buffer) -> Option<&'a [f32]> {
    let data = buffer.datas_mut().first_mut()?;
    let start = data.chunk().offset() as usize;
    let end = start + data.chunk().size() as usize;
    bytemuck::try_cast_slice(data.data()?.get(start..end)?).ok()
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

/// Serialises a parameter, and passes it to `send` as a list of one.
fn send_parameter(
    object: Object,
    send: impl FnOnce(&mut [&Pod]) -> Result<(), pipewire::Error>,
) -> Result<()> {
    let bytes = PodSerializer::serialize(Cursor::new(Vec::new()), &Value::Object(object))?.0.into_inner();
    Ok(send(&mut [Pod::from_bytes(&bytes).context("a parameter for PipeWire is malformed")?])?)
}

/// Connects a stream of interleaved floats. Without a rate, it runs at the graph's.
pub(crate) fn connect(
    stream: &Stream,
    direction: Direction,
    flags: StreamFlags,
    layout: Layout,
    rate: Option<u32>,
) -> Result<()> {
    let id = |name: &String| CHANNELS.iter().find(|(known, _)| known == name).map(|&(_, id)| Id(id));
    let positions = positions(layout).iter().filter_map(id).collect();
    let mut fields = vec![
        Property::new(SPA_FORMAT_mediaType, Value::Id(Id(SPA_MEDIA_TYPE_audio))),
        Property::new(SPA_FORMAT_mediaSubtype, Value::Id(Id(SPA_MEDIA_SUBTYPE_raw))),
        Property::new(SPA_FORMAT_AUDIO_format, Value::Id(Id(SPA_AUDIO_FORMAT_F32))),
        Property::new(SPA_FORMAT_AUDIO_channels, Value::Int(layout.channels as i32)),
        Property::new(SPA_FORMAT_AUDIO_position, Value::ValueArray(ValueArray::Id(positions))),
    ];
    fields.extend(rate.map(|rate| Property::new(SPA_FORMAT_AUDIO_rate, Value::Int(rate as i32))));
    let format = Object { type_: SPA_TYPE_OBJECT_Format, id: SPA_PARAM_EnumFormat, properties: fields };
    send_parameter(format, |pods| stream.connect(direction, None, flags, pods))
}

/// Returns a field's number, or its default if it offers a choice.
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

/// Parses one of the formats that a stream offers.
pub(super) fn format(pod: &Pod) -> Option<Format> {
    let fields = fields(pod)?;
    let number = |key| number(field(&fields, key)?);
    if number(SPA_FORMAT_mediaSubtype)? != SPA_MEDIA_SUBTYPE_raw {
        return Some(Format::Encoded);
    }
    let name = |&Id(id): &Id| match CHANNELS.iter().find(|(_, known)| *known == id) {
        Some((name, _)) => *name,
        None if (SPA_AUDIO_CHANNEL_MONO..SPA_AUDIO_CHANNEL_START_Aux).contains(&id) => OTHER_POSITION,
        None => UNPOSITIONED,
    };
    let names = match (field(&fields, SPA_FORMAT_AUDIO_position), number(SPA_FORMAT_AUDIO_channels)) {
        (Some(Value::ValueArray(ValueArray::Id(ids))), _)
            if ids.iter().any(|id| id.0 != SPA_AUDIO_CHANNEL_UNKNOWN) =>
        {
            ids.iter().map(name).collect()
        }
        (_, Some(1)) => vec!["MONO"],
        (_, None | Some(0 | 2)) => vec!["FL", "FR"],
        (_, Some(channels)) => vec![UNPOSITIONED; channels.min(SPA_AUDIO_MAX_CHANNELS) as usize],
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

/// Returns whether a stream's properties leave PipeWire's downmix at its default gains, or `None` if they are about other
/// things.
pub(super) fn has_default_downmix(pod: &Pod) -> Option<bool> {
    let fields = fields(pod)?;
    let Value::Struct(params) = field(&fields, SPA_PROP_params)? else { return None };
    let is_on = |name: &str| {
        params.chunks(2).find_map(|pair| match pair {
            [Value::String(key), Value::Bool(is_on)] if key == name => Some(*is_on),
            _ => None,
        })
    };
    Some(is_on("channelmix.mix-lfe")? && !is_on("channelmix.normalize")? && !is_on("channelmix.disable")?)
}

/// Returns an entry of a dictionary, which is sent as a count and then keys and values in turn.
fn entry(dictionary: &Value, key: &str) -> Option<String> {
    let Value::Struct(items) = dictionary else { return None };
    items.get(1..)?.chunks(2).find_map(|pair| match pair {
        [Value::String(own), Value::String(value)] if own == key => Some(value.clone()),
        _ => None,
    })
}

/// Parses a route and its index. An active route lists only the device that uses it.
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

const DOWNSTREAM: Value = Value::Id(Id(SPA_DIRECTION_INPUT));

/// A `Latency` parameter, which gives the latency between a port and the devices downstream of it.
#[derive(Clone, PartialEq)]
pub(crate) struct Latency(Vec<Property>);

impl Default for Latency {
    fn default() -> Self {
        Self(vec![
            Property::new(SPA_PARAM_LATENCY_direction, DOWNSTREAM),
            Property::new(SPA_PARAM_LATENCY_minRate, Value::Int(0)),
            Property::new(SPA_PARAM_LATENCY_maxRate, Value::Int(0)),
        ])
    }
}

impl Latency {
    /// Returns `None` for the upstream latency, which players do not use.
    pub fn parse(pod: &Pod) -> Option<Self> {
        fields(pod).filter(|fields| field(fields, SPA_PARAM_LATENCY_direction) == Some(&DOWNSTREAM)).map(Self)
    }

    pub fn plus(mut self, frames: usize) -> Self {
        for field in &mut self.0 {
            if [SPA_PARAM_LATENCY_minRate, SPA_PARAM_LATENCY_maxRate].contains(&field.key)
                && let Value::Int(latency) = &mut field.value
            {
                *latency = latency.saturating_add(frames as i32);
            }
        }
        self
    }

    /// Reports this latency to the programs that play to `sink`.
    pub fn report(&self, sink: &Stream) -> Result<()> {
        let object =
            Object { type_: SPA_TYPE_OBJECT_ParamLatency, id: SPA_PARAM_Latency, properties: self.0.clone() };
        send_parameter(object, |pods| sink.update_params(pods))
    }
}
