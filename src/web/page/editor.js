// Implements a text area with line numbers, error marks and purely lexical syntax highlighting.

import { element } from "./dom.js";

const MOST_COLOURED = 100000;

function grammar(comments, keywords, rest) {
  const words = keywords.trim().split(/\s+/).join("|");
  const string = /"[^"\n]*"/.source;
  return new RegExp(`(?<comment>${comments.source})|(?<string>${string})|(?<keyword>(?<![\\w-])(?:${words})(?![\\w-]))|${rest.source}`, "g");
}

export const TEST = grammar(
  /\(\*\s[^]*?\*\)|\/\*[^]*?\*\/|\/\/.*|^#.*/,
  `EXEC TM HISTORY LISA X86 X86_64 AArch64 PPC ARM RISCV Thread P\\d+ init final kinds expect exists forall filter locations
   atomic abort begin within ifcommit yield resume fence lwfence cfence acq rel rmw addr data ctrl if else while do for
   return fn local const include assert assume relaxed isolated undoable process versions int`,
  /(?<access>\b[RW][a-z_]+-?\d+\b|\b[rwca]\d+(?=[([\s]))|(?<number>\b(?:0x[\da-f]+|\d+)\b)/,
);

export const MODEL = grammar(
  /\(\*[^]*?\*\)|\/\/.*|#.*/,
  `let rec and in as acyclic irreflexive empty flag include show unshow procedure call end if then else with from
   forall do fun match try enum undefined_unless assert`,
  /(?<access>\blift\b)/,
);

// Splits `text` into lines, and each line into plain strings and highlighted spans.
function colour(text, pattern) {
  const lines = [[]];
  const add = (piece, kind) => {
    piece.split("\n").forEach((part, index) => {
      if (index > 0) lines.push([]);
      if (part) lines.at(-1).push(kind ? element("span", { class: kind }, part) : part);
    });
  };
  let end = 0;
  for (const match of text.length > MOST_COLOURED ? [] : text.matchAll(pattern)) {
    add(text.slice(end, match.index));
    add(match[0], Object.keys(match.groups).find((kind) => match.groups[kind]));
    end = match.index + match[0].length;
  }
  add(text.slice(end));
  return lines;
}

// Describes an input event as a keystroke, so that a burst of typing is undone as one step. A line
// break ends a burst. Returns null for a paste or similar edit, which is an undo step of its own.
function keystroke(editor, { inputType, data, timeStamp }) {
  const endsBurst = inputType === "insertLineBreak" || data === "\n";
  const isTyped = endsBurst || inputType === "insertCompositionText" || (inputType === "insertText" && data?.length === 1);
  if (!isTyped && !inputType?.startsWith("deleteContent")) return null;
  return { kind: `${editor} ${isTyped}`, time: timeStamp, endsBurst };
}

// Returns the offset in `text` at which the part that differs from `old` ends.
function endOfChange(old, text) {
  const shorter = Math.min(old.length, text.length);
  let start = 0;
  while (start < shorter && old[start] === text[start]) start += 1;
  let same = 0;
  while (same < shorter - start && old.at(-1 - same) === text.at(-1 - same)) same += 1;
  return text.length - same;
}

export class Editor {
  constructor(section, pattern, edited) {
    this.pattern = pattern;
    this.area = section.querySelector("textarea");
    this.lines = section.querySelector("pre");
    this.error = section.querySelector(".error");
    this.area.addEventListener("scroll", () => this.follow());
    // A single user action, such as dictating two lines, can fire several input events, which must
    // count as one undo step.
    let action = null;
    this.area.addEventListener("beforeinput", (event) => {
      action = { keystroke: keystroke(section.id, event), isRecorded: false };
      setTimeout((own) => action === own && (action = null), 0, action);
    });
    this.area.addEventListener("input", () => {
      this.paint();
      edited(this.text, { ...action });
      if (action) action.isRecorded = true;
    });
  }

  get text() {
    return this.area.value;
  }

  set text(text) {
    if (text === this.text) return;
    const caret = endOfChange(this.text, text);
    this.area.value = text;
    this.paint();
    if (document.activeElement !== this.area) return;
    this.area.setSelectionRange(caret, caret);
    this.revealCaret();
  }

  revealCaret() {
    const line = this.lines.children[this.text.slice(0, this.area.selectionEnd).split("\n").length - 1];
    const least = line.offsetTop + line.offsetHeight - this.area.clientHeight;
    this.area.scrollTop = Math.min(line.offsetTop, Math.max(least, this.area.scrollTop));
    this.follow();
  }

  follow() {
    this.lines.scrollTo(this.area.scrollLeft, this.area.scrollTop);
  }

  paint() {
    const lines = document.createDocumentFragment();
    for (const pieces of colour(this.text, this.pattern)) {
      lines.append(element("span", { class: "line" }, pieces));
    }
    this.lines.replaceChildren(lines);
    this.follow();
  }

  // Moves the CSS class `kind` to the line with this number, or just removes the class if there is
  // no such line.
  mark(kind, number) {
    this.lines.querySelector(`.${kind}`)?.classList.remove(kind);
    const line = this.lines.children[number - 1];
    if (!line) return;
    line.classList.add(kind);
    const top = line.offsetTop - this.area.scrollTop;
    const isTyping = kind === "wrong" && document.activeElement === this.area;
    if (!isTyping && (top < 0 || top > this.area.clientHeight - line.offsetHeight)) {
      this.area.scrollTop = line.offsetTop - this.area.clientHeight / 2;
    }
  }

  complain(message, line) {
    this.error.hidden = !message;
    this.error.textContent = message ?? "";
    this.area.setAttribute("aria-invalid", String(Boolean(message)));
    this.mark("wrong", line);
    // Showing the error message shrinks the text area, which could hide the caret.
    if (message && document.activeElement === this.area) this.revealCaret();
  }
}
