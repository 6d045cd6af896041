// Finds the page's elements, and shows its errors.

/**
 * @template {HTMLElement} T
 * @param {string} id
 * @param {new () => T} type
 * @returns {T}
 */
export function element(id, type) {
  const found = document.getElementById(id);
  if (!(found instanceof type)) throw new Error(`the page has no ${type.name} called ${id}`);
  return found;
}

/**
 * Sets an element's text. Nothing on this page is ever written as HTML, so a file's name stays text.
 * @param {string} id
 * @param {string} text
 */
export function show(id, text) {
  element(id, HTMLElement).textContent = text;
}

/**
 * Turns a clause, as the effects' errors and notices are, into a sentence.
 * @param {string} clause
 */
export function sentence(clause) {
  return `${clause.charAt(0).toUpperCase()}${clause.slice(1)}${clause.endsWith(".") ? "" : "."}`;
}

/** @param {unknown} error */
export function showError(error, id = "error") {
  show(id, sentence(error instanceof Error ? error.message : String(error)));
}
