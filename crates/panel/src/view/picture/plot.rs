//! Draws the plots. In each, the input rises from a line, and the output hangs below it.

use std::f64::consts::TAU;

use gtk::cairo::{Antialias, Context, Error};
use gtk::gdk::RGBA;
use gtk::prelude::*;
use stereofield_chain::monitor::Side;
use stereofield_panel_model::picture::{Bar, Layers};
use stereofield_panel_model::sources::{Pick, Source, Treatment};

use crate::view::colour::{set_colour, theme_colour};

/// In pixels. The labels have a strip at the top to themselves.
pub const HEIGHT: i32 = 180;
pub const STRIP: f64 = 28.0;
pub const LINE: f64 = 101.0;
/// The height of each half.
pub const HALF: f64 = LINE - STRIP;
const SIDE_MARGIN: f64 = 16.0;
const MARK_RADIUS: f64 = 6.0;
const PICK_RADIUS: f64 = 9.0;

/// The pan under a pixel column.
pub fn pan_at(x: f64, width: i32) -> f64 {
    (2.0 * (x - SIDE_MARGIN) / (f64::from(width) - 2.0 * SIDE_MARGIN) - 1.0).clamp(-1.0, 1.0)
}

pub fn x_of(pan: f64, width: i32) -> f64 {
    SIDE_MARGIN + (pan + 1.0) / 2.0 * (f64::from(width) - 2.0 * SIDE_MARGIN)
}

fn y_of(side: Side, height: f32) -> f64 {
    let length = f64::from(height) * HALF;
    if side == Side::Before { LINE - length } else { LINE + 1.0 + length }
}

pub struct Plot<'a> {
    cairo: &'a Context,
    width: i32,
    layers: Layers<RGBA>,
    ink: RGBA,
    paper: RGBA,
}

impl<'a> Plot<'a> {
    pub fn new(area: &gtk::DrawingArea, cairo: &'a Context) -> Self {
        let [all, voice, ink, paper] = ["accent_bg_color", "orange_3", "view_fg_color", "view_bg_color"]
            .map(|name| theme_colour(area, name));
        Self { cairo, width: area.width(), layers: Layers { all, voice }, ink, paper }
    }

    /// The line, and an upright at each of these pans. In whole pixels, which are filled far faster than lines are stroked.
    pub fn axes(&self, pans: &[f64]) -> Result<(), Error> {
        self.cairo.rectangle(SIDE_MARGIN, LINE, f64::from(self.width) - 2.0 * SIDE_MARGIN, 1.0);
        pans.iter()
            .for_each(|&pan| self.cairo.rectangle(x_of(pan, self.width).floor(), STRIP, 1.0, 2.0 * HALF));
        set_colour(self.cairo, self.ink, 0.15);
        self.cairo.fill()
    }

    /// Heights that are evenly spaced across the plot, with the voice's on top.
    pub fn profile<const N: usize>(&self, side: Side, heights: &Layers<[f32; N]>) -> Result<(), Error> {
        // Smoothing these long edges finely would be the dearest part of a frame.
        self.cairo.set_antialias(Antialias::Fast);
        for (heights, colour) in [(&heights.all, self.layers.all), (&heights.voice, self.layers.voice)] {
            let x = |index: usize| x_of(2.0 * index as f64 / (N - 1) as f64 - 1.0, self.width);
            self.cairo.move_to(x(0), y_of(side, 0.0));
            heights
                .iter()
                .enumerate()
                .for_each(|(index, &height)| self.cairo.line_to(x(index), y_of(side, height)));
            self.cairo.line_to(x(N - 1), y_of(side, 0.0));
            set_colour(self.cairo, colour, 1.0);
            self.cairo.fill()?;
        }
        self.cairo.set_antialias(Antialias::Default);
        Ok(())
    }

    /// Each in an equal share of the width, as their labels are.
    pub fn bars(&self, bars: &[Bar]) -> Result<(), Error> {
        let share = f64::from(self.width) / bars.len() as f64;
        let width = (0.5 * share).min(24.0).round();
        for (index, bar) in bars.iter().enumerate() {
            for side in [Side::Before, Side::After] {
                // A stub shows where a silent channel would be.
                let (base, end) =
                    (y_of(side, 0.0), y_of(side, bar.heights[side as usize].max(0.015)).round());
                self.cairo.rectangle(
                    ((index as f64 + 0.5) * share - width / 2.0).round(),
                    base,
                    width,
                    end - base,
                );
            }
        }
        set_colour(self.cairo, self.layers.all, 1.0);
        self.cairo.fill()
    }

    /// A ring on the line, which is larger while the pointer or the keyboard is on it.
    pub fn ring(&self, pan: f64, is_chosen: bool) -> Result<(), Error> {
        let (x, radius) = (x_of(pan, self.width), if is_chosen { PICK_RADIUS } else { MARK_RADIUS });
        self.disc(x, radius, self.ink)?;
        self.disc(x, radius - 2.0, self.paper)
    }

    /// A disc with a sign for what is done to the source. The voice has a label for that, and gets only the arrow.
    pub fn pick(&self, Pick { mark, treatment }: Pick) -> Result<(), Error> {
        let y = if mark.source == Source::Voice { STRIP / 2.0 } else { LINE };
        let (cairo, x) = (self.cairo, x_of(mark.pan, self.width));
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
        if mark.source == Source::Voice {
            return Ok(());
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
        self.cairo.arc(x, LINE, radius, 0.0, TAU);
        set_colour(self.cairo, colour, 1.0);
        self.cairo.fill()
    }
}
