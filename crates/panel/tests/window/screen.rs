//! Finds the live picture in a screenshot, and reads it.

pub type Colour = [u8; 3];

pub const WIDTH: usize = 900;
pub const HEIGHT: usize = 780;
const PAPER: Colour = [255; 3];
const PICTURE_HEIGHT: usize = 160;
/// Between the picture's edge and the end of its axis.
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
    /// The point on the line between the input and the output.
    pub fn point(self, pan: f64) -> String {
        format!(
            "{} {}",
            (self.left + (pan + 1.0) / 2.0 * self.axis_length).round(),
            self.top + PICTURE_HEIGHT / 2
        )
    }
}

fn is_like(pixel: Colour, colour: Colour) -> bool {
    pixel[0].abs_diff(colour[0]) <= 1
        && pixel[1].abs_diff(colour[1]) <= 1
        && pixel[2].abs_diff(colour[2]) <= 1
}

impl Screen {
    /// It is the first wide area that is pure white.
    pub fn picture(&self) -> Option<Picture> {
        let mut rows = self.0.chunks(WIDTH);
        let top = rows.position(|row| row.iter().filter(|&&pixel| pixel == PAPER).count() > WIDTH / 2)?;
        // Below the round corners. The focus ring hides two pixels of each end, which keeps the middle where it is.
        let row = rows.nth(30)?;
        let (first, last) =
            (row.iter().position(|&pixel| pixel == PAPER)?, row.iter().rposition(|&pixel| pixel == PAPER)?);
        Some(Picture {
            top,
            left: first as f64 + MARGIN,
            axis_length: (last + 1 - first) as f64 - 2.0 * MARGIN,
        })
    }

    /// The pan of the picture's tallest column of a colour, if that is taller than lettering.
    pub fn peak(&self, colour: Colour) -> Option<f64> {
        let Picture { top, left, axis_length } = self.picture()?;
        let rows = &self.0[top * WIDTH..][..PICTURE_HEIGHT * WIDTH];
        let height =
            |x: usize| rows[x..].iter().step_by(WIDTH).filter(|&&pixel| is_like(pixel, colour)).count();
        let x = (0..WIDTH).max_by_key(|&x| height(x)).filter(|&x| height(x) > 20)?;
        Some(2.0 * (x as f64 + 0.5 - left) / axis_length - 1.0)
    }
}
