// @ts-check
// Keeps a tab's state across a reload. The URL is not enough, since it may lag behind the typing
// and holds no undo history.

/**
 * @typedef {object} Kept
 * @property {string} fragment The fragment that the page last wrote into its URL.
 * @property {import("./undo.js").Steps} steps
 * @property {object} view
 */

const KEY = `liftmus ${location.pathname}`;

/** @param {Kept} kept */
export function keep(kept) {
  const { past, present, future } = kept.steps;
  // Session storage is small, so the undo steps furthest from the present are dropped until the
  // state fits.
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
