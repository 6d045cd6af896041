// Writes a WAV file of 24 bits, which is fine enough to need no dither.

const SAMPLE_BYTES = 3;
const FULL_SCALE = 2 ** 23;
/** The file is made in parts, which the browser can move to disk. */
const PART_FRAMES = 1 << 18;

/**
 * @param {Float32Array[]} channels Stereo or 5.1.
 * @param {number} rate
 * @param {string} name
 */
export function wavFile(channels, rate, name) {
  const frames = channels[0].length;
  const parts = [new Blob([header(channels.length, frames, rate)])];
  for (let start = 0; start < frames; start += PART_FRAMES) {
    const end = Math.min(frames, start + PART_FRAMES);
    const bytes = new Uint8Array((end - start) * channels.length * SAMPLE_BYTES);
    let at = 0;
    for (let frame = start; frame < end; frame++) {
      for (const samples of channels) {
        const integer = Math.max(-FULL_SCALE, Math.min(FULL_SCALE - 1, Math.round(samples[frame] * FULL_SCALE)));
        bytes[at++] = integer;
        bytes[at++] = integer >> 8;
        bytes[at++] = integer >> 16;
      }
    }
    parts.push(new Blob([bytes]));
  }
  return new File(parts, name, { type: "audio/wav" });
}

/**
 * @param {number} channels
 * @param {number} frames
 * @param {number} rate
 */
function header(channels, frames, rate) {
  /** @type {(value: number, length: number) => number[]} */
  const integer = (value, length) => Array.from({ length }, (_, byte) => (value >>> (8 * byte)) & 0xff);
  /** @type {(name: string, length: number) => number[]} */
  const chunk = (name, length) => [...new TextEncoder().encode(name), ...integer(length, 4)];
  const frameBytes = channels * SAMPLE_BYTES;
  const format = [
    // Plain PCM. Players take six channels of it for 5.1.
    ...integer(1, 2),
    ...integer(channels, 2),
    ...integer(rate, 4),
    ...integer(rate * frameBytes, 4),
    ...integer(frameBytes, 2),
    ...integer(8 * SAMPLE_BYTES, 2),
  ];
  const body = [
    ...new TextEncoder().encode("WAVE"),
    ...chunk("fmt ", format.length),
    ...format,
    ...chunk("data", frames * frameBytes),
  ];
  return Uint8Array.from([...chunk("RIFF", body.length + frames * frameBytes), ...body]);
}
