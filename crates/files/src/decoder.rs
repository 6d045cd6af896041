//! Decodes an audio track with FFmpeg, which sends it through a pipe as WAV with float samples.

use std::io::{self, BufReader, Cursor, ErrorKind, Read};
use std::process::Command;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use stereofield_dsp::plan::{Plan, Request};

use crate::damage::{self, MAX_PADDING_FRAMES, Strictness};
use crate::ffmpeg::{
    DecodedFormat, Log, Padding, Pipe, Subprocess, WAV_STREAM_ARGS, ffmpeg, input_args, layout_filter,
    resample_filter,
};
use crate::input::Input;
use crate::media::Media;
use crate::outcome::Progress;
use crate::timeline::Timeline;
use crate::wav::{self, PcmFormat};

const BLOCK_FRAMES: usize = 8192;
/// The outputs of FFmpeg's `tee` muxer that a [`Timeline`] reads: the packets' timestamps, and their samples.
const TIMELINE_OUTPUTS: &str = "[f=framecrc:flush_packets=1]pipe:0|[f=wav:flush_packets=1]pipe:1";

/// Decoding for a player that can seek. It ignores the track's timestamps and the encoder's padding.
#[derive(Clone, Copy)]
pub(crate) struct SeekOptions {
    pub start: Duration,
    /// The sample rate to convert to.
    pub rate: u32,
}

pub(crate) struct Decoder {
    /// The decoded format. Its bit depth is that of the file, although the samples arrive as floats.
    pub format: PcmFormat,
    /// A format that holds the whole track, if `format` does not. [`finish`](Self::finish) sets it.
    pub wider_format: Option<DecodedFormat>,
    ffmpeg: Subprocess,
    pipe: Box<dyn Read + Send>,
    duration: Option<Duration>,
    buffer: Vec<f32>,
    /// The number of samples at the start of `buffer` that the caller has already had.
    returned_samples: usize,
    returned_frames: u64,
    /// The length of the track without the encoder's padding, if FFmpeg may decode the padding.
    unpadded_frames: Option<u64>,
}

/// Returns the command that decodes the selected track. With `is_timed`, it also lists the packets' timestamps.
fn decode_command(
    media: &Media,
    seek: Option<SeekOptions>,
    is_timed: bool,
    priming: Option<u64>,
) -> Result<Command> {
    let mut command = ffmpeg();
    let mut filters = Vec::from_iter(seek.map(|seek| resample_filter(seek.rate)));
    match &media.input {
        Input::WavStream(header, pipe) => {
            let (reader, mut writer) = io::pipe()?;
            let mut stream = Cursor::new(header.bytes.clone()).chain(pipe.try_clone()?);
            // The thread ends when the input or FFmpeg does.
            std::thread::spawn(move || io::copy(&mut stream, &mut writer));
            command.args(WAV_STREAM_ARGS).stdin(reader);
        }
        Input::File(file) => {
            let track = media.track().context("it holds no audio")?;
            if is_timed {
                command = media.timed_command(file, track)?;
                filters.push("atrim=start=0".to_owned());
                let layout = track.channel_layout.as_deref().filter(|&name| name != "unknown");
                filters.extend(layout.filter(|_| media.forced_format.is_none()).map(layout_filter));
            } else {
                command.args(media.decoder_args(file, track)?);
                if let Some(priming) = priming {
                    command.args(["-flags2", "+skip_manual"]);
                    if media.info.demuxer() == "mov" {
                        command.args(["-advanced_editlist", "0"]);
                    }
                    filters.push(format!("atrim=start_sample={priming}"));
                }
                if let Some(seek) = seek.filter(|seek| !seek.start.is_zero()) {
                    command.args(["-ss", &format!("{:.6}", seek.start.as_secs_f64())]);
                }
                command.args(input_args(file));
            }
            command.args(["-map", &format!("0:{}", track.index)]);
        }
    }
    if let Some(DecodedFormat { rate, layout, .. }) = &media.forced_format {
        filters.extend([resample_filter(*rate), layout_filter(layout)]);
    }
    if !filters.is_empty() {
        command.args(["-af", &filters.join(",")]);
    }
    command.args(["-map_metadata", "-1", "-map_chapters", "-1", "-c:a", "pcm_f32le"]);
    if is_timed {
        command.args(["-f", "tee", TIMELINE_OUTPUTS]);
        media.use_all_tracks(&mut command);
    } else {
        command.args(["-flush_packets", "0", "-f", "wav", "-"]);
    }
    Ok(command)
}

impl Decoder {
    /// Starts FFmpeg, and waits until the format of the audio is known.
    pub fn start(media: &Media, seek: Option<SeekOptions>) -> Result<Self> {
        let interrupt = &media.interrupt;
        let is_timed = media.keeps_timeline && seek.is_none() && media.input.file().is_some();
        let file_and_track = media.input.file().zip(media.track()).filter(|_| !is_timed && seek.is_none());
        let padding =
            file_and_track.and_then(|(file, track)| Padding::of(&media.info, file, track, interrupt));
        let mut command = decode_command(media, seek, is_timed, padding.and_then(|padding| padding.priming))?;
        let timestamps = is_timed.then(|| Pipe::from_descriptor_0(&mut command, interrupt)).transpose()?;
        let (mut ffmpeg, mut pipe) = Subprocess::spawn_piped(command, interrupt)?;
        pipe.has_timeout = media.input.file().is_some() && !media.keeps_timeline;

        let (bits, is_float) = match &media.input {
            Input::WavStream(header, _) => (header.format.bits, header.format.is_float),
            Input::File(_) => media.track().context("it holds no audio")?.depth(),
        };
        let format = match wav::Header::read(&mut pipe) {
            Ok(header) => PcmFormat { bits, is_float, ..header.format },
            Err(error) if error.downcast_ref().map(io::Error::kind) == Some(ErrorKind::UnexpectedEof) => {
                ffmpeg.wait()?;
                bail!("it holds no audio");
            }
            Err(error) => return Err(error),
        };
        // An empty plan refuses the rates and channel counts that no chain supports.
        Plan::new(&[], Request::new(format.rate, format.layout, None))?;
        Ok(Self {
            format,
            wider_format: None,
            ffmpeg,
            pipe: match timestamps {
                Some(timestamps) => Box::new(Timeline::new(BufReader::new(timestamps), pipe, format)),
                None => Box::new(pipe),
            },
            duration: media.info.duration(),
            buffer: Vec::new(),
            returned_samples: 0,
            returned_frames: 0,
            unpadded_frames: padding.map(|padding| padding.frames),
        })
    }

    /// Returns the next block of interleaved frames, which is empty at the end of the track.
    pub fn next_block(&mut self) -> Result<&[f32]> {
        let channels = self.format.layout.channels;
        self.buffer.drain(..self.returned_samples);
        let mut filled_bytes = size_of_val(&self.buffer[..]);
        // The buffer reads ahead, so that the end is known before any padding has been returned.
        let capacity_frames = BLOCK_FRAMES + MAX_PADDING_FRAMES;
        self.buffer.resize(capacity_frames * channels, 0.0);
        let bytes: &mut [u8] = bytemuck::cast_slice_mut(&mut self.buffer);
        while filled_bytes < bytes.len()
            && let length @ 1.. = self.pipe.read(&mut bytes[filled_bytes..])?
        {
            filled_bytes += length;
        }
        let buffered = filled_bytes / size_of::<f32>() / channels;
        self.buffer.truncate(buffered * channels);
        let decoded = self.returned_frames + buffered as u64;
        let padding = self.unpadded_frames.map_or(0, |end| decoded.saturating_sub(end)) as usize;
        let frames = match padding {
            _ if buffered == capacity_frames => BLOCK_FRAMES,
            ..=MAX_PADDING_FRAMES if padding <= buffered => buffered - padding,
            _ => buffered,
        };
        self.returned_samples = frames * channels;
        self.returned_frames += frames as u64;
        Ok(&self.buffer[..self.returned_samples])
    }

    pub fn progress(&self) -> Progress {
        let position = Duration::from_secs(self.returned_frames) / self.format.rate;
        Progress { position, duration: self.duration }
    }

    /// Waits for FFmpeg to exit, checks the input for damage, and returns the warnings.
    pub fn finish(&mut self, media: &Media, strictness: Strictness) -> Result<Vec<String>> {
        let log = self.ffmpeg.wait()?;
        ensure!(self.returned_frames > 0, "it holds no audio");
        ensure!(
            log.lost_packets == 0 || !media.info.is_format_guessed(),
            "it is not an audio file of any known kind"
        );
        self.wider_format = self.find_wider_format(&log);
        let damage = damage::check(media, &log, self.returned_frames, self.format.rate, strictness)?;
        let mut warnings = Vec::from_iter(damage);
        if log.formats.len() > 1 {
            warnings.push("its rate or channels change in mid-file; all is converted to one format".into());
        }
        if log.has_late_track && strictness == Strictness::Strict {
            warnings.push("one of its tracks starts too late for FFmpeg to find it, and is left out".into());
        }
        Ok(warnings)
    }

    fn find_wider_format(&self, log: &Log) -> Option<DecodedFormat> {
        let widest = log.formats.last().filter(|_| log.formats.len() > 1)?;
        // Damaged packets may claim any rate.
        let rates = log.formats.iter().map(|format| format.rate).filter(|_| log.lost_packets == 0);
        let rate = rates.fold(self.format.rate, u32::max);
        let is_wider = rate > self.format.rate || widest.channels > self.format.layout.channels;
        is_wider.then(|| DecodedFormat { rate, ..widest.clone() })
    }
}
