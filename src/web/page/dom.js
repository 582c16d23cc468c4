// Builds DOM elements. A string always becomes a text node, so nothing that a user wrote becomes
// markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, attributes = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") {
      node.addEventListener(name, value);
    } else if (value !== false && value != null) {
      node.setAttribute(name, value === true ? "" : value);
    }
  }
  node.append(...children.flat(Infinity).filter((child) => child !== false && child != null));
  return node;
}

// Replaces the children of `parent`, and returns the keyboard focus to the control with the same
// `data-key`.
export function fill(parent, ...children) {
  const key = parent.contains(document.activeElement) && document.activeElement.dataset.key;
  parent.replaceChildren(...element("div", {}, children).childNodes);
  const controls = [...parent.querySelectorAll("[data-key]")];
  controls.find((control) => control.dataset.key === key)?.focus();
}

export function toggle(label, isOn, click, attributes = {}) {
  return element("button", { "aria-pressed": String(isOn), "data-key": label, click, ...attributes }, label);
}

export function download(name, text) {
  const address = URL.createObjectURL(new Blob([text], { type: "application/octet-stream" }));
  element("a", { href: address, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(address), 10000);
}
