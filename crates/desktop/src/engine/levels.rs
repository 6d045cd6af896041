//! Carries a leveller's level along with a stream that moves to another filter, as when headphones are plugged in.

use std::collections::BTreeMap;

use stereofield_dsp::effects::voicelevel::Level;

use super::filter::Filter;
use crate::server::Graph;

struct Entry {
    /// The name of the filter that the stream was last sent to.
    filter: String,
    /// A copy of that filter's level, since the filter goes with its device.
    level: Option<Level>,
}

#[derive(Default)]
pub(super) struct Levels {
    streams: BTreeMap<u32, Entry>,
}

impl Levels {
    /// Reads each stream's level again, and forgets the streams that have ended.
    pub fn update(&mut self, graph: &Graph, filters: &mut BTreeMap<String, Filter>) {
        self.streams.retain(|stream, _| graph.nodes.contains_key(stream));
        for entry in self.streams.values_mut() {
            entry.level =
                filters.get_mut(&entry.filter).and_then(|filter| filter.remote.level()).or(entry.level);
        }
    }

    /// Gives the filter `name` the level at which a stream that is sent to it has been playing.
    pub fn carry(&mut self, stream: u32, name: &str, filters: &mut BTreeMap<String, Filter>) {
        let level = self.streams.get(&stream).and_then(|entry| entry.level);
        if let (Some(filter), Some(level)) = (filters.get_mut(name), level) {
            filter.remote.set_level(level);
        }
        self.streams.insert(stream, Entry { filter: name.to_owned(), level });
    }
}
