//! Finds the changes to the metadata that PipeWire has not delivered.
//!
//! While any client is reading the session manager's metadata for the first time, PipeWire drops its changes for all
//! other clients. So a moment after a client has come, the metadata is read again and compared.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

/// A new client has read the metadata within this time.
const DELAY: Duration = Duration::from_millis(400);

/// The metadata's values, by subject and key.
#[derive(Default)]
pub(super) struct Entries(BTreeMap<(u32, String), String>);

impl Entries {
    /// Applies a change. One without a key deletes all of the subject's entries.
    pub fn update(&mut self, subject: u32, key: Option<&str>, value: Option<&str>) {
        match (key, value) {
            (Some(key), Some(value)) => drop(self.0.insert((subject, key.to_owned()), value.to_owned())),
            (Some(key), None) => drop(self.0.remove(&(subject, key.to_owned()))),
            (None, _) => self.0.retain(|(own, _), _| *own != subject),
        }
    }

    /// Returns the updates that would turn these entries into `actual`, deletions first.
    pub fn changes_to(&self, actual: &Self) -> Vec<(u32, String, Option<String>)> {
        let gone = self.0.keys().filter(|entry| !actual.0.contains_key(entry)).map(|entry| (entry, None));
        let new = actual.0.iter().filter(|(entry, value)| self.0.get(entry) != Some(value));
        let changes = gone.chain(new.map(|(entry, value)| (entry, Some(value.clone()))));
        changes.map(|((subject, key), value)| (*subject, key.clone(), value)).collect()
    }
}

/// Schedules a refresh after each new client, but at most one in each [`DELAY`].
#[derive(Default)]
pub(super) struct RefreshSchedule {
    pub next: Option<Instant>,
    last_needed: Option<Instant>,
}

impl RefreshSchedule {
    pub fn note_client(&mut self) {
        self.last_needed = Some(Instant::now() + DELAY);
        self.next = self.next.or(self.last_needed);
    }

    /// Returns whether a refresh is due, and if so schedules the next one.
    pub fn take_due(&mut self) -> bool {
        let now = Instant::now();
        let is_due = self.next.is_some_and(|next| next <= now);
        if is_due {
            self.next = self.last_needed.filter(|&needed| needed > now).map(|_| now + DELAY);
        }
        is_due
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_differs_is_a_change() {
        let mut known = Entries::default();
        known.update(1, Some("same"), Some("a"));
        known.update(1, Some("gone"), Some("a"));
        known.update(2, Some("moved"), Some("a"));
        let mut actual = Entries::default();
        actual.update(1, Some("same"), Some("a"));
        actual.update(2, Some("moved"), Some("b"));
        assert_eq!(
            known.changes_to(&actual),
            [(1, "gone".into(), None), (2, "moved".into(), Some("b".into()))]
        );
    }
}
