//! Runs `ffmpeg` and `ffprobe`, and parses what they print.

mod codecs;
mod command;
mod log;
mod packets;
mod padding;
mod pipe;
mod probe;
mod subprocess;

pub(crate) use codecs::can_convert;
pub(crate) use command::{WAV_STREAM_ARGS, fd_path, ffmpeg, input_args, layout_filter, resample_filter};
pub(crate) use log::{DecodedFormat, Log};
pub(crate) use packets::PacketScan;
pub(crate) use padding::Padding;
pub(crate) use pipe::Pipe;
pub(crate) use probe::{Chapter, MediaInfo, Track, TrackKind};
pub(crate) use subprocess::Subprocess;
