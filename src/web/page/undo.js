// @ts-check
// Keeps the undo history: the documents before and after the present document.

/** @typedef {import("./document.js").Doc} Doc */
/** @typedef {{past: Doc[], present: Doc, future: Doc[]}} Steps */

/**
 * A keystroke in an editor. Keystrokes of one kind in quick succession are undone together.
 * @typedef {{kind: string, time: number, endsBurst: boolean}} Keystroke
 */

const MOST_STEPS = 500;
const BURST_MILLISECONDS = 1200;

export class UndoHistory {
  /** @param {Steps} steps */
  constructor({ past, present, future }) {
    this.past = past;
    this.present = present;
    /** The documents that can be redone, with the most recently undone at the end. */
    this.future = future;
    /** @type {Keystroke | null} */
    this.lastKeystroke = null;
  }

  /**
   * Makes `doc` the present document, and discards the documents that could be redone.
   * @param {Doc} doc
   * @param {Keystroke | null} keystroke The keystroke that made the change, or null for a change
   *   that is an undo step of its own.
   */
  record(doc, keystroke = null) {
    const last = this.lastKeystroke;
    const goesOn =
      last && keystroke && !last.endsBurst && last.kind === keystroke.kind && keystroke.time - last.time < BURST_MILLISECONDS;
    if (!goesOn) this.past = [...this.past.slice(1 - MOST_STEPS), this.present];
    this.present = doc;
    this.future = [];
    this.lastKeystroke = keystroke;
  }

  /**
   * Replaces the present document without adding an undo step.
   * @param {Doc} doc
   */
  amend(doc) {
    this.present = doc;
  }

  undo() {
    this.move(this.past, this.future);
  }

  redo() {
    this.move(this.future, this.past);
  }

  /**
   * @param {Doc[]} from
   * @param {Doc[]} to
   */
  move(from, to) {
    const doc = from.pop();
    if (!doc) return;
    to.push(this.present);
    this.present = doc;
    this.lastKeystroke = null;
  }
}
