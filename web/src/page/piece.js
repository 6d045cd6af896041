// Synthesises a short song, so that the page has something to play without shipping a recording: a singer, drums and a
// bass in the centre, and two instruments to the sides.

import { hertz, randomNumbers, sing } from "./singer.js";
import { wavFile } from "./wav.js";

const RATE = 48_000;
const BEAT = 0.55;
/** Each bar's chord, as MIDI notes. */
const CHORDS = [
  [57, 60, 64],
  [53, 57, 60],
  [55, 60, 64],
  [55, 59, 62],
  [57, 60, 64],
  [53, 57, 60],
  [55, 59, 62],
  [55, 60, 64],
];

export async function synthesisePiece() {
  const context = new OfflineAudioContext(2, Math.round(4 * CHORDS.length * BEAT * RATE), RATE);
  const band = new Band(context);
  for (const [bar, chord] of CHORDS.entries()) band.playBar(4 * bar, chord);
  const voice = sing(RATE, BEAT, context.length / 2);
  const buffer = new AudioBuffer({ length: voice.length, sampleRate: RATE });
  buffer.copyToChannel(voice, 0);
  const singer = new AudioBufferSourceNode(context, { buffer, loop: true });
  singer.connect(context.destination);
  singer.start();
  const sound = await context.startRendering();
  return wavFile([sound.getChannelData(0), sound.getChannelData(1)], RATE, "Synthesised demo.wav");
}

/** Each instrument is one source that runs throughout, whose level and pitch jump at each note. */
class Band {
  #context;
  #instruments;

  /** @param {OfflineAudioContext} context */
  constructor(context) {
    this.#context = context;
    const buffer = new AudioBuffer({ length: 2 * RATE, sampleRate: RATE });
    buffer.copyToChannel(Float32Array.from({ length: buffer.length }, randomNumbers()), 0);
    const noise = new AudioBufferSourceNode(context, { buffer, loop: true });
    noise.start();
    this.#instruments = {
      kick: this.#instrument("sine", 0, "lowpass", 300),
      snare: this.#instrument(noise, 0, "bandpass", 2500),
      cymbal: this.#instrument(noise, 0.25, "highpass", 7000),
      bass: this.#instrument("sawtooth", 0, "lowpass", 300),
      guitar: this.#instrument("square", -0.4, "lowpass", 2500),
      organ: [0, 1, 2].map(() => this.#instrument("sawtooth", 0.4, "lowpass", 1500)),
    };
  }

  /**
   * @param {number} start
   * @param {number[]} chord
   */
  playBar(start, chord) {
    const { kick, snare, cymbal, bass, guitar, organ } = this.#instruments;
    for (let half = 0; half < 8; half++) {
      const time = (start + half / 2) * BEAT;
      cymbal(time, half % 2 ? 0.05 : 0.08, 0.03);
      guitar(time, 0.09, 0.09, chord[[0, 1, 2, 1][half % 4]] + 12);
      if (half % 4 === 0) kick(time, 0.35, 0.07, 33);
      if (half % 4 === 2) snare(time, 0.25, 0.05);
      if (half % 4 === 0 || half % 4 === 3) bass(time, 0.13, 0.2, chord[0] - 12);
      if (half % 2 === 1) for (const [index, key] of organ.entries()) key(time, 0.08, 0.08, chord[index]);
    }
  }

  /**
   * @param {OscillatorType | AudioNode} wave
   * @param {number} pan
   * @param {BiquadFilterType} type
   * @param {number} frequency
   * @returns {(time: number, level: number, decaySeconds: number, note?: number) => void} A function that plays a note.
   */
  #instrument(wave, pan, type, frequency) {
    const context = this.#context;
    const source = wave instanceof AudioNode ? wave : new OscillatorNode(context, { type: wave });
    const envelope = new GainNode(context, { gain: 0 });
    const filter = new BiquadFilterNode(context, { type, frequency });
    source
      .connect(envelope)
      .connect(filter)
      .connect(new StereoPannerNode(context, { pan }))
      .connect(context.destination);
    if (source instanceof OscillatorNode) source.start();
    return (time, level, decaySeconds, note = 0) => {
      if (source instanceof OscillatorNode) source.frequency.setValueAtTime(hertz(note), time);
      envelope.gain.setTargetAtTime(level, time, 0.002);
      envelope.gain.setTargetAtTime(0, time + 0.01, decaySeconds);
    };
  }
}
