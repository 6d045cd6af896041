// Synthesises a sung phrase: pulses from the vocal folds, through a resonance for each formant. The voice network passes
// over anything as steady as a synthesiser, so the pitch and the level waver as a singer's do.

/** The first five formants of each vowel, in Hz. */
const VOWELS = {
  a: [730, 1200, 2600, 3400, 4300],
  e: [500, 1850, 2550, 3400, 4300],
  i: [320, 2150, 2850, 3500, 4300],
  o: [480, 850, 2550, 3300, 4300],
};
const BANDWIDTHS = [65, 80, 110, 155, 200];
/** Each syllable starts with the nearly closed mouth of a "y" or an "l". */
const CONSONANT = [280, 1500, 2700, 3400, 4300];
/** @type {[beat: number, beats: number, note: number, vowel: keyof typeof VOWELS][]} */
const PHRASE = [
  [0.5, 0.5, 60, "a"],
  [1, 1, 64, "e"],
  [2, 0.5, 62, "i"],
  [2.5, 1.5, 60, "o"],
  [4, 1, 65, "a"],
  [5, 0.5, 64, "e"],
  [5.5, 1.75, 60, "a"],
  [8.5, 0.5, 60, "i"],
  [9, 1, 67, "a"],
  [10, 1, 64, "o"],
  [11, 1, 67, "e"],
  [12, 1, 64, "a"],
  [13, 2.25, 62, "o"],
];

/** @param {number} note */
export function hertz(note) {
  return 440 * 2 ** ((note - 69) / 12);
}

/** Returns a generator of numbers from -1 to 1, which are the same at each visit. */
export function randomNumbers() {
  let seed = 1;
  return () => {
    seed = (seed * 48_271) % 0x7fffffff;
    return seed / 0x40000000 - 1;
  };
}

/**
 * @param {number} rate
 * @param {number} beatSeconds
 * @param {number} frames
 */
export function sing(rate, beatSeconds, frames) {
  const output = new Float32Array(frames);
  const random = randomNumbers();
  /** @type {(value: number, target: number, seconds: number) => number} */
  const approach = (value, target, seconds) => value + (target - value) / (seconds * rate);
  const formants = CONSONANT.map((frequency) => ({ frequency, last: 0, earlier: 0 }));
  let [pitch, drift, jitter, shimmer, level, phase] = [PHRASE[0][2], 0, 0, 0, 0, 0];
  for (let frame = 0; frame < frames; frame++) {
    const time = frame / rate;
    const [beat, beats, note, vowel] = PHRASE.findLast(([beat]) => beat * beatSeconds <= time) ?? PHRASE[0];
    const age = time - beat * beatSeconds;
    const isConsonant = age < 0.12;
    const isSilent = age < 0 || age > beats * beatSeconds;

    // A singer slides up into a note, and adds vibrato as it goes on.
    pitch = approach(pitch, note - (isConsonant || isSilent ? 2 : 0), 0.04);
    drift = approach(drift, 20 * random(), 0.05);
    const vibrato = 0.6 * Math.min(1, age / 0.5) ** 2 * Math.sin(2 * Math.PI * 5.4 * time);
    phase += hertz(pitch + drift + jitter + (isSilent ? 0 : vibrato)) / rate;
    if (phase >= 1) [phase, jitter, shimmer] = [phase - 1, 0.12 * random(), 0.05 * random()];
    level = approach(level, isSilent ? 0 : isConsonant ? 0.2 : Math.exp(-0.9 * age), 0.025);

    // The change of the air's flow: the folds open slowly, and snap shut.
    const open = phase / 0.5;
    const pulse = open < 1 ? open * (2 - 3 * open) : -Math.exp(-60 * (open - 1));
    let sample = level * (pulse * (1 + shimmer) + 0.02 * random() * (open < 1 ? 1 : 0.3));
    for (const [index, formant] of formants.entries()) {
      formant.frequency = approach(formant.frequency, (isConsonant ? CONSONANT : VOWELS[vowel])[index], 0.04);
      const radius = Math.exp((-Math.PI * BANDWIDTHS[index]) / rate);
      const feedback = 2 * radius * Math.cos((2 * Math.PI * formant.frequency) / rate);
      sample = (1 - feedback + radius ** 2) * sample + feedback * formant.last - radius ** 2 * formant.earlier;
      formant.earlier = formant.last;
      formant.last = sample;
    }
    output[frame] = 0.1 * sample;
  }
  return output;
}
