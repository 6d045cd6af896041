// Builds the audio graph, and joins the page's parts.

import { createNode, listPresets } from "../stereofield.js";
import { Controls } from "./controls.js";
import { element, show, showError } from "./dom.js";
import { startPicture } from "./picture.js";
import { synthesisePiece } from "./piece.js";
import { Player } from "./player.js";
import { save } from "./save.js";

const FIRST_PRESET = "wide";
const SURROUND_CHANNELS = 6;

async function main() {
  // A larger buffer suits playback: it saves a phone's battery, and rides out the building of a new chain.
  const context = new AudioContext({ latencyHint: "playback" });
  if (context.destination.maxChannelCount >= SURROUND_CHANNELS) context.destination.channelCount = SURROUND_CHANNELS;
  // The piece is ready before the click, because a phone only plays what starts within one.
  const [node, presets, piece] = await Promise.all([
    createNode(context, FIRST_PRESET),
    listPresets(),
    synthesisePiece(),
  ]);
  const player = new Player(context);
  const controls = new Controls(node, presets, FIRST_PRESET);
  player.source.connect(node).connect(context.destination);
  node.onprocessorerror = () => showError("the effects have stopped. Reload the page to start them again");
  await startPicture(player.source, node);

  const showDelay = () => {
    const delay = Math.round(1000 * (node.latency / context.sampleRate));
    show("delay", player.hasPicture ? `The effects put the sound ${delay} ms behind the picture.` : "");
  };
  controls.onChange = showDelay;
  const saveButton = element("save", HTMLButtonElement);
  player.onChange = () => {
    saveButton.disabled = !player.file;
    showDelay();
  };
  saveButton.onclick = () => {
    if (player.file)
      save(player.file, player.duration, controls.chain, context.destination.channelCount).catch((error) =>
        showError(error, "saving"),
      );
  };

  const chooser = element("file", HTMLInputElement);
  chooser.onchange = () => {
    if (chooser.files?.[0]) player.open(chooser.files[0]);
    chooser.value = "";
  };
  element("choose", HTMLButtonElement).onclick = () => chooser.click();
  element("piece", HTMLButtonElement).onclick = () => player.open(piece, { loops: true });
  for (const id of ["choose", "piece", "controls"]) element(id, HTMLElement).removeAttribute("disabled");
  show("loading", "");
  return player;
}

const started = main();
started.catch((error) => {
  show("loading", "");
  showError(error);
});
// The browser would otherwise leave the page for a dropped file.
document.addEventListener("dragover", (event) => event.preventDefault());
document.addEventListener("drop", async (event) => {
  event.preventDefault();
  const file = event.dataTransfer?.files[0];
  if (file) (await started).open(file);
});
