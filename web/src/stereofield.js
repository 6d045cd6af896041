// The node, on the page's thread. It checks each change, and passes only valid chains to its processor.
// `stereofield.d.ts` documents the interface.

import { load, query } from "./module.js";

/** @import { Exports, Order, ProcessorOptions, Shape } from "./exports.js" */
/** @import * as Api from "./stereofield.js" */

/** @typedef {{ chain: string, latency: number, notices: string[] }} Plan */

const MAX_CHANNELS = 8;

/** @type {typeof Api.listPresets} */
export async function listPresets() {
  return query((await load()).exports, {});
}

/** @type {typeof Api.createNode} */
export async function createNode(context, chain, options = {}) {
  if (!context.audioWorklet) {
    throw new Error("this browser offers audio worklets only to pages that come by HTTPS, or from localhost");
  }
  const { inputChannels = 2, outputChannels = Math.min(context.destination.channelCount, MAX_CHANNELS) } = options;
  for (const [name, count] of Object.entries({ inputChannels, outputChannels })) {
    if (!Number.isInteger(count) || count < 1 || count > MAX_CHANNELS) {
      throw new RangeError(`${name} cannot be ${count}: it takes 1 to ${MAX_CHANNELS}`);
    }
  }
  const shape = { rate: context.sampleRate, inputs: inputChannels, outputs: outputChannels };
  const processor = new URL("./processor.js", import.meta.url);
  const [{ module, exports }] = await Promise.all([load(), context.audioWorklet.addModule(processor)]);
  return new StereofieldNode(context, module, exports, String(chain), shape);
}

/**
 * @param {Plan} plan
 * @param {boolean} bypass
 * @returns {Order}
 */
function order(plan, bypass) {
  return { chain: new TextEncoder().encode(plan.chain), bypass };
}

/** AudioWorkletNode is missing on a server that imports this module, and in an insecure page. */
const Base = globalThis.AudioWorkletNode ?? Object;

/** @implements {Api.StereofieldNode} */
class StereofieldNode extends Base {
  #exports;
  #shape;
  /** @type {Plan} */
  #plan;
  #bypass = false;
  #isRealTime;
  /** This is aborted once the processor has failed or has been destroyed. */
  #life = new AbortController();

  /**
   * @param {BaseAudioContext} context
   * @param {WebAssembly.Module} module
   * @param {Exports} exports
   * @param {string} chain
   * @param {Shape} shape
   */
  constructor(context, module, exports, chain, shape) {
    const isRealTime = !(context instanceof OfflineAudioContext);
    /** @type {Plan} */
    const plan = query(exports, { ...shape, chain, rehearse: true });
    /** @type {ProcessorOptions} */
    const processorOptions = { module, order: order(plan, false), shape, isRealTime };
    super(context, "stereofield", {
      channelCount: MAX_CHANNELS,
      channelCountMode: "clamped-max",
      outputChannelCount: [shape.outputs],
      processorOptions,
    });
    this.#exports = exports;
    this.#shape = shape;
    this.#plan = plan;
    this.#isRealTime = isRealTime;
    this.port.onmessage = ({ data: inputs }) => {
      this.#shape.inputs = inputs;
      this.#plan = this.#planFor({ chain: this.chain });
      this.dispatchEvent(new Event("channelschange"));
    };
    this.addEventListener("processorerror", () => this.#life.abort(new Error("the node's processor has failed")));
  }

  get latency() {
    return this.#plan.latency;
  }

  get chain() {
    return this.#plan.chain;
  }

  get notices() {
    return this.#plan.notices;
  }

  /** @param {string} chain */
  async setChain(chain) {
    this.#plan = this.#planFor({ chain: String(chain), rehearse: true });
    await this.#send();
  }

  /**
   * @param {string} name
   * @param {string | number | boolean} value
   */
  async set(name, value) {
    this.#plan = this.#planFor({ chain: this.chain, name: String(name), value: String(value) });
    await this.#send();
  }

  /** @param {boolean} bypass */
  async setBypass(bypass) {
    this.#bypass = Boolean(bypass);
    await this.#send();
  }

  destroy() {
    this.disconnect();
    this.port.postMessage(null);
    this.port.onmessage = null;
    this.#life.abort(new Error("the node has been destroyed"));
  }

  /**
   * @param {object} question
   * @returns {Plan}
   */
  #planFor(question) {
    return query(this.#exports, { ...this.#shape, ...question });
  }

  /** Only an offline rendering needs to wait for the processor. A real-time one may be suspended, and never answer. */
  async #send() {
    const { signal } = this.#life;
    if (signal.aborted) throw signal.reason;
    const message = order(this.#plan, this.#bypass);
    if (this.#isRealTime) return this.port.postMessage(message);
    const { port1, port2: done } = new MessageChannel();
    this.port.postMessage({ ...message, done }, [done]);
    await new Promise((resolve, reject) => {
      port1.onmessage = resolve;
      signal.addEventListener("abort", () => reject(signal.reason));
    }).finally(() => port1.close());
  }
}
