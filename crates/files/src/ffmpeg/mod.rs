//! FFmpeg's two programs, and the rules by which they are given a file.

mod log;
mod packets;
mod probe;
mod program;

use std::fs::File;
use std::os::fd::AsRawFd;
use std::process::{Command, Stdio};

pub(crate) use log::{Log, SoundFormat};
pub(crate) use packets::Packets;
pub(crate) use probe::{Contents, Kind, Track};
pub(crate) use program::{Pipe, Program};

/// The kinds of file that FFmpeg may read: those that hold sound themselves. A playlist would make it open other files.
const DEMUXERS: &str = "aa,aac,aax,ac3,ac4,ace,acm,act,adp,ads,adx,aea,afc,aiff,aix,alp,amr,apac,apc,ape,apm,\
    argo_asf,asf,ast,au,avi,avr,bfstm,bink,binka,boa,bonk,brstm,caf,codec2,dcstr,dhav,dsf,dss,dts,dtshd,dv,ea,eac3,epaf,\
    film_cpk,flac,flv,fsb,fwse,genh,gxf,hca,hcom,iamf,iff,ilbc,ircam,ivr,kvag,laf,lc3,libgme,libmodplug,libopenmpt,\
    live_flv,loas,lxf,matroska,mca,mlp,mmf,mov,mp3,mpc,mpc8,mpeg,mpegts,msf,mtaf,mtv,musx,mxf,nistsphere,nsp,nsv,nut,nuv,\
    ogg,oma,osq,pva,pvf,qcp,qoa,rka,rm,roq,rsd,s337m,sds,sdx,shn,smk,sol,sox,spdif,svag,swf,tak,truehd,tta,vag,vivo,voc,\
    vpk,vqf,w64,wady,wav,wavarc,wsaud,wsd,wtv,wv,wve,xa,xmv,xvag,xwma";

/// A name for one of our open files. The user's own name could be taken for an option, a pattern or a URL.
pub(crate) fn location(file: &File) -> String {
    format!("/proc/{}/fd/{}", std::process::id(), file.as_raw_fd())
}

/// The options that read a file, and nothing that it names.
pub(crate) fn input(file: &File) -> Vec<String> {
    ["-protocol_whitelist", "file", "-format_whitelist", DEMUXERS, "-i", &location(file)]
        .map(str::to_owned)
        .into()
}

/// The options that read WAV of unknown length from standard input, in large packets.
pub(crate) const WAV_STREAM: [&str; 10] =
    ["-f", "wav", "-ignore_length", "1", "-max_size", "131072", "-probesize", "32", "-i", "pipe:0"];

pub(crate) fn ffmpeg() -> Command {
    let mut command = Command::new("ffmpeg");
    command.args(["-hide_banner", "-nostats", "-nostdin", "-y", "-v", "repeat+level+verbose"]);
    command.stdin(Stdio::null()).stdout(Stdio::null());
    command
}

/// Turns the name that FFmpeg prints for a layout into one that its filters take.
pub(crate) fn layout_option(name: &str) -> &str {
    name.split_once(" channels (").map_or(name, |(_, list)| list.trim_end_matches(')'))
}
