//! Tells a microphone from a line input, and finds the streams that loop one to an output.
//!
//! A loopback that carries a singer must not meet `karaoke`, nor the chain's delay. And what is played into a virtual
//! microphone is for other people, so it must not meet the listener's effects.

use std::collections::BTreeSet;

use super::graph::{Graph, Node};

/// The words for a microphone in PipeWire's port types, form factors, icons and names.
const MICROPHONE_WORDS: [&str; 7] =
    ["mic", "microphone", "microphones", "headset", "handset", "handsfree", "webcam"];

fn names_a_microphone(text: &str) -> bool {
    let text = text.to_lowercase().replace("hands-free", "handsfree");
    text.split(|c: char| !c.is_alphabetic()).any(|word| MICROPHONE_WORDS.contains(&word))
}

impl Node {
    fn is_source(&self) -> bool {
        self.get("media.class").is_some_and(|class| class.starts_with("Audio/Source"))
    }

    fn is_capture(&self) -> bool {
        self.get("media.class").is_some_and(|class| class.starts_with("Stream/Input/Audio"))
    }
}

impl Graph {
    /// Returns whether a stream passes on the sound of a microphone, directly or through virtual sources.
    pub fn carries_microphone(&self, stream: u32) -> bool {
        let mut seen = BTreeSet::new();
        let mut pending = vec![stream];
        while let Some(id) = pending.pop() {
            // What plays to a sink has been judged on its way in.
            let Some(node) = self.nodes.get(&id).filter(|node| !node.is_sink()) else { continue };
            if node.is_source() && self.is_microphone(node) {
                return true;
            }
            let upstream = self.feeders(id).map(|(feeder, _)| feeder).chain(self.captures_for(node));
            pending.extend(upstream.filter(|&next| seen.insert(next)));
        }
        false
    }

    /// Returns whether a sink's monitor is recorded by a call, or is made into a source that programs can record.
    pub fn feeds_microphone(&self, sink: u32) -> bool {
        let has_source = |group: &str| {
            self.nodes.values().any(|node| node.is_source() && node.get("node.link-group") == Some(group))
        };
        self.peers(sink).any(|(_, recorder)| {
            recorder.is_source()
                || self.is_call(recorder)
                || recorder.get("node.link-group").is_some_and(has_source)
        })
    }

    /// Returns the capture streams whose sound a node passes on: those in its link group, or in a pipe to it.
    ///
    /// Sharing a process is not enough, since a browser or a karaoke game records while it plays other sound.
    fn captures_for(&self, node: &Node) -> Vec<u32> {
        let group = node.get("node.link-group");
        let piped_from = self.client_of(node).map_or(&[][..], |client| &client.piped_from);
        let is_input = |capture: &Node| match group {
            Some(_) => capture.get("node.link-group") == group,
            None => {
                let process = self.property(capture, "application.process.id").and_then(|id| id.parse().ok());
                process.is_some_and(|process| piped_from.contains(&process))
            }
        };
        let captures = self.nodes.iter().filter(|(_, other)| other.is_capture() && is_input(other));
        captures.map(|(&id, _)| id).collect()
    }

    fn is_microphone(&self, source: &Node) -> bool {
        let card = source.get("device.id").and_then(|id| self.cards.get(&id.parse().ok()?));
        let device = source.get("card.profile.device").and_then(|device| device.parse().ok());
        let route = card.zip(device).and_then(|(card, device)| card.active_inputs.get(&device));
        let port_type = route.and_then(|route| route.port_type.as_deref());
        // A card may have both kinds of socket, and a telephone may be named after its Bluetooth profile.
        if port_type == Some("line") || source.get("api.bluez5.profile") == Some("headset-audio-gateway") {
            return false;
        }
        let of_source = ["device.form-factor", "device.icon-name", "api.bluez5.profile", "node.description"];
        let of_card = [
            port_type,
            route.map(|route| route.name.as_str()),
            card.and_then(|card| card.form_factor.as_deref()),
        ];
        // WirePlumber 0.5 puts such a loopback in front of each Bluetooth headset's microphone.
        source.is_set("bluez5.loopback")
            || of_source
                .map(|key| source.get(key))
                .into_iter()
                .chain(of_card)
                .flatten()
                .any(names_a_microphone)
    }
}
