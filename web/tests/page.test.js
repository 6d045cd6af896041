import assert from "node:assert/strict";
import { readFileSync, statSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import { BUILT, decode, errorDb, ffmpeg, launch, processed, SCRATCH, scene, serve } from "./browser.js";

const origin = await serve(BUILT);
const browser = await launch();
after(() => browser.close());

const PHONE = { viewport: { width: 360, height: 640 }, hasTouch: true, isMobile: true };

/** Opens the page. At the test's end, it must have thrown nothing, and only have fetched its own files. */
async function open(t, options = {}) {
  const context = await browser.newContext(options);
  const page = await context.newPage();
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.message));
  // Playwright catches file choosers only a moment after it gets a listener, and a key press can overtake that.
  page.on("filechooser", () => {});
  context.on("request", (request) => {
    const isOwn =
      request
        .url()
        .replace(/^blob:/, "")
        .startsWith(origin) && request.method() === "GET";
    if (!isOwn) faults.push(request.url());
  });
  t.after(async () => {
    await context.close();
    assert.deepEqual(faults, []);
  });
  await page.goto(`${origin}/site/`);
  await page.locator("#piece:enabled").waitFor();
  return page;
}

async function choose(page, file) {
  const chooser = page.waitForEvent("filechooser");
  await page.getByRole("button", { name: "Choose a song or film" }).click();
  await (await chooser).setFiles(file);
}

/** Waits until the numbers of blue and of orange pixels in the upper and the lower half meet a condition. */
function picture(page, condition) {
  return page.waitForFunction(
    `(() => {
    const canvas = document.querySelector("canvas");
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    const [before, after] = [{ sound: 0, voice: 0 }, { sound: 0, voice: 0 }];
    for (let at = 0; at < data.length; at += 4) {
      if (data[at + 3] > 200) (at < data.length / 2 ? before : after)[data[at] > 200 ? "voice" : "sound"]++;
    }
    return ${condition};
  })()`,
    undefined,
    { polling: 100 },
  );
}

const VOICE_IS_GONE = "before.voice > 200 && after.voice < before.voice / 4 && after.sound > 200";
const VOICE_IS_THERE = "before.voice > 200 && after.voice > before.voice / 2";

async function saved(page) {
  const download = page.waitForEvent("download");
  await page.getByRole("button", { name: "Save as WAV" }).press("Enter");
  await (await download).saveAs(join(SCRATCH, "saved.wav"));
  return { name: (await download).suggestedFilename(), samples: decode(join(SCRATCH, "saved.wav")) };
}

test("on a phone, one tap plays the demo, and karaoke removes its singer", async (t) => {
  const page = await open(t, PHONE);
  await page.getByRole("button", { name: "Play a demo" }).tap();
  await picture(page, VOICE_IS_THERE);
  await page.getByLabel("Karaoke").tap();
  await picture(page, VOICE_IS_GONE);
  await page.getByLabel("Before", { exact: true }).tap();
  await picture(page, VOICE_IS_THERE);

  assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 360);
  for (const control of await page.locator("button:visible, input:visible").all()) {
    const { x, width, height } = await control.boundingBox();
    assert.ok(
      x >= 0 && x + width <= 360 && Math.min(width, height) >= 40,
      await control.evaluate((it) => it.outerHTML),
    );
  }
});

test("the keyboard alone chooses an effect, its amount and the key, and saves what the command would", async (t) => {
  const page = await open(t);
  const path = scene("my song.wav", { seconds: 5 });
  const tabTo = async (selector) => {
    for (let tabs = 0; !(await page.locator(`${selector}:focus`).count()); tabs++) {
      assert.ok(tabs < 20, `Tab never reaches ${selector}`);
      await page.keyboard.press("Tab");
    }
  };
  await tabTo("#choose");
  const chooser = page.waitForEvent("filechooser");
  await page.keyboard.press("Enter");
  await (await chooser).setFiles(path);
  await page.getByRole("heading", { name: "my song.wav" }).waitFor();
  for (const [selector, keys] of [
    ["[name=preset]", ["ArrowLeft", "ArrowLeft"]],
    ["#amount", ["PageDown", "PageDown"]],
    ["#key", ["ArrowRight"]],
    ["#save", []],
  ]) {
    await tabTo(selector);
    for (const key of keys) await page.keyboard.press(key);
  }
  assert.equal((await saved(page)).name, "my song-karaoke-keyshift.wav");

  // A change of key turns the network's rounding into different phases, so the samples are compared without one.
  await page.getByLabel("Key").press("ArrowLeft");
  assert.ok(errorDb((await saved(page)).samples, processed(path, "karaoke strength=80%")) < -40);
});

test("the page says when an effect does not suit the file that has just been opened", async (t) => {
  const page = await open(t);
  await page.getByLabel("Mono to Stereo").click();
  await choose(page, scene("six.wav", { channels: 6, seconds: 20 }));
  await page.getByText("The sound has 6 channels already").waitFor();
  await choose(page, scene("one.wav", { channels: 1, seconds: 20 }));
  await page.getByText("The sound has 6 channels already").waitFor({ state: "hidden" });
});

test("a dropped file plays, and its name stays text", async (t) => {
  const page = await open(t, PHONE);
  const name = `<img src=x onerror="alert(1)">${"W".repeat(80)}.wav`;
  await page.getByRole("heading", { name: "stereofield" }).tap();
  const dataTransfer = await page.evaluateHandle(
    ([name, bytes]) => {
      const transfer = new DataTransfer();
      transfer.items.add(new File([bytes], name));
      return transfer;
    },
    [name, new Uint8Array(readFileSync(scene("in.wav", { seconds: 20 })))],
  );
  await page.dispatchEvent("h1", "drop", { dataTransfer });
  await picture(page, "after.sound > 200");
  assert.equal(await page.locator("#name").textContent(), name);
  assert.equal(await page.locator("img").count(), 0);
  assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 360);
});

test("a file that cannot be decoded is named, as is a film whose sound cannot, and the next file plays", async (t) => {
  const page = await open(t);
  writeFileSync(join(SCRATCH, "notes.mp3"), "These are words, not sound.");
  await choose(page, join(SCRATCH, "notes.mp3"));
  await page.getByRole("alert").getByText("This browser cannot decode “notes.mp3”.").waitFor();
  assert.ok(await page.getByRole("button", { name: "Save as WAV" }).isDisabled());

  ffmpeg("-f", "lavfi", "-i", "testsrc=d=2", "-i", scene("in.wav"), "-c:v", "libvpx", "-c:a", "ac3", "ac3.mkv");
  await choose(page, join(SCRATCH, "ac3.mkv"));
  await page.getByRole("alert").getByText("“ac3.mkv” has no sound that this browser can decode.").waitFor();

  await page.getByRole("button", { name: "Play a demo" }).click();
  await picture(page, "after.sound > 200");
  assert.equal(await page.locator("#error").textContent(), "");
});

test("a film of two hours and 8 GB plays and seeks, shows its delay, and is too long to save", async (t) => {
  const page = await open(t);
  const film = join(SCRATCH, "film.mp4");
  const sound = scene("in.wav", { channels: 6, seconds: 10 });
  ffmpeg(
    "-f",
    "lavfi",
    "-i",
    "testsrc=d=10:r=1:s=160x90",
    "-i",
    sound,
    "-pix_fmt",
    "yuv420p",
    "-b:a",
    "48k",
    "part.mp4",
  );
  ffmpeg("-stream_loop", "719", "-i", "part.mp4", "-c", "copy", "-movflags", "faststart", film);
  // The padding takes no room on the disk, but no page could hold it in memory.
  truncateSync(film, statSync(film).size + 8e9);
  await choose(page, film);
  await page.getByText(/^0:0\d \/ 2:00:\d\d$/).waitFor();
  assert.ok(await page.locator("video").isVisible());
  await page.getByLabel("Position").fill("7000");
  await page.getByText(/^1:56:4[1-9] /).waitFor();
  await picture(page, VOICE_IS_THERE);

  // The STFT's 2048 frames and the limiter's look-ahead take 43 ms at 48 kHz, and 47 ms at 44.1 kHz.
  await page.getByText(/^The effects put the sound 4[37] ms behind the picture\.$/).waitFor();
  await page.getByRole("button", { name: "Save as WAV" }).click();
  await page.getByRole("status").getByText("up to 15 minutes").waitFor();
});
