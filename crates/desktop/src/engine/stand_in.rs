//! A stream that never plays, and shows by its link where WirePlumber would put a program's stream.

use anyhow::Result;
use pipewire::properties::properties;
use pipewire::spa::utils::Direction;
use pipewire::stream::{StreamFlags, StreamRc};
use stereofield_dsp::Layout;

use crate::routing::Request;
use crate::server::pods::Parameter;
use crate::server::{Connection, Target};

pub(super) fn stand_in(connection: &Connection, name: &str, request: &Request) -> Result<StreamRc> {
    let mut properties = properties! {
        "media.type" => "Audio",
        "media.class" => "Stream/Output/Audio",
        "node.name" => name,
        "node.description" => "stereofield (follows a program's output)",
        "node.virtual" => "true",
        "node.passive" => "true",
        // Without a device it waits for one.
        "node.linger" => "true",
        "state.restore-props" => "false",
        "state.restore-target" => "false",
    };
    match &request.target {
        Some(Target::Object(key)) => properties.insert("target.object", key.as_str()),
        Some(Target::Id(id)) => properties.insert("node.target", id.to_string()),
        Some(Target::Default) | None => {}
    }
    // WirePlumber lets no member of a group follow the default in place of its target.
    if request.is_pinned {
        properties.insert("node.link-group", name);
    }
    if let Some(role) = &request.role {
        properties.insert("media.role", role.as_str());
    }
    let stream = StreamRc::new(connection.node_core.clone(), "stereofield stand-in", properties)?;
    let (flags, format) =
        (StreamFlags::AUTOCONNECT | StreamFlags::INACTIVE, Parameter::format(Layout::STEREO, None)?);
    stream.connect(Direction::Output, None, flags, &mut [format.pod()?])?;
    Ok(stream)
}
