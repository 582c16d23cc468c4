// @ts-check
// Builds the controls that are recreated from the page's state at each update. No control keeps any
// state of its own.

import { isEditedModel } from "./document.js";
import { element, fill, toggle } from "./dom.js";

/** @typedef {{added: string[], hidden: string[], hides_lifting: boolean, is_complete: boolean}} Selection */

// The largest number of relations that all get a switch. Beyond that number, the unused relations
// move into a menu.
const MOST_SWITCHES = 32;

/**
 * Fills the menu of models, and selects the document's model.
 * @param {HTMLSelectElement} choice
 * @param {import("./document.js").Doc} doc
 * @param {{models: [string, [string, string][]][], given: string | null, ownModel: string}} known
 * The built-in models by group, the model given on the command line, and the test's default model.
 */
export function showModelChoice(choice, doc, { models, given, ownModel }) {
  const builtIn = models.map(([label, members]) => ({ label, names: members.map(([name]) => name) }));
  const named = [given, doc.model].filter((name) => name !== null && !builtIn.some(({ names }) => names.includes(name)));
  const own = [...new Set([...named, ...Object.keys(doc.files).filter(isEditedModel)])];
  // The options are replaced only when they change, since replacing them closes an open menu.
  if (choice.dataset.own !== own.join("\n")) {
    const groups = [{ label: "your own", names: own }, ...builtIn].filter(({ names }) => names.length > 0);
    const listed = groups.map(({ label, names }) => element("optgroup", { label }, names.map((name) => element("option", { value: name }, name))));
    fill(choice, element("option", { value: "" }), listed);
    choice.dataset.own = own.join("\n");
  }
  choice.options[0].text = doc.model === null ? `${ownModel} (the test's own)` : "the test's own";
  choice.value = doc.model ?? "";
}

/**
 * Builds the switches that show or hide each relation in the picture.
 * @param {string[]} relations The names of the model's relations.
 * @param {string[]} drawn
 * @param {Selection} selection
 * @param {(selection: Selection) => void} choose
 */
export function relationSwitches(relations, drawn, selection, choose) {
  /** @param {Partial<Selection>} change */
  const select = (change) => choose({ ...selection, ...change });
  /** @param {string} name */
  const isOn = (name) => drawn.includes(name) || selection.added.includes(name);
  /** @param {string} name */
  const flip = (name) => {
    const [added, hidden] = [selection.added, selection.hidden].map((names) => names.filter((other) => other !== name));
    // A hidden relation is merely unhidden, not added, so that it comes back with the same edges.
    if (!isOn(name) && !selection.hidden.includes(name)) added.push(name);
    if (isOn(name) && !selection.added.includes(name)) hidden.push(name);
    select({ added, hidden });
  };
  const names = [...new Set([...relations, ...drawn, ...selection.hidden])];
  const atHand = names.filter((name) => names.length <= MOST_SWITCHES || isOn(name) || selection.hidden.includes(name));
  const others = names.filter((name) => !atHand.includes(name)).map((name) => element("option", {}, name));
  /** @param {{target: HTMLSelectElement}} event */
  const change = ({ target }) => flip(target.value);
  const menu = { "aria-label": "Draw another relation", "data-key": "another", change };
  return [
    toggle("lifting", !selection.hides_lifting, () => select({ hides_lifting: !selection.hides_lifting }), { class: "mode", "data-term": "lift" }),
    toggle("implied edges", selection.is_complete, () => select({ is_complete: !selection.is_complete }), { class: "mode" }),
    atHand.map((name) => toggle(name, isOn(name), () => flip(name), { "data-term": name })),
    others.length > 0 && element("select", menu, element("option", { disabled: true, selected: true }, "another relation"), others),
  ];
}

/**
 * @param {HTMLElement} list
 * @param {string[]} names
 * @param {string} shown
 * @param {(name: string) => void} choose
 */
export function showTabs(list, names, shown, choose) {
  const tabs = names.map((name, index) => {
    /** @param {KeyboardEvent} event */
    const keydown = ({ key }) => {
      const step = { ArrowRight: 1, ArrowLeft: -1 }[key];
      const other = step && [...list.querySelectorAll("button")].at((index + step) % names.length);
      if (!other) return;
      other.focus();
      other.click();
    };
    const attributes = { role: "tab", "aria-selected": String(name === shown), "aria-controls": "panel", "data-key": name };
    return element("button", { ...attributes, tabindex: name === shown ? 0 : -1, keydown, click: () => choose(name) }, name);
  });
  fill(list, tabs);
}

/**
 * Opens the dialog that changes a transaction's kind or fate.
 * @param {HTMLDialogElement} dialog
 * @param {DOMRect} place The position of the transaction's box on the screen.
 * @param {{name: string, kind: string, fate: string}} own
 * @param {{kinds: string[], has_fates: boolean}} possible
 * @param {Map<string, string>} meanings
 * @param {(enquiry: object) => void} rewrite
 */
export function offerTransaction(dialog, place, own, possible, meanings, rewrite) {
  /** @type {(title: string, field: "kind" | "fate", names: string[]) => HTMLElement} */
  const choices = (title, field, names) => {
    const buttons = names.map((name) => {
      const click = () => {
        dialog.close();
        rewrite({ for: field, transaction: own.name, [field]: name });
      };
      return toggle(name, name === own[field], click, { title: meanings.get(name) });
    });
    return element("div", { class: "group", role: "group", "aria-label": title }, element("span", {}, title), buttons);
  };
  /** @param {string} text */
  const remark = (text) => element("p", { class: "muted" }, text);
  fill(
    dialog,
    element("h3", {}, `Transaction ${own.name}`),
    possible.kinds.length > 0 ? choices("Kind", "kind", possible.kinds) : remark("Here all transactions are of one kind."),
    possible.has_fates
      ? choices("Fate", "fate", ["committed", "aborted", "live"])
      : remark(`In a program, the condition asks about a fate: aborted(${own.name}).`),
    element("button", { click: () => dialog.close() }, "Close"),
  );
  dialog.showModal();
  /** @type {(wanted: number, room: number) => string} */
  const within = (wanted, room) => `${Math.max(0, Math.min(wanted, room))}px`;
  dialog.style.margin = `${within(place.top, innerHeight - dialog.offsetHeight)} 0 0 ${within(place.right + 8, innerWidth - dialog.offsetWidth)}`;
}
