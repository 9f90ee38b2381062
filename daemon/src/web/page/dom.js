// Small helpers for the document. Text only ever goes in as text.

/** @typedef {"idle" | "good" | "doubt" | "bad" | "alarm" | "stale"} Tone */

/** @type {(id: string) => any} */
export const byId = (id) => document.getElementById(id);

/**
 * @param {string} tag
 * @param {object} [properties]
 * @param {...(Node | string)} children
 * @returns {any}
 */
export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/**
 * Text with the sign of its tone before it.
 * @type {(tag: string, tone: Tone, text: string) => HTMLElement}
 */
export function tagged(tag, tone, text) {
  const made = element(tag, { className: "tagged sign" }, text);
  made.dataset.tone = tone;
  return made;
}

/**
 * Touches the document only when the text has changed, and makes no new node.
 * @type {(target: HTMLElement, text: string) => void}
 */
export function setText(target, text) {
  if (target.textContent === text) return;
  if (target.firstChild instanceof Text) target.firstChild.data = text;
  else target.textContent = text;
}

/** @type {WeakMap<HTMLElement, string>} */
const shown = new WeakMap();

/**
 * Rebuilds a list only when its items have changed, so that a finger keeps what it is touching.
 * @template T
 * @param {HTMLElement} parent
 * @param {T[]} items
 * @param {(item: T) => Node | Node[]} build
 */
export function setList(parent, items, build) {
  const key = JSON.stringify(items);
  if (shown.get(parent) === key) return;
  shown.set(parent, key);
  parent.replaceChildren(...items.flatMap(build));
}
