// Draws where the sound sits from left to right: upward before the chain, and downward after it.

import { load } from "../module.js";
import { element } from "./dom.js";

const TIME_CONSTANT_MS = 600;
/** The scale decays more slowly than the sound, or else quiet passages would look loud. */
const SCALE_TIME_CONSTANT_MS = 2000;
/** The power that counts as silence, which is about that of a sine at -60 dBFS. */
const SILENCE = 1e-6;
/** The drawing stops when the highest bar has less than this share of the full scale's power. */
const MIN_VISIBLE = 1e-4;

/**
 * @param {AudioNode} before
 * @param {AudioNode} after
 */
export async function startPicture(before, after) {
  const context = before.context;
  const [{ exports }] = await Promise.all([
    load(),
    context.audioWorklet.addModule(new URL("./tap.js", import.meta.url)),
  ]);
  const tap = new AudioWorkletNode(context, "tap", {
    numberOfInputs: 2,
    outputChannelCount: [1],
    channelCount: 2,
    channelCountMode: "explicit",
  });
  before.connect(tap, 0, 0);
  after.connect(tap, 0, 1);
  // Its output is silent, but a browser runs only what leads to the destination.
  tap.connect(context.destination);

  const picture = new Picture(exports.bars());
  tap.port.onmessage = ({ data: block }) => {
    if (document.hidden) return;
    const address = exports.samples(block.length);
    new Float32Array(exports.memory.buffer, address).set(block);
    const histograms = exports.measure(context.sampleRate);
    picture.add(new Float32Array(exports.memory.buffer, histograms));
  };
}

class Picture {
  #canvas = element("picture", HTMLCanvasElement);
  #bars;
  /** The recent power in each bar: of the voice and of the rest before the chain, and then the same after it. */
  #powers;
  #fullScale = SILENCE;
  #drawnAt = 0;
  #isDrawing = false;

  /** @param {number} bars */
  constructor(bars) {
    this.#bars = bars;
    this.#powers = new Float32Array(4 * bars);
  }

  /** @param {Float32Array} histograms */
  add(histograms) {
    for (let at = 0; at < this.#powers.length; at++) this.#powers[at] += histograms[at];
    if (this.#isDrawing) return;
    this.#isDrawing = true;
    this.#drawnAt = performance.now();
    requestAnimationFrame(() => this.#advance());
  }

  #advance() {
    const elapsed = performance.now() - this.#drawnAt;
    this.#drawnAt += elapsed;
    const decay = Math.exp(-elapsed / TIME_CONSTANT_MS);
    this.#powers = this.#powers.map((power) => power * decay);
    const sides = [0, 2].map((index) => {
      const voice = this.#smoothed(index);
      return { voice, all: this.#smoothed(index + 1).map((rest, bar) => rest + voice[bar]) };
    });
    const highest = Math.max(...sides[0].all, ...sides[1].all);
    this.#fullScale = Math.max(highest, this.#fullScale * Math.exp(-elapsed / SCALE_TIME_CONSTANT_MS), SILENCE);
    this.#draw(sides);
    this.#isDrawing = highest > MIN_VISIBLE * this.#fullScale;
    if (this.#isDrawing) requestAnimationFrame(() => this.#advance());
  }

  /** @param {number} index */
  #smoothed(index) {
    const powers = this.#powers.subarray(index * this.#bars, (index + 1) * this.#bars);
    return powers.map((power, bar) => (powers[bar - 1] ?? 0) + 2 * power + (powers[bar + 1] ?? 0));
  }

  /**
   * Both sides share one scale, so that a removed source visibly disappears.
   * @param {{ all: Float32Array, voice: Float32Array }[]} sides
   */
  #draw(sides) {
    const canvas = this.#canvas;
    canvas.width = canvas.clientWidth * devicePixelRatio;
    canvas.height = canvas.clientHeight * devicePixelRatio;
    const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
    const style = getComputedStyle(canvas);
    for (const [side, { all, voice }] of sides.entries()) {
      const direction = side === 0 ? -1 : 1;
      const base = canvas.height / 2 + direction * devicePixelRatio;
      for (const [colour, powers] of Object.entries({ "--sound": all, "--voice": voice })) {
        pen.fillStyle = style.getPropertyValue(colour);
        pen.beginPath();
        pen.moveTo(0, base);
        for (const [bar, power] of powers.entries()) {
          const height = 0.46 * canvas.height * Math.sqrt(power / this.#fullScale);
          pen.lineTo((canvas.width * (bar + 0.5)) / this.#bars, base + direction * height);
        }
        pen.lineTo(canvas.width, base);
        pen.fill();
      }
    }
  }
}
