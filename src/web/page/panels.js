// Builds the tabs beside the picture. Each tab is a function that takes the page and returns the
// tab's content.

import { commandLine, withModel } from "./document.js";
import { element, toggle } from "./dom.js";

const paragraph = (text) => element("p", { class: "muted" }, text);
const heading = (text) => element("h3", {}, text);
const listing = (items) => element("ul", { class: "listing" }, items.map((item) => element("li", {}, item)));
const firstWord = (text) => text.split(/[ ,]/)[0];

export function sentence({ message, help }) {
  return message[0].toUpperCase() + message.slice(1) + (help ? `; ${help}` : ".");
}

function edges(page, rows) {
  const item = (row) => {
    const { edge, relation, text, parts } = row;
    const point = () => page.picture.pointAtStep(row);
    const leave = () => page.picture.pointAt(null);
    const attributes = { "data-edge": edge, "data-name": relation, tabindex: 0, mouseenter: point, focus: point, mouseleave: leave, blur: leave };
    return [element("span", attributes, text), parts.length > 0 && edges(page, parts)];
  };
  return listing(rows.map(item));
}

async function repairs(page) {
  const { doc } = page;
  const view = await page.client.ask({ for: "repairs" }, "Trying repairs");
  if (view.view === "refusal") return paragraph(sentence(view));
  const button = ({ changes, can_apply, caveat }, index) => {
    // A repair button that is still displayed may belong to an earlier version of the test.
    const click = () => doc === page.doc && page.rewrite({ for: "repair", number: index + 1 });
    const text = [changes.join("\nand "), caveat, !can_apply && "(to be made by hand)"].filter(Boolean).join("\n");
    return element("button", { class: "row repair", disabled: !can_apply, click }, text);
  };
  const canApply = view.repairs.some((repair) => repair.can_apply);
  return [heading(view.title), canApply && paragraph("Click one to apply it."), listing(view.repairs.map(button))];
}

function account(page) {
  const { drawing } = page;
  if (drawing.view === "refusal") return paragraph(sentence(drawing));
  if (drawing.reason) {
    return [
      heading(drawing.reason),
      drawing.axiom && element("code", {}, drawing.axiom),
      edges(page, drawing.cycle),
      paragraph("Point at a step to find it in the picture. A dashed edge is lifted."),
    ];
  }
  const ending = drawing.final_state && element("p", {}, "It ends with ", element("code", {}, drawing.final_state));
  return [heading("This execution is legal"), ending, element("pre", {}, drawing.justification)];
}

async function why(page, show) {
  const known = account(page);
  if (page.drawing.ending || !page.standing.has_repairs) return known;
  show(known);
  return [known, await repairs(page)];
}

async function states(page) {
  const view = await page.client.ask({ for: "states" }, "Listing final states");
  if (view.view === "refusal") return paragraph(sentence(view));
  const MOST = 500;
  const button = ({ text, satisfies }, index) => {
    const label = (text || "(nothing is observed)") + (satisfies ? "  ★" : "");
    const isShown = page.drawing.ending === text;
    return toggle(label, isShown, () => page.look({ ending: index + 1, example: 1 }), { class: "row state" });
  };
  const count = view.states.length;
  return [
    heading(`${count} final state${count === 1 ? "" : "s"}${count > MOST ? `, of which the first ${MOST}` : ""}`),
    paragraph("Click one to see its execution. ★ marks those that the test asks about."),
    listing(view.states.slice(0, MOST).map(button)),
  ];
}

async function matrix(page) {
  const { doc } = page;
  const view = await page.client.ask({ for: "matrix" }, "Filling the matrix");
  if (view.view === "refusal") return paragraph(sentence(view));
  const current = view.rows.find((row) => row.group === null) ?? view.rows.find((row) => row.model === page.state.model);
  const cell = (row, verdict, kind) => {
    // Every row except the current one stands for a model with all its axioms switched on.
    const choose = (doc) => (row === current ? doc : { ...withModel(doc, row.model), skipped: [] });
    const click = () => {
      if (doc !== page.doc) return;
      page.view.tab = "Why";
      if (kind) page.rewrite({ for: "kind", transaction: null, kind }, choose);
      else if (row === current) page.refresh();
      else page.change(choose(doc));
    };
    const attributes = { class: firstWord(verdict), "data-cell": `${row.title} ${kind ?? "own"}`, click };
    return element("td", { colspan: row.verdicts.length === 1 && view.kinds.length }, element("button", attributes, verdict));
  };
  const line = (row, index) => [
    row.group !== view.rows[index - 1]?.group &&
      element("tr", {}, element("th", { scope: "rowgroup", colspan: view.kinds.length + 1 }, row.group ?? "your own")),
    element(
      "tr",
      { class: row === current && "current" },
      element("th", { scope: "row" }, row.title),
      row.verdicts.map((verdict, column) => cell(row, verdict, view.kinds[column])),
    ),
  ];
  const headings = view.kinds.map((kind) => element("th", { scope: "col" }, kind ?? "as it is"));
  return element("table", {}, element("tr", {}, element("td"), headings), view.rows.map(line));
}

function automaton(page) {
  const view = page.drawing.automaton;
  if (!view) return paragraph("The automaton runs on a legal execution, under a model that has a global happens-before.");
  const button = (label, step) => {
    const click = () => page.look({ step: Math.max(0, Math.min(view.steps, view.taken + step)) });
    return element("button", { "data-key": label, click }, label);
  };
  const stage = (title, events) => [heading(title), element("code", {}, events.join(" ") || "none")];
  return [
    element("p", { class: "group" }, button("Back", -1), button("Step", 1)),
    element("p", { id: "automaton-step", "aria-live": "polite" }, view.title),
    stage("Unprocessed (faint)", view.unprocessed),
    stage("Local to their thread (dashed)", view.local),
    stage("Published (blue)", view.published),
  ];
}

function settings(page) {
  const { doc, state } = page;
  const changed = (fields) => ({ target }) => page.change({ ...page.doc, ...fields(target) });
  const control = (key, attributes, fields) => element("input", { "data-key": key, ...attributes, change: changed(fields) });
  const box = (key, checked, fields, ...label) =>
    element("label", {}, control(key, { type: "checkbox", checked }, (input) => fields(input.checked)), " ", label);
  const menu = (key, names, none) => {
    const option = (name) => element("option", { value: name ?? "", selected: name === doc[key] }, name ?? none);
    const change = changed((input) => ({ [key]: input.value || null }));
    return element("select", { "data-key": key, change }, [...new Set([null, ...names, doc[key]])].map(option));
  };
  const axiom = ({ name, text }) => {
    const fields = (isOn) => ({ skipped: [...page.doc.skipped.filter((other) => other !== name), ...(isOn ? [] : [name])] });
    return box(name, !doc.skipped.includes(name), fields, name, name !== text && [": ", element("code", { class: "muted" }, text)]);
  };
  const givenKind = ([name, kind]) =>
    box(`kind ${name}`, true, () => ({ kinds: page.doc.kinds.filter(([other]) => other !== name) }), `${name} is ${kind}, whatever it declares`);
  const unroll = control("unroll", { type: "number", min: 0, max: 99, value: doc.unroll }, (input) => ({
    unroll: Math.max(0, Math.min(99, Math.trunc(input.value))),
  }));
  const variants = control("variants", { type: "text", value: doc.variants.join(", ") }, (input) => ({
    variants: input.value.split(/[\s,]+/).filter(Boolean),
  }));
  const implementations = [...page.opening.implementations, page.opening.document.using];
  return [
    heading("Axioms"),
    doc.skips_every_axiom ? box("every-axiom", false, () => ({ skips_every_axiom: false }), "All are off") : state.axioms.map(axiom),
    heading("Options"),
    box("aborts", doc.spontaneous_aborts, (is) => ({ spontaneous_aborts: is }), "A transaction may abort at any point"),
    box("as-printed", doc.as_printed, (is) => ({ as_printed: is }), "A write that was rolled back still overwrites"),
    element("label", {}, "Transactions that declare no kind are ", menu("kind", ["relaxed", "isolated", "undoable"], "as the notation says")),
    doc.kinds.map(givenKind),
    element("label", {}, "Unroll loops ", unroll, " times"),
    box("unroll-waiting", doc.unroll_waiting, (is) => ({ unroll_waiting: is }), "Unroll the loops that only wait too"),
    element("label", {}, "Software TM ", menu("using", implementations, "none")),
    element("label", {}, "Variants of the model ", variants),
    heading("The same on the command line"),
    element("code", { id: "command-line" }, commandLine(doc, state)),
  ];
}

function criteria(page) {
  const row = ({ name, answer, reasons }) => {
    const isShown = name === (page.view.criterion ?? page.standing.pictured);
    const click = () => page.look({ criterion: name });
    const button = element("button", { class: answer, "data-key": name, "aria-label": `${name}: ${answer}` }, answer);
    return [
      element("tr", { class: isShown && "current", click }, element("th", { scope: "row" }, name), element("td", {}, button)),
      isShown && element("tr", {}, element("td", { colspan: 2 }, element("pre", {}, reasons.join("\n")))),
    ];
  };
  return element("table", {}, page.standing.criteria.map(row));
}

export const PANELS = {
  test: { Why: why, States: states, Matrix: matrix, Automaton: automaton, Axioms: settings },
  history: { Criteria: criteria },
};
