import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import { gzipSync } from "node:zlib";
import { build, createServer } from "vite";
import { BUILT, launch, ROOT, SCRATCH, serve } from "./browser.js";

const browser = await launch();
after(() => browser.close());

// A project that has installed what `npm pack` makes.
const root = join(SCRATCH, "project");
const npm = (...args) =>
  execFileSync("npm", [...args, "--silent", "--offline"], { cwd: root })
    .toString()
    .trim();
mkdirSync(root);
writeFileSync(join(root, "package.json"), '{ "type": "module" }');
npm("install", `./${npm("pack", BUILT)}`);
writeFileSync(join(root, "index.html"), '<script type="module" src="./main.ts"></script>');
writeFileSync(
  join(root, "main.ts"),
  `import { createNode, type StereofieldNode } from "stereofield";
  const context = new OfflineAudioContext(2, 9600, 48000);
  const node: StereofieldNode = await createNode(context, "karaoke wide");
  const source = new OscillatorNode(context);
  source.connect(node).connect(context.destination);
  source.start();
  const left = (await context.startRendering()).getChannelData(0);
  document.title = Math.max(...left.subarray(node.latency)) > 0.5 ? "sound" : "silence";`,
);

async function title(address) {
  const page = await browser.newPage();
  await page.goto(address);
  await page.waitForFunction(() => document.title);
  return page.title().finally(() => page.close());
}

test("the whole folder takes at most 4 MB compressed", (t) => {
  const paths = [BUILT, join(BUILT, "page")].flatMap((folder) =>
    readdirSync(folder, { withFileTypes: true }).flatMap((entry) => (entry.isFile() ? join(folder, entry.name) : [])),
  );
  const bytes = paths.reduce((sum, path) => sum + gzipSync(readFileSync(path)).length, 0);
  t.diagnostic(`${bytes} bytes`);
  assert.ok(bytes < 4e6, `${bytes} bytes`);
});

test("TypeScript finds the types", () => {
  const options = ["--noEmit", "--strict", "--target", "es2022", "--module", "nodenext", "main.ts"];
  execFileSync(join(ROOT, "web/node_modules/.bin/tsc"), options, { cwd: root, stdio: "inherit" });
});

test("a server can import the module without a browser's globals", () => {
  const script = 'console.log(typeof (await import("stereofield")).createNode)';
  assert.equal(execFileSync("node", ["--input-type=module", "-e", script], { cwd: root }).toString(), "function\n");
});

test("a project that Vite has built plays", async () => {
  await build({ root, base: "./", build: { target: "es2022" }, logLevel: "warn" });
  assert.equal(await title(`${await serve(join(root, "dist"))}/site/`), "sound");
});

test("a project on Vite's development server plays", async (t) => {
  // Vite 8 needs no such option, but Debian 12's Node.js is too old for it.
  const optimizeDeps = { exclude: ["stereofield"] };
  const server = await createServer({ root, optimizeDeps, logLevel: "warn", server: { host: "127.0.0.1", port: 0 } });
  t.after(() => server.close());
  await server.listen();
  assert.equal(await title(server.resolvedUrls.local[0]), "sound");
});
