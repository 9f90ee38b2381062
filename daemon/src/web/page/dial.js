// The centering gauge, drawn as a dial indicator that rests against the carriage.

import { COLOUR, Sheet, roundUp, tickLabel } from "./canvas.js";
import { byId, element, setList, setText } from "./dom.js";
import { amount } from "./words.js";

/**
 * @typedef {import("./api.js").View} View
 * @typedef {object} Gauge
 * @property {?number} value Positive when the carriage stands too near the operator.
 * @property {?number} limit
 * @property {string} unit
 */

/** From zero, at the top, to either end of the scale. */
const SWEEP = (140 * Math.PI) / 180;

/** The end of the scale. It only grows during a pass, since a scale that hunts cannot be read. */
let range = { key: "", end: 0 };

/** @type {(view: View) => void} */
export function showCentering(view) {
  const { centering, limits, job, cutting } = view;
  const gauge = gaugeOf(view);
  const key = `${view.pass} ${gauge.unit}`;
  const needed = Math.max(2 * (gauge.limit ?? 50), Math.abs(gauge.value ?? 0));
  range = { key, end: Math.max(roundUp(needed), range.key === key ? range.end : 0) };
  draw(new Sheet(byId("dial")), gauge, range.end);

  const [tone, advice] = advise(view, gauge);
  byId("move").dataset.tone = tone;
  setText(byId("move"), advice);
  setText(byId("offset"), amount(gauge.value && Math.abs(gauge.value), gauge.unit));
  setText(byId("centering-when"), !cutting && gauge.value !== null ? "at the last pass" : "");

  const against = (/** @type {?number} */ value, /** @type {?number} */ limit, unit = "µm") =>
    value === null ? "–" : `${amount(value, unit)} (limit ${limit})`;
  const rows = [
    ["Rear less front", against(centering.force_difference_n, limits.force_difference_n, "N")],
    ["Blank eccentricity", against(centering.runout_um, limits.runout_um)],
    ["Blank ovality", against(centering.ovality_um, limits.ovality_um)],
    ["Tailstock offset", against(centering.tailstock_offset_um, limits.tailstock_offset_um)],
  ].slice(job?.tools === "single" ? 1 : 0);
  setList(byId("set-up"), rows, ([name, text]) => [element("dt", {}, name), element("dd", {}, text)]);
}

/**
 * Micrometres take a job; without one the dial shows the force difference itself.
 * @type {(view: View) => Gauge}
 */
function gaugeOf({ centering, offset_limit_um, limits }) {
  const { offset_um, force_difference_n } = centering;
  return offset_um === null && force_difference_n !== null
    ? { value: force_difference_n, limit: limits.force_difference_n, unit: "N" }
    : { value: offset_um, limit: offset_limit_um, unit: "µm" };
}

/** @type {(view: View, gauge: Gauge) => [import("./dom.js").Tone, string]} */
function advise({ job, force_n }, { value, limit, unit }) {
  if (job?.tools === "single") return ["idle", "Not needed for one tool"];
  if (value === null) {
    const measured = "front.radial" in force_n && "rear.radial" in force_n;
    return ["idle", measured ? "Waits for a cut" : "Needs two radial forces"];
  }
  if (limit !== null && Math.abs(value) <= limit) {
    return ["good", `✓ Within ±${amount(limit, unit)}`];
  }
  return ["bad", value > 0 ? "▲ Move it away from you" : "▼ Move it towards you"];
}

/** @type {(sheet: Sheet, gauge: Gauge, end: number) => void} */
function draw(sheet, { value, limit, unit }, end) {
  const [x, y] = [sheet.width / 2, sheet.height / 2];
  const radius = Math.min(x, y) - 0.4 * sheet.rem;
  if (radius <= 0) return;
  const angle = (/** @type {number} */ reading) =>
    Math.max(-1.04, Math.min(1.04, reading / end)) * SWEEP - Math.PI / 2;
  /** @type {(turn: number, share: number) => [number, number]} */
  const at = (turn, share) => [x + Math.cos(turn) * radius * share, y + Math.sin(turn) * radius * share];
  const size = (/** @type {number} */ share) => (radius * share) / sheet.rem;
  const ink = "#14181e";

  sheet.disc(x, y, radius, "#66717f");
  sheet.disc(x, y, radius * 0.955, value === null ? "#8e98a5" : "#f2f3ef");
  if (limit !== null) {
    const band = { colour: "#35b56d", width: radius * 0.16 };
    sheet.arc(x, y, radius * 0.86, angle(-limit), angle(limit), band);
    for (const turn of [angle(-limit), angle(limit)]) {
      sheet.polygon([at(turn, 0.84), at(turn - 0.06, 1), at(turn + 0.06, 1)], "#d5271f");
    }
  }

  // A scale that ends on 2 is lettered in quarters, and any other in fifths.
  const majors = String(end).replace(/^[0.]+/, "").startsWith("2") ? 4 : 5;
  for (let mark = -5 * majors; mark <= 5 * majors; mark++) {
    const reading = (mark * end) / (5 * majors);
    const major = mark % 5 === 0;
    const stroke = { colour: ink, width: radius * (major ? 0.017 : 0.007) };
    sheet.line([at(angle(reading), major ? 0.79 : 0.86), at(angle(reading), 0.94)], stroke);
    if (major) {
      const lettering = { colour: ink, size: size(mark === 0 ? 0.17 : 0.115), bold: true };
      sheet.text(tickLabel(Math.abs(reading)), ...at(angle(reading), 0.655), lettering);
    }
  }
  sheet.text(unit, x, y + radius * 0.72, { colour: ink, size: size(0.15), bold: true });
  const [beside, below] = [radius * 0.52, y + radius * 0.97];
  sheet.text("too far", x - beside, below, { size: 0.95, align: "right" });
  sheet.text("too near", x + beside, below, { size: 0.95, align: "left" });

  if (value !== null) {
    const turn = angle(value);
    const tail = [-0.22, 0.22].map((side) => at(turn + Math.PI + side, 0.18));
    sheet.polygon([at(turn, 0.93), ...tail], Math.abs(value) > (limit ?? Infinity) ? "#d5271f" : ink);
  }
  sheet.disc(x, y, radius * 0.065, ink);
}
