// @ts-check
// Controls the picture's scale in its frame, and which part of the picture is in view.

// The range of the automatic scale, which keeps a picture neither too small to read nor too large.
const LEAST_USUAL_SCALE = 0.8;
const MOST_USUAL_SCALE = 1.8;
// The smallest scale to which a picture shrinks automatically to bring a whole cycle into view.
const LEAST_SCALE_FOR_CYCLE = 0.45;
const LEAST_SCALE = 0.05;
const MOST_SCALE = 5;
const PADDING = 14;
// The distance in pixels that a pressed pointer must move for a click to become a drag.
const DRAG_PIXELS = 4;

/** @type {(value: number, least: number, most: number) => number} */
const clamped = (value, least, most) => Math.max(least, Math.min(most, value));

export class Zoom {
  /** @param {HTMLElement} frame */
  constructor(frame) {
    this.frame = frame;
    this.scale = 1;
    /** Whether the user has chosen the picture's scale, which turns automatic scaling off. */
    this.isChosen = false;
    this.wasDragged = false;
    frame.addEventListener("wheel", (event) => this.wheel(event), { passive: false });
    frame.addEventListener("pointerdown", (event) => this.drag(event));
    frame.addEventListener("click", (event) => this.wasDragged && event.stopImmediatePropagation(), true);
    new ResizeObserver(() => this.isChosen || this.arrange()).observe(frame, { box: "border-box" });
  }

  get svg() {
    return this.frame.querySelector("svg");
  }

  /**
   * Returns the scale at which an area of the picture just fits the frame.
   * @param {{width: number, height: number}} size The area's size, in the picture's own units.
   */
  scaleToFit({ width, height }) {
    return Math.min((this.frame.offsetWidth - PADDING) / width, (this.frame.offsetHeight - PADDING) / height);
  }

  /** @param {number} scale */
  resize(scale) {
    const { svg } = this;
    if (!svg) return;
    this.scale = clamped(scale, LEAST_SCALE, MOST_SCALE);
    svg.setAttribute("width", String(svg.viewBox.baseVal.width * this.scale));
    svg.setAttribute("height", String(svg.viewBox.baseVal.height * this.scale));
  }

  /** Scales a new picture as the user chose, or else automatically with its cycle in view. */
  arrange() {
    const { svg } = this;
    if (!svg || this.isChosen) return this.resize(this.scale);
    this.resize(clamped(this.scaleToFit(svg.viewBox.baseVal), LEAST_USUAL_SCALE, MOST_USUAL_SCALE));
    const stressed = [...svg.querySelectorAll("[data-emphasis]")];
    const ends = stressed.flatMap((arrow) => arrow.getAttribute("data-edge")?.split(" ") ?? []);
    const cycle = [...stressed, ...ends.flatMap((event) => svg.querySelector(`[data-event="${event}"]`) ?? [])];
    if (cycle.length === 0) return;
    const { width, height } = around(cycle);
    const needed = this.scaleToFit({ width: width / this.scale + PADDING, height: height / this.scale + PADDING });
    this.resize(clamped(needed, LEAST_SCALE_FOR_CYCLE, this.scale));
    this.reveal(cycle);
  }

  /**
   * Scrolls `parts` to the middle of the frame, unless they are all in view already.
   * @param {Element[]} parts
   */
  reveal(parts) {
    if (parts.length === 0) return;
    const wanted = around(parts);
    const room = this.frame.getBoundingClientRect();
    if (wanted.left >= room.left && wanted.right <= room.right && wanted.top >= room.top && wanted.bottom <= room.bottom) return;
    this.frame.scrollBy((wanted.left + wanted.right - room.left - room.right) / 2, (wanted.top + wanted.bottom - room.top - room.bottom) / 2);
  }

  /** Shows the whole picture, however small that makes it. */
  showAll() {
    const { svg } = this;
    this.isChosen = true;
    if (svg) this.resize(Math.min(MOST_USUAL_SCALE, this.scaleToFit(svg.viewBox.baseVal)));
  }

  /**
   * @param {number} factor
   * @param {{x: number, y: number}} [fixed] The point on the screen that stays in place.
   */
  magnify(factor, fixed) {
    const { svg } = this;
    if (!svg) return;
    const room = this.frame.getBoundingClientRect();
    const { x, y } = fixed ?? { x: room.left + room.width / 2, y: room.top + room.height / 2 };
    const before = svg.getBoundingClientRect();
    this.isChosen = true;
    this.resize(this.scale * factor);
    const after = svg.getBoundingClientRect();
    const growth = after.width / before.width;
    this.frame.scrollBy(after.left + (x - before.left) * growth - x, after.top + (y - before.top) * growth - y);
  }

  /**
   * Zooms when the wheel turns with Ctrl or Meta held. Browsers report a touchpad pinch that way too.
   * @param {WheelEvent} event
   */
  wheel(event) {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    this.magnify(Math.exp(-clamped(event.deltaY, -50, 50) / 200), { x: event.clientX, y: event.clientY });
  }

  /** @param {PointerEvent} start */
  drag(start) {
    this.wasDragged = false;
    const isOnPicture = start.target !== this.frame;
    if (start.button !== 0 || start.pointerType === "touch" || !isOnPicture) return;
    const { scrollLeft, scrollTop } = this.frame;
    const dragging = new AbortController();
    /** @param {PointerEvent} event */
    const follow = (event) => {
      const [right, down] = [event.clientX - start.clientX, event.clientY - start.clientY];
      this.wasDragged ||= Math.hypot(right, down) > DRAG_PIXELS;
      if (this.wasDragged) this.frame.scrollTo(scrollLeft - right, scrollTop - down);
    };
    addEventListener("pointermove", follow, { signal: dragging.signal });
    addEventListener("pointerup", () => dragging.abort(), { signal: dragging.signal });
  }
}

/**
 * Returns the bounding box of `parts`, in screen coordinates.
 * @param {Element[]} parts
 */
function around(parts) {
  const boxes = parts.map((part) => part.getBoundingClientRect());
  const [left, top] = [Math.min(...boxes.map((box) => box.left)), Math.min(...boxes.map((box) => box.top))];
  const [right, bottom] = [Math.max(...boxes.map((box) => box.right)), Math.max(...boxes.map((box) => box.bottom))];
  return new DOMRect(left, top, right - left, bottom - top);
}
