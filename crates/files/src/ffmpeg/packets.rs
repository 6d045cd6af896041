//! Scans all packets of a broadcast recording, to find which tracks are in use and how long their gaps are.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{BufRead, BufReader};

use anyhow::Result;
use stereofield_os::interrupt::Interrupt;

use super::command::ffprobe;
use super::probe::{MediaInfo, Track};
use super::subprocess::Subprocess;

/// FFmpeg takes a longer step in a broadcast's timestamps for a discontinuity of the clock, and removes it.
const MAX_STEP_SECONDS: f64 = 10.0;
/// The tracks of a broadcast are sent within this many seconds of each other.
const MAX_SKEW_SECONDS: f64 = 5.0;

/// The timestamps, in seconds, between which a track has no discontinuity.
struct Segment {
    start: f64,
    end: f64,
}

#[derive(Default)]
pub(crate) struct PacketScan {
    /// The latest segment of each video or audio track that has any packet, by the track's index.
    segments: BTreeMap<usize, Segment>,
    /// The longest gap in one track while another continues, if it is so long that FFmpeg would remove it.
    pub longest_gap_seconds: Option<f64>,
}

impl PacketScan {
    pub fn run(file: &File, info: &MediaInfo, interrupt: &Interrupt) -> Result<Self> {
        let args = [&["-of", "csv=p=0", "-show_entries", "packet=stream_index,dts_time"], info.probe_args()]
            .concat();
        let (mut ffprobe, stdout) = Subprocess::spawn_piped(ffprobe(file, &args), interrupt)?;
        let mut scan = Self::default();
        for line in BufReader::new(stdout).lines() {
            if let Some((index, seconds)) = parse(&line?)
                && info.track(index).is_some_and(Track::is_audio_or_video)
            {
                scan.add(index, seconds);
            }
        }
        ffprobe.wait()?;
        Ok(scan)
    }

    pub fn has_track(&self, index: usize) -> bool {
        self.segments.contains_key(&index)
    }

    fn add(&mut self, index: usize, seconds: f64) {
        let mut start = seconds;
        if let Some(current) = self.segments.get(&index) {
            let step = seconds - current.end;
            let spans_step = |other: &Segment| {
                other.start < current.end + MAX_SKEW_SECONDS && (other.end - seconds).abs() < MAX_SKEW_SECONDS
            };
            if step.abs() <= MAX_STEP_SECONDS {
                start = current.start;
            } else if step > 0.0 && self.segments.values().any(spans_step) {
                self.longest_gap_seconds = Some(step.max(self.longest_gap_seconds.unwrap_or(step)));
            }
        }
        self.segments.insert(index, Segment { start, end: seconds });
    }
}

/// Returns the track's index and the timestamp from a line of ffprobe's list.
fn parse(line: &str) -> Option<(usize, f64)> {
    let mut fields = line.split(',');
    Some((fields.next()?.parse().ok()?, fields.next()?.parse().ok()?))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Scans a video packet for each second, followed by an audio packet where `has_audio` holds.
    fn longest_gap_seconds(
        seconds: impl Iterator<Item = u32>,
        has_audio: impl Fn(u32) -> bool,
    ) -> Option<f64> {
        let mut packets = PacketScan::default();
        for second in seconds {
            packets.add(0, second.into());
            if has_audio(second) {
                packets.add(1, second.into());
            }
        }
        packets.longest_gap_seconds
    }

    #[test]
    fn a_pause_of_one_track_is_a_gap_and_a_jump_of_all_is_not() {
        assert_eq!(longest_gap_seconds(0..60, |second| !(11..40).contains(&second)), Some(30.0));
        assert_eq!(longest_gap_seconds((0..10).chain(500..510), |_| true), None);
    }
}
