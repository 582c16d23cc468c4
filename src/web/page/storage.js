// @ts-check
// What a tab keeps over a reload. The address may lag behind the typing, and holds no undo.

/**
 * @typedef {object} Kept
 * @property {string} fragment The one that the page last wrote into its address.
 * @property {import("./undo.js").Steps} steps
 * @property {object} view
 */

const KEY = `liftmus ${location.pathname}`;

/** @param {Kept} kept */
export function keep(kept) {
  const { past, present, future } = kept.steps;
  // Storage is small, so the steps furthest from the present go first.
  for (let most = Math.max(past.length, future.length); ; most >>= 1) {
    const steps = { past: most ? past.slice(-most) : [], present, future: most ? future.slice(-most) : [] };
    try {
      sessionStorage.setItem(KEY, JSON.stringify({ ...kept, steps }));
      return;
    } catch {
      if (most === 0) return;
    }
  }
}

/** @returns {Kept | null} */
export function recall() {
  try {
    return JSON.parse(sessionStorage.getItem(KEY) ?? "null");
  } catch {
    return null;
  }
}
