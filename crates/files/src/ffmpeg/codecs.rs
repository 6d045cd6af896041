//! Asks FFmpeg which codecs it has. Some distributions leave out those that they fear are patented.

use std::io::read_to_string;

use anyhow::Result;
use stereofield_os::interrupt::Interrupt;

use super::{Subprocess, ffmpeg};

/// Returns whether this FFmpeg can decode the codec `from`, and encode the codec `to`.
pub(crate) fn can_convert(from: &str, to: &str, interrupt: &Interrupt) -> Result<bool> {
    let mut command = ffmpeg();
    command.arg("-codecs");
    let (mut process, pipe) = Subprocess::spawn_piped(command, interrupt)?;
    let listing = read_to_string(pipe)?;
    process.wait()?;
    // A line starts with flags, of which the first two are D and E, and then has the codec's name.
    let has = |codec, position, flag| {
        listing.lines().any(|line| {
            let mut words = line.split_whitespace();
            words.next().is_some_and(|flags| flags.chars().nth(position) == Some(flag))
                && words.next() == Some(codec)
        })
    };
    Ok(has(from, 0, 'D') && has(to, 1, 'E'))
}
