// Passes the sound before and after the chain from the audio thread to the picture.

const BLOCK_FRAMES = 2048;

class Tap extends AudioWorkletProcessor {
  /** Interleaved stereo from the first input, followed by the same from the second. */
  #block = new Float32Array(2 * 2 * BLOCK_FRAMES);
  #frames = 0;
  #hasSound = false;

  /**
   * @param {Float32Array[][]} inputs
   * @param {Float32Array[][]} outputs
   */
  process(inputs, outputs) {
    const frames = outputs[0][0].length;
    for (let side = 0; side < 2; side++) {
      for (let channel = 0; channel < inputs[side].length; channel++) {
        const samples = inputs[side][channel];
        const start = 2 * (side * BLOCK_FRAMES + this.#frames) + channel;
        for (let frame = 0; frame < frames; frame++) this.#block[start + 2 * frame] = samples[frame];
        this.#hasSound ||= samples[0] !== 0;
      }
    }
    this.#frames += frames;
    if (this.#frames >= BLOCK_FRAMES) {
      if (this.#hasSound) this.port.postMessage(this.#block);
      this.#block.fill(0);
      this.#frames = 0;
      this.#hasSound = false;
    }
    return true;
  }
}

registerProcessor("tap", Tap);
