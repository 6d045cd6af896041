//! Standard input and output. WAV flows through as it comes; other formats need a file to seek in.

use std::fs::File;
use std::io::{self, IsTerminal, Read, Seek, Write};
use std::os::fd::OwnedFd;
use std::path::Path;
use std::sync::Once;

use anyhow::{Context, Result, ensure};
use gst::prelude::*;
use stereofield_chain::interrupt::Interrupt;

use crate::Interrupted;
use crate::pipeline::format_at;
use crate::truncation::is_placeholder;
use crate::wav;

pub(crate) fn is_pipe(path: &Path) -> bool {
    path.as_os_str() == "-"
}

pub(crate) enum Input {
    File(File),
    /// A pipe that carries WAV of unknown length.
    WavStream(File),
}

pub(crate) fn standard_input(may_stream: bool) -> Result<Input> {
    ensure!(!io::stdin().is_terminal(), "it is a terminal");
    let mut start = Vec::new();
    io::stdin().take(12).read_to_end(&mut start)?;
    ensure!(!start.is_empty(), "it is empty");
    let is_endless = match start[..] {
        [b'R', b'I', b'F', b'F', a, b, c, d, b'W', b'A', b'V', b'E'] => {
            is_placeholder(u32::from_le_bytes([a, b, c, d]).into())
        }
        _ => false,
    };
    let mut all = io::Cursor::new(start).chain(io::stdin());
    if is_endless && may_stream {
        let (reader, mut writer) = io::pipe()?;
        // Ends with the input, or when the reader is closed.
        std::thread::spawn(move || io::copy(&mut all, &mut writer));
        return Ok(Input::WavStream(OwnedFd::from(reader).into()));
    }
    let mut file = scratch_file()?;
    io::copy(&mut all, &mut file).context("cannot keep it in a temporary file")?;
    Ok(Input::File(file))
}

/// It has no name, so nothing stays behind.
pub(crate) fn scratch_file() -> Result<File> {
    tempfile::tempfile().with_context(|| format!("cannot write in {}", std::env::temp_dir().display()))
}

pub(crate) fn send_to_standard_output(mut file: &File, interrupt: &Interrupt) -> Result<()> {
    file.rewind()?;
    let mut output = io::stdout().lock();
    while io::copy(&mut file.take(1 << 16), &mut output)? > 0 {
        ensure!(!interrupt.happened(), Interrupted);
    }
    Ok(output.flush()?)
}

/// Puts a header before the samples that pass `pad`. `wavenc` would claim 2 GiB, and name no channel positions.
pub(crate) fn add_wav_header(pad: &gst::Pad) {
    let once = Once::new();
    pad.add_probe(gst::PadProbeType::BUFFER, move |pad, info| {
        if let Some((buffer, format)) = info.buffer_mut().zip(format_at(pad)) {
            once.call_once(|| {
                buffer.make_mut().prepend_memory(gst::Memory::from_slice(wav::header(&format)))
            });
        }
        gst::PadProbeReturn::Ok
    });
}
