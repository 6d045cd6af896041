//! GStreamer's messages in words that a user can act on.

use gst::prelude::*;

/// Debian's packages, each with the elements that we name and the formats that it reads.
const PACKAGES: [(&str, &[&str]); 5] = [
    ("plugins-base", &["decodebin", "playbin", "audioconvert", "audioresample", "vorbis", "opus", "ogg"]),
    (
        "plugins-good",
        &[
            "autoaudiosink",
            "wav",
            "flac",
            "lame",
            "xing",
            "id3",
            "apetag",
            "mp4mux",
            "quicktime",
            "m4a",
            "3gp",
            "matroska",
            "webm",
            "msvideo",
            "flv",
            "speex",
            "alaw",
            "mulaw",
            "mp3",
        ],
    ),
    ("plugins-bad", &["aiff", "mpegts", "musepack", "midi", "x-mod"]),
    ("plugins-ugly", &["x-ms-asf", "realmedia"]),
    ("libav", &["avenc_", "audio/mpeg", "ac3", "dts", "true-hd", "alac", "wma", "x-ape", "AMR", "adpcm"]),
];

/// `what` is an element's name, or a media type.
pub(crate) fn advice(what: &str) -> Option<String> {
    let (package, _) = PACKAGES.iter().find(|(_, names)| names.iter().any(|name| what.contains(name)))?;
    Some(format!("install gstreamer1.0-{package} (Debian's name)"))
}

/// What a pipeline has said so far.
#[derive(Default)]
pub(crate) struct Notes {
    missing_decoder: Option<String>,
    pub warnings: Vec<String>,
}

impl Notes {
    /// Fails on an error message.
    pub fn take(&mut self, message: &gst::Message) -> anyhow::Result<()> {
        match message.view() {
            gst::MessageView::Error(error) => return Err(self.explain(error)),
            gst::MessageView::Warning(warning)
                if !warning.error().matches(gst::StreamError::CodecNotFound) =>
            {
                let text = warning.error().to_string();
                if !self.warnings.contains(&text) {
                    self.warnings.push(text);
                }
            }
            gst::MessageView::Element(_) => {
                self.missing_decoder =
                    self.missing_decoder.take().or_else(|| missing_decoder(message.structure()?));
            }
            _ => {}
        }
        Ok(())
    }

    fn explain(&self, message: &gst::message::Error) -> anyhow::Error {
        let (error, details) = (message.error(), message.debug().unwrap_or_default());
        // The first line is a place in GStreamer's source.
        let cause = details.lines().nth(1);
        if message.src().is_some_and(|source| matches!(source.type_().name(), "GstFileSink" | "GstFdSink")) {
            let is_full = error.matches(gst::ResourceError::NoSpaceLeft);
            let cause = cause.and_then(|cause| cause.rsplit(": ").next());
            return Unwritable(
                if is_full { "the disk is full" } else { cause.unwrap_or(error.message()) }.into(),
            )
            .into();
        }
        let is_unknown =
            error.matches(gst::CoreError::MissingPlugin) || error.matches(gst::StreamError::CodecNotFound);
        anyhow::Error::msg(match (&self.missing_decoder, cause) {
            _ if details.contains("not-negotiated") => {
                "its channels or sample format do not fit the chain or the output format".to_owned()
            }
            (Some(missing), _) if !error.matches(gst::LibraryError::Settings) => missing.clone(),
            _ if is_unknown => "it holds no audio".to_owned(),
            _ if error.matches(gst::StreamError::TypeNotFound) => {
                "it is not an audio file of any known kind".to_owned()
            }
            (_, Some(cause)) => format!("{} ({cause})", error.message().trim_end_matches('.')),
            (_, None) => error.message().to_owned(),
        })
    }
}

/// A video's own decoder is of no concern.
fn missing_decoder(message: &gst::StructureRef) -> Option<String> {
    let caps = message.get::<gst::Caps>("detail").ok().filter(|_| message.has_name("missing-plugin"))?;
    let format = caps.structure(0)?;
    let is_mp3 = format.has_name("audio/mpeg") && format.get("mpegversion") == Ok(1);
    let what = if is_mp3 { "mp3" } else { format.name() };
    let advice =
        advice(what).or_else(|| what.starts_with("audio/").then(|| "convert the file first".to_owned()))?;
    Some(format!("GStreamer has no {}: {advice}", message.get::<&str>("name").ok()?))
}

/// Why the output could not be written.
#[derive(Debug)]
pub(crate) struct Unwritable(String);

impl std::fmt::Display for Unwritable {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str(&self.0)
    }
}

impl std::error::Error for Unwritable {}
