// @ts-check
// Implements the guided tour: a bar that says what to notice in the test below the bar.

/** @typedef {{title: string, file: string, model: string, text: string}} Lesson */

/** @param {string} id */
const part = (id) => /** @type {HTMLButtonElement} */ (document.getElementById(id));

export class Guide {
  /**
   * @param {Lesson[]} lessons
   * @param {import("./terms.js").Terms} terms
   * @param {(index: number | null) => void} turnTo Opens the lesson at an index, or ends the tour for null.
   */
  constructor(lessons, terms, turnTo) {
    this.lessons = lessons;
    this.terms = terms;
    this.index = 0;
    part("open-guide").addEventListener("click", () => turnTo(0));
    part("guide-back").addEventListener("click", () => turnTo(this.index - 1));
    part("guide-next").addEventListener("click", () => turnTo(this.index + 1));
    part("close-guide").addEventListener("click", () => turnTo(null));
  }

  /** @param {number | null} index */
  show(index) {
    const lesson = Number.isInteger(index) ? this.lessons.at(Number(index)) : undefined;
    part("guide").hidden = !lesson;
    if (!lesson) return;
    this.index = Number(index);
    part("guide-title").textContent = `${this.index + 1} of ${this.lessons.length}. ${lesson.title}`;
    part("guide-text").textContent = lesson.text;
    this.terms.mark(part("guide-text"));
    part("guide-back").disabled = this.index === 0;
    part("guide-next").disabled = this.index === this.lessons.length - 1;
  }
}
