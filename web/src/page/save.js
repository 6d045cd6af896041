// Renders a file's sound through a chain, and saves the result.

import { createNode } from "../stereofield.js";
import { show } from "./dom.js";
import { wavFile } from "./wav.js";

// A browser decodes only whole files, in memory.
const MAX_MINUTES = 15;
const MAX_MEGABYTES = 400;
const RATE = 48_000;
/** The rendering runs on for the chain's latency, which is well under this. */
const EXTRA_FRAMES = RATE;

let isSaving = false;
let lastAddress = "";

/**
 * @param {File} file
 * @param {number} seconds
 * @param {string} chain
 * @param {number} deviceChannels
 */
export async function save(file, seconds, chain, deviceChannels) {
  if (isSaving) return;
  if ((Number.isFinite(seconds) && seconds > 60 * MAX_MINUTES) || file.size > 1e6 * MAX_MEGABYTES) {
    const limits = `${MAX_MINUTES} minutes and ${MAX_MEGABYTES} MB`;
    throw new Error(`this page saves files of up to ${limits}. The stereofield command takes any length`);
  }
  isSaving = true;
  show("saving", `Saving “${file.name}”…`);
  try {
    const presets = chain.split(" ").filter((word) => word !== "" && !word.includes("="));
    const name = `${file.name.replace(/\.[^.]*$/, "")}-${presets.join("-")}.wav`;
    const sound = await decode(file);
    // Stereo stays stereo on a surround device, unless it is upmixed.
    const channels = presets.includes("surround") || sound.numberOfChannels > 2 ? deviceChannels : 2;
    download(wavFile(await render(sound, chain, channels), RATE, name));
    show("saving", `Saved “${name}”.`);
  } finally {
    isSaving = false;
  }
}

/** @param {File} file */
async function decode(file) {
  try {
    return await new OfflineAudioContext(1, 1, RATE).decodeAudioData(await file.arrayBuffer());
  } catch {
    throw new Error(`this browser cannot decode the sound of “${file.name}” for saving`);
  }
}

/**
 * Returns channels that are as long as the sound, and in step with it.
 * @param {AudioBuffer} buffer
 * @param {string} chain
 * @param {number} channels
 */
async function render(buffer, chain, channels) {
  const context = new OfflineAudioContext(channels, buffer.length + EXTRA_FRAMES, RATE);
  const node = await createNode(context, chain, { inputChannels: buffer.numberOfChannels });
  const source = new AudioBufferSourceNode(context, { buffer });
  source.connect(node).connect(context.destination);
  source.start();
  const { latency } = node;
  let hasFailed = false;
  node.onprocessorerror = () => {
    hasFailed = true;
  };
  const output = await context.startRendering();
  node.destroy();
  if (hasFailed) throw new Error("the effects have failed, so nothing was saved");
  return Array.from({ length: channels }, (_, channel) =>
    output.getChannelData(channel).subarray(latency, latency + buffer.length),
  );
}

/** @param {File} file */
function download(file) {
  URL.revokeObjectURL(lastAddress);
  lastAddress = URL.createObjectURL(file);
  Object.assign(document.createElement("a"), { href: lastAddress, download: file.name }).click();
}
