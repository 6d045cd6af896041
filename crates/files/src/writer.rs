//! Hands the processed sound to an FFmpeg that encodes it.

use std::fs::File;
use std::io::{self, Write};
use std::process::{Command, Stdio};

use anyhow::{Result, bail};
use stereofield_dsp::Dither;
use stereofield_os::interrupt::Interrupt;

use crate::container::Audio;
use crate::encoding::Encoding;
use crate::ffmpeg::{self, Pipe, Program, WAV_STREAM, ffmpeg, location};
use crate::outcome::Unwritable;
use crate::reader::Source;
use crate::wav::Format;

pub(crate) struct Writer {
    program: Program,
    pipe: Pipe,
    interrupt: Interrupt,
    rounding: Rounding,
}

enum Rounding {
    Dithered(Dither),
    To24Bits,
    /// The format holds all that a float does.
    None,
}

/// FFmpeg's command for a file that holds only sound. It gets no tags.
pub(crate) fn sound_file(source: &Source, format: Audio, encoding: &Encoding, output: &File) -> Command {
    let mut command = ffmpeg();
    command.args(WAV_STREAM);
    if let Some(file) =
        source.input.file().filter(|_| format == Audio::M4a && !source.contents.chapters.is_empty())
    {
        command.args(ffmpeg::input(file)).args(["-map_chapters", "1"]);
    }
    encoding.apply(command.args(["-map", "0:a", "-map_metadata:g", "-1"]), 0);
    let rate = encoding.format.rate.to_string();
    command.args(match format {
        // FFmpeg's own name would hide the tags.
        Audio::Wav => vec!["-f", "wav", "-rf64", "auto", "-fflags", "+bitexact"],
        Audio::Aiff => vec!["-f", "aiff"],
        Audio::Flac => vec!["-f", "flac"],
        // FFmpeg misreads the length of a file that has only one page.
        Audio::Ogg => vec!["-f", "ogg", "-page_duration", "150000"],
        Audio::Opus => vec!["-f", "opus"],
        Audio::Mp3 => vec!["-f", "mp3", "-id3v2_version", "0"],
        // Apple's kind of MP4 holds no FLAC, and older FFmpeg takes it for an experiment.
        Audio::M4a if encoding.is_flac() => {
            vec!["-f", "mp4", "-strict", "experimental", "-movie_timescale", &rate]
        }
        // So that the edit list gives the length in samples.
        Audio::M4a => vec!["-f", "ipod", "-movie_timescale", &rate],
    });
    command.arg(location(output));
    command
}

/// Writes a WAV header to standard output, and returns the command for the samples. FFmpeg's header would claim a length.
pub(crate) fn wav_stream(encoding: &Encoding) -> Result<Command> {
    let mut output = io::stdout();
    output
        .write_all(&encoding.format.header())
        .and_then(|()| output.flush())
        .map_err(|it| Unwritable(it.to_string()))?;
    let mut command = ffmpeg();
    encoding.apply(command.args(WAV_STREAM), 0);
    command.args(["-f", &encoding.raw_name(), "-"]).stdout(Stdio::inherit());
    Ok(command)
}

impl Writer {
    /// The command reads [`WAV_STREAM`] at this rate.
    pub fn start(
        mut command: Command,
        encoding: &Encoding,
        rate: u32,
        interrupt: &Interrupt,
    ) -> Result<Self> {
        let mut pipe = Pipe::to_input_of(&mut command, interrupt)?;
        pipe.write_all(&Format { rate, ..encoding.format.in_floats() }.header())?;
        let rounding = match u32::from(encoding.format.bits) {
            bits @ ..=Dither::MAX_BITS => Rounding::Dithered(Dither::new(bits)),
            24 => Rounding::To24Bits,
            _ => Rounding::None,
        };
        Ok(Self { program: Program::start(command)?, pipe, interrupt: interrupt.clone(), rounding })
    }

    /// Leaves in `sound` what the file will hold.
    pub fn write(&mut self, sound: &mut [f32]) -> Result<()> {
        match &mut self.rounding {
            Rounding::Dithered(dither) => dither.quantize(sound),
            Rounding::To24Bits => sound.iter_mut().for_each(|sample| *sample = round_to_24_bits(*sample)),
            Rounding::None => {}
        }
        if let Err(error) = self.pipe.write_all(bytemuck::cast_slice(sound)) {
            // It has ended early, and knows why.
            self.program.finish(&self.interrupt)?;
            bail!(Unwritable(error.to_string()));
        }
        Ok(())
    }

    pub fn finish(self) -> Result<()> {
        let Self { mut program, pipe, interrupt, .. } = self;
        drop(pipe);
        program.finish(&interrupt).map(drop)
    }
}

/// FFmpeg would cut the lower bits off instead.
fn round_to_24_bits(sample: f32) -> f32 {
    const STEPS: f32 = (1 << 23) as f32;
    // A sum this large has no fraction left, and rounds faster than a call.
    const LARGE: f64 = (3_u64 << 51) as f64;
    (f64::from((sample * STEPS).clamp(-STEPS, STEPS - 1.0)) + LARGE - LARGE) as f32 / STEPS
}
