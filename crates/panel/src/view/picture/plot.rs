//! Draws the stereo image: the input rises from a line, and the output hangs below it.

use std::f64::consts::TAU;

use gtk::cairo::{Antialias, Context, Error};
use gtk::gdk::RGBA;
use gtk::prelude::*;
use stereofield_chain::listener::Side;

use crate::panorama::{BARS, PLACES};
use crate::sources::{Pick, Treatment};
use crate::view::colour::{set_colour, theme_colour};

/// In pixels.
const SIDE_MARGIN: f64 = 16.0;
const END_MARGIN: f64 = 6.0;
const MARK_RADIUS: f64 = 6.0;
const PICK_RADIUS: f64 = 9.0;

/// The pan under a pixel column.
pub fn pan_at(x: f64, width: i32) -> f64 {
    (2.0 * (x - SIDE_MARGIN) / (f64::from(width) - 2.0 * SIDE_MARGIN) - 1.0).clamp(-1.0, 1.0)
}

pub fn x_of(pan: f64, width: i32) -> f64 {
    SIDE_MARGIN + (pan + 1.0) / 2.0 * (f64::from(width) - 2.0 * SIDE_MARGIN)
}

pub struct Plot<'a> {
    cairo: &'a Context,
    width: i32,
    middle: f64,
    sides: [RGBA; 2],
    ink: RGBA,
    paper: RGBA,
}

impl<'a> Plot<'a> {
    pub fn new(area: &gtk::DrawingArea, cairo: &'a Context) -> Self {
        let [before, after, ink, paper] = ["accent_bg_color", "orange_3", "view_fg_color", "view_bg_color"]
            .map(|name| theme_colour(area, name));
        Self {
            cairo,
            width: area.width(),
            middle: (area.height() / 2).into(),
            sides: [before, after],
            ink,
            paper,
        }
    }

    /// In whole pixels, which are filled far faster than lines are stroked.
    pub fn axes(&self) -> Result<(), Error> {
        self.cairo.rectangle(SIDE_MARGIN, self.middle, f64::from(self.width) - 2.0 * SIDE_MARGIN, 1.0);
        for pan in [-0.5, 0.0, 0.5] {
            self.cairo.rectangle(
                x_of(pan, self.width).floor(),
                END_MARGIN,
                1.0,
                2.0 * (self.middle - END_MARGIN),
            );
        }
        set_colour(self.cairo, self.ink, 0.15);
        self.cairo.fill()
    }

    pub fn panorama(&self, side: Side, heights: &[f32; PLACES]) -> Result<(), Error> {
        let (base, sign) = if side == Side::Before { (self.middle, -1.0) } else { (self.middle + 1.0, 1.0) };
        self.cairo.move_to(x_of(-1.0, self.width), base);
        for (bar, &height) in heights.iter().enumerate() {
            let y = base + sign * f64::from(height) * (self.middle - END_MARGIN);
            self.cairo.line_to(x_of(BARS.pan(bar as f32).into(), self.width), y);
        }
        self.cairo.line_to(x_of(1.0, self.width), base);
        set_colour(self.cairo, self.sides[side as usize], 1.0);
        // Smoothing this long edge finely would be the dearest part of a frame.
        self.cairo.set_antialias(Antialias::Fast);
        self.cairo.fill()?;
        self.cairo.set_antialias(Antialias::Default);
        Ok(())
    }

    /// A ring on the line, which is larger while the pointer or the keyboard is on it.
    pub fn source(&self, pan: f64, is_chosen: bool) -> Result<(), Error> {
        let (x, radius) = (x_of(pan, self.width), if is_chosen { PICK_RADIUS } else { MARK_RADIUS });
        self.disc(x, radius, self.ink)?;
        self.disc(x, radius - 2.0, self.paper)
    }

    /// A disc with a sign for what is done to the source.
    pub fn pick(&self, Pick { pan, treatment }: Pick) -> Result<(), Error> {
        let (cairo, x, y) = (self.cairo, x_of(pan, self.width), self.middle);
        let line = |[x1, y1, x2, y2]: [f64; 4]| {
            cairo.move_to(x + x1, y + y1);
            cairo.line_to(x + x2, y + y2);
        };
        if let Treatment::Move(to) = treatment {
            let length = x_of(to, self.width) - x;
            let barb = length - 7.0 * length.signum();
            [[0.0, 0.0, length, 0.0], [barb, -6.0, length, 0.0], [barb, 6.0, length, 0.0]]
                .into_iter()
                .for_each(line);
            set_colour(cairo, self.ink, 1.0);
            cairo.stroke()?;
        }
        self.disc(x, PICK_RADIUS, self.ink)?;
        match treatment {
            Treatment::Remove => [[-4.0, -4.0, 4.0, 4.0], [-4.0, 4.0, 4.0, -4.0]].into_iter().for_each(line),
            Treatment::Lift => [[-5.0, 0.0, 5.0, 0.0], [0.0, -5.0, 0.0, 5.0]].into_iter().for_each(line),
            Treatment::Solo => self.disc(x, 3.0, self.paper)?,
            Treatment::Move(_) | Treatment::Restore => {}
        }
        set_colour(cairo, self.paper, 1.0);
        cairo.stroke()
    }

    fn disc(&self, x: f64, radius: f64, colour: RGBA) -> Result<(), Error> {
        self.cairo.arc(x, self.middle, radius, 0.0, TAU);
        set_colour(self.cairo, colour, 1.0);
        self.cairo.fill()
    }
}
