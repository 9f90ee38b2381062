// The forces on both tools: as figures, and the radial ones over the last half minute.

import { COLOUR, Sheet, linear, roundUp, ticks } from "./canvas.js";
import { byId, element, setText } from "./dom.js";
import { capital, figure } from "./words.js";

/** @typedef {import("./api.js").View} View */

const COMPONENTS = ["radial", "tangential", "axial"];
const STROKES = {
  front: { colour: COLOUR.front, width: 2.5 },
  rear: { colour: COLOUR.rear, width: 3, dash: [3, 3] },
};
const SIDES = Object.keys(STROKES);
const SPAN_S = 30;
/** A longer wait between two readings is drawn as a gap. */
const GAP_S = 1.5;

/** @type {{t_s: number, force_n: Record<string, number>}[]} */
let recent = [];

/** @type {Map<string, HTMLElement>} By signal. */
const cells = new Map();
for (const component of COMPONENTS) {
  const row = element("tr", {}, element("th", {}, capital(component)));
  for (const side of SIDES) cells.set(`${side}.${component}`, row.appendChild(element("td")));
  byId("force-rows").append(row);
}

/**
 * Called on every tab, so that the chart is whole on coming back.
 * @type {(view: View) => void}
 */
export function rememberForces({ t_s, force_n }) {
  recent = recent.filter((past) => past.t_s < t_s && past.t_s >= t_s - SPAN_S);
  const last = recent.at(-1);
  if (last && t_s - last.t_s > GAP_S) recent.push({ t_s: last.t_s, force_n: {} });
  recent.push({ t_s, force_n });
}

/** @type {(view: View) => void} */
export function showForces({ t_s, force_n }) {
  for (const [signal, cell] of cells) setText(cell, signal in force_n ? figure(force_n[signal]) : "–");

  const sheet = new Sheet(byId("force-chart"));
  const component = COMPONENTS.find((name) =>
    recent.some((past) => SIDES.some((side) => `${side}.${name}` in past.force_n)),
  );
  if (!component) return sheet.excuse("No force is being measured");

  const series = SIDES.map((side) => recent.map((past) => past.force_n[`${side}.${component}`] ?? NaN));
  const values = series.flat().filter(Number.isFinite);
  const step = roundUp(Math.max(10, ...values.map(Math.abs)) / 4);
  const high = step * Math.ceil(Math.max(10, ...values) / step);
  // Noise about zero must not make the axis jump.
  const low = step * Math.floor(Math.min(0, ...values) / step + 0.25);
  const box = sheet.inset(1, 0.5, 2.4, 3.4);
  const x = linear(SPAN_S, 0, box.left, box.right);
  const y = linear(low, high, box.bottom, box.top);
  const rows = (box.bottom - box.top) / (1.3 * sheet.rem);
  sheet.axisBeside(box, y, ticks(low, high, rows), `${capital(component)} (N)`);
  sheet.axisBelow(box, x, ticks(0, SPAN_S, 3), "Time ago (s)");
  Object.values(STROKES).forEach((stroke, side) => {
    sheet.line(recent.map((past, index) => [x(t_s - past.t_s), y(series[side][index])]), stroke);
  });
}
