//! The paper's colour code: hue is azimuth, saturation is clarity, brightness is magnitude.

/// 0x00RRGGBB, as cairo stores it.
pub type Pixel = u32;

/// Hue changes fastest near the centre, where most sources are. Both ends are the same anti-phase.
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

/// The levels that are drawn black and at full brightness.
pub(crate) const LEVELS_DB: [f32; 2] = [-90.0, -24.0];

pub(crate) fn of_pan(pan: f32, saturation: f32) -> Pixel {
    let next = HUES.partition_point(|stop| stop.0 < pan).clamp(1, HUES.len() - 1);
    let ((from, first), (to, second)) = (HUES[next - 1], HUES[next]);
    first.iter().zip(second).fold(0, |pixel, (first, second)| {
        let pure = first + (second - first) * (pan - from) / (to - from);
        pixel << 8 | Pixel::from((255.0 * (1.0 - saturation * (1.0 - pure))) as u8)
    })
}

/// From 0 to 1, in proportion to decibels.
pub(crate) fn brightness(magnitude: f32) -> f32 {
    let [dark, bright] = LEVELS_DB;
    ((20.0 * magnitude.log10() - dark) / (bright - dark)).clamp(0.0, 1.0)
}

pub(crate) fn dimmed(pixel: Pixel, brightness: f32) -> Pixel {
    let scale = Pixel::from((brightness * 255.0) as u8) + 1;
    ((((pixel & 0xff_00ff) * scale) & 0xff00_ff00) | (((pixel & 0xff00) * scale) & 0xff_0000)) >> 8
}
