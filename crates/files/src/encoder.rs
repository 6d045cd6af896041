//! Quantises the processed audio, and sends it through a pipe to an FFmpeg that encodes it.

use std::fs::File;
use std::io::{self, Write};
use std::process::{Command, Stdio};

use anyhow::{Result, bail};
use stereofield_dsp::Dither;
use stereofield_os::interrupt::Interrupt;

use crate::container::Container::{self, *};
use crate::encoding::{Codec, Encoding};
use crate::ffmpeg::{Pipe, Subprocess, WAV_STREAM_ARGS, fd_path, ffmpeg, input_args};
use crate::media::Media;
use crate::outcome::OutputError;
use crate::wav::PcmFormat;

pub(crate) struct Encoder {
    ffmpeg: Subprocess,
    pipe: Pipe,
    bits: u32,
    dither: Option<Dither>,
}

/// Returns the command that writes an audio-only file. The tags are added afterwards.
pub(crate) fn audio_file_command(
    media: &Media,
    container: Container,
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
    command.args(muxer_args(media, container, encoding).split(' ')).arg(fd_path(output));
    command
}

/// Returns FFmpeg's options for writing `container`, separated by spaces.
pub(crate) fn muxer_args(media: &Media, container: Container, encoding: &Encoding) -> String {
    // With the sample rate as its time scale, an MP4 edit list gives the exact length.
    let rate = encoding.format.rate;
    // A phone stores the place and time in tags that MP4 holds only in Apple's format.
    let has_apple_tags = media.info.format.tags.keys().any(|name| name.starts_with("com."));
    match container {
        // Without `bitexact`, FFmpeg writes its name in an INFO list, which would hide the ID3 tag from it.
        Wav => "-f wav -rf64 auto -fflags +bitexact".into(),
        Aiff => "-f aiff".into(),
        Flac => "-f flac".into(),
        // FFmpeg misreads the length of a file that has only one page.
        Ogg => "-f ogg -page_duration 150000".into(),
        Opus => "-f opus".into(),
        Mp3 => "-f mp3 -id3v2_version 0".into(),
        // Apple's variant of MP4 cannot hold FLAC, and older versions of FFmpeg call FLAC and TrueHD in MP4 experimental.
        M4a if encoding.codec == Codec::Flac => {
            format!("-f mp4 -strict experimental -movie_timescale {rate}")
        }
        M4a => format!("-f ipod -movie_timescale {rate}"),
        Mp4 if has_apple_tags => "-f mp4 -strict experimental -movflags +faststart+use_metadata_tags".into(),
        Mp4 => "-f mp4 -strict experimental -movflags +faststart".into(),
        Matroska => "-f matroska".into(),
        WebM => "-f webm".into(),
    }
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
        let bits = encoding.format.bits.into();
        let dither = (bits <= Dither::MAX_BITS).then(|| Dither::new(bits));
        Ok(Self { ffmpeg: Subprocess::spawn(command, interrupt)?, pipe, bits, dither })
    }

    /// Quantises `samples` in place, and encodes them.
    pub fn write(&mut self, samples: &mut [f32]) -> Result<()> {
        if let Some(dither) = &mut self.dither {
            dither.quantize(samples);
        } else if self.bits == 24 {
            round_to_24_bits(samples);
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
