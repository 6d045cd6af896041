//! Parses lyrics in the LRC format, and finds the line that is being sung. Text without times is kept whole.

use std::time::Duration;

/// The limit on the letters of a line, and on those of lyrics without times. It bounds the work of laying them out.
const MAX_LINE_LETTERS: usize = 200;
const MAX_PLAIN_LETTERS: usize = 10_000;
const MAX_TIMES_IN_A_LINE: usize = 100;

#[derive(Clone, Debug, PartialEq)]
pub enum Lyrics {
    /// The lines in the order of their starts, which are in seconds.
    Timed(Vec<(f64, String)>),
    Plain(String),
}

impl Lyrics {
    /// Returns the first of the texts that has times, or else the first that has words.
    pub fn choose(texts: &[String]) -> Option<Self> {
        texts
            .iter()
            .filter_map(|text| Self::parse(text))
            .min_by_key(|lyrics| matches!(lyrics, Self::Plain(_)))
    }

    fn parse(text: &str) -> Option<Self> {
        let mut timed = Vec::new();
        let mut plain = Vec::new();
        let mut offset_seconds = 0.0;
        for line in text.replace("\r\n", "\n").split(['\r', '\n']) {
            let mut rest = line.trim();
            let mut starts = Vec::new();
            while let Some((tag, after)) = rest.strip_prefix('[').and_then(|tag| tag.split_once(']')) {
                // A bracket without a colon belongs to the words, as in "[Chorus]".
                let Some((name, value)) = tag.split_once(':') else { break };
                if name.eq_ignore_ascii_case("offset") {
                    offset_seconds = f64::from(value.trim().parse::<i32>().unwrap_or(0)) / 1000.0;
                }
                starts.extend(seconds(tag));
                rest = after.trim_start();
            }
            let words = String::from_iter(
                without_word_times(rest).chars().filter(|c| !c.is_control()).take(MAX_LINE_LETTERS),
            );
            timed.extend(starts.into_iter().take(MAX_TIMES_IN_A_LINE).map(|start| (start, words.clone())));
            plain.push(words);
        }
        timed.sort_by(|a, b| a.0.total_cmp(&b.0));
        timed.iter_mut().for_each(|(start, _)| *start -= offset_seconds);
        if timed.iter().any(|(_, words)| !words.is_empty()) {
            return Some(Self::Timed(timed));
        }
        let plain = String::from_iter(plain.join("\n").trim().chars().take(MAX_PLAIN_LETTERS));
        // A file that is not text has null bytes.
        (!plain.is_empty() && !text.contains('\0')).then_some(Self::Plain(plain))
    }

    /// Returns how many timed lines have begun.
    pub fn lines_begun(&self, position: Duration) -> usize {
        let Self::Timed(lines) = self else { return 0 };
        lines.partition_point(|(start, _)| *start <= position.as_secs_f64())
    }

    /// Returns the line that is being sung, and the next one that has words. Plain lyrics come whole, as the second.
    pub fn at(&self, position: Duration) -> [&str; 2] {
        let lines = match self {
            Self::Timed(lines) => lines,
            Self::Plain(text) => return ["", text],
        };
        let (begun, coming) = lines.split_at(self.lines_begun(position));
        [begun.last(), coming.iter().find(|(_, words)| !words.is_empty())]
            .map(|line| line.map_or("", |(_, words)| words))
    }
}

/// Parses `MINUTES:SECONDS`, whose fraction may follow a point, a comma or a second colon.
fn seconds(time: &str) -> Option<f64> {
    let (minutes, seconds) = time.split_once(':')?;
    let seconds = seconds
        .trim()
        .replace([':', ','], ".")
        .parse::<f64>()
        .ok()
        .filter(|seconds| (0.0..100.0).contains(seconds))?;
    Some(60.0 * f64::from(minutes.trim().parse::<u16>().ok()?) + seconds)
}

/// Removes the times of single words, as in `<00:12.50>`.
fn without_word_times(line: &str) -> String {
    let mut pieces = line.split('<');
    let mut words = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        match piece.split_once('>').filter(|(time, _)| seconds(time).is_some()) {
            Some((_, after)) => words += after,
            None => words.extend(["<", piece]),
        }
    }
    Vec::from_iter(words.split_whitespace()).join(" ")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(text: &str, seconds: f64) -> [String; 2] {
        Lyrics::parse(text).unwrap().at(Duration::from_secs_f64(seconds)).map(str::to_owned)
    }

    #[test]
    fn each_line_comes_at_each_of_its_times() {
        let text = "[ar:A Band]\r\n[00:10.50][01:00:25]Chorus <b>&\r\n[00:05]<00:05.00> One <00:06.00> two\r\n[00:20,0]\r\n[xx:9 broken";
        assert_eq!(at(text, 0.0), ["", "One two"]);
        assert_eq!(at(text, 10.4), ["One two", "Chorus <b>&"]);
        assert_eq!(at(text, 10.5), ["Chorus <b>&", "Chorus <b>&"]);
        assert_eq!(at(text, 60.2), ["", "Chorus <b>&"]);
        assert_eq!(at(text, 60.3), ["Chorus <b>&", ""]);
    }

    #[test]
    fn a_positive_offset_brings_the_words_sooner() {
        assert_eq!(at("[offset:+500]\n[00:02.00]Now", 1.6), ["Now", ""]);
    }

    #[test]
    fn a_damaged_file_gives_way_to_the_tags_and_times_are_preferred() {
        let choose = |texts: &[&str]| Lyrics::choose(&Vec::from_iter(texts.iter().map(|&text| text.into())));
        assert_eq!(
            choose(&["\0\u{1}junk", "[ti:Only a title]", "[Verse]\nWords\n"]),
            Some(Lyrics::Plain("[Verse]\nWords".into()))
        );
        assert_eq!(choose(&["Words", "[0:1]Timed"]), Some(Lyrics::Timed(vec![(1.0, "Timed".into())])));
        assert_eq!(choose(&["[00:nan][99999999:00]"]), None);
    }
}
