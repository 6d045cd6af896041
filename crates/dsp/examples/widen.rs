//! Uses `stereofield-dsp` alone to widen raw 48 kHz stereo floats from standard input to standard output.
//!
//! ```sh
//! ffmpeg -i song.flac -f f32le -ac 2 -ar 48000 - | cargo run --release -p stereofield-dsp --example widen \
//!     | ffmpeg -f f32le -ac 2 -ar 48000 -i - wide.flac
//! ```

use std::io::{self, Read, Write};

use stereofield_dsp::effects::stereowiden;
use stereofield_dsp::{Aligned, Ending, Format, Processor, Settings};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut settings = Settings::new(&stereowiden::INFO);
    settings.set(stereowiden::RHO, 0.6);
    // An audio callback would call `Processor::process` itself. `Aligned` removes its latency.
    let mut stream = Aligned::new(Processor::new(&settings, Format::stereo(48_000))?);

    let mut bytes = Vec::new();
    let mut output = Vec::new();
    loop {
        bytes.clear();
        let is_end = io::stdin().take(65_536).read_to_end(&mut bytes)? == 0;
        let input: Vec<_> = bytes.as_chunks().0.iter().map(|&sample| f32::from_le_bytes(sample)).collect();
        stream.push(&input, &mut output);
        if is_end {
            stream.drain(Ending::Final, &mut output);
        }
        io::stdout().write_all(&Vec::from_iter(output.drain(..).flat_map(f32::to_le_bytes)))?;
        if is_end {
            return Ok(io::stdout().flush()?);
        }
    }
}
