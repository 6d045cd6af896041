//! Formats the result of `analyze`, as text or JSON.

use serde_json::json;
use stereofield_files::Analysis;
use stereofield_scope::{Channels, Source};

/// Returns the kind of recording as its JSON name and, unless it is plain stereo, as a sentence.
fn classify(analysis: &Analysis) -> (&'static str, Option<&'static str>) {
    match analysis.findings.channels {
        Channels::Silent => ("silent", Some("It is silent.")),
        _ if analysis.channels == 1 => ("mono", Some("It is mono. mono2stereo can give it width.")),
        Channels::DualMono => {
            ("dual-mono", Some("It is dual mono: both channels are the same. mono2stereo can give it width."))
        }
        Channels::Inverted => {
            ("inverted", Some("One channel seems to be inverted: much of the sound cancels in mono."))
        }
        Channels::LeftOnly => ("left-only", Some("Only the left channel has sound.")),
        Channels::RightOnly => ("right-only", Some("Only the right channel has sound.")),
        Channels::Stereo => ("stereo", None),
    }
}

/// Returns a chain that removes the strongest source, if `panselect` can reach one and would leave anything.
fn suggestion(analysis: &Analysis) -> Option<String> {
    let findings = &analysis.findings;
    let reachable = findings.sources.iter().filter(|source| source.pan.abs() <= 1.0);
    let strongest = reachable.max_by(|first, second| first.share.total_cmp(&second.share))?;
    let aligner = if findings.skew.is_some() { "stereoalign " } else { "" };
    let delay =
        if strongest.delay_ms == 0.0 { String::new() } else { format!(" delay={}", strongest.delay_ms) };
    (findings.channels == Channels::Stereo || findings.skew.is_some())
        .then(|| format!("{aligner}panselect mode=suppress pan={}{delay}", strongest.pan))
}

fn skew_remark(analysis: &Analysis) -> Option<String> {
    let skew = analysis.findings.skew?;
    let side = if skew.seconds > 0.0 { "right" } else { "left" };
    let seconds = skew.seconds.abs();
    let mut text = String::new();
    if seconds > 0.0 {
        let frames = seconds * analysis.rate as f32;
        text += &format!("The {side} channel is {:.3} ms late ({frames:.1} samples). ", 1000.0 * seconds);
    }
    if skew.is_reversed {
        text += "The channels have opposite polarity. ";
    }
    Some(text + "stereoalign undoes that.\nThe sources are those that remain then.")
}

/// Returns a source's row in the table.
fn source_row(source: &Source) -> String {
    let direction = match source.pan {
        pan if pan.abs() > 1.0 => "anti-phase",
        ..-0.05 => "left",
        ..=0.05 => "centre",
        _ => "right",
    };
    let mut row = format!("{:>5.2}  {:>4.0}%  {direction}", source.pan, 100.0 * source.share);
    if source.delay_ms != 0.0 {
        let side = if source.delay_ms > 0.0 { "right" } else { "left" };
        row += &format!(", {} ms later on the {side}", source.delay_ms.abs());
    }
    row
}

pub fn text(analysis: &Analysis) -> String {
    let mut lines = Vec::from(analysis.figures().map(|(name, value)| format!("{name:<13}{value}")));
    lines.push(String::new());
    if analysis.channels > 2 {
        lines.push(format!("This is the front pair of {} channels.", analysis.channels));
    }
    lines.extend(classify(analysis).1.map(str::to_owned));
    lines.extend(skew_remark(analysis));
    let sources = &analysis.findings.sources;
    lines.push(if sources.is_empty() { "No source stands out." } else { "  Pan  Share" }.to_owned());
    lines.extend(sources.iter().map(source_row));
    if let Some(chain) = suggestion(analysis) {
        lines.push(format!("\nTo remove the strongest source (mode=isolate keeps it alone):\n  {chain}"));
    }
    lines.join("\n") + "\n"
}

pub fn json(analysis: &Analysis) -> String {
    let findings = &analysis.findings;
    let rounded = |value: f64| (value * 1000.0).round() / 1000.0;
    let sources = findings.sources.iter().map(
        |source| json!({ "pan": source.pan, "delay_ms": source.delay_ms, "share": rounded(source.share) }),
    );
    let report = json!({
        "seconds": rounded(findings.seconds),
        "rate": analysis.rate,
        "channels": analysis.channels,
        "kind": classify(analysis).0,
        "correlation": findings.correlation.map(rounded),
        "clarity": findings.clarity.map(rounded),
        "balance_db": findings.balance_db.map(rounded),
        "skew_ms": findings.skew.map_or(0.0, |skew| (1e7 * f64::from(skew.seconds)).round() / 1e4),
        "skew_samples": findings.skew.map_or(0.0, |skew| rounded(f64::from(skew.seconds) * f64::from(analysis.rate))),
        "polarity": if findings.skew.is_some_and(|skew| skew.is_reversed) { "reversed" } else { "normal" },
        "sources": sources.collect::<Vec<_>>(),
        "suggestion": suggestion(analysis),
    });
    format!("{report:#}\n")
}
