//! Reads and writes the tags of FLAC in Ogg, which lofty does not support. Each header packet is a FLAC metadata block.

use std::fs::File;
use std::io::{BufReader, Cursor, Read, Seek};
use std::os::unix::fs::FileExt;

use anyhow::{Context, Result, ensure};
use lofty::config::WriteOptions;
use lofty::ogg::tag::VorbisComments;
use lofty::prelude::*;
use ogg_pager::{Packets, Page, paginate};

const SIGNATURE: &[u8; 5] = b"\x7fFLAC";
/// The first packet follows a page header with one segment.
const FIRST_PACKET_OFFSET: u64 = 28;
/// The signature, a version and the number of further header packets come before the start of a native file.
const MAPPING_BYTES: usize = 9;
const LAST_BLOCK: u8 = 0x80;
const PADDING_BLOCK: u8 = 1;
const COMMENT_BLOCK: u8 = 4;
const MAX_BLOCK_BYTES: usize = (1 << 24) - 1;

pub(super) fn is_ogg_flac(file: &File) -> bool {
    let mut start = [0; SIGNATURE.len()];
    file.read_exact_at(&mut start, FIRST_PACKET_OFFSET).is_ok() && start == *SIGNATURE
}

/// Returns the headers as a native FLAC file without audio, if this is FLAC in Ogg.
pub(super) fn native_headers(mut file: &File) -> Option<Vec<u8>> {
    if !is_ogg_flac(file) {
        return None;
    }
    let mut count = [0; 2];
    file.read_exact_at(&mut count, FIRST_PACKET_OFFSET + MAPPING_BYTES as u64 - 2).ok()?;
    // A count of 0 means unknown, but the comments always come next.
    let count = 1 + u16::from_be_bytes(count).max(1) as isize;
    file.rewind().ok()?;
    let (packets, _) = Packets::read_count(&mut BufReader::new(file), count).ok()?;
    let mut native = packets.get(0)?.get(MAPPING_BYTES..)?.to_vec();
    native.extend(packets.iter().skip(1).flatten());
    native.extend([LAST_BLOCK | PADDING_BLOCK, 0, 0, 0]);
    Some(native)
}

/// Replaces the comments in a file that FFmpeg has just written, where they are alone on the second page.
pub(super) fn save(comments: &VorbisComments, mut file: &File) -> Result<()> {
    let mut body = Vec::new();
    comments.dump_to(&mut body, WriteOptions::default().preferred_padding(0))?;
    ensure!(body.len() <= MAX_BLOCK_BYTES, "they are over 16 MiB, which FLAC in Ogg cannot hold; write FLAC");
    let block = [&[LAST_BLOCK | COMMENT_BLOCK], &(body.len() as u32).to_be_bytes()[1..], &body].concat();

    let mut old = Cursor::new(Vec::new());
    file.rewind()?;
    file.read_to_end(old.get_mut())?;
    let mut old_pages = std::iter::from_fn(|| Page::read(&mut old).ok());
    let first = old_pages.next().context("FFmpeg has written no Ogg page")?;
    let comment_pages = paginate([&block[..]], first.header().stream_serial, 0, 0)?;
    let pages = [first].into_iter().chain(comment_pages).chain(old_pages.skip(1));
    let mut length = 0;
    for (number, mut page) in (0..).zip(pages) {
        page.header_mut().sequence_number = number;
        page.gen_crc();
        let bytes = page.as_bytes();
        file.write_all_at(&bytes, length)?;
        length += bytes.len() as u64;
    }
    Ok(file.set_len(length)?)
}
