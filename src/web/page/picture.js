// Shows the SVG picture that liftmus drew, and highlights the part that the user points at.

import { byId, element, fill } from "./dom.js";
import { Zoom } from "./zoom.js";

const HINT = "Point at an edge or an event. Click a transaction to change it.";
const MARGIN = 12;

export class Picture {
  constructor({ pointAtLine, chooseTransaction }) {
    this.frame = byId("picture");
    this.zoom = new Zoom(this.frame);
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
    
  }

  parts(selector = "g[class]") {
    return [...this.frame.querySelectorAll(selector)];
  }

  // Moves the focus between the picture's parts with the arrow keys. The Tab key skips the whole
  // picture in one step.
  moveFocus(event) {
    const step = { ArrowRight: 1, ArrowDown: 1, ArrowLeft: -1, ArrowUp: -1 }[event.key];
    const parts = this.parts();
    if (!step || parts.length === 0) return;
    event.preventDefault();
    parts.at((parts.indexOf(document.activeElement) + step) % parts.length).focus();
  }

  say(message) {
    fill(this.frame, element("p", { class: "muted" }, message));
    this.frame.classList.remove("stale");
    this.pointAt(null);
  }

  show(text) {
    const svg = new DOMParser().parseFromString(text, "image/svg+xml").documentElement;
    svg.setAttribute("aria-label", svg.querySelector("title").textContent);
    svg.querySelector("title").remove();
    // An execution's heading is removed, since the page already shows the verdict and the caption.
    const heading = svg.querySelector(".heading");
    if (svg.querySelector(".event")) heading.remove();
    else heading.removeAttribute("class");
    svg.querySelector("rect").remove();
    const { scrollLeft, scrollTop } = this.frame;
    fill(this.frame, svg);
    this.frame.classList.remove("stale");
    const { x, y, width, height } = svg.getBBox();
    svg.setAttribute("viewBox", [x - MARGIN, y - MARGIN, width + 2 * MARGIN, height + 2 * MARGIN].join(" "));
    for (const part of this.parts()) {
      part.setAttribute("tabindex", "-1");
      part.setAttribute("role", part.dataset.transaction ? "button" : "img");
      part.dataset.key = part.dataset.transaction ?? part.querySelector("title").textContent;
    }
    // A thin line is hard to point at, so each arrow gets a wider, invisible copy.
    for (const path of this.parts(".arrow path")) {
      const reach = path.cloneNode();
      reach.classList.add("reach");
      path.after(reach);
    }
    this.zoom.arrange();
    if (this.zoom.isChosen) this.frame.scrollTo(scrollLeft, scrollTop);
    this.pointAt(null);
  }

  // Highlights the arrow for one step of a cycle. Several arrows may join the step's two events. If
  // none matches, as for a deeply nested step, a temporary arrow is drawn.
  pointAtStep({ edge, relation, text }) {
    const arrows = this.parts(".arrow").filter((arrow) => arrow.dataset.edge === edge);
    const family = relation.replace(/^(rf|co|fr)[ei]$/, "$1");
    const drawn = arrows.find(({ dataset }) => dataset.name === relation) ?? arrows.find(({ dataset }) => dataset.name === family);
    this.pointAt(drawn ?? this.sketch(edge, relation, text));
    this.zoom.reveal(this.parts(".lit"));
  }

  // Draws a temporary arrow, which lasts only while the user points at its step.
  sketch(edge, relation, text) {
    const { svg } = this.zoom;
    if (!svg) return null;
    const shape = (tag, attributes, ...children) => {
      const node = document.createElementNS(svg.namespaceURI, tag);
      for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
      node.append(...children);
      return node;
    };
    const group = shape("g", { class: "arrow sketch", "data-edge": edge, "data-name": relation }, shape("title", {}, text));
    const [from, to] = edge.split(" ").map((event) => svg.querySelector(`[data-event="${event}"]`)?.getBBox());
    if (from && to) {
      // Within a column the arrow bows out to the right. Between columns it joins the two sides
      // that face each other.
      const side = (box, other) => ({ x: other.x + other.width < box.x ? box.x : box.x + box.width, y: box.y + box.height / 2 });
      const [start, end] = [side(from, to), side(to, from)];
      const isInColumn = from.x < to.x + to.width && to.x < from.x + from.width;
      const bend = { x: isInColumn ? Math.max(start.x, end.x) + 45 : (start.x + end.x) / 2, y: (start.y + end.y) / 2 - 20 };
      const angle = (Math.atan2(end.y - bend.y, end.x - bend.x) * 180) / Math.PI;
      group.append(
        shape("path", { d: `M${start.x},${start.y} Q${bend.x},${bend.y} ${end.x},${end.y}` }),
        shape("polygon", { points: "0,0 -11,-5 -11,5", transform: `translate(${end.x},${end.y}) rotate(${angle})` }),
        shape("text", { x: (start.x + end.x + 2 * bend.x) / 4 + 5, y: (start.y + end.y + 2 * bend.y) / 4 - 4 }, relation),
      );
    }
    svg.append(group);
    return group;
  }

  pointAt(part) {
    for (const sketch of this.parts(".sketch")) if (sketch !== part) sketch.remove();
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
}
