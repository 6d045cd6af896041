//! An input that has been probed, together with the audio track that is to be processed.

use std::fs::File;
use std::io::Seek;
use std::process::Command;

use anyhow::Result;
use stereofield_os::interrupt::Interrupt;

use crate::ffmpeg::{DecodedFormat, MediaInfo, PacketScan, Track, TrackKind, ffmpeg, input_args};
use crate::input::{Input, temporary_file};
use crate::truncation::RawFile;
use crate::wav;

pub(crate) struct Media {
    pub input: Input,
    /// The flag that cancels all work on this input.
    pub interrupt: Interrupt,
    /// The probe's report, which is empty for a WAV stream.
    pub info: MediaInfo,
    track_index: usize,
    /// Whether the audio must keep its timestamps, to stay in sync with other tracks.
    pub keeps_timeline: bool,
    /// The result of [`scan_packets`](Self::scan_packets).
    pub packets: PacketScan,
    /// The format that all audio is converted to. Without one, the format at the start of the file is used.
    pub forced_format: Option<DecodedFormat>,
}

impl Media {
    pub fn new(input: Input, info: MediaInfo, track_index: usize, interrupt: &Interrupt) -> Self {
        let interrupt = interrupt.clone();
        let packets = PacketScan::default();
        Self { input, interrupt, info, track_index, keeps_timeline: false, packets, forced_format: None }
    }

    /// Probes `input`, and selects the audio track with the number or language in `track`.
    pub fn open(mut input: Input, track: Option<&str>, interrupt: &Interrupt) -> Result<Self> {
        let Input::File(file) = &mut input else {
            return Ok(Self::new(input, MediaInfo::default(), 0, interrupt));
        };
        if RawFile::new(file)?.is_big_endian_wav() {
            let converted = temporary_file()?;
            file.rewind()?;
            if wav::convert_to_little_endian(&*file, &converted)? {
                *file = converted;
            }
        }
        let info = MediaInfo::probe(file, interrupt)?;
        let track_index = info.choose_audio_track(track)?.index;
        Ok(Self { keeps_timeline: info.has_video(), ..Self::new(input, info, track_index, interrupt) })
    }

    /// Reads through a broadcast recording once. Playback skips this, because it takes too long.
    pub fn scan_packets(&mut self) -> Result<()> {
        // FFmpeg expects the timestamps to jump in recordings of television and on discs.
        let is_broadcast = ["mpegts", "mpeg"].contains(&self.info.demuxer());
        let needs_scan = is_broadcast || self.info.tracks.iter().any(Track::is_empty);
        if let Some(file) = self.input.file().filter(|_| self.keeps_timeline && needs_scan) {
            self.packets = PacketScan::run(file, &self.info, &self.interrupt)?;
        }
        Ok(())
    }

    /// Returns the selected audio track, or `None` for a WAV stream.
    pub fn track(&self) -> Option<&Track> {
        self.info.track(self.track_index)
    }

    /// Returns an FFmpeg command that reads this file with timestamps that the decoder and the remuxer agree on.
    ///
    /// FFmpeg derives a broadcast's start time, and repairs its discontinuities, from the tracks that are in use. So
    /// each such command must end with [`use_all_tracks`](Self::use_all_tracks).
    pub fn timed_command(&self, file: &File, track: &Track) -> Result<Command> {
        let mut command = ffmpeg();
        // FFmpeg would remove a long gap from one track, and leave it out of sync with the others.
        if let Some(seconds) = self.packets.longest_gap_seconds {
            command.args(["-dts_delta_threshold", &(seconds + 1.0).to_string()]);
        }
        command.args(self.decoder_args(file, track)?).args(["-fflags", "+genpts"]).args(input_args(file));
        Ok(command)
    }

    /// Adds a null output to `command` that uses every track with timestamps.
    pub fn use_all_tracks(&self, command: &mut Command) {
        for track in self.info.tracks.iter().filter(|track| !track.is_empty() && !track.is_cover()) {
            let is_timed = track.is_audio_or_video() || track.kind == TrackKind::Subtitle;
            // No output format holds teletext, and its timestamps may start long before the video's.
            if is_timed && !["dvb_teletext", ""].contains(&&*track.codec) {
                command.args(["-map", &format!("0:{}", track.index)]);
            }
        }
        command.args(["-c", "copy", "-f", "null", "-"]);
    }

    /// Returns the input arguments with which FFmpeg decodes `track` completely, correctly and fast.
    pub fn decoder_args(&self, mut file: &File, track: &Track) -> Result<Vec<&'static str>> {
        let mut args = self.info.probe_args().to_vec();
        // FFmpeg takes 24 bits in four bytes for one editor's float format, even where the header says integers.
        if track.codec == "pcm_f24le"
            && file.rewind().is_ok()
            && wav::Header::read(file).is_ok_and(|header| header.format.bits == 32)
        {
            args.extend(["-c:a", "pcm_s32le"]);
        }
        if RawFile::new(file)?.is_wav_of_unknown_length() {
            args.extend(["-ignore_length", "1"]);
        }
        if self.info.demuxer() == "wav" && track.is_lossless() {
            args.extend(["-max_size", "131072"]);
        }
        if track.is_lossless() {
            args.extend(["-err_detect", "crccheck+explode"]);
        }
        Ok(args)
    }
}
