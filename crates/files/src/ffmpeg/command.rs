//! The arguments that FFmpeg's command lines share. They let it read the one file that it is given, and nothing else.

use std::fs::File;
use std::os::fd::AsRawFd;
use std::process::{Command, Stdio};

/// The demuxers that FFmpeg may use. Playlists are left out, because they would make it open other files.
const DEMUXERS: &str = "aa,aac,aax,ac3,ac4,ace,acm,act,adp,ads,adx,aea,afc,aiff,aix,alp,amr,apac,apc,ape,apm,\
    argo_asf,asf,ast,au,avi,avr,bfstm,bink,binka,boa,bonk,brstm,caf,codec2,dcstr,dhav,dsf,dss,dts,dtshd,dv,ea,eac3,epaf,\
    film_cpk,flac,flv,fsb,fwse,genh,gxf,hca,hcom,iamf,iff,ilbc,ircam,ivr,kvag,laf,lc3,libgme,libmodplug,libopenmpt,\
    live_flv,loas,lxf,matroska,mca,mlp,mmf,mov,mp3,mpc,mpc8,mpeg,mpegts,msf,mtaf,mtv,musx,mxf,nistsphere,nsp,nsv,nut,nuv,\
    ogg,oma,osq,pva,pvf,qcp,qoa,rka,rm,roq,rsd,s337m,sds,sdx,shn,smk,sol,sox,spdif,svag,swf,tak,truehd,tta,vag,vivo,voc,\
    vpk,vqf,w64,wady,wav,wavarc,wsaud,wsd,wtv,wv,wve,xa,xmv,xvag,xwma";

/// The arguments that read WAV of unknown length from standard input, in large packets.
pub(crate) const WAV_STREAM_ARGS: [&str; 10] =
    ["-f", "wav", "-ignore_length", "1", "-max_size", "131072", "-probesize", "32", "-i", "pipe:0"];

/// Returns a path to an open file. FFmpeg could take the user's own file name for an option, a pattern or a URL.
pub(crate) fn fd_path(file: &File) -> String {
    format!("/proc/{}/fd/{}", std::process::id(), file.as_raw_fd())
}

/// Returns the arguments that read `file`, and forbid opening any file or URL that it names.
pub(crate) fn input_args(file: &File) -> [String; 6] {
    ["-protocol_whitelist", "file", "-format_whitelist", DEMUXERS, "-i", &fd_path(file)].map(str::to_owned)
}

pub(crate) fn ffmpeg() -> Command {
    let mut command = Command::new("ffmpeg");
    command.args(["-hide_banner", "-nostats", "-nostdin", "-y", "-v", "repeat+level+verbose"]);
    command.stdin(Stdio::null()).stdout(Stdio::null());
    command
}

pub(super) fn ffprobe(file: &File, args: &[&str]) -> Command {
    let mut command = Command::new("ffprobe");
    command.args(["-v", "level+error"]).args(args).args(input_args(file)).stdin(Stdio::null());
    command
}

pub(crate) fn resample_filter(rate: u32) -> String {
    format!("aresample={rate}:filter_size=64")
}

/// Returns the filter that converts to a channel layout. FFmpeg prints some names in a form that filters refuse.
pub(crate) fn layout_filter(name: &str) -> String {
    let name = name.split_once(" channels (").map_or(name, |(_, list)| list.trim_end_matches(')'));
    format!("aformat=channel_layouts={name}")
}
