//! The one way from a file to its samples: FFmpeg decodes them, and sends them here as WAV of floats.

use std::fs::File;
use std::io::{self, BufReader, Cursor, Read, Seek};
use std::process::Command;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use stereofield_dsp::plan::{Plan, Request};
use stereofield_os::interrupt::Interrupt;

use crate::ffmpeg::{
    self, Contents, Kind, Log, Packets, Pipe, Program, SoundFormat, Track, WAV_STREAM, ffmpeg, layout_option,
};
use crate::input::{Input, scratch_file};
use crate::outcome::Progress;
use crate::timeline::Timeline;
use crate::truncation::Header;
use crate::wav::{self, Format};

pub(crate) const TRUNCATED: &str = "it is truncated or damaged, and holds less than its header says; \
    `ffmpeg -i FILE whole.flac` saves what is left, or `ffmpeg -i FILE -c copy whole.mkv` of a film";
const CHANGED: &str = "its rate or channels change in mid-file; all is converted to one format";
const LATE_TRACK: &str = "one of its tracks starts too late for FFmpeg to find it, and is left out";

const BLOCK_FRAMES: usize = 8192;
/// More than this after the stated end is sound, and no encoder's padding.
const MAX_PADDING: usize = 4096;
/// The outputs from which a [`Timeline`] reads: a list of the packets, and their samples.
const TIMES_AND_SAMPLES: &str = "[f=framecrc:flush_packets=1]pipe:0|[f=wav:flush_packets=1]pipe:1";
/// Kinds of file whose header gives the exact number of samples.
const COUNTED: [&str; 5] = ["flac", "wv", "ape", "tta", "tak"];

/// An input, and which of its sound is meant.
pub(crate) struct Source {
    pub input: Input,
    /// Empty for a WAV stream.
    pub contents: Contents,
    track: usize,
    /// Whether the sound must stay beside other tracks.
    pub keeps_timeline: bool,
    /// What [`scan`](Self::scan) has found.
    pub packets: Packets,
    /// The format that all the sound is converted to, if not the first one.
    pub widest: Option<SoundFormat>,
}

/// How a player wants its sound.
#[derive(Clone, Copy, Default)]
pub(crate) struct Cue {
    pub start: Duration,
    pub rate: Option<u32>,
}

impl Source {
    pub fn new(mut input: Input, track: Option<&str>, interrupt: &Interrupt) -> Result<Self> {
        if let Input::File(file) = &mut input
            && Header::of(file)?.is_big_endian_wav()
        {
            let turned = scratch_file()?;
            file.rewind()?;
            if wav::turn_round(&*file, &turned)? {
                *file = turned;
            }
        }
        let contents =
            input.file().map(|file| Contents::of(file, interrupt)).transpose()?.unwrap_or_default();
        let track = if input.file().is_some() { contents.choose(track)?.index } else { 0 };
        let keeps_timeline = contents.has_picture();
        Ok(Self { input, contents, track, keeps_timeline, packets: Packets::default(), widest: None })
    }

    /// The sound track at this place, from 0, of a file that we have written.
    pub fn of_output(file: &File, contents: Contents, sound: usize) -> Result<Self> {
        let track = contents.sounds().nth(sound).context("it holds no audio")?.index;
        let input = Input::File(file.try_clone()?);
        Ok(Self { input, contents, track, keeps_timeline: false, packets: Packets::default(), widest: None })
    }

    /// Reads through a broadcast once, which takes too long for a player.
    pub fn scan(&mut self, interrupt: &Interrupt) -> Result<()> {
        let is_in_doubt = self.contents.is_broadcast() || self.contents.tracks.iter().any(Track::is_empty);
        if let Some(file) = self.input.file().filter(|_| self.keeps_timeline && is_in_doubt) {
            self.packets = Packets::of(file, &self.contents, interrupt)?;
        }
        Ok(())
    }

    pub fn track(&self) -> Option<&Track> {
        self.contents.tracks.iter().find(|track| track.index == self.track)
    }

    /// FFmpeg with this film as its first input.
    ///
    /// FFmpeg decides where a broadcast's time starts, and mends its jumps, by the tracks that are in use. So whoever
    /// reads a film ends the command with [`use_all_tracks`](Self::use_all_tracks), and each packet has one time for all.
    pub fn film_command(&self, file: &File, track: &Track) -> Result<Command> {
        let mut command = ffmpeg();
        // FFmpeg would close a long hole in one track, and leave it out of step with the others.
        if let Some(seconds) = self.packets.longest_hole {
            command.args(["-dts_delta_threshold", &(seconds + 1.0).to_string()]);
        }
        command.args(self.hints(file, track)?).args(["-fflags", "+genpts"]).args(ffmpeg::input(file));
        Ok(command)
    }

    pub fn use_all_tracks(&self, command: &mut Command) {
        let tracks = self.contents.tracks.iter().filter(|track| !track.is_empty() && !track.is_cover());
        // No format holds teletext, and its times may start long before the picture's.
        let is_timed = |track: &&Track| matches!(track.kind, Kind::Video | Kind::Audio | Kind::Subtitle);
        for track in tracks.filter(is_timed).filter(|track| !["dvb_teletext", ""].contains(&&*track.codec)) {
            command.args(["-map", &format!("0:{}", track.index)]);
        }
        command.args(["-c", "copy", "-f", "null", "-"]);
    }

    pub fn read(&self, cue: Cue, interrupt: &Interrupt) -> Result<Reader> {
        let is_timed = self.keeps_timeline && cue.rate.is_none();
        let mut command = ffmpeg();
        let mut filters = Vec::from_iter(cue.rate.map(|rate| format!("aresample={rate}:filter_size=64")));
        let mut times = None;
        let mut length = None;
        let (bits, is_float) = match &self.input {
            Input::WavStream(format, header, pipe) => {
                let (theirs, mut ours) = io::pipe()?;
                let mut all = Cursor::new(header.clone()).chain(pipe.try_clone()?);
                // Ends with the input, or with FFmpeg.
                std::thread::spawn(move || io::copy(&mut all, &mut ours));
                command.args(WAV_STREAM).stdin(theirs);
                (format.bits, format.is_float)
            }
            Input::File(file) => {
                let track = self.track().context("it holds no audio")?;
                if is_timed {
                    command = self.film_command(file, track)?;
                    times = Some(Pipe::from_descriptor_0_of(&mut command, interrupt)?);
                    filters.push("atrim=start=0".to_owned());
                    let speakers = track.speakers().filter(|_| self.widest.is_none());
                    filters.extend(speakers.map(|names| format!("aformat=channel_layouts={names}")));
                } else {
                    command.args(self.hints(file, track)?);
                    if !cue.start.is_zero() {
                        command.args(["-ss", &format!("{:.6}", cue.start.as_secs_f64())]);
                    }
                    command.args(ffmpeg::input(file));
                    length = cue.rate.is_none().then_some((file, track));
                }
                command.args(["-map", &format!("0:{}", track.index)]);
                track.depth()
            }
        };
        if let Some(SoundFormat { rate, layout, .. }) = &self.widest {
            filters.push(format!(
                "aresample={rate}:filter_size=64,aformat=channel_layouts={}",
                layout_option(layout)
            ));
        }
        if !filters.is_empty() {
            command.args(["-af", &filters.join(",")]);
        }
        command.args(["-map_metadata", "-1", "-map_chapters", "-1", "-c:a", "pcm_f32le"]);
        if times.is_some() {
            self.use_all_tracks(command.args(["-f", "tee", TIMES_AND_SAMPLES]));
        } else {
            command.args(["-flush_packets", "0", "-f", "wav", "-"]);
        }
        let mut pipe = Pipe::from_output_of(&mut command, interrupt)?;
        pipe.may_wait = self.input.file().is_none() || self.keeps_timeline;
        let mut decoder = Program::start(command)?;
        let end = length.and_then(|(file, track)| self.contents.unpadded_frames(file, track, interrupt));
        let format = match wav::Header::read(&mut pipe) {
            Ok(wav::Header { format, .. }) => Format { bits, is_float, ..format },
            Err(error)
                if error
                    .downcast_ref()
                    .is_some_and(|it: &io::Error| it.kind() == io::ErrorKind::UnexpectedEof) =>
            {
                decoder.finish(interrupt)?;
                anyhow::bail!("it holds no audio");
            }
            Err(error) => return Err(error),
        };
        Plan::new(&[], Request::new(format.rate, format.layout, None))?;
        let pipe: Box<dyn Read + Send> = match times {
            Some(times) => Box::new(Timeline::new(BufReader::new(times), pipe, format)),
            None => Box::new(pipe),
        };
        let (duration, interrupt) = (self.contents.duration(), interrupt.clone());
        Ok(Reader {
            format,
            widest: None,
            decoder,
            pipe,
            interrupt,
            duration,
            samples: Vec::new(),
            given: 0,
            frames: 0,
            end,
        })
    }

    /// The options with which FFmpeg reads the track whole, rightly and fast.
    fn hints(&self, mut file: &File, track: &Track) -> Result<Vec<&'static str>> {
        let mut holds_integers =
            || file.rewind().is_ok() && wav::Header::read(file).is_ok_and(|it| it.format.bits == 32);
        let hints = [
            // FFmpeg takes 24 bits in four bytes for one editor's floats, even where the header says otherwise.
            (track.codec == "pcm_f24le" && holds_integers(), ["-c:a", "pcm_s32le"]),
            (Header::of(file)?.is_wav_of_unknown_length(), ["-ignore_length", "1"]),
            (self.contents.demuxer() == "wav" && track.is_lossless(), ["-max_size", "131072"]),
            (
                self.contents.is_short_vorbis(track) && self.contents.is_before_ffmpeg_6(),
                ["-flags2", "+skip_manual"],
            ),
            (track.is_lossless(), ["-err_detect", "crccheck+explode"]),
        ];
        let hints = hints.into_iter().filter(|(applies, _)| *applies).flat_map(|(_, hint)| hint);
        Ok(hints.chain(self.contents.probe_options().iter().copied()).collect())
    }
}

pub(crate) struct Reader {
    /// The depth is the file's, although the samples come as floats.
    pub format: Format,
    /// Once it has finished: a format that would have held all of the sound, if this one has not.
    pub widest: Option<SoundFormat>,
    decoder: Program,
    pipe: Box<dyn Read + Send>,
    interrupt: Interrupt,
    duration: Option<Duration>,
    samples: Vec<f32>,
    /// How many of them the caller has had.
    given: usize,
    frames: u64,
    /// Where the encoder's padding starts.
    end: Option<u64>,
}

impl Reader {
    /// The next whole frames, or none at the end.
    pub fn next(&mut self) -> Result<&[f32]> {
        let channels = self.format.layout.channels;
        self.samples.drain(..self.given);
        let (mut filled, wanted) = (4 * self.samples.len(), (BLOCK_FRAMES + MAX_PADDING) * channels);
        self.samples.resize(wanted, 0.0);
        let bytes: &mut [u8] = bytemuck::cast_slice_mut(&mut self.samples);
        while filled < bytes.len()
            && let length @ 1.. = self.pipe.read(&mut bytes[filled..])?
        {
            filled += length;
        }
        let frames = filled / 4 / channels;
        self.samples.truncate(frames * channels);
        let left = self.end.and_then(|end| end.checked_sub(self.frames)).map(|left| left as usize);
        let given = match left {
            _ if frames * channels == wanted => BLOCK_FRAMES,
            Some(left) if left < frames && frames - left <= MAX_PADDING => left,
            _ => frames,
        };
        (self.given, self.frames) = (given * channels, self.frames + given as u64);
        Ok(&self.samples[..self.given])
    }

    pub fn progress(&self) -> Progress {
        Progress { position: Duration::from_secs(self.frames) / self.format.rate, duration: self.duration }
    }

    /// Returns the warnings. Only a `strict` reader refuses a file that has lost some of its sound.
    pub fn finish(&mut self, source: &Source, is_strict: bool) -> Result<Vec<String>> {
        let log = self.decoder.finish(&self.interrupt)?;
        ensure!(self.frames > 0, "it holds no audio");
        ensure!(
            log.lost_packets == 0 || !source.contents.is_guessed(),
            "it is not an audio file of any known kind"
        );
        self.widest = self.wider_format(&log);
        let damage = self.damage(source, &log, is_strict)?;
        let notes = [(log.formats.len() > 1, CHANGED), (log.has_late_track && is_strict, LATE_TRACK)];
        let notes = notes.into_iter().filter(|(applies, _)| *applies).map(|(_, note)| note.to_owned());
        Ok(damage.into_iter().chain(notes).collect())
    }

    fn wider_format(&self, log: &Log) -> Option<SoundFormat> {
        let most_channels = log.formats.last().filter(|_| log.formats.len() > 1)?;
        // Damaged packets may claim any rate.
        let rates = log.formats.iter().map(|format| format.rate).filter(|_| log.lost_packets == 0);
        let rate = rates.fold(self.format.rate, u32::max);
        let is_wider = rate > self.format.rate || most_channels.channels > self.format.layout.channels;
        is_wider.then(|| SoundFormat { rate, ..most_channels.clone() })
    }

    /// Lossless sound that has lost anything is refused, as is any that ends early. Lossy sound may have holes.
    fn damage(&self, source: &Source, log: &Log, is_strict: bool) -> Result<Option<String>> {
        let (track, rate, contents) = (source.track(), u64::from(self.format.rate), &source.contents);
        let (is_lossless, demuxer) = (track.is_some_and(Track::is_lossless), contents.demuxer());
        let stated = track.filter(|track| u64::from(track.rate()) == rate && !contents.has_picture());
        let missing = stated.and_then(Track::frames).map(|stated| stated.saturating_sub(self.frames));
        let is_short = missing.is_some_and(|missing| missing > rate / 10);
        // Bytes after the stated end are no loss, but a chained Ogg file states only the length of one link.
        let may_go_on = is_short || missing.is_none() || log.complaints().contains("Not yet implemented");
        let ends_early =
            self.duration.is_some_and(|whole| self.progress().position + Duration::from_secs(1) < whole);
        ensure!(
            !(is_strict && (log.has_stopped_early && may_go_on || log.has_skipped && ends_early)),
            "it is damaged or unusual, and FFmpeg cannot read it to its end ({})",
            log.complaints()
        );
        // A piece that was copied out of an album keeps the album's length, and the numbers of its frames.
        let is_piece = track.is_some_and(|track| track.start_pts > Some(0));
        let is_counted = COUNTED.contains(&demuxer) && !is_piece && !log.has_guessed_length;
        let is_cut = missing > Some(0) && (log.lost_packets > 0 || is_counted);
        ensure!(!(is_strict && is_cut && is_lossless), TRUNCATED);
        // Without a stated length, only the decoder can tell that something is missing.
        let has_bad_packet = missing.is_none() && log.lost_packets > 0;
        ensure!(
            !(is_strict && has_bad_packet && is_lossless && !contents.has_picture()),
            "it is truncated or damaged, and some of its sound is missing ({})",
            log.complaints()
        );
        // A tag at the end, or a recording that starts inside a packet, looks like a bad packet to FFmpeg.
        let harmless = if is_lossless && missing.is_none() { 0 } else { 2 };
        if log.has_skipped || log.lost_packets > harmless || (is_cut && demuxer != "mp3") {
            return Ok(Some(format!("some of its sound is damaged, and is missing ({})", log.complaints())));
        }
        let is_known = ["flac", "ogg", "mp3"].contains(&demuxer) && !log.has_guessed_length;
        let seconds = missing
            .filter(|&missing| is_known && missing > rate / 10 + MAX_PADDING as u64)
            .map(|missing| missing as f64 / rate as f64);
        Ok(seconds.map(|seconds| format!("it is {seconds:.1} s shorter than it says, so it may be damaged")))
    }
}
