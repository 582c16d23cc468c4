// @ts-check
// The document and what is looked at, in the fragment of the page's address.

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
 * A link of version 1 is a list of edits to what the command line gave, and then the texts that did not parse.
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
 * Whether `value` has every field of `example`, each of the same type. A null there stands for a name or none.
 * @param {any} value
 * @param {any} example
 */
function isLike(value, example) {
  /** @param {any} part */
  const typeOf = (part) => (part === null ? "string" : Array.isArray(part) ? "array" : typeof part);
  return Object.keys(example).every((key) => typeOf(value[key]) === typeOf(example[key]));
}

/**
 * Null if there is none. A damaged one throws.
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
