/**
 * stereofield's effects as a Web Audio node.
 *
 * The code is under the MIT licence. The WebAssembly also holds the voice network's weights, which are under
 * CC BY-SA 4.0. Publish LICENSE, CREDITS.md and sources.tsv with it.
 */

export interface NodeOptions {
  /** The number of input channels that `latency` and `notices` assume until sound arrives. The default is 2. */
  inputChannels?: number;
  /** The number of output channels, from 1 to 8. The default is that of the context's destination. */
  outputChannels?: number;
}

/**
 * Makes a node from built-in presets and effects, each followed by its settings: `"karaoke strength=70% wide"`.
 * It takes 1 to 8 channels, and follows its input when their number changes. A bad chain rejects with the reason.
 */
export function createNode(context: BaseAudioContext, chain: string, options?: NodeOptions): Promise<StereofieldNode>;

/** Lists the built-in presets. */
export function listPresets(): Promise<Preset[]>;

/**
 * Numbers are smoothed, and other changes are crossfaded. After a rejection, the last good chain plays on. In an
 * OfflineAudioContext, wait for a change before you start or resume the rendering. The event `channelschange` comes when
 * the input's number of channels has changed, and with it perhaps `latency` and `notices`.
 */
export interface StereofieldNode extends AudioWorkletNode {
  /** The delay from the input to the output, in frames. */
  readonly latency: number;
  /** The chain, with its presets written out. */
  readonly chain: string;
  /** Why an effect has been left out, or the channels mixed down. */
  readonly notices: readonly string[];
  /** Replaces the whole chain. */
  setChain(chain: string): Promise<void>;
  /** Sets one value, such as `set("karaoke.strength", "70%")`. A name without a dot is the last effect's. */
  set(name: string, value: string | number | boolean): Promise<void>;
  /** Fades every effect to the unprocessed sound at the same latency, or back. This outlasts a change of chain. */
  setBypass(bypass: boolean): Promise<void>;
  /** Disconnects the node and stops it for good, so that the browser can free it. A page can hold only about 120. */
  destroy(): void;
}

export interface Preset {
  /** The word that stands for the preset in a chain. */
  name: string;
  title: string;
  summary: string;
  /** Whether it adapts the sound to what one listens on, and so belongs at the end of a chain. */
  isProfile: boolean;
  slider: Slider;
}

/** A preset's main control. Move it with ``node.set(slider.name, `${value}${slider.unit}`)``. */
export interface Slider {
  label: string;
  name: string;
  unit: "%" | "dB";
  min: number;
  max: number;
  /** The preset's own value. */
  value: number;
}
