//! Feeds decoded audio to GStreamer's `appsrc`, and restarts the decoder after a seek.

use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use gst_app::{AppSrc, AppSrcCallbacks};
use parking_lot::Mutex;

use crate::damage::Strictness;
use crate::decoder::{Decoder, SeekOptions};
use crate::media::Media;

pub(super) struct AppSource {
    pub media: Media,
    /// The position and rate that the decoder starts with. Without them, it plays the whole file at the file's rate.
    pub seek: Option<SeekOptions>,
    /// The decoder is `None` after a seek, until the next buffer is needed.
    pub decoder: Option<Decoder>,
    pub warnings: Vec<String>,
}

impl AppSource {
    /// Returns the next buffer, or `None` at the end of the file.
    fn next_buffer(&mut self) -> Result<Option<gst::Buffer>> {
        let decoder = match &mut self.decoder {
            Some(decoder) => decoder,
            None => self.decoder.insert(Decoder::start(&self.media, self.seek)?),
        };
        let offset = self.seek.map_or(Duration::ZERO, |seek| seek.start);
        let start = decoder.progress().position;
        let bytes = bytemuck::cast_slice::<f32, u8>(decoder.next_block()?).to_vec();
        if bytes.is_empty() {
            // After a seek the decoder gives only a part of the file, or none of it, which would look like damage.
            if offset.is_zero() {
                self.warnings = decoder.finish(&self.media, Strictness::Lenient)?;
            }
            return Ok(None);
        }
        let mut buffer = gst::Buffer::from_mut_slice(bytes);
        buffer.make_mut().set_pts(gst::ClockTime::try_from(offset + start)?);
        buffer.make_mut().set_duration(gst::ClockTime::try_from(decoder.progress().position - start)?);
        Ok(Some(buffer))
    }

    fn seek_to(&mut self, position: Duration) {
        // GStreamer begins with a seek to the start, which need not restart the decoder.
        let has_advanced =
            self.decoder.as_ref().is_some_and(|decoder| !decoder.progress().position.is_zero());
        if let Some(seek) = self.seek.as_mut().filter(|seek| has_advanced || seek.start != position) {
            seek.start = position;
            self.decoder = None;
        }
    }
}

pub(super) fn callbacks(source: &Arc<Mutex<AppSource>>) -> AppSrcCallbacks {
    let data_source = Arc::clone(source);
    let need_data = move |appsrc: &AppSrc, _| {
        // The lock is held during the push, so that no audio from before a seek can follow it.
        let mut source = data_source.lock();
        match source.next_buffer() {
            // A push fails only during a seek.
            Ok(Some(buffer)) => drop(appsrc.push_buffer(buffer)),
            Ok(None) => drop(appsrc.end_of_stream()),
            Err(error) => gst::element_error!(appsrc, gst::StreamError::Decode, ("{error:#}")),
        }
    };
    let seek_source = Arc::clone(source);
    let seek_data = move |_: &AppSrc, nanoseconds| {
        seek_source.lock().seek_to(Duration::from_nanos(nanoseconds));
        true
    };
    AppSrcCallbacks::builder().need_data(need_data).seek_data(seek_data).build()
}
