//! Draws the title, axes, grid and colour key around a plot. They are drawn once, and reused for each picture.

use std::f64::consts::{FRAC_PI_4, TAU};

use anyhow::Result;
use cairo::{Format, ImageSurface};

use crate::axis::{self, Axis};
use crate::canvas::{Canvas, END, MIDDLE, START};
use crate::colour::{self, BLACK_DB, FULL_BRIGHTNESS_DB, Pixel};
use crate::layout::{ChartLayout, LEFT_MARGIN_EM, View};
use crate::plots::{Plot, Target, goniometer};

pub(crate) const BACKGROUND: Pixel = 0x14_161b;
pub(crate) const BRIGHT_TEXT: Pixel = 0xee_f0f4;
pub(crate) const TEXT: Pixel = 0xa8_aeba;
const GRID: Pixel = 0x24_2424;

pub(crate) struct Chart {
    pub layout: ChartLayout,
    background: Vec<u8>,
}

impl Chart {
    pub fn new(layout: ChartLayout, plot: &dyn Plot) -> Result<Self> {
        let mut surface = ImageSurface::create(Format::Rgb24, layout.width as i32, layout.height as i32)?;
        if let Some(em) = layout.em {
            let canvas = Canvas::new(&surface, em)?;
            canvas.fill(BACKGROUND, [0.0; 2], [layout.width as f64, layout.height as f64])?;
            draw_title(&canvas, &layout)?;
            match plot.axes() {
                Some(axes) => draw_axes(&canvas, &layout, axes)?,
                None => draw_polar_grid(&canvas, &layout)?,
            }
            if layout.view == View::Sonogram {
                draw_key(&canvas, &layout)?;
            }
        }
        Ok(Self { layout, background: surface.data()?.to_vec() })
    }

    pub fn draw(&self, plot: &mut dyn Plot, picture: &mut [u8], stride: usize) {
        let ChartLayout { width, plot: area, .. } = self.layout;
        for (row, background) in picture.chunks_mut(stride).zip(self.background.chunks(4 * width)) {
            row[..4 * width].copy_from_slice(background);
        }
        plot.paint(&mut Target { area, picture, stride });
    }
}

fn draw_title(canvas: &Canvas, layout: &ChartLayout) -> Result<()> {
    let (title, caption) = match layout.view {
        View::Sonogram => ("Sonogram", "hue is pan, saturation is clarity, brightness is level"),
        View::AzimuthFrequency => ("Pan by frequency", "magnitude × clarity"),
        View::AzimuthTime => ("Pan over time", "magnitude × clarity"),
        View::Histogram => ("Histogram", "magnitude × clarity"),
        View::Goniometer => ("Goniometer", "mid is upright, side is across"),
        View::AzimuthDelay => ("Pan by delay", "above 0 the right channel is later"),
    };
    let x = canvas.em * if layout.view == View::Goniometer { 1.0 } else { LEFT_MARGIN_EM };
    let y = 1.3 * canvas.em;
    canvas.text(BRIGHT_TEXT, title, START, [x, y])?;
    let after = x + canvas.text_width(title)? + canvas.em;
    if after + canvas.text_width(caption)? < layout.width as f64 {
        canvas.text(TEXT, caption, START, [after, y])?;
    }
    Ok(())
}

fn draw_axes(canvas: &Canvas, layout: &ChartLayout, [x_axis, y_axis]: [Axis; 2]) -> Result<()> {
    let area = layout.plot;
    let em = canvas.em;
    let [left, top] = [area.x(0.0), area.y(1.0)];
    let [width, height] = [area.width, area.height].map(|pixels| pixels as f64);
    let bottom = area.y(0.0);
    canvas.fill(0, [left, top], [width, height])?;
    for (position, label) in y_axis.ticks((height / (2.2 * em)) as f32) {
        canvas.fill(GRID, [left, area.y(position)], [width, 1.0])?;
        canvas.fill(TEXT, [left - 0.3 * em, area.y(position)], [0.3 * em, 1.0])?;
        canvas.text(TEXT, &label, END, [left - 0.6 * em, area.y(position)])?;
    }
    for (position, label) in x_axis.ticks((width / (4.2 * em)) as f32) {
        canvas.fill(GRID, [area.x(position), top], [1.0, height])?;
        canvas.fill(TEXT, [area.x(position), bottom], [1.0, 0.9 * em])?;
        // A narrow picture has no room for the ends of the pan axis.
        if !matches!(x_axis, Axis::Pan) || width > 22.0 * em || (0.05..0.95).contains(&position) {
            canvas.text(TEXT, &label, MIDDLE, [area.x(position), bottom + 1.6 * em])?;
        }
    }
    if let Axis::Pan = x_axis {
        canvas
            .gradient([left, bottom + 1.0], width, |position| colour::of_pan(axis::pan_at(position), 1.0))?;
        let y = bottom + 2.9 * em;
        canvas.text(TEXT, "pan", MIDDLE, [area.x(0.5), y])?;
        if width > 22.0 * em {
            canvas.text(TEXT, "anti-phase", START, [left, y])?;
            canvas.text(TEXT, "anti-phase", END, [area.x(1.0), y])?;
        }
    }
    Ok(())
}

/// Draws the goniometer's grid, which has rings for levels and spokes for pans.
fn draw_polar_grid(canvas: &Canvas, layout: &ChartLayout) -> Result<()> {
    let [x, y] = [layout.plot.x(0.5), layout.plot.y(0.5)];
    let radius = layout.plot.width as f64 / 2.0;
    let point = |pan: f64, radius: f64| {
        let (sine, cosine) = (pan * FRAC_PI_4).sin_cos();
        [x + radius * sine, y - radius * cosine]
    };
    let is_large = radius > 8.0 * canvas.em;
    canvas.set_colour(0);
    canvas.context.arc(x, y, radius, 0.0, TAU);
    canvas.context.fill()?;
    for db in [0.0, -12.0, -24.0] {
        let ring = radius * f64::from(goniometer::radius(10_f32.powf(db / 20.0)));
        canvas.set_colour(GRID);
        canvas.context.arc(x, y, ring, 0.0, TAU);
        canvas.context.stroke()?;
        // A label on the innermost ring would be hidden by the plot.
        if is_large && db > -24.0 {
            canvas.text(TEXT, &format!("{db} dB"), END, [x + ring - 0.3 * canvas.em, y + 0.9 * canvas.em])?;
        }
    }
    let spokes =
        [(-2.0, "-2"), (-1.0, "-1 L"), (-0.5, "-0.5"), (0.0, "0"), (0.5, "0.5"), (1.0, "1 R"), (2.0, "2")];
    for (pan, label) in spokes.into_iter().filter(|(pan, _): &(f64, _)| is_large || pan.fract() == 0.0) {
        canvas.line(GRID, point(pan, radius), point(pan, -radius))?;
        let anchor = MIDDLE - (pan * FRAC_PI_4).sin() / 2.0;
        canvas.text(colour::of_pan(pan as f32, 0.7), label, anchor, point(pan, radius + 0.8 * canvas.em))?;
    }
    Ok(())
}

/// Draws the sonogram's three colour scales, or as many as fit.
fn draw_key(canvas: &Canvas, layout: &ChartLayout) -> Result<()> {
    // A scale has a name, a colour for each position, and labels at some positions.
    type Scale<'a> = (&'a str, fn(f32) -> Pixel, &'a [(f32, &'a str)]);
    let [dark, bright] = [BLACK_DB, FULL_BRIGHTNESS_DB].map(|db| format!("{db} dB"));
    let pans =
        [(-1.0, "-1 L"), (0.0, "0"), (1.0, "1 R")].map(|(pan, label)| (axis::position_of_pan(pan), label));
    let scales: [Scale; 3] = [
        ("pan", |position| colour::of_pan(axis::pan_at(position), 1.0), &pans),
        ("clarity", |position| colour::of_pan(0.0, position), &[(0.0, "diffuse"), (1.0, "clear")]),
        ("level", |position| colour::dimmed(0xff_ffff, position * position), &[(0.0, &dark), (1.0, &bright)]),
    ];
    let area = layout.plot;
    let em = canvas.em;
    let count = ((area.width as f64 / (14.0 * em)) as usize).clamp(1, scales.len());
    let pitch = (area.width as f64 + LEFT_MARGIN_EM * em) / count as f64;
    let width = pitch - LEFT_MARGIN_EM * em;
    let y = area.y(0.0) + 3.1 * em;
    for (index, (name, colour, labels)) in scales.into_iter().take(count).enumerate() {
        let x = area.x(0.0) + index as f64 * pitch;
        canvas.text(BRIGHT_TEXT, name, END, [x - 0.5 * em, y + 0.2 * em])?;
        canvas.gradient([x, y], width, colour)?;
        for &(position, label) in labels {
            let anchor = if position.fract() == 0.0 { position.into() } else { MIDDLE };
            canvas.text(TEXT, label, anchor, [x + f64::from(position) * width, y + 1.3 * em])?;
        }
    }
    Ok(())
}
