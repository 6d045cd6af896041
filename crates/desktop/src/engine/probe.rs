//! Creates a probe stream, which never plays. Its link shows where WirePlumber would put a program's stream.

use anyhow::Result;
use pipewire::properties::properties;
use pipewire::spa::utils::Direction;
use pipewire::stream::{StreamFlags, StreamRc};
use stereofield_dsp::Layout;

use crate::routing::ProbeSpec;
use crate::server::{Connection, Target, pods};

pub(super) fn create_probe(connection: &Connection, name: &str, spec: &ProbeSpec) -> Result<StreamRc> {
    let mut properties = properties! {
        "media.type" => "Audio",
        "media.class" => "Stream/Output/Audio",
        "node.name" => name,
        "node.description" => "stereofield (follows a program's output)",
        "node.virtual" => "true",
        "node.passive" => "true",
        // This makes the probe wait if there is no device.
        "node.linger" => "true",
        "state.restore-props" => "false",
        "state.restore-target" => "false",
    };
    match &spec.target {
        Some(Target::Object(key)) => properties.insert("target.object", key.as_str()),
        Some(Target::Id(id)) => properties.insert("node.target", id.to_string()),
        Some(Target::Default) | None => {}
    }
    // WirePlumber lets no member of a group follow the default in place of its target.
    if spec.is_pinned {
        properties.insert("node.link-group", name);
    }
    if let Some(role) = &spec.role {
        properties.insert("media.role", role.as_str());
    }
    let stream = StreamRc::new(connection.node_core.clone(), "stereofield probe", properties)?;
    let flags = StreamFlags::AUTOCONNECT | StreamFlags::INACTIVE;
    pods::connect(&stream, Direction::Output, flags, Layout::STEREO, None)?;
    Ok(stream)
}
