// @ts-check
// Defines the page's document: everything that a verdict depends on, as one immutable value.

/**
 * @typedef {object} Doc
 * @property {string} name The path of the test.
 * @property {string} test
 * @property {string | null} model The name of a built-in model or of one of `files`, or null for the test's default model.
 * @property {Record<string, string>} files
 * @property {string[]} skipped
 * @property {boolean} skips_every_axiom
 * @property {string[]} variants
 * @property {boolean} as_printed
 * @property {string | null} kind The kind of the transactions that declare no kind, if one is set.
 * @property {[string, string][]} kinds Pairs of a transaction's name and a kind that overrides its declared kind.
 * @property {boolean} spontaneous_aborts
 * @property {number} unroll
 * @property {boolean} unroll_waiting
 * @property {string | null} using
 * @property {string[]} include_folders
 * @property {string | null} bell
 * @property {string | null} macros
 */

const EDITED = "-edited.cat";

/** The default options of `liftmus run`. */
export const PLAIN_OPTIONS = {
  skipped: [],
  skips_every_axiom: false,
  variants: [],
  as_printed: false,
  kind: null,
  kinds: [],
  spontaneous_aborts: true,
  unroll: 2,
  unroll_waiting: false,
  using: null,
};

/** @param {string} path */
export const baseName = (path) => path.replace(/^.*[\\/]/, "");

/** @param {string} path */
export const isEditedModel = (path) => path.endsWith(EDITED);

/**
 * Returns the document with another model. Skipped axioms belong to the old model, so every axiom
 * is switched back on.
 * @param {Doc} doc
 * @param {string | null} model
 * @returns {Doc}
 */
export function withModel(doc, model) {
  return model === doc.model ? doc : { ...doc, model, skipped: [], skips_every_axiom: false };
}

/**
 * Returns the document with an edited model. The edited text is stored under a new file name, so
 * that no headline credits its verdict to the original model.
 * @param {Doc} doc
 * @param {string} original The name of the model that the editor showed before the edit.
 * @param {string} text
 * @returns {Doc}
 */
export function withModelText(doc, original, text) {
  const stem = original.replace(/\.cat$/, "");
  let model = isEditedModel(original) ? original : stem + EDITED;
  // The new file gets an unused name, so that an earlier edit of the same model stays in the menu.
  for (let number = 2; model !== original && model in doc.files; number += 1) model = `${stem}-${number}${EDITED}`;
  return { ...doc, model, files: { ...doc.files, [model]: text } };
}

/**
 * @param {Doc} doc
 * @param {string} extension
 */
export function fileName(doc, extension) {
  return `${baseName(doc.name).replace(/\.[a-z]+$/, "").replace(/^-+/, "") || "test"}.${extension}`;
}

/** @param {string} model */
export const modelFileName = (model) => baseName(model).replace(/(\.cat)?$/, ".cat");

/**
 * Returns the path and text of each file that the test or the model may include.
 * @param {Doc} doc
 */
export function includedFiles(doc) {
  return Object.entries(doc.files).filter(([path]) => path !== doc.model && !isEditedModel(path));
}

/** @param {string} word */
const quoted = (word) => (/^[\w.,=/+-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);

/**
 * Returns the `liftmus run` command that prints the page's headline, when run in a folder that
 * holds the downloaded files.
 * @param {Doc} doc
 * @param {{model: string, axioms: {name: string}[], transactions: string[]}} found
 */
export function commandLine(doc, found) {
  /** @param {string | null} name */
  const file = (name) => (name !== null && name in doc.files ? baseName(name) : name);
  const skipped = doc.skipped.filter((name) => found.axioms.some((axiom) => axiom.name === name));
  const kinds = doc.kinds.filter(([name]) => found.transactions.includes(name));
  /** @type {[string, string | boolean | null][]} */
  const options = [
    ["model", file(doc.model ?? found.model)],
    ["bell", file(doc.bell)],
    ["macros", file(doc.macros)],
    ["skip", (doc.skips_every_axiom ? found.axioms.map(({ name }) => name) : skipped).join(",")],
    ["variant", doc.variants.join(",")],
    ["as-printed", doc.as_printed],
    ["kind", [...(doc.kind ? [doc.kind] : []), ...kinds.map((pair) => pair.join("="))].join(",")],
    ["aborts", !doc.spontaneous_aborts && "explicit"],
    ["unroll", doc.unroll !== PLAIN_OPTIONS.unroll && String(doc.unroll)],
    ["unroll-waiting", doc.unroll_waiting],
    ["using", file(doc.using)],
  ];
  const given = options.filter(([, value]) => value);
  const words = given.map(([name, value]) => (value === true ? `--${name}` : `--${name}=${value}`));
  return ["liftmus", "run", fileName(doc, "litmus"), ...words].map(quoted).join(" ");
}
