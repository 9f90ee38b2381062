// The shaft seen from above, with the tools on it, and its diameter error on the same axis.

import { COLOUR, Sheet, linear, ticks } from "./canvas.js";
import { byId, setText } from "./dom.js";
import { amount } from "./words.js";

/**
 * @typedef {import("./api.js").View} View
 * @typedef {import("./api.js").Job} Job
 * @typedef {import("./canvas.js").Box} Box
 * @typedef {import("./canvas.js").Scale} Scale
 */

const PREDICTED = { colour: COLOUR.quiet, width: 2, dash: [7, 5] };
const INFERRED = { colour: COLOUR.text, width: 3 };
const TOLERANCE = { colour: COLOUR.good, width: 1.5 };
const IRON = "#4b596b";

/** @type {(view: View) => void} */
export function showShaft(view) {
  const { job, forecast, trace, limits } = view;
  const sheet = new Sheet(byId("shaft"));
  const inferred = trace.map((point) => [point.x_mm ?? NaN, point.inferred_error_um ?? NaN]);
  const [least, most] = extent(inferred);
  const allowed = limits.tolerance_um === null ? "no tolerance set" : `tolerance ${amount(limits.tolerance_um, "µm")}`;
  const found = most >= least ? `Spread ${amount(most - least, "µm")}, ${allowed}` : allowed;
  setText(byId("spread"), job ? found : "");
  if (!job) return sheet.excuse("Enter the job under Controls to see the shaft");

  const box = sheet.inset(3.6, 7.5, 2.4, 3.8);
  const x = linear(0, job.shaft.length_mm, box.left, box.right);
  drawLathe(sheet, x, job, view);

  // The tool is set to size, so the tolerance lies about the middle of the error.
  const [lowest, highest] = extent([...forecast, ...inferred]);
  const middle = highest >= lowest ? (lowest + highest) / 2 : 0;
  const half = (limits.tolerance_um ?? 0) / 2;
  const reach = 1.15 * Math.max(half, highest - middle, 5);
  const y = linear(middle - reach, middle + reach, box.bottom, box.top);
  const rows = (box.bottom - box.top) / sheet.rem;
  sheet.axisBeside(box, y, ticks(middle - reach, middle + reach, rows), "Error (µm)");
  const columns = (box.right - box.left) / (4 * sheet.rem);
  sheet.axisBelow(box, x, ticks(0, job.shaft.length_mm, columns), "Distance from the headstock (mm)");

  const key = [["Inferred", INFERRED], ["Predicted", PREDICTED]];
  if (half > 0) {
    sheet.fill({ ...box, top: y(middle + half), bottom: y(middle - half) }, `${COLOUR.good}1c`);
    for (const edge of [middle - half, middle + half]) sheet.level(box, y(edge), TOLERANCE);
    key.push(["Tolerance", TOLERANCE]);
  }
  const placed = (/** @type {number[][]} */ points) => points.map(([mm, um]) => [x(mm), y(um)]);
  sheet.line(placed(forecast), PREDICTED);
  sheet.line(placed(inferred), INFERRED);
  if (view.cutting && view.x_mm !== null) {
    sheet.upright(box, x(onShaft(job, view.x_mm)), { colour: COLOUR.front, dash: [2, 3] });
  }
  key.forEach(([name, stroke], row) => {
    const [left, level] = [box.right + 0.8 * sheet.rem, box.top + (0.6 + 1.2 * row) * sheet.rem];
    sheet.level({ ...box, left, right: left + 1.3 * sheet.rem }, level, stroke);
    sheet.text(name, left + 1.7 * sheet.rem, level, { align: "left" });
  });
}

/**
 * The least and the most of the finite heights.
 * @type {(points: number[][]) => [number, number]}
 */
function extent(points) {
  const heights = points.map(([, height]) => height).filter(Number.isFinite);
  return [Math.min(...heights), Math.max(...heights)];
}

/** @type {(job: Job, x_mm: number) => number} */
const onShaft = (job, x_mm) => Math.max(0, Math.min(job.shaft.length_mm, x_mm));

/** @type {(sheet: Sheet, x: Scale, job: Job, view: View) => void} */
function drawLathe(sheet, x, job, { cutting, x_mm }) {
  const { rem } = sheet;
  const { length_mm, diameter_mm, mounting, step: steps } = job.shaft;
  const axis = 1.7 * rem;
  /** @type {(left: number, right: number, half: number) => Box} */
  const bar = (left, right, half) => ({ left, right, top: axis - half, bottom: axis + half });
  /** @type {(tip: number, way: number) => void} */
  const centre = (tip, way) => {
    const base = tip + way * 0.9 * rem;
    sheet.polygon([[tip, axis], [base, axis - 0.5 * rem], [base, axis + 0.5 * rem]], COLOUR.quiet);
    sheet.fill(bar(base, base + way * 1.6 * rem, 0.9 * rem), IRON);
  };
  if (mounting === "centres") centre(x(0), -1);
  else sheet.fill(bar(x(0) - 2 * rem, x(0), 1.3 * rem), IRON);
  if (mounting !== "chuck") centre(x(length_mm), 1);

  const widest = Math.max(diameter_mm, ...steps.map((step) => step.diameter_mm));
  const ends = [0, length_mm, ...steps.flatMap((step) => [step.from_mm, step.to_mm])];
  const turned = cutting && x_mm !== null ? [job.start_mm ?? length_mm, onShaft(job, x_mm)] : [];
  const halfAt = (/** @type {number} */ mm) => {
    const step = steps.find(({ from_mm, to_mm }) => mm >= from_mm && mm <= to_mm);
    return (0.6 * rem * (step?.diameter_mm ?? diameter_mm)) / widest;
  };
  [...ends, ...turned].sort((a, b) => a - b).forEach((from, index, all) => {
    const to = all[index + 1] ?? from;
    const mm = (from + to) / 2;
    const done = mm > Math.min(...turned) && mm < Math.max(...turned);
    sheet.fill(bar(x(from), x(to), halfAt(mm) * (done ? 0.8 : 1)), done ? "#dfe5ec" : "#76828f");
  });
  for (const { at_mm } of job.steady) {
    sheet.fill(bar(x(at_mm) - 0.2 * rem, x(at_mm) + 0.2 * rem, 1.2 * rem), IRON);
  }

  if (turned.length === 0) return;
  const mm = turned[1];
  /** @type {(way: number, colour: string) => void} */
  const tool = (way, colour) => {
    const [tip, heel] = [0.8 * halfAt(mm), 1.5 * rem].map((reach) => axis + way * reach);
    sheet.polygon([[x(mm), tip], [x(mm) - 0.5 * rem, heel], [x(mm) + 0.5 * rem, heel]], colour);
  };
  tool(1, COLOUR.front);
  if (job.tools !== "single") tool(-1, COLOUR.rear);
  const lettering = { colour: COLOUR.text, align: /** @type {const} */ ("left"), bold: true };
  sheet.text(amount(mm, "mm"), x(mm) + 0.8 * rem, axis + 1.25 * rem, lettering);
}
