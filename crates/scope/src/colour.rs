//! The colour code of Presti, Haus and Mauro, in which hue shows the pan, saturation the clarity, and brightness the level.

/// A colour as 0x00RRGGBB, which is how cairo stores it.
pub(crate) type Pixel = u32;

/// Pans and their RGB colours. The hue changes fastest near the centre, where most sources are. Both ends are the
/// same anti-phase position.
const HUES: [(f32, [f32; 3]); 9] = [
    (-2.0, [1.0, 0.15, 1.0]),
    (-1.0, [1.0, 0.15, 0.15]),
    (-0.6, [1.0, 0.5, 0.05]),
    (-0.25, [1.0, 0.95, 0.05]),
    (0.0, [0.15, 1.0, 0.15]),
    (0.25, [0.05, 1.0, 0.9]),
    (0.6, [0.1, 0.6, 1.0]),
    (1.0, [0.3, 0.3, 1.0]),
    (2.0, [1.0, 0.15, 1.0]),
];

pub(crate) const BLACK_DB: f32 = -90.0;
pub(crate) const FULL_BRIGHTNESS_DB: f32 = -24.0;

pub(crate) fn of_pan(pan: f32, saturation: f32) -> Pixel {
    let next = HUES.partition_point(|stop| stop.0 < pan).clamp(1, HUES.len() - 1);
    let (from, first) = HUES[next - 1];
    let (to, second) = HUES[next];
    first.iter().zip(second).fold(0, |pixel, (first, second)| {
        let pure = first + (second - first) * (pan - from) / (to - from);
        pixel << 8 | Pixel::from((255.0 * (1.0 - saturation * (1.0 - pure))) as u8)
    })
}

/// Returns the colour at the middle of each of `count` equal parts of the pan axis.
pub(crate) fn along_pan_axis(count: usize, saturation: f32) -> Vec<Pixel> {
    (0..count)
        .map(|part| of_pan(crate::axis::pan_at((part as f32 + 0.5) / count as f32), saturation))
        .collect()
}

/// Returns a brightness from 0 to 1 that is linear in decibels.
pub(crate) fn brightness(magnitude: f32) -> f32 {
    ((20.0 * magnitude.log10() - BLACK_DB) / (FULL_BRIGHTNESS_DB - BLACK_DB)).clamp(0.0, 1.0)
}

/// Scales a colour by `brightness`. One multiplication scales both red and blue.
pub(crate) fn dimmed(pixel: Pixel, brightness: f32) -> Pixel {
    let scale = Pixel::from((brightness * 255.0) as u8) + 1;
    ((((pixel & 0xff_00ff) * scale) & 0xff00_ff00) | (((pixel & 0xff00) * scale) & 0xff_0000)) >> 8
}
