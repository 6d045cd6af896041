//! Draws the plots. In each, the input rises from a line, and the output hangs below it.

use std::f64::consts::TAU;

use gtk::cairo::{Antialias, Context, Error};
use gtk::gdk::RGBA;
use gtk::prelude::*;
use stereofield_chain::monitor::Side;
use stereofield_panel_model::picture::{Bar, Layers};
use stereofield_panel_model::sources::{Pick, Selection, Treatment};

use crate::view::colour::{set_colour, theme_colour};

// All lengths are in pixels.
pub const HEIGHT: i32 = 180;
/// The height of the strip at the top, which holds only labels.
pub const LABEL_STRIP: f64 = 28.0;
pub const BASELINE: f64 = 101.0;
/// The height of each half.
pub const HALF_HEIGHT: f64 = BASELINE - LABEL_STRIP;
const SIDE_MARGIN: f64 = 16.0;
const RING_RADIUS: f64 = 6.0;
const PICK_RADIUS: f64 = 9.0;

/// Returns the pan under a pixel column.
pub fn pan_at(x: f64, width: i32) -> f64 {
    (2.0 * (x - SIDE_MARGIN) / (f64::from(width) - 2.0 * SIDE_MARGIN) - 1.0).clamp(-1.0, 1.0)
}

pub fn x_of(pan: f64, width: i32) -> f64 {
    SIDE_MARGIN + (pan + 1.0) / 2.0 * (f64::from(width) - 2.0 * SIDE_MARGIN)
}

fn y_of(side: Side, height: f32) -> f64 {
    let length = f64::from(height) * HALF_HEIGHT;
    if side == Side::Before { BASELINE - length } else { BASELINE + 1.0 + length }
}

pub struct Plot<'a> {
    cairo: &'a Context,
    width: i32,
    layers: Layers<RGBA>,
    foreground: RGBA,
    background: RGBA,
}

impl<'a> Plot<'a> {
    pub fn new(area: &gtk::DrawingArea, cairo: &'a Context) -> Self {
        let [all, voice, foreground, background] =
            ["accent_bg_color", "orange_3", "view_fg_color", "view_bg_color"]
                .map(|name| theme_colour(area, name));
        Self { cairo, width: area.width(), layers: Layers { all, voice }, foreground, background }
    }

    /// Draws the baseline, and a vertical line at each pan. Filling whole pixels is far faster than stroking lines.
    pub fn axes(&self, pans: &[f64]) -> Result<(), Error> {
        self.cairo.rectangle(SIDE_MARGIN, BASELINE, f64::from(self.width) - 2.0 * SIDE_MARGIN, 1.0);
        for &pan in pans {
            self.cairo.rectangle(x_of(pan, self.width).floor(), LABEL_STRIP, 1.0, 2.0 * HALF_HEIGHT);
        }
        set_colour(self.cairo, self.foreground, 0.15);
        self.cairo.fill()
    }

    /// Fills the area under evenly spaced heights, with the voice's layer on top.
    pub fn area<const N: usize>(&self, side: Side, heights: &Layers<[f32; N]>) -> Result<(), Error> {
        // Full antialiasing of these long edges would be the most expensive part of a frame.
        self.cairo.set_antialias(Antialias::Fast);
        for (heights, colour) in [(&heights.all, self.layers.all), (&heights.voice, self.layers.voice)] {
            let x = |index: usize| x_of(2.0 * index as f64 / (N - 1) as f64 - 1.0, self.width);
            self.cairo.move_to(x(0), y_of(side, 0.0));
            for (index, &height) in heights.iter().enumerate() {
                self.cairo.line_to(x(index), y_of(side, height));
            }
            self.cairo.line_to(x(N - 1), y_of(side, 0.0));
            set_colour(self.cairo, colour, 1.0);
            self.cairo.fill()?;
        }
        self.cairo.set_antialias(Antialias::Default);
        Ok(())
    }

    /// Draws each bar in an equal share of the width, above its label.
    pub fn bars(&self, bars: &[Bar]) -> Result<(), Error> {
        let share = f64::from(self.width) / bars.len() as f64;
        let width = (0.5 * share).min(24.0).round();
        for (index, bar) in bars.iter().enumerate() {
            let left = ((index as f64 + 0.5) * share - width / 2.0).round();
            for side in [Side::Before, Side::After] {
                // A stub shows where a silent channel would be.
                let base = y_of(side, 0.0);
                let end = y_of(side, bar.heights[side as usize].max(0.015)).round();
                self.cairo.rectangle(left, base, width, end - base);
            }
        }
        set_colour(self.cairo, self.layers.all, 1.0);
        self.cairo.fill()
    }

    /// Draws a ring on the baseline, which is larger while the pointer or the keyboard is on it.
    pub fn ring(&self, pan: f64, is_chosen: bool) -> Result<(), Error> {
        let x = x_of(pan, self.width);
        let radius = if is_chosen { PICK_RADIUS } else { RING_RADIUS };
        self.disc(x, radius, self.foreground)?;
        self.disc(x, radius - 2.0, self.background)
    }

    /// Draws a disc with a symbol for the treatment, and an arrow for a move. The voice gets only the arrow.
    pub fn pick(&self, Pick { source, treatment }: Pick) -> Result<(), Error> {
        let y = if source.selection == Selection::Voice { LABEL_STRIP / 2.0 } else { BASELINE };
        let cairo = self.cairo;
        let x = x_of(source.pan, self.width);
        let line = |(x1, y1): (f64, f64), (x2, y2): (f64, f64)| {
            cairo.move_to(x + x1, y + y1);
            cairo.line_to(x + x2, y + y2);
        };
        if let Treatment::Move(to) = treatment {
            let length = x_of(to, self.width) - x;
            let barb = length - 7.0 * length.signum();
            for start in [(0.0, 0.0), (barb, -6.0), (barb, 6.0)] {
                line(start, (length, 0.0));
            }
            set_colour(cairo, self.foreground, 1.0);
            cairo.stroke()?;
        }
        if source.selection == Selection::Voice {
            return Ok(());
        }
        self.disc(x, PICK_RADIUS, self.foreground)?;
        match treatment {
            Treatment::Remove => {
                line((-4.0, -4.0), (4.0, 4.0));
                line((-4.0, 4.0), (4.0, -4.0));
            }
            Treatment::Lift => {
                line((-5.0, 0.0), (5.0, 0.0));
                line((0.0, -5.0), (0.0, 5.0));
            }
            Treatment::Solo => self.disc(x, 3.0, self.background)?,
            Treatment::Move(_) | Treatment::Restore => {}
        }
        set_colour(cairo, self.background, 1.0);
        cairo.stroke()
    }

    fn disc(&self, x: f64, radius: f64, colour: RGBA) -> Result<(), Error> {
        self.cairo.arc(x, BASELINE, radius, 0.0, TAU);
        set_colour(self.cairo, colour, 1.0);
        self.cairo.fill()
    }
}
