// Shows the picture that liftmus drew, and points at its parts.

import { byId, element, fill } from "./dom.js";

const HINT = "Point at an edge or an event. Click a transaction to change it.";
// Past these it would be unreadable, and clumsy.
const LEAST_SCALE = 0.8;
const MOST_SCALE = 1.8;
const MARGIN = 12;

export class Picture {
  constructor({ pointAtLine, chooseTransaction }) {
    this.frame = byId("picture");
    this.pointAtLine = pointAtLine;
    const partAt = (event) => event.target.closest("g[class]");
    for (const kind of ["mouseover", "focusin"]) {
      this.frame.addEventListener(kind, (event) => this.pointAt(partAt(event)));
    }
    for (const kind of ["mouseleave", "focusout"]) {
      this.frame.addEventListener(kind, () => this.pointAt(null));
    }
    const choose = (event) => {
      const part = partAt(event);
      if (!part?.dataset.transaction) return;
      event.preventDefault();
      chooseTransaction(part.dataset.transaction, part.getBoundingClientRect());
    };
    this.frame.addEventListener("click", choose);
    this.frame.addEventListener("keydown", (event) => {
      if (event.key === "Enter" || event.key === " ") choose(event);
      this.moveFocus(event);
    });
    new ResizeObserver(() => this.fit()).observe(this.frame);
  }

  parts(selector = "g[class]") {
    return [...this.frame.querySelectorAll(selector)];
  }

  // Tab passes the picture in one step, and the arrow keys go through its parts.
  moveFocus(event) {
    const step = { ArrowRight: 1, ArrowDown: 1, ArrowLeft: -1, ArrowUp: -1 }[event.key];
    const parts = this.parts();
    if (!step || parts.length === 0) return;
    event.preventDefault();
    parts.at((parts.indexOf(document.activeElement) + step) % parts.length).focus();
  }

  say(message) {
    fill(this.frame, element("p", { class: "muted" }, message));
    this.pointAt(null);
  }

  show(text) {
    const svg = new DOMParser().parseFromString(text, "image/svg+xml").documentElement;
    svg.setAttribute("aria-label", svg.querySelector("title").textContent);
    svg.querySelector("title").remove();
    // The verdict and the caption of an execution stand beside the picture already.
    const heading = svg.querySelector(".heading");
    if (svg.querySelector(".event")) heading.remove();
    else heading.removeAttribute("class");
    svg.querySelector("rect").remove();
    fill(this.frame, svg);
    const { x, y, width, height } = svg.getBBox();
    svg.setAttribute("viewBox", [x - MARGIN, y - MARGIN, width + 2 * MARGIN, height + 2 * MARGIN].join(" "));
    for (const part of this.parts()) {
      part.setAttribute("tabindex", "-1");
      part.setAttribute("role", part.dataset.transaction ? "button" : "img");
      part.dataset.key = part.dataset.transaction ?? part.querySelector("title").textContent;
    }
    // A thin line is hard to point at.
    for (const path of this.parts(".arrow path")) {
      const reach = path.cloneNode();
      reach.classList.add("reach");
      path.after(reach);
    }
    this.fit();
    this.pointAt(null);
  }

  fit() {
    const svg = this.frame.querySelector("svg");
    if (!svg) return;
    const { width, height } = svg.viewBox.baseVal;
    const room = Math.min((this.frame.offsetWidth - 14) / width, (this.frame.offsetHeight - 14) / height);
    const scale = Math.max(LEAST_SCALE, Math.min(MOST_SCALE, room));
    svg.setAttribute("width", width * scale);
    svg.setAttribute("height", height * scale);
  }

  pointAtEdge(edge) {
    this.pointAt(this.parts(".arrow").find((arrow) => arrow.dataset.edge === edge) ?? null);
  }

  pointAt(part) {
    const { edge, origin, transactions, line, relation } = part?.dataset ?? {};
    const ends = (origin ?? edge ?? "").split(" ");
    const lifting = transactions?.split(" ") ?? [];
    for (const other of this.parts()) {
      const own = other.dataset;
      const isOrigin = origin !== undefined && own.edge === origin && own.relation === relation;
      const isLit = other === part || isOrigin || ends.includes(own.event) || lifting.includes(own.transaction);
      other.classList.toggle("lit", isLit);
    }
    this.frame.classList.toggle("pointing", edge !== undefined);
    const hint = this.parts(".transaction").length > 0 ? HINT : "";
    byId("pointed").textContent = part?.querySelector("title").textContent ?? hint;
    this.pointAtLine(Number(line));
  }

  showAutomaton(view) {
    for (const stage of ["unprocessed", "local", "published"]) {
      const events = view?.[stage].map(({ event }) => String(event)) ?? [];
      for (const part of this.parts(".event")) {
        part.classList.toggle(stage, events.includes(part.dataset.event));
      }
    }
  }
}
