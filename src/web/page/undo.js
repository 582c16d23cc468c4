// @ts-check
// The documents before and after the present one.

/** @typedef {import("./document.js").Doc} Doc */
/** @typedef {{past: Doc[], present: Doc, future: Doc[]}} Steps */

/**
 * A keystroke. Those of one kind that follow each other closely are undone together.
 * @typedef {{kind: string, time: number, endsBurst: boolean}} Keystroke
 */

const MOST_STEPS = 500;
const BURST_MILLISECONDS = 1200;

export class UndoHistory {
  /** @param {Steps} steps */
  constructor({ past, present, future }) {
    this.past = past;
    this.present = present;
    /** The one that was undone last is at the end. */
    this.future = future;
    /** @type {Keystroke | null} */
    this.lastKeystroke = null;
  }

  /**
   * @param {Doc} doc
   * @param {Keystroke | null} keystroke Null for a change that is a step of its own.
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
   * Corrects the last step.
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
