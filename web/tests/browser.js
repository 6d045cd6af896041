// Serves a folder as plainly as any static host, opens it in Chromium, and makes the sounds that the tests play.

import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { extname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { chromium } from "playwright-core";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
export const BUILT = join(ROOT, "build/web");
export const COMMAND = process.env.STEREOFIELD ?? join(ROOT, "target/debug/stereofield");
export const SCRATCH = mkdtempSync(join(tmpdir(), "stereofield-"));
process.on("exit", () => rmSync(SCRATCH, { recursive: true }));

// The WebAssembly is missing here on purpose: it must load whatever type a server gives it.
const TYPES = { ".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml" };

/** Serves a folder below /site/, an empty page at /blank.html, and the scratch folder below /scratch/. */
export async function serve(folder) {
  const server = createServer(async (request, response) => {
    const [, top, ...rest] = decodeURIComponent(new URL(request.url, "http://localhost").pathname).split("/");
    const path = join(top === "scratch" ? SCRATCH : folder, rest.join("/") || "index.html");
    const body = top === "blank.html" ? "<!doctype html>" : await readFile(path).catch(() => undefined);
    response.writeHead(body ? 200 : 404, { "content-type": TYPES[extname(path)] ?? "text/plain" }).end(body);
  });
  await once(server.listen(0, "127.0.0.1").unref(), "listening");
  return `http://127.0.0.1:${server.address().port}`;
}

export function launch(args = []) {
  const executablePath = process.env.CHROMIUM ?? execFileSync("sh", ["-c", "command -v chromium"]).toString().trim();
  return chromium.launch({ executablePath, args });
}

export function ffmpeg(...args) {
  return execFileSync("ffmpeg", ["-nostdin", "-v", "error", "-y", ...args], { cwd: SCRATCH, maxBuffer: 1 << 30 });
}

/** Writes a WAV file of real speech in the centre, a chord to the left, and noise to the right or the rear. */
export function scene(name, { rate = 48000, channels = 2, seconds = 3 } = {}) {
  const pan = {
    1: "mono|c0=c0+c1+c2",
    2: "stereo|c0=0.7*c0+c1+0.3*c2|c1=0.7*c0+0.4*c1+c2",
    6: "5.1|c0=c1+0.3*c2|c1=0.4*c1+c2|c2=c0|c3=0.1*c1|c4=0.5*c2|c5=0.3*c1",
  }[channels];
  const graph = [
    "amovie=/usr/share/sounds/alsa/Front_Center.wav,aloop=-1:70000[speech]",
    "aevalsrc=0.04*(sin(2*PI*220*t)+sin(2*PI*277*t)+sin(2*PI*1320*t)):s=48000[chord]",
    "anoisesrc=a=0.05:c=pink:seed=1[noise]",
    `[speech][chord][noise]amerge=3,pan=${pan},aresample=${rate}`,
  ];
  ffmpeg("-filter_complex", graph.join(";"), "-t", String(seconds), "-c:a", "pcm_f32le", name);
  return join(SCRATCH, name);
}

/** Decodes a file to interleaved samples. */
export function decode(path) {
  ffmpeg("-i", `file:${path}`, "-f", "f32le", "decoded.f32");
  return new Float32Array(Uint8Array.from(readFileSync(join(SCRATCH, "decoded.f32"))).buffer);
}

/** Returns what the command makes of a file. */
export function processed(path, chain, ...options) {
  const output = join(SCRATCH, "processed.wav");
  rmSync(output, { force: true });
  execFileSync(COMMAND, ["process", ...options, path, output, chain], { stdio: "pipe" });
  return decode(output);
}

/** Returns the power of the difference, relative to that of `expected`. */
export function errorDb(actual, expected) {
  if (actual.length !== expected.length) throw new Error(`${actual.length} samples, not ${expected.length}`);
  const power = (samples) => samples.reduce((sum, sample) => sum + sample * sample, 0);
  return 10 * Math.log10(power(expected.map((sample, at) => sample - actual[at])) / power(expected));
}
