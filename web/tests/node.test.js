import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { after, test } from "node:test";
import { BUILT, COMMAND, decode, errorDb, launch, processed, SCRATCH, scene, serve } from "./browser.js";

const origin = await serve(BUILT);
const browser = await launch(["--autoplay-policy=no-user-gesture-required"]);
after(() => browser.close());

/** Runs a function in a new page, which has the module as `api`, and `start` to render a sound through a node. */
async function inPage(run, argument) {
  const page = await browser.newPage();
  await page.goto(`${origin}/blank.html`);
  await page.evaluate(async () => {
    globalThis.api = await import("/site/stereofield.js");
    globalThis.start = async (chain, { rate = 48000, outputs = 2, seconds = 4, file, hertz } = {}) => {
      const context = new OfflineAudioContext(outputs, seconds * rate, rate);
      const node = await api.createNode(context, chain);
      const bytes = file && (await (await fetch(`/scratch/${file}`)).arrayBuffer());
      const buffer = bytes && (await context.decodeAudioData(bytes));
      const source = file
        ? new AudioBufferSourceNode(context, { buffer })
        : new OscillatorNode(context, { frequency: hertz });
      const last = file
        ? source
        : source.connect(new GainNode(context, { gain: 0.3 })).connect(new StereoPannerNode(context, { pan: -0.3 }));
      last.connect(node).connect(context.destination);
      source.start();
      const at = (time, change) => context.suspend(time).then(() => change(node).finally(() => context.resume()));
      const render = async () => {
        const output = await context.startRendering();
        const channels = Array.from({ length: outputs }, (_, channel) => output.getChannelData(channel));
        const length = (buffer?.length ?? 3 * rate) * outputs;
        return Float32Array.from(
          { length },
          (_, at) => channels[at % outputs][node.latency + Math.floor(at / outputs)],
        );
      };
      return { node, at, render };
    };
  });
  return page.evaluate(run, argument).finally(() => page.close());
}

const WITH_NETWORK = -40;
const WITHOUT_NETWORK = -80;
for (const [chain, limit, rate, channels, outputs] of [
  ["karaoke wide", WITH_NETWORK, 48000, 2, 2],
  ["vocals", WITH_NETWORK, 44100, 2, 2],
  ["dialogue night latency-mode=low", WITH_NETWORK, 48000, 6, 6],
  ["karaoke latency-mode=quality", WITH_NETWORK, 44100, 6, 6],
  ["mono", WITH_NETWORK, 44100, 1, 2],
  ["surround", WITH_NETWORK, 48000, 2, 6],
  ["wide headphones", WITHOUT_NETWORK, 44100, 2, 2],
  ["tape level laptop", WITHOUT_NETWORK, 96000, 2, 2],
  ["mono2stereo", WITHOUT_NETWORK, 48000, 1, 2],
  // Its phases drift apart unless it rounds exactly as the command does.
  ["keyshift semitones=-2", -120, 48000, 2, 2],
  ["cinema", WITHOUT_NETWORK, 48000, 6, 2],
]) {
  test(`${chain} on ${channels} channels at ${rate} Hz equals the command, once its latency is removed`, async (t) => {
    const expected = processed(scene("in.wav", { rate, channels }), chain);
    const actual = await inPage(async ({ chain, ...options }) => (await start(chain, options)).render(), {
      chain,
      rate,
      outputs,
      file: "in.wav",
    });
    const error = errorDb(actual, expected);
    t.diagnostic(`${error.toFixed(0)} dB`);
    assert.ok(error < limit, `${error} dB`);
  });
}

test("a bad chain rejects with the command's message", async () => {
  const path = scene("in.wav");
  for (const chain of ["karaokee", "wide rho=7", "wide rho", "karaoke wide strength=70%", "wide ".repeat(17)]) {
    const { stderr } = spawnSync(COMMAND, ["process", path, `${SCRATCH}/never.wav`, chain]);
    const message = await inPage((chain) => start(chain).catch((error) => error.message), chain);
    assert.equal(`stereofield: ${message}\n`, stderr.toString());
  }
});

test("the last good chain plays on after a bad chain or value", async () => {
  const expected = processed(scene("in.wav"), "wide");
  const { output, reasons } = await inPage(async () => {
    const { at, render } = await start("wide", { file: "in.wav" });
    const failures = [
      at(1, (node) => node.setChain("karaoke nonsense")),
      at(1.5, (node) => node.set("width", "140%")),
      at(2, (node) => node.setChain("cinema sofa=head.sofa")),
    ].map((change) => change.catch((error) => error.message));
    return { output: await render(), reasons: await Promise.all(failures) };
  });
  assert.match(reasons.join("\n"), /"nonsense".*\n.*140%.*\n.*head\.sofa/);
  assert.ok(errorDb(output, expected) < WITHOUT_NETWORK);
});

test("changes take effect, with no click and no gap", async () => {
  const hertz = 200;
  const output = await inPage(async (hertz) => {
    const { at, render } = await start("wide", { hertz });
    at(0.4, (node) => node.set("wide.width", "10%"));
    at(0.8, (node) => node.setChain("karaoke latency-mode=low wide"));
    at(1.2, (node) => node.setBypass(true));
    at(1.6, (node) => node.setBypass(false));
    at(2, (node) => node.setChain("azimuthresample rotation=0.6"));
    return render();
  }, hertz);
  const left = output.filter((_, at) => at % 2 === 0).subarray(9600);
  // A steady sine obeys this recurrence exactly, so what remains of it is the change.
  const step = 2 * Math.cos((2 * Math.PI * hertz) / 48000);
  const bend = left
    .subarray(2)
    .reduce((most, sample, at) => Math.max(most, Math.abs(sample - step * left[at + 1] + left[at])), 0);
  assert.ok(bend < 1e-4, `a step of ${bend}`);
  const peak = (start) => Math.max(...left.subarray(start, start + 960));
  for (let start = 0; start + 960 < left.length; start += 480) assert.ok(peak(start) > 0.05, `a gap at ${start}`);
  // The tone has been turned from pan -0.3 to 0.3.
  assert.ok(Math.abs(peak(left.length - 960) - 0.3 * Math.cos((1.3 * Math.PI) / 4)) < 0.003);
});

test("a bypass gives the input at the same latency, also after a change of chain", async () => {
  const expected = decode(scene("in.wav"));
  const { output, latency } = await inPage(async () => {
    const { node, render } = await start("wide latency-mode=low", { file: "in.wav" });
    await node.setBypass(true);
    await node.setChain("karaoke keyshift semitones=3");
    return { output: await render(), latency: node.latency };
  });
  assert.ok(latency > 4800);
  assert.ok(errorDb(output, expected) < -120);
});

test("every preset is listed, and its slider moves over its whole range", async () => {
  const listed = spawnSync(COMMAND, ["list"]).stdout.toString();
  const presets = await inPage(async () => {
    const { node } = await start("wide", { hertz: 440 });
    const presets = await api.listPresets();
    for (const preset of presets) {
      await node.setChain(preset.name);
      preset.chains = [node.chain];
      for (const value of [preset.slider.value, preset.slider.min, preset.slider.max]) {
        await node.set(preset.slider.name, `${value}${preset.slider.unit}`);
        preset.chains.push(node.chain);
      }
    }
    return presets;
  });
  assert.ok(presets.length >= 12);
  for (const { name, summary, chains } of presets) {
    assert.ok(listed.includes(name) && listed.includes(summary), name);
    assert.equal(chains[1], chains[0]);
    assert.notEqual(chains[2], chains[3]);
  }
});

test("a destroyed node refuses changes", async () => {
  const reason = await inPage(async () => {
    const { node } = await start("wide", { hertz: 440 });
    node.destroy();
    return node.setChain("karaoke").catch((error) => error.message);
  });
  assert.equal(reason, "the node has been destroyed");
});

test("a real-time node follows a change of chain and of channels", async () => {
  await inPage(async () => {
    const context = new AudioContext();
    const node = await api.createNode(context, "wide", { outputChannels: 6 });
    const merger = new ChannelMergerNode(context, { numberOfInputs: 6 });
    const analyser = new AnalyserNode(context);
    const source = new OscillatorNode(context);
    source.connect(merger, 0, 2).connect(node).connect(analyser);
    await node.setChain("surround");
    source.start();
    const samples = new Float32Array(128);
    // The script's time limit ends this if nothing arrives.
    while (!node.notices[0]?.includes("6 channels") || samples.every((sample) => sample === 0)) {
      await new Promise((resolve) => setTimeout(resolve, 20));
      analyser.getFloatTimeDomainData(samples);
    }
    node.destroy();
  });
});
