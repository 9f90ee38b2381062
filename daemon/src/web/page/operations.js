// The operations of one part: a card each, with the load's trace in its taught band.

import { byId, element, tagged } from "./dom.js";
import { amount, capital } from "./words.js";

/**
 * @typedef {import("./api.js").Operation} Operation
 * @typedef {import("./api.js").OperationTrace} OperationTrace
 * @typedef {{mark: string, tone: ?import("./dom.js").Tone, text: string}} Standing
 */

/** @type {Record<string, Standing>} */
const BY_VERDICT = {
  good: { mark: "made", tone: "good", text: "Good" },
  taught: { mark: "made", tone: "good", text: "Taught" },
  unsure: { mark: "made", tone: "doubt", text: "Unsure" },
  alarm: { mark: "alarm", tone: "bad", text: "Alarm" },
};
/** Above the highest value, so that a trace along it is not taken for the card's edge. */
const HEADROOM = 1.08;

const list = byId("operations");
/** @type {string[]} What each card shows, so that only those that change are made again. */
const keys = [];
let cuttingIndex = -1;

/** @type {(operations: Operation[]) => void} */
export function showOperations(operations) {
  const reached = operations.findLastIndex(({ cutting, verdict }) => cutting || verdict);
  while (list.children.length > operations.length) list.lastElementChild.remove();
  keys.length = list.children.length;
  for (const [index, operation] of operations.entries()) {
    const standing = standingOf(operation, index < reached);
    const key = JSON.stringify([operation, standing]);
    if (keys[index] === key) continue;
    const made = card(index, operation, standing);
    if (index < keys.length) list.children[index].replaceWith(made);
    else list.append(made);
    keys[index] = key;
  }
  const now = operations.findIndex(({ cutting }) => cutting);
  // A long program scrolls within its panel, and never moves the page.
  if (now >= 0 && now !== cuttingIndex) list.scrollTop = list.children[now].offsetTop;
  cuttingIndex = now;
}

/** @type {(operation: Operation, isPassed: boolean) => Standing} */
function standingOf({ cutting, verdict, trace }, isPassed) {
  if (cutting) return { mark: "cutting", tone: null, text: "▶ Cutting" };
  if (verdict === "alarm" && trace?.values.length === 0) return { mark: "missing", tone: "bad", text: "Missing" };
  // With nothing to hold it against, a cut has not earned the word "good".
  if (verdict === "good" && !trace?.band) return { mark: "made", tone: "idle", text: "No alarm" };
  if (verdict) return BY_VERDICT[verdict] ?? BY_VERDICT.unsure;
  if (isPassed) return { mark: "unseen", tone: "doubt", text: "Not seen" };
  return { mark: "due", tone: null, text: "To come" };
}

/** @type {(index: number, operation: Operation, standing: Standing) => HTMLElement} */
function card(index, { number, tool, trace }, { mark, tone, text }) {
  const name = `${number ?? index + 1}${tool === null ? "" : ` · Tool ${tool}`}`;
  const made = element(
    "li",
    {},
    element("h3", { title: name }, name),
    tone ? tagged("strong", tone, text) : element("strong", {}, text),
    element("div", { className: "trace" }, ...(trace ? [drawing(trace)] : [])),
    element("small", {}, trace ? caption(trace) : ""),
  );
  made.dataset.mark = mark;
  return made;
}

/** @type {(trace: OperationTrace) => string} */
function caption({ measure, unit, values, band }) {
  const name = capital(measure.replace("_", " "));
  if (!unit) return name;
  const most = (/** @type {number[]} */ steps) => amount(Math.max(...steps), unit);
  if (values.length > 0) return `${name} to ${most(values)}`;
  return band ? `Taught to ${most(band.median)}` : name;
}

/** @type {(tag: string, attributes: Record<string, string>) => SVGElement} */
function shape(tag, attributes) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  return made;
}

/**
 * From zero at the bottom, and stretched to whatever room the card has.
 * @type {(trace: OperationTrace) => SVGElement}
 */
function drawing({ values, band }) {
  const steps = Math.max(2, band?.median.length ?? values.length);
  const top = HEADROOM * Math.max(1e-12, ...values, ...(band?.high ?? []));
  /** @type {(levels: number[]) => string[]} */
  const points = (levels) => levels.map((level, step) => `${step},${(100 - (100 * level) / top).toFixed(1)}`);
  const svg = shape("svg", { viewBox: `0 0 ${steps - 1} 100`, preserveAspectRatio: "none", "aria-hidden": "true" });
  if (band) {
    const outline = [...points(band.high), ...points(band.low).reverse()];
    svg.append(shape("polygon", { class: "band", points: outline.join(" ") }));
    svg.append(shape("polyline", { class: "median", points: points(band.median).join(" ") }));
  }
  if (values.length > 0) svg.append(shape("polyline", { class: "load", points: points(values).join(" ") }));
  return svg;
}
