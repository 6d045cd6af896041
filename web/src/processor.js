// The node's half on the audio thread. It imports nothing, because bundlers copy this file as it is.

/** @import { Exports, Order, ProcessorOptions } from "./exports.js" */

class Processor extends AudioWorkletProcessor {
  /** @type {Exports | undefined} A destroyed processor lets go of its instance, since a page can have only about 120. */
  #exports;
  #shape;
  #floats = new Float32Array();

  /** @param {{ processorOptions: ProcessorOptions }} options */
  constructor({ processorOptions: { module, order, shape, isRealTime } }) {
    super();
    this.#exports = /** @type {Exports} */ (/** @type {unknown} */ (new WebAssembly.Instance(module).exports));
    this.#shape = shape;
    if (isRealTime) this.#exports.preload(shape.rate);
    this.#play(order);
    this.port.onmessage = ({ data }) => {
      if (data) return this.#play(data);
      this.#exports = undefined;
      this.#floats = new Float32Array();
      this.port.onmessage = null;
      this.port.close();
    };
  }

  /** @param {Order} order */
  #play({ chain, bypass, done }) {
    if (!this.#exports) return;
    const address = this.#exports.text(chain.length);
    new Uint8Array(this.#exports.memory.buffer).set(chain, address);
    const { rate, inputs, outputs } = this.#shape;
    const isValid = this.#exports.play(rate, inputs, outputs, bypass);
    done?.postMessage(null);
    if (!isValid) throw new Error("stereofield's processor has refused a chain that its node had checked");
  }

  /**
   * Returns the WebAssembly's memory. A view of it becomes empty when it grows.
   * @param {Exports} exports
   */
  #memory(exports) {
    if (this.#floats.length === 0) this.#floats = new Float32Array(exports.memory.buffer);
    return this.#floats;
  }

  /**
   * @param {Float32Array[][]} inputs
   * @param {Float32Array[][]} outputs
   */
  process(inputs, outputs) {
    if (!this.#exports) return false;
    const input = inputs[0];
    const output = outputs[0];
    const frames = output[0].length;

    const from = this.#exports.samples(frames * input.length) / Float32Array.BYTES_PER_ELEMENT;
    let memory = this.#memory(this.#exports);
    for (let channel = 0; channel < input.length; channel++) {
      const samples = input[channel];
      for (let frame = 0; frame < frames; frame++) memory[from + frame * input.length + channel] = samples[frame];
    }
    const to = this.#exports.process(frames, input.length) / Float32Array.BYTES_PER_ELEMENT;
    memory = this.#memory(this.#exports);
    for (let channel = 0; channel < output.length; channel++) {
      const samples = output[channel];
      for (let frame = 0; frame < frames; frame++) samples[frame] = memory[to + frame * output.length + channel];
    }

    if (this.#exports.inputs() !== this.#shape.inputs) {
      this.#shape.inputs = this.#exports.inputs();
      this.port.postMessage(this.#shape.inputs);
    }
    return true;
  }
}

registerProcessor("stereofield", Processor);
