// usage: node web/benchmark.js SONG [CHAIN...]
//
// Times chains in Chromium and in GStreamer on 60 s of a song, and compares the node's output with the command's. Each
// time is the best of five, less that of the same host without an effect. It needs `scripts/web` and a release build.

import { execFileSync } from "node:child_process";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";

process.env.STEREOFIELD = fileURLToPath(new URL("../target/release/stereofield", import.meta.url));
const { BUILT, errorDb, ffmpeg, launch, processed, ROOT, SCRATCH, serve } = await import("./tests/browser.js");

const SECONDS = 60;
const [song, ...chains] = process.argv.slice(2);
const wav = join(SCRATCH, "song.wav");
ffmpeg(
  "-stream_loop",
  "-1",
  "-i",
  `file:${resolve(song)}`,
  "-t",
  `${SECONDS}`,
  "-ar",
  "48000",
  "-ac",
  "2",
  "-c:a",
  "pcm_f32le",
  wav,
);

const browser = await launch();
const page = await browser.newPage();
await page.goto(`${await serve(BUILT)}/blank.html`);

/** Returns the milliseconds that a rendering takes, and with `keeps` its output. */
function inBrowser(chain, keeps = false) {
  return page.evaluate(
    async ({ chain, keeps, seconds }) => {
      const { createNode } = await import("/site/stereofield.js");
      const context = new OfflineAudioContext(2, (seconds + 1) * 48000, 48000);
      globalThis.buffer ??= await context.decodeAudioData(await (await fetch("/scratch/song.wav")).arrayBuffer());
      const source = new AudioBufferSourceNode(context, { buffer });
      const node = chain ? await createNode(context, chain) : new GainNode(context);
      source.connect(node).connect(context.destination);
      source.start();
      const start = performance.now();
      const output = await context.startRendering();
      const time = performance.now() - start;
      const channels = [0, 1].map((channel) => output.getChannelData(channel).subarray(node.latency));
      const samples = keeps && Float32Array.from({ length: 2 * buffer.length }, (_, at) => channels[at % 2][at >> 1]);
      return { time, samples: samples && new Uint8Array(samples.buffer).toBase64() };
    },
    { chain, keeps, seconds: SECONDS },
  );
}

function inGStreamer(chain) {
  const element = chain ? ["stereochain", `chain=${chain}`] : ["identity"];
  const env = { ...process.env, GST_PLUGIN_PATH: join(ROOT, "target/release") };
  const start = performance.now();
  execFileSync(
    "gst-launch-1.0",
    ["-q", "filesrc", `location=${wav}`, "!", "wavparse", "!", ...element, "!", "fakesink"],
    { env },
  );
  return performance.now() - start;
}

console.log("| Chain | Share of a core in Chromium | Times the native time | Difference |\n|---|---|---|---|");
for (const chain of chains.length
  ? chains
  : ["karaoke", "dialogue", "night", "wide", "headphones", "keyshift semitones=-2"]) {
  const rounds = [];
  for (let round = 0; round < 5; round++) {
    rounds.push([(await inBrowser(chain)).time, (await inBrowser("")).time, inGStreamer(chain), inGStreamer("")]);
  }
  const [web, emptyWeb, native, emptyNative] = rounds[0].map((_, at) => Math.min(...rounds.map((round) => round[at])));
  const bytes = Uint8Array.from(Buffer.from((await inBrowser(chain, true)).samples, "base64"));
  const difference = errorDb(new Float32Array(bytes.buffer), processed(wav, chain));
  const share = (web - emptyWeb) / (10 * SECONDS);
  const ratio = (web - emptyWeb) / (native - emptyNative);
  console.log(`| \`${chain}\` | ${share.toFixed(2)}% | ${ratio.toFixed(1)} | ${difference.toFixed(0)} dB |`);
}
await browser.close();
