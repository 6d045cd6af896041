// Loads the WebAssembly once, and keeps the instance that the page's thread uses.

/** @import { Exports } from "./exports.js" */

/** @typedef {{ module: WebAssembly.Module, exports: Exports }} Loaded */

/** @type {Promise<Loaded> | undefined} */
let loading;

/** @returns {Promise<Loaded>} */
export function load() {
  loading ??= download().catch((error) => {
    // A phone's connection may be back at the next call.
    loading = undefined;
    throw error;
  });
  return loading;
}

/** @returns {Promise<Loaded>} */
async function download() {
  const response = await fetch(new URL("./stereofield.wasm", import.meta.url));
  if (!response.ok) throw new Error(`cannot load ${response.url}: the server answers ${response.status}`);
  // Compiling while it streams would need the server to name the right media type.
  const { module, instance } = await WebAssembly.instantiate(await response.arrayBuffer());
  return { module, exports: /** @type {Exports} */ (/** @type {unknown} */ (instance.exports)) };
}

/**
 * Asks one of the questions that `crates/web/src/queries.rs` answers, and throws its error if it has one.
 * @template T
 * @param {Exports} exports
 * @param {object} question
 * @returns {T}
 */
export function query(exports, question) {
  /** @param {number} length */
  const text = (length) => {
    const address = exports.text(length);
    return new Uint8Array(exports.memory.buffer, address, length);
  };
  const bytes = new TextEncoder().encode(JSON.stringify(question));
  text(bytes.length).set(bytes);
  const answer = JSON.parse(new TextDecoder().decode(text(exports.query())));
  if ("error" in answer) throw new Error(answer.error);
  return answer;
}
