//! Quantises the processed audio, and sends it through a pipe to an FFmpeg that encodes it.

use std::fs::File;
use std::io::{self, Write};
use std::process::{Command, Stdio};

use anyhow::{Result, bail};
use stereofield_dsp::Dither;
use stereofield_os::interrupt::Interrupt;

use crate::container::AudioContainer::{self, *};
use crate::encoding::{Codec, Encoding};
use crate::ffmpeg::{Pipe, Subprocess, WAV_STREAM_ARGS, fd_path, ffmpeg, input_args};
use crate::media::Media;
use crate::outcome::OutputError;
use crate::wav::PcmFormat;

pub(crate) struct Encoder {
    ffmpeg: Subprocess,
    pipe: Pipe,
    quantizer: Quantizer,
}

enum Quantizer {
    Dither(Dither),
    RoundTo24Bits,
    /// The output is at least as precise as a float.
    None,
}

/// Returns the command that writes an audio-only file. The tags are added afterwards.
pub(crate) fn audio_file_command(
    media: &Media,
    container: AudioContainer,
    encoding: &Encoding,
    output: &File,
) -> Command {
    let mut command = ffmpeg();
    command.args(WAV_STREAM_ARGS);
    if let Some(file) = media.input.file().filter(|_| container == M4a && !media.info.chapters.is_empty()) {
        command.args(input_args(file)).args(["-map_chapters", "1"]);
    }
    command.args(["-map", "0:a", "-map_metadata:g", "-1"]);
    encoding.add_args(&mut command, 0);
    // With the sample rate as its time scale, an MP4 edit list gives the exact length.
    let rate = encoding.format.rate.to_string();
    command.args(match container {
        // Without `bitexact`, FFmpeg writes its name in an INFO list, which would hide the ID3 tag from it.
        Wav => vec!["-f", "wav", "-rf64", "auto", "-fflags", "+bitexact"],
        Aiff => vec!["-f", "aiff"],
        Flac => vec!["-f", "flac"],
        // FFmpeg misreads the length of a file that has only one page.
        Ogg => vec!["-f", "ogg", "-page_duration", "150000"],
        Opus => vec!["-f", "opus"],
        Mp3 => vec!["-f", "mp3", "-id3v2_version", "0"],
        // Apple's variant of MP4 cannot hold FLAC, and older versions of FFmpeg call FLAC in MP4 experimental.
        M4a if encoding.codec == Codec::Flac => {
            vec!["-f", "mp4", "-strict", "experimental", "-movie_timescale", &rate]
        }
        M4a => vec!["-f", "ipod", "-movie_timescale", &rate],
    });
    command.arg(fd_path(output));
    command
}

/// Writes a WAV header to standard output, and returns the command that writes the samples after it.
/// FFmpeg's own header would state a length.
pub(crate) fn start_wav_stream(encoding: &Encoding) -> Result<Command> {
    let mut stdout = io::stdout();
    let written = stdout.write_all(&encoding.format.stream_header()).and_then(|()| stdout.flush());
    written.map_err(|error| OutputError(error.to_string()))?;
    let mut command = ffmpeg();
    command.args(WAV_STREAM_ARGS);
    encoding.add_args(&mut command, 0);
    command.args(["-f", &encoding.pcm_name(), "-"]).stdout(Stdio::inherit());
    Ok(command)
}

impl Encoder {
    /// Starts `command`, which must read [`WAV_STREAM_ARGS`]. The audio is sent to it at the sample rate `rate`.
    pub fn start(
        mut command: Command,
        encoding: &Encoding,
        rate: u32,
        interrupt: &Interrupt,
    ) -> Result<Self> {
        let mut pipe = Pipe::to_stdin(&mut command, interrupt)?;
        pipe.write_all(&PcmFormat { rate, bits: 32, is_float: true, ..encoding.format }.stream_header())?;
        let quantizer = match u32::from(encoding.format.bits) {
            bits @ ..=Dither::MAX_BITS => Quantizer::Dither(Dither::new(bits)),
            24 => Quantizer::RoundTo24Bits,
            _ => Quantizer::None,
        };
        Ok(Self { ffmpeg: Subprocess::spawn(command, interrupt)?, pipe, quantizer })
    }

    /// Quantises `samples` in place, and encodes them.
    pub fn write(&mut self, samples: &mut [f32]) -> Result<()> {
        match &mut self.quantizer {
            Quantizer::Dither(dither) => dither.quantize(samples),
            Quantizer::RoundTo24Bits => round_to_24_bits(samples),
            Quantizer::None => {}
        }
        if let Err(error) = self.pipe.write_all(bytemuck::cast_slice(samples)) {
            // FFmpeg has exited early, and its log has a better reason than the broken pipe.
            self.ffmpeg.wait()?;
            bail!(OutputError(error.to_string()));
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<()> {
        drop(self.pipe);
        self.ffmpeg.wait().map(drop)
    }
}

/// Rounds to the nearest step, where FFmpeg would truncate.
fn round_to_24_bits(samples: &mut [f32]) {
    const STEPS: f32 = (1 << 23) as f32;
    // A sum this large has no fraction, so adding and subtracting it rounds faster than a call of `round`.
    const LARGE: f64 = (3_u64 << 51) as f64;
    for sample in samples {
        *sample = (f64::from((*sample * STEPS).clamp(-STEPS, STEPS - 1.0)) + LARGE - LARGE) as f32 / STEPS;
    }
}
