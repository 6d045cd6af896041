//! An MP4 file gives the delay and the length in its track's edit list, or in iTunes' `iTunSMPB` tag.

use std::fs::File;
use std::os::unix::fs::FileExt;

use anyhow::{Context, Result};
use gst::prelude::*;

use super::{Gapless, Patch, Trim};
use crate::truncation::Header;

/// That of `avenc_aac`.
const ENCODER_DELAY: u64 = 1024;
const MOST_BOXES: usize = 10_000;

/// The contents of a box.
#[derive(Clone, Copy)]
struct Atom<'a> {
    header: &'a Header<'a>,
    start: u64,
    end: u64,
}

/// A number in a box.
#[derive(Clone, Copy)]
struct Field {
    at: u64,
    size: usize,
    value: u64,
}

impl Field {
    fn set(self, value: u64) -> Patch {
        let value = value.min(u64::MAX >> (64 - 8 * self.size));
        Patch { at: self.at, bytes: value.to_be_bytes()[8 - self.size..].to_vec() }
    }
}

impl<'a> Atom<'a> {
    fn movie(header: &'a Header<'a>) -> Option<Self> {
        Self { header, start: 0, end: header.length }.find(&[b"moov"])
    }

    fn children(self, name: &[u8; 4]) -> impl Iterator<Item = Self> {
        let mut at = self.start;
        let next = move || {
            let [a, b, c, d, name @ ..] = self.header.bytes::<8>(at)?;
            let (size, start) = match u32::from_be_bytes([a, b, c, d]) {
                1 => (u64::from_be_bytes(self.header.bytes(at + 8)?), at + 16),
                size => (size.into(), at + 8),
            };
            at = at.checked_add(size).filter(|end| (start..=self.end).contains(end))?;
            Some((name, Self { start, end: at, ..self }))
        };
        std::iter::from_fn(next)
            .take(MOST_BOXES)
            .filter(move |(found, _)| found == name)
            .map(|(_, atom)| atom)
    }

    fn find(self, path: &[&[u8; 4]]) -> Option<Self> {
        path.iter().try_fold(self, |atom, name| atom.children(name).next())
    }

    fn bytes<const N: usize>(self, offset: u64) -> Option<[u8; N]> {
        self.header.bytes(self.start + offset).filter(|_| self.start + offset + N as u64 <= self.end)
    }

    fn word(self, offset: u64) -> Option<Field> {
        Some(Field {
            at: self.start + offset,
            size: 4,
            value: u32::from_be_bytes(self.bytes(offset)?).into(),
        })
    }

    /// Times have four bytes in version 0 of a box, and eight in version 1.
    fn time_size(self) -> u64 {
        if self.bytes(0) == Some([1]) { 8 } else { 4 }
    }

    /// The time that follows so many `words` and `times`.
    fn time(self, words: u64, times: u64) -> Option<Field> {
        let offset = 4 * words + self.time_size() * times;
        match self.time_size() {
            8 => Some(Field {
                at: self.start + offset,
                size: 8,
                value: u64::from_be_bytes(self.bytes(offset)?),
            }),
            _ => self.word(offset),
        }
    }

    /// From an `mvhd` or `mdhd` box.
    fn clock(self) -> Option<Clock> {
        let scale = self.word(4 + 2 * self.time_size()).filter(|scale| scale.value > 0)?;
        Some(Clock { scale, duration: self.time(2, 2)? })
    }
}

struct Clock {
    /// Ticks in a second.
    scale: Field,
    duration: Field,
}

/// The only entry of an edit list.
struct Edit {
    /// In the movie's ticks.
    duration: Field,
    /// In the track's ticks.
    start: Field,
}

impl Edit {
    fn of(track: Atom) -> Option<Self> {
        let list = track.find(&[b"edts", b"elst"]).filter(|list| list.bytes(4) == Some([0, 0, 0, 1]))?;
        let start = list.time(2, 1).filter(|start| start.value < i32::MAX as u64)?;
        Some(Self { duration: list.time(2, 0)?, start })
    }
}

pub(super) fn read(header: &Header) -> Option<Gapless> {
    let movie = Atom::movie(header)?;
    let is_sound =
        |track: &Atom| track.find(&[b"mdia", b"hdlr"]).and_then(|kind| kind.bytes(8)) == Some(*b"soun");
    let track = movie.children(b"trak").find(is_sound)?;
    let table = track.find(&[b"mdia", b"minf", b"stbl"])?;
    table.find(&[b"stsd"])?.bytes(12).filter(|codec| matches!(codec, b"mp4a" | b"alac"))?;
    let (outer, inner) = (movie.find(&[b"mvhd"])?.clock()?, track.find(&[b"mdia", b"mdhd"])?.clock()?);

    // GStreamer stops at these durations, which would be too soon once the delay counts.
    let lengthen = |clock: &Clock| clock.duration.set(clock.duration.value.saturating_add(clock.scale.value));
    let is_fragmented = movie.find(&[b"mvex"]).is_some();
    let mut disguise = if is_fragmented { Vec::new() } else { vec![lengthen(&outer), lengthen(&inner)] };
    let edits = track.find(&[b"edts"]);
    disguise.extend(edits.map(|edits| Patch { at: edits.start - 4, bytes: b"free".into() }));

    let (delay, length) = if let Some((name, delay, length)) = itunes_counts(movie) {
        disguise.push(Patch { at: name.start + 4, bytes: b"x".into() });
        (delay, Some(length))
    } else {
        let edit = Edit::of(track)?;
        let in_track_ticks = |ticks: u64| ticks.mul_div_ceil(inner.scale.value, outer.scale.value);
        let (rounded, step) = (in_track_ticks(edit.duration.value)?, in_track_ticks(1)?);
        // The movie's ticks are often milliseconds. The packets' durations are exact, if they agree.
        let exact = packet_ticks(table)?.saturating_sub(edit.start.value);
        let length = if exact.abs_diff(rounded) <= step { exact } else { rounded };
        (edit.start.value, Some(length).filter(|&length| length > 0 && !is_fragmented))
    };
    let end = length.map_or(u64::MAX, |length| length.saturating_add(delay));
    Some(Gapless {
        trim: Trim { ticks_per_second: inner.scale.value, delay, padding: end..u64::MAX },
        disguise,
    })
}

fn packet_ticks(table: Atom) -> Option<u64> {
    let runs = table.find(&[b"stts"])?;
    (0..runs.word(4)?.value).try_fold(0_u64, |sum, run| {
        sum.checked_add(runs.word(8 + 8 * run)?.value * runs.word(12 + 8 * run)?.value)
    })
}

/// The box with the tag's name, the delay and the length. The tag is hexadecimal: 0, delay, padding, length.
fn itunes_counts(movie: Atom) -> Option<(Atom, u64, u64)> {
    let meta = movie.find(&[b"udta", b"meta"])?;
    let tags = Atom { start: meta.start + 4, ..meta }.find(&[b"ilst"])?;
    tags.children(b"----").find_map(|tag| {
        let name = tag.find(&[b"name"]).filter(|name| name.bytes(4) == Some(*b"iTunSMPB"))?;
        let text = tag.find(&[b"data"])?.bytes::<44>(8)?;
        let number =
            |index| u64::from_str_radix(str::from_utf8(&text).ok()?.split_whitespace().nth(index)?, 16).ok();
        Some((name, number(1)?, number(3).filter(|&length| length > 0)?))
    })
}

/// Makes the edit list that `mp4mux` has written skip the encoder's delay, and end after `frames`.
pub(crate) fn write(file: &File, frames: u64) -> Result<()> {
    let patches = patches(&Header::of(file)?, frames).context("GStreamer wrote no edit list")?;
    Ok(patches.iter().try_for_each(|patch| file.write_all_at(&patch.bytes, patch.at))?)
}

fn patches(header: &Header, frames: u64) -> Option<[Patch; 5]> {
    let movie = Atom::movie(header)?;
    let track = movie.find(&[b"trak"])?;
    let (outer, inner) = (movie.find(&[b"mvhd"])?.clock()?, track.find(&[b"mdia", b"mdhd"])?.clock()?);
    let edit = Edit::of(track)?;
    // The track ticks once a frame. So does the movie, unless its duration would overflow.
    let fits = outer.duration.size == 8 || frames <= u64::from(u32::MAX);
    let scale = if fits { inner.scale.value } else { outer.scale.value };
    let duration = frames.mul_div_ceil(scale, inner.scale.value)?;
    Some([
        outer.scale.set(scale),
        outer.duration.set(duration),
        track.find(&[b"tkhd"])?.time(3, 2)?.set(duration),
        edit.duration.set(duration),
        edit.start.set(ENCODER_DELAY),
    ])
}
