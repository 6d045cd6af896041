//! Distinguishes a microphone from a line input, and finds the streams that loop a microphone to an output.
//!
//! A loopback that carries a singer must not pass through `karaoke` or get the chain's latency. Sound that is played
//! into a virtual microphone is for other people, so it must not get the listener's effects.

use std::collections::BTreeSet;

use super::graph::Graph;
use super::objects::Node;

/// The words for a microphone in PipeWire's port types, form factors, icons and names.
const MICROPHONE_WORDS: [&str; 7] =
    ["mic", "microphone", "microphones", "headset", "handset", "handsfree", "webcam"];

fn names_a_microphone(text: &str) -> bool {
    let text = text.to_lowercase().replace("hands-free", "handsfree");
    text.split(|c: char| !c.is_alphabetic()).any(|word| MICROPHONE_WORDS.contains(&word))
}

fn is_source(node: &Node) -> bool {
    node.class().starts_with("Audio/Source")
}

impl Graph {
    /// Returns whether a stream forwards the sound of a microphone, directly or through virtual sources.
    pub fn carries_microphone(&self, stream: u32) -> bool {
        let mut seen = BTreeSet::new();
        let mut pending = vec![stream];
        while let Some(id) = pending.pop() {
            // The streams that play to a sink have been classified themselves.
            let Some(node) = self.nodes.get(&id).filter(|node| !node.is_sink()) else { continue };
            if is_source(node) && self.is_microphone(node) {
                return true;
            }
            // Sharing a process is not enough, since a browser or a karaoke game records while it plays other sound.
            let captures = self.nodes_where(|other| {
                other.class().starts_with("Stream/Input/Audio") && self.is_input_of(other, node)
            });
            let upstream = self.upstream(id).chain(captures).map(|(id, _)| id);
            pending.extend(upstream.filter(|&next| seen.insert(next)));
        }
        false
    }

    /// Returns whether a sink's monitor is recorded by a call, or is made into a source that programs can record.
    pub fn feeds_microphone(&self, sink: u32) -> bool {
        let has_source =
            |group: &str| self.nodes.values().any(|node| is_source(node) && node.link_group() == Some(group));
        self.downstream(sink).any(|(_, recorder)| {
            is_source(recorder) || self.is_call(recorder) || recorder.link_group().is_some_and(has_source)
        })
    }

    fn is_microphone(&self, source: &Node) -> bool {
        let card = self.card_of(source);
        let route = card.and_then(|(card, device)| card.active_inputs.get(&device?));
        let port_type = route.and_then(|route| route.port_type.as_deref());
        // A card may have both kinds of socket, and a telephone may be named after its Bluetooth profile.
        if port_type == Some("line") || source.get("api.bluez5.profile") == Some("headset-audio-gateway") {
            return false;
        }
        let keys = ["device.form-factor", "device.icon-name", "api.bluez5.profile", "node.description"];
        let mut hints = Vec::from_iter(keys.iter().filter_map(|key| source.get(key)));
        hints.extend(port_type);
        hints.extend(route.map(|route| route.name.as_str()));
        hints
            .extend(card.and_then(|(card, _)| card.properties.get("device.form-factor").map(String::as_str)));
        // WirePlumber 0.5 puts such a loopback in front of each Bluetooth headset's microphone.
        source.is_set("bluez5.loopback") || hints.into_iter().any(names_a_microphone)
    }
}
