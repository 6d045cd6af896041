//! Reads through a broadcast's packets, for what its start does not show.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use anyhow::Result;
use stereofield_os::interrupt::Interrupt;

use super::{Contents, Kind, Pipe, Program, input};

/// FFmpeg takes a longer step in a broadcast's timestamps for a jump of its clock, and closes it.
const JUMP_SECONDS: f64 = 10.0;
/// The tracks of a broadcast are sent within this many seconds of each other.
const MAX_SKEW_SECONDS: f64 = 5.0;

/// The timestamps, in seconds, between which a track has run without a jump.
struct Run {
    start: f64,
    end: f64,
}

#[derive(Default)]
pub(crate) struct Packets {
    /// The newest run of each track of picture or sound that has any packet.
    runs: BTreeMap<usize, Run>,
    /// The longest time in seconds for which one track pauses while another goes on, if FFmpeg would close it.
    pub longest_hole: Option<f64>,
}

impl Packets {
    pub fn of(file: &File, contents: &Contents, interrupt: &Interrupt) -> Result<Self> {
        let mut command = Command::new("ffprobe");
        command.args([
            "-v",
            "level+error",
            "-of",
            "csv=p=0",
            "-show_entries",
            "packet=stream_index,dts_time",
        ]);
        command.args(contents.probe_options()).args(input(file)).stdin(Stdio::null());
        let pipe = Pipe::from_output_of(&mut command, interrupt)?;
        let mut program = Program::start(command)?;
        let is_continuous = |index| {
            contents.tracks.iter().any(|it| it.index == index && matches!(it.kind, Kind::Video | Kind::Audio))
        };
        let mut packets = Self::default();
        for line in BufReader::new(pipe).lines() {
            if let Some((index, seconds)) = parse(&line?).filter(|&(index, _)| is_continuous(index)) {
                packets.add(index, seconds);
            }
        }
        program.finish(interrupt)?;
        Ok(packets)
    }

    pub fn has_track(&self, index: usize) -> bool {
        self.runs.contains_key(&index)
    }

    fn add(&mut self, index: usize, seconds: f64) {
        let mut start = seconds;
        if let Some(own) = self.runs.get(&index) {
            let step = seconds - own.end;
            let spans_step = |other: &Run| {
                other.start < own.end + MAX_SKEW_SECONDS && (other.end - seconds).abs() < MAX_SKEW_SECONDS
            };
            if step.abs() <= JUMP_SECONDS {
                start = own.start;
            } else if step > 0.0 && self.runs.values().any(spans_step) {
                self.longest_hole = Some(step.max(self.longest_hole.unwrap_or(step)));
            }
        }
        self.runs.insert(index, Run { start, end: seconds });
    }
}

fn parse(line: &str) -> Option<(usize, f64)> {
    let mut fields = line.split(',');
    Some((fields.next()?.parse().ok()?, fields.next()?.parse().ok()?))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each second of the picture is followed by that second of the sound, if it is sent.
    fn longest_hole(seconds: impl Iterator<Item = u32>, has_sound: impl Fn(u32) -> bool) -> Option<f64> {
        let mut packets = Packets::default();
        for second in seconds {
            packets.add(0, second.into());
            if has_sound(second) {
                packets.add(1, second.into());
            }
        }
        packets.longest_hole
    }

    #[test]
    fn a_pause_of_one_track_is_a_hole_and_a_jump_of_all_is_not() {
        assert_eq!(longest_hole(0..60, |second| !(11..40).contains(&second)), Some(30.0));
        assert_eq!(longest_hole((0..10).chain(500..510), |_| true), None);
    }
}
