//! The start of a pipeline: from bytes to decoded sound.

use std::fs::File;
use std::os::fd::AsRawFd;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use anyhow::Result;
use gst::prelude::*;

use crate::gapless::Gapless;
use crate::pipeline::{element, file_element, pad};
use crate::timeline;
use crate::truncation::Header;

#[derive(Clone, Copy)]
pub(crate) struct Source<'a> {
    file: &'a File,
    is_wav_stream: bool,
    /// Another program sets the pace, so standing still is no fault.
    pub may_wait: bool,
    /// For encoders that know surround sound only with rear channels.
    pub calls_sides_rear: bool,
}

impl<'a> From<&'a File> for Source<'a> {
    fn from(file: &'a File) -> Self {
        Self { file, is_wav_stream: false, may_wait: false, calls_sides_rear: false }
    }
}

impl<'a> Source<'a> {
    /// A pipe that carries WAV of unknown length.
    pub fn wav_stream(pipe: &'a File) -> Self {
        Self { file: pipe, is_wav_stream: true, may_wait: true, calls_sides_rear: false }
    }

    /// Adds the elements that give the first audio stream to `converter`, which must put out interleaved floats.
    pub fn feed(&self, pipeline: &gst::Pipeline, converter: &gst::Element) -> Result<()> {
        let reader = if self.is_wav_stream {
            element(&format!("fdsrc fd={} blocksize=65536", self.file.as_raw_fd()))?
        } else {
            file_element("filesrc", self.file)?
        };
        let decoder = element("decodebin caps=audio/x-raw expose-all-streams=false")?;
        pipeline.add_many([&reader, &decoder])?;
        reader.link(&decoder)?;

        // A stream's header holds a made-up length, of 2 or 4 GiB.
        if self.is_wav_stream {
            pipeline.connect_deep_element_added(|_, _, element| {
                if element.factory().is_some_and(|factory| factory.name() == "wavparse") {
                    element.set_property("ignore-length", true);
                }
            });
        }

        let is_video = Arc::new(AtomicBool::new(false));
        let found = Arc::clone(&is_video);
        decoder.connect("autoplug-continue", false, move |values| {
            let caps = values[2].get::<&gst::Caps>().ok();
            let name = caps.and_then(|caps| caps.structure(0)).map(|format| format.name());
            found.fetch_or(name.is_some_and(|name| name.starts_with("video/")), Relaxed);
            Some(true.into())
        });
        let gapless = if self.is_wav_stream { None } else { Gapless::of(&Header::of(self.file)?) };
        if let Some(gapless) = &gapless {
            gapless.hide_from(&pad(&reader, "src")?);
        }
        timeline::keep_at(&pad(converter, "src")?, gapless.map(|gapless| gapless.trim), is_video);

        let decoded = pad(converter, "sink")?;
        decoder.connect_pad_added(move |_, pad| {
            // Fails for every audio stream but the first.
            let _ = pad.link_full(&decoded, gst::PadLinkCheck::empty());
        });
        Ok(())
    }
}
