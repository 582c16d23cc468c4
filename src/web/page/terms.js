// @ts-check
// Shows the definition of a glossary term when the user points at the term or focuses it.

export class Terms {
  /**
   * @param {[string, string][]} meanings
   * @param {HTMLElement} tip
   */
  constructor(meanings, tip) {
    this.meanings = new Map(meanings);
    this.tip = tip;
    const longestFirst = [...this.meanings.keys()].sort((first, second) => second.length - first.length);
    // A hyphen is part of a name such as `rcu-order`, but not of the arrow in `a -fre-> b`.
    this.pattern = new RegExp(`(?<!\\w-?)(${longestFirst.join("|")})(?!-?\\w)`);
    addEventListener("mouseover", (event) => this.explain(event.target));
    addEventListener("keyup", (event) => this.explain(event.target));
    addEventListener("scroll", () => this.explain(document.querySelector("[data-term]:hover")), true);
  }

  /**
   * Marks the glossary terms in the text of `root`, except inside controls and the command line.
   * @param {Element} root
   */
  mark(root) {
    const walker = document.createTreeWalker(root, NodeFilter.SHOW_TEXT);
    const texts = [];
    while (walker.nextNode()) texts.push(/** @type {Text} */ (walker.currentNode));
    for (const text of texts.filter((own) => !own.parentElement?.closest("button, select, [data-term], #command-line"))) {
      // Splitting on a pattern with a capture group leaves the terms at the odd indices.
      const pieces = text.data.split(this.pattern);
      if (pieces.length > 1) text.replaceWith(...pieces.map((piece, index) => (index % 2 ? marked(piece) : piece)));
    }
  }

  /** @param {EventTarget | null} target */
  explain(target) {
    const part = target instanceof Element ? target.closest("[data-term], .arrow") : null;
    const term = part?.getAttribute("data-term") ?? part?.getAttribute("data-name")?.replace(/\(.*/, "");
    const meaning = this.meanings.get(term ?? "");
    this.tip.hidden = !meaning;
    if (!part || !meaning) return;
    this.tip.textContent = meaning;
    const place = (part.querySelector("text") ?? part).getBoundingClientRect();
    const isRoomBelow = place.bottom + this.tip.offsetHeight + 12 < innerHeight;
    this.tip.style.left = `${Math.max(4, Math.min(place.left, innerWidth - this.tip.offsetWidth - 8))}px`;
    this.tip.style.top = `${isRoomBelow ? place.bottom + 6 : place.top - this.tip.offsetHeight - 6}px`;
  }
}

/** @param {string} term */
function marked(term) {
  const node = document.createElement("dfn");
  node.dataset.term = term;
  node.textContent = term;
  return node;
}
