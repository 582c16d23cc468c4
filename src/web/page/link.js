// @ts-check
// Stores the document and the view settings in the fragment of the page's URL, and reads them back.

import { withModel, withModelText } from "./document.js";

/** @typedef {import("./document.js").Doc} Doc */

const VERSION = 2;

/**
 * @param {Doc} doc
 * @param {object} view
 */
export function writeLink(doc, view) {
  const bytes = new TextEncoder().encode(JSON.stringify({ version: VERSION, document: doc, view }));
  const fragment = btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
  history.replaceState(null, "", `#${fragment}`);
}

/**
 * Rebuilds the document of a version 1 link. Such a link holds a list of edits to the command
 * line's document, followed by the draft texts that did not parse.
 * @param {Doc} start
 * @param {{edits: Record<string, any>[], drafts?: Record<string, Record<string, any>>}} link
 */
function replayed(start, { edits, drafts }) {
  /** @type {Doc} */
  const plain = { ...start, kind: null, kinds: [], skipped: [] };
  /** @type {(doc: Doc, edit: Record<string, any>) => Doc} */
  const apply = (doc, edit) => {
    if ("subject" in edit) return { ...doc, name: edit.subject.name, test: edit.subject.text };
    if ("model" in edit) return withModel(doc, edit.model);
    if ("model_text" in edit) return withModelText(doc, doc.model ?? "model", edit.model_text);
    if ("axiom" in edit) return { ...doc, skipped: [...doc.skipped, edit.axiom.name] };
    return { ...doc, ...edit };
  };
  return [...edits, ...Object.values(drafts ?? {})].reduce(apply, plain);
}

/**
 * Returns whether `value` has every field of `example`, each with the same type. Null counts as a
 * string, since it stands for an absent name.
 * @param {any} value
 * @param {any} example
 */
function isLike(value, example) {
  /** @param {any} part */
  const typeOf = (part) => (part === null ? "string" : Array.isArray(part) ? "array" : typeof part);
  return Object.keys(example).every((key) => typeOf(value[key]) === typeOf(example[key]));
}

/**
 * Reads the document and view settings from the URL's fragment. Returns null if there is no
 * fragment, and throws if the fragment is damaged.
 * @param {Doc} start
 * @returns {{doc: Doc, view: object} | null}
 */
export function readLink(start) {
  if (location.hash.length < 2) return null;
  const binary = atob(decodeURIComponent(location.hash.slice(1)));
  const bytes = Uint8Array.from(binary, (character) => character.charCodeAt(0));
  const link = JSON.parse(new TextDecoder().decode(bytes));
  const doc = link.version === 1 ? replayed(start, link) : link.document;
  if (link.version > VERSION || !isLike(doc, start)) throw new Error("not a link of this page");
  return { doc, view: link.view ?? {} };
}
