//! Parses the commands of Equalizer APO that a correction needs: `Preamp`, `Filter` and `Channel`.
//!
//! ```text
//! Preamp: -6.0 dB
//! Filter 1: ON LSC Fc 105 Hz Gain 5.5 dB Q 0.70
//! ```

use std::f64::consts::FRAC_1_SQRT_2;
use std::iter::Peekable;
use std::ops::RangeInclusive;
use std::vec::IntoIter;

use super::correction::Correction;
use super::filter::{Filter, Shape, Width, corner_ratio, shelf_q};

const MAX_FILTERS: usize = 64;
const FREQUENCIES_HZ: RangeInclusive<f64> = 1.0..=96_000.0;
const GAINS_DB: RangeInclusive<f64> = -60.0..=60.0;
const WIDTHS: RangeInclusive<f64> = 0.01..=100.0;
/// Equalizer APO's values for a shelf and a notch without a width.
const DEFAULT_SLOPE: f64 = 0.9;
const NOTCH_Q: f64 = 30.0;

/// Returns the correction, or a clause that is shown after the file's name.
pub(super) fn parse(bytes: &[u8]) -> Result<Correction, String> {
    // A byte order mark selects UTF-16. Text in any other encoding can differ only in its comments.
    let text = encoding_rs::UTF_8.decode(bytes).0.replace("\r\n", "\n");
    let mut parser = Parser { correction: Correction::default(), selected: [true; 2], has_values: false };
    for (line, number) in text.trim_end_matches(['\0', '\u{1a}']).split(['\n', '\r']).zip(1..) {
        let command = line.split('#').next().unwrap_or_default();
        parser.follow(command).map_err(|cause| {
            let start = String::from_iter(command.trim().chars().take(60));
            format!("line {number}, {start:?}: {cause}")
        })?;
    }
    if parser.has_values { Ok(parser.correction) } else { Err("it has no Preamp or Filter line".into()) }
}

struct Parser {
    correction: Correction,
    /// Whether the coming lines apply to the left and to the right ear.
    selected: [bool; 2],
    has_values: bool,
}

impl Parser {
    fn follow(&mut self, line: &str) -> Result<(), String> {
        if line.trim().is_empty() {
            return Ok(());
        }
        let (command, values) = line.split_once(':').ok_or("it has no colon; a comment begins with #")?;
        let mut words = Words::new(values);
        let ears = self.correction.ears.iter_mut().zip(self.selected).filter(|(_, is_selected)| *is_selected);
        match command
            .to_lowercase()
            .trim()
            .trim_end_matches(|c: char| c.is_ascii_digit() || c.is_whitespace())
        {
            "preamp" => {
                let gain_db = words.number("the preamp", GAINS_DB)?;
                words.take("db");
                for (ear, _) in ears {
                    ear.preamp_db += gain_db;
                }
                self.has_values = true;
            }
            "filter" => {
                self.has_values = true;
                let Some(filter) = filter(&mut words)? else { return Ok(()) };
                for (ear, _) in ears {
                    ear.filters.push(filter);
                    if ear.filters.len() > MAX_FILTERS {
                        return Err(format!("an ear can have at most {MAX_FILTERS} filters"));
                    }
                }
            }
            "channel" => self.selected = channels(&mut words)?,
            "device" if words.take("all") => {}
            "graphiceq" => return Err("this is a graphic equaliser; use the file ParametricEQ.txt".into()),
            _ => return Err("only the commands Preamp, Filter and Channel can be followed".into()),
        }
        words.0.next().map_or(Ok(()), |word| Err(format!("{word:?} is not expected here")))
    }
}

fn channels(words: &mut Words) -> Result<[bool; 2], String> {
    let mut selected = [false; 2];
    for word in words.0.by_ref() {
        match word.as_str() {
            "l" | "1" => selected[0] = true,
            "r" | "2" => selected[1] = true,
            "all" => selected = [true; 2],
            _ => return Err("the channels are L, R and all, with spaces between them".into()),
        }
    }
    if selected.contains(&true) { Ok(selected) } else { Err("it names no channel".into()) }
}

/// Returns `None` for a filter that is switched off or empty.
fn filter(words: &mut Words) -> Result<Option<Filter>, String> {
    if words.take("off") {
        return Ok(None);
    }
    if !words.take("on") {
        return Err("a filter begins with ON or OFF".into());
    }
    let name = words.0.next().unwrap_or_default();
    let shape = match name.as_str() {
        "none" => return Ok(None),
        _ if words.are_all_zero() => return Ok(None),
        "pk" | "peq" => Shape::Peak,
        "ls" | "lsc" => Shape::LowShelf,
        "hs" | "hsc" => Shape::HighShelf,
        "lp" | "lpq" => Shape::LowPass,
        "hp" | "hpq" => Shape::HighPass,
        "bp" => Shape::BandPass,
        "no" => Shape::Notch,
        "ap" => Shape::AllPass,
        _ => {
            return Err(
                "the filter's type is none of PK, LSC, HSC, LS, HS, LP, HP, LPQ, HPQ, BP, NO and AP".into()
            );
        }
    };
    let is_shelf = matches!(shape, Shape::LowShelf | Shape::HighShelf);
    let mut slope = None;
    if is_shelf && words.0.peek().is_some_and(|word| word.starts_with(|c: char| c.is_ascii_digit())) {
        slope = Some(words.number("the slope", 1.0..=24.0)? / 12.0);
        words.take("db");
    }
    let Values { hz, gain_db, mut width } = Values::read(words)?;
    let mut hz = hz.ok_or("the filter has no Fc")?;
    let has_gain = is_shelf || shape == Shape::Peak;
    let gain_db = if has_gain { gain_db.ok_or("the filter has no Gain")? } else { 0.0 };
    if is_shelf {
        let stated_q = match width {
            Some(Width::Q(q)) => Some(q),
            Some(Width::Octaves(_)) => return Err("a shelf takes Q, and not BW".into()),
            None => slope.map(|slope| shelf_q(slope, gain_db)),
        };
        // LS and HS with a width give the corner's frequency, whereas LSC and HSC always give the middle.
        if let Some(q) = stated_q.filter(|_| !name.ends_with('c')) {
            hz *= corner_ratio(q, gain_db).powi(if shape == Shape::LowShelf { 1 } else { -1 });
        }
        let q = stated_q.unwrap_or(shelf_q(DEFAULT_SLOPE, gain_db));
        if !WIDTHS.contains(&q) || !FREQUENCIES_HZ.contains(&hz) {
            return Err("no shelf has this slope and gain".into());
        }
        width = Some(Width::Q(q));
    }
    let width = match (width, shape) {
        (Some(width), _) => width,
        (None, Shape::Peak | Shape::AllPass) => return Err("the filter has no Q".into()),
        (None, Shape::Notch) => Width::Q(NOTCH_Q),
        (None, _) => Width::Q(FRAC_1_SQRT_2),
    };
    Ok(Some(Filter { shape, hz, gain_db, width }))
}

/// The named values of a filter, which may come in any order.
#[derive(Default)]
struct Values {
    hz: Option<f64>,
    gain_db: Option<f64>,
    width: Option<Width>,
}

impl Values {
    fn read(words: &mut Words) -> Result<Self, String> {
        let mut values = Self::default();
        loop {
            if values.hz.is_none() && words.take("fc") {
                values.hz = Some(words.frequency()?);
            } else if values.gain_db.is_none() && words.take("gain") {
                values.gain_db = Some(words.number("Gain", GAINS_DB)?);
                words.take("db");
            } else if values.width.is_none() && words.take("q") {
                values.width = Some(Width::Q(words.number("Q", WIDTHS)?));
            } else if values.width.is_none() && words.take("bw") {
                words.take("oct");
                values.width = Some(Width::Octaves(words.number("BW", 0.01..=10.0)?));
            } else {
                return words
                    .0
                    .next()
                    .map_or(Ok(values), |word| Err(format!("{word:?} is not expected here")));
            }
        }
    }
}

/// The words of a line in lower case. A unit is a word of its own, also where it touches its number.
struct Words(Peekable<IntoIter<String>>);

impl Words {
    fn new(text: &str) -> Self {
        let text = text.to_lowercase().replace(',', ".").replace('−', "-");
        let spaced = text.replace("db", " db").replace("hz", " hz").replace("k hz", " khz");
        Self(Vec::from_iter(spaced.split_whitespace().map(str::to_owned)).into_iter().peekable())
    }

    fn take(&mut self, word: &str) -> bool {
        self.0.next_if_eq(word).is_some()
    }

    fn number(&mut self, name: &str, range: RangeInclusive<f64>) -> Result<f64, String> {
        in_range(self.0.next().and_then(|word| word.parse().ok()), name, range)
    }

    /// Reads a frequency with its unit. As in Equalizer APO, 1,000 Hz and 1.000 Hz are a thousand.
    fn frequency(&mut self) -> Result<f64, String> {
        let word = self.0.next().unwrap_or_default();
        let has_three_places = word.split_once('.').is_some_and(|(_, places)| places.len() == 3);
        let hz = match word.parse::<f64>().ok() {
            Some(value) if self.take("khz") || has_three_places && value < 10.0 => Some(1000.0 * value),
            Some(value @ ..=24.0) if has_three_places => {
                return Err(format!(
                    "Fc may mean {value} or {:.0} Hz; write it without three decimals",
                    1000.0 * value
                ));
            }
            value => value,
        };
        self.take("hz");
        in_range(hz, "Fc", FREQUENCIES_HZ)
    }

    /// Returns whether the rest of the line has numbers, and all are zero. Some editors fill unused filters so.
    fn are_all_zero(&self) -> bool {
        let numbers = Vec::from_iter(self.0.clone().flat_map(|word| word.parse::<f64>()));
        numbers.len() > 1 && numbers.iter().all(|&number| number == 0.0)
    }
}

fn in_range(value: Option<f64>, name: &str, range: RangeInclusive<f64>) -> Result<f64, String> {
    let allowed = value.filter(|value| range.contains(value));
    allowed.ok_or_else(|| format!("{name} must be a number from {} to {}", range.start(), range.end()))
}
