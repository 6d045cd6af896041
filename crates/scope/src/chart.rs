//! Everything around a plot: title, axes, grid and colour key. Cairo draws it once.

use std::f64::consts::{FRAC_PI_4, TAU};

use cairo::{Format, ImageSurface};

use crate::axis::{self, Axis};
use crate::colour::{self, LEVELS_DB, Pixel};
use crate::pen::{END, MIDDLE, Pen, START};
use crate::plots::{Plot, goniometer};
use crate::{Error, Layout, View};

pub(crate) const PAPER: Pixel = 0x14_161b;
pub(crate) const BRIGHT_INK: Pixel = 0xee_f0f4;
pub(crate) const INK: Pixel = 0xa8_aeba;
const GRID: Pixel = 0x24_2424;

pub(crate) struct Chart {
    pub layout: Layout,
    backdrop: Vec<Pixel>,
}

impl Chart {
    pub fn new(layout: Layout, plot: &dyn Plot) -> Result<Self, Error> {
        let mut surface = ImageSurface::create(Format::Rgb24, layout.width as i32, layout.height as i32)?;
        if let Some(em) = layout.em {
            let pen = Pen::new(&surface, em)?;
            pen.fill(PAPER, [0.0; 2], [layout.width as f64, layout.height as f64])?;
            draw_title(&pen, &layout)?;
            match plot.axes() {
                Some(axes) => draw_axes(&pen, &layout, axes)?,
                None => draw_dial(&pen, &layout)?,
            }
            if layout.view == View::Sonogram {
                draw_key(&pen, &layout)?;
            }
        }
        let backdrop =
            surface.data()?.as_chunks().0.iter().map(|bytes| Pixel::from_ne_bytes(*bytes)).collect();
        Ok(Self { layout, backdrop })
    }

    /// Writes the whole picture. The plot only lightens it, so the grid shows wherever there is no sound.
    pub fn draw(&self, plot: &mut dyn Plot, picture: &mut [u8], stride: usize) {
        let Layout { width, plot: area, .. } = self.layout;
        let mut line = vec![0; area.width];
        plot.prepare();
        for (y, (row, backdrop)) in picture.chunks_mut(stride).zip(self.backdrop.chunks(width)).enumerate() {
            row[..4 * width].copy_from_slice(bytemuck::cast_slice(backdrop));
            if (area.top..area.top + area.height).contains(&y) {
                plot.paint(y - area.top, &mut line);
                for (byte, data) in row[4 * area.left..].iter_mut().zip(bytemuck::cast_slice(&line)) {
                    *byte = (*byte).max(*data);
                }
            }
        }
    }
}

fn draw_title(pen: &Pen, layout: &Layout) -> Result<(), Error> {
    let (title, caption) = layout.view.title();
    let (x, y) = (pen.em * if layout.view == View::Goniometer { 1.0 } else { 4.8 }, 1.3 * pen.em);
    pen.write(BRIGHT_INK, title, START, [x, y])?;
    let after = x + pen.width_of(title)? + pen.em;
    if after + pen.width_of(caption)? < layout.width as f64 {
        pen.write(INK, caption, START, [after, y])?;
    }
    Ok(())
}

fn draw_axes(pen: &Pen, layout: &Layout, [across, up]: [Axis; 2]) -> Result<(), Error> {
    let (area, em) = (layout.plot, pen.em);
    let (left, top, bottom) = (area.x(0.0), area.y(1.0), area.y(0.0));
    let (width, height) = (area.width as f64, area.height as f64);
    pen.fill(0, [left, top], [width, height])?;
    for (position, label) in up.ticks((height / (2.2 * em)) as f32) {
        pen.fill(GRID, [left, area.y(position)], [width, 1.0])?;
        pen.fill(INK, [left - 0.3 * em, area.y(position)], [0.3 * em, 1.0])?;
        pen.write(INK, &label, END, [left - 0.6 * em, area.y(position)])?;
    }
    for (position, label) in across.ticks((width / (4.2 * em)) as f32) {
        pen.fill(GRID, [area.x(position), top], [1.0, height])?;
        pen.fill(INK, [area.x(position), bottom], [1.0, 0.9 * em])?;
        // A narrow picture has no room for the ends of the pan axis.
        if !matches!(across, Axis::Pan) || width > 22.0 * em || (0.05..0.95).contains(&position) {
            pen.write(INK, &label, MIDDLE, [area.x(position), bottom + 1.6 * em])?;
        }
    }
    if let Axis::Pan = across {
        pen.ramp([left, bottom + 1.0], width, |position| colour::of_pan(axis::pan_at(position), 1.0))?;
        let y = bottom + 2.9 * em;
        pen.write(INK, "pan", MIDDLE, [area.x(0.5), y])?;
        if width > 22.0 * em {
            pen.write(INK, "anti-phase", START, [left, y])?;
            pen.write(INK, "anti-phase", END, [area.x(1.0), y])?;
        }
    }
    Ok(())
}

/// The goniometer's rings of level and spokes of pan.
fn draw_dial(pen: &Pen, layout: &Layout) -> Result<(), Error> {
    let (x, y, radius) = (layout.plot.x(0.5), layout.plot.y(0.5), layout.plot.width as f64 / 2.0);
    let point = |pan: f64, radius: f64| {
        let (sine, cosine) = (pan * FRAC_PI_4).sin_cos();
        [x + radius * sine, y - radius * cosine]
    };
    let is_roomy = radius > 8.0 * pen.em;
    pen.set_colour(0);
    pen.context.arc(x, y, radius, 0.0, TAU);
    pen.context.fill()?;
    for db in [0.0, -12.0, -24.0] {
        let ring = radius * f64::from(goniometer::radius(10_f32.powf(db / 20.0)));
        pen.set_colour(GRID);
        pen.context.arc(x, y, ring, 0.0, TAU);
        pen.context.stroke()?;
        // The innermost ring lies under the sound.
        if is_roomy && db > -24.0 {
            pen.write(INK, &format!("{db} dB"), END, [x + ring - 0.3 * pen.em, y + 0.9 * pen.em])?;
        }
    }
    let spokes =
        [(-2.0, "-2"), (-1.0, "-1 L"), (-0.5, "-0.5"), (0.0, "0"), (0.5, "0.5"), (1.0, "1 R"), (2.0, "2")];
    for (pan, label) in spokes.into_iter().filter(|(pan, _): &(f64, _)| is_roomy || pan.fract() == 0.0) {
        pen.line(GRID, 1.0, [radius, -radius].map(|radius| point(pan, radius)))?;
        let anchor = MIDDLE - (pan * FRAC_PI_4).sin() / 2.0;
        pen.write(colour::of_pan(pan as f32, 0.7), label, anchor, point(pan, radius + 0.8 * pen.em))?;
    }
    Ok(())
}

/// The sonogram's three colour scales, or as many as fit.
fn draw_key(pen: &Pen, layout: &Layout) -> Result<(), Error> {
    type Scale<'a> = (&'a str, fn(f32) -> Pixel, &'a [(f32, &'a str)]);
    let [dark, bright] = LEVELS_DB.map(|db| format!("{db} dB"));
    let pans =
        [(-1.0, "-1 L"), (0.0, "0"), (1.0, "1 R")].map(|(pan, label)| (axis::position_of_pan(pan), label));
    let scales: [Scale; 3] = [
        ("pan", |position| colour::of_pan(axis::pan_at(position), 1.0), &pans),
        ("clarity", |position| colour::of_pan(0.0, position), &[(0.0, "diffuse"), (1.0, "clear")]),
        ("level", |position| colour::dimmed(0xff_ffff, position * position), &[(0.0, &dark), (1.0, &bright)]),
    ];
    let (area, em) = (layout.plot, pen.em);
    let count = ((area.width as f64 / (14.0 * em)) as usize).clamp(1, scales.len());
    let pitch = (area.width as f64 + 4.8 * em) / count as f64;
    let (width, y) = (pitch - 4.8 * em, area.y(0.0) + 3.1 * em);
    for (index, (name, colour, labels)) in scales.into_iter().take(count).enumerate() {
        let x = area.x(0.0) + index as f64 * pitch;
        pen.write(BRIGHT_INK, name, END, [x - 0.5 * em, y + 0.2 * em])?;
        pen.ramp([x, y], width, colour)?;
        for &(position, label) in labels {
            let anchor = if position.fract() == 0.0 { position.into() } else { MIDDLE };
            pen.write(INK, label, anchor, [x + f64::from(position) * width, y + 1.3 * em])?;
        }
    }
    Ok(())
}
