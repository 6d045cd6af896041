//! Finds the live picture in a screenshot, and reads it.

use std::ops::Range;

pub type Colour = [u8; 3];

pub const WIDTH: usize = 900;
pub const HEIGHT: usize = 780;
const BACKGROUND: Colour = [255; 3];
pub const SOUND: Colour = [0x35, 0x84, 0xe4];
pub const VOICE: Colour = [0xff, 0x78, 0x00];
// These are pixel rows, counted from the top of the picture.
pub const LABEL_ROW: usize = 14;
pub const BASELINE: usize = 101;
pub const BEFORE: Range<usize> = 28..BASELINE;
pub const AFTER: Range<usize> = BASELINE + 1..175;
/// The distance between the picture's edge and the end of its axis.
const MARGIN: f64 = 16.0;

pub struct Screen(pub Vec<Colour>);

/// Where the picture is, in pixels.
#[derive(Clone, Copy)]
pub struct Picture {
    top: usize,
    left: f64,
    axis_length: f64,
}

impl Picture {
    pub fn point(self, pan: f64, row: usize) -> String {
        format!("{} {}", (self.left + (pan + 1.0) / 2.0 * self.axis_length).round(), self.top + row)
    }
}

fn is_close(pixel: Colour, colour: Colour) -> bool {
    pixel[0].abs_diff(colour[0]) <= 1
        && pixel[1].abs_diff(colour[1]) <= 1
        && pixel[2].abs_diff(colour[2]) <= 1
}

impl Screen {
    /// Finds the picture, which is the first wide area of pure white.
    pub fn picture(&self) -> Option<Picture> {
        let mut rows = self.0.chunks(WIDTH);
        let top =
            rows.position(|row| row.iter().filter(|&&pixel| pixel == BACKGROUND).count() > WIDTH / 2)?;
        // Below the round corners. The focus ring hides two pixels of each end, which keeps the middle where it is.
        let row = rows.nth(30)?;
        let first = row.iter().position(|&pixel| pixel == BACKGROUND)?;
        let last = row.iter().rposition(|&pixel| pixel == BACKGROUND)?;
        Some(Picture {
            top,
            left: first as f64 + MARGIN,
            axis_length: (last + 1 - first) as f64 - 2.0 * MARGIN,
        })
    }

    /// Returns the pan of a half's tallest column of sound, if that is taller than text.
    pub fn peak(&self, half: Range<usize>) -> Option<f64> {
        self.peak_of(&[SOUND, VOICE], half)
    }

    pub fn peak_of(&self, colours: &[Colour], half: Range<usize>) -> Option<f64> {
        let Picture { top, left, axis_length } = self.picture()?;
        let rows = &self.0[(top + half.start) * WIDTH..(top + half.end) * WIDTH];
        let is_coloured = |pixel: &&Colour| colours.iter().any(|&colour| is_close(**pixel, colour));
        let height = |x: usize| rows[x..].iter().step_by(WIDTH).filter(is_coloured).count();
        let x = (0..WIDTH).max_by_key(|&x| height(x)).filter(|&x| height(x) > 20)?;
        Some(2.0 * (x as f64 + 0.5 - left) / axis_length - 1.0)
    }
}
