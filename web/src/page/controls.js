// The presets, the two sliders, and the switch between before and after.

import { element, sentence, show, showError } from "./dom.js";

/** @import { Preset, StereofieldNode } from "../stereofield.js" */

export class Controls {
  onChange = () => {};
  #node;
  #preset;
  /** @type {Map<Preset, number>} Each preset keeps the amount that the visitor has given it. */
  #amounts = new Map();
  #amount = element("amount", HTMLInputElement);
  #key = element("key", HTMLInputElement);

  /**
   * @param {StereofieldNode} node
   * @param {Preset[]} presets
   * @param {string} first The name of the preset that the node is playing.
   */
  constructor(node, presets, first) {
    this.#node = node;
    this.#preset = presets.find((preset) => preset.name === first) ?? presets[0];
    element("presets", HTMLElement).append(...presets.map((preset) => this.#card(preset)));
    this.#amount.oninput = () => {
      this.#amounts.set(this.#preset, this.#amount.valueAsNumber);
      this.#apply();
    };
    this.#key.oninput = () => this.#apply();
    element("side", HTMLElement).onchange = () => node.setBypass(!afterButton().checked);
    node.addEventListener("channelschange", () => this.#show());
    this.#apply();
  }

  /** The key changes after a voice has been found, and before the sound is fitted to the listener's ears. */
  get chain() {
    const { name, slider, isProfile } = this.#preset;
    const amount = this.#amounts.get(this.#preset);
    const preset = amount === undefined ? name : `${name} ${slider.name}=${amount}${slider.unit}`;
    const key = this.#key.valueAsNumber === 0 ? "" : `keyshift semitones=${this.#key.value}`;
    return (isProfile ? `${key} ${preset}` : `${preset} ${key}`).trim();
  }

  /** @param {Preset} preset */
  #card(preset) {
    const input = Object.assign(document.createElement("input"), {
      type: "radio",
      name: "preset",
      value: preset.name,
      checked: preset === this.#preset,
    });
    input.onchange = () => {
      this.#preset = preset;
      this.#apply();
    };
    const label = document.createElement("label");
    label.append(input, preset.title);
    return label;
  }

  /** Whoever changes an effect wants to hear it, so this also switches to "After". */
  #apply() {
    afterButton().checked = true;
    this.#node.setChain(this.chain).catch(showError);
    this.#node.setBypass(false);
    this.#show();
  }

  #show() {
    const { summary, slider } = this.#preset;
    const amount = this.#amounts.get(this.#preset) ?? slider.value;
    const step = slider.unit === "%" ? 1 : 0.5;
    Object.assign(this.#amount, { min: slider.min, max: slider.max, step, value: amount });
    this.#amount.ariaValueText = slider.unit === "%" ? `${this.#amount.value}%` : `${this.#amount.value} dB`;
    const key = this.#key.valueAsNumber;
    this.#key.ariaValueText = `${key} semitones`;
    show("summary", [summary, ...this.#node.notices].map(sentence).join(" "));
    show("amount-label", slider.label);
    show("amount-text", this.#amount.ariaValueText);
    show("key-text", key > 0 ? `+${key}` : String(key).replace("-", "−"));
    this.onChange();
  }
}

function afterButton() {
  return /** @type {HTMLInputElement} */ (document.querySelector("input[value=after]"));
}
