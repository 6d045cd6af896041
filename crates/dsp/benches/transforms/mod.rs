//! Runs only the FFTs that an effect needs at its defaults, as a lower bound on its cost.

use std::hint::black_box;

use num_complex::Complex32;

/// The hop of the balanced mode.
const HOP: usize = 1024;

/// Returns the size and number of complex transforms in a hop. A real transform counts as one of half its size.
fn needed_by(effect: &str) -> &'static [(usize, usize)] {
    match effect {
        "mono2stereo" => &[(1024, 5)],
        "binauralenhance" => &[(2048, 4), (768, 6)],
        "stereoupmix" => &[(2048, 4)],
        "virtualsurround" => &[(768, 6), (1024, 4)],
        "stereoalign" => &[(1024, 1)],
        "keyshift" => &[(2048, 4)],
        "headphoneeq" => &[],
        _ => &[(2048, 2)],
    }
}

/// Returns a function that does the transforms of `frames` of sound.
pub fn bare(effect: &str, frames: usize) -> impl FnMut() + use<> {
    let mut planner = rustfft::FftPlanner::new();
    let transforms = Vec::from_iter(
        needed_by(effect).iter().map(|&(size, count)| (planner.plan_fft_forward(size), count)),
    );
    // Zeros take as long as any normal numbers, and need no refilling.
    let [mut input, mut output, mut scratch] = [(); 3].map(|()| vec![Complex32::ZERO; 2048]);
    move || {
        for (fft, count) in &transforms {
            let input = &mut input[..fft.len()];
            let output = &mut output[..fft.len()];
            for _ in 0..count * frames / HOP {
                fft.process_outofplace_with_scratch(black_box(input), output, &mut scratch);
            }
        }
    }
}
