// The spectrum, with the spectrogram falling away below it on the same frequency axis.

import { COLOUR, Sheet, linear, logarithmic, roundUp, ticks } from "./canvas.js";
import { byId, element, setList, setText } from "./dom.js";
import { COLUMNS, RAMP, SPAN_S, Waterfall } from "./waterfall.js";
import { amount, figure } from "./words.js";

/**
 * @typedef {import("./api.js").View} View
 * @typedef {import("./api.js").Spectrum} Spectrum
 * @typedef {import("./canvas.js").Box} Box
 * @typedef {import("./canvas.js").Scale} Scale
 */

const DECADES = 4;
/** Runout, ovality and three-jaw lobing. Higher orders would crowd the whole axis. */
const ORDERS = [1, 2, 3];

const waterfall = new Waterfall();
const picker = byId("channel");

/** @type {?{spectrum: Spectrum, lowHz: number, highHz: number, levels: number[]}} */
let latest = null;
/** What the spectrogram holds: a channel and its axis. */
let held = "";
/** The channel that the operator picked. Until then, the monitor's first is shown. */
let chosen = "";

picker.addEventListener("change", () => (chosen = picker.value));

/**
 * Called on every tab, so that the spectrogram is whole on coming back.
 * @type {(view: View) => void}
 */
export function rememberSpectrum({ t_s, vibration: { spectra } }) {
  const usable = spectra.filter(({ amplitudes }) => amplitudes.length > 4);
  const spectrum = usable.find(({ signal }) => signal === chosen) ?? usable[0];
  latest = null;
  if (!spectrum) return;
  const signals = usable.map(({ signal }) => signal).sort();
  setList(picker, signals, (signal) => element("option", {}, signal));
  picker.hidden = false;
  if (picker.value !== spectrum.signal) picker.value = spectrum.signal;

  // The fitted sample rate wanders a little; the axis must not.
  const highHz = Number((spectrum.step_hz * (spectrum.amplitudes.length - 1)).toPrecision(2));
  const lowHz = roundUp(0.9 * spectrum.step_hz);
  const key = `${spectrum.signal} ${lowHz} ${highHz}`;
  if (key !== held) waterfall.clear();
  held = key;
  latest = { spectrum, lowHz, highHz, levels: levelsByColumn(spectrum, lowHz, highHz) };
  waterfall.add(t_s, latest.levels);
}

/** @type {(view: View) => void} */
export function showSpectrum(view) {
  const sheet = new Sheet(byId("spectrum"));
  setText(byId("baseline"), view.has_baseline ? "with a baseline" : "no baseline");
  if (!latest) return sheet.excuse("No vibration is being measured");
  const { spectrum, lowHz, highHz, levels } = latest;

  const whole = sheet.inset(1.4, 1.2, 2.4, 4.2);
  const divide = whole.top + (whole.bottom - whole.top) * 0.58;
  const upper = { ...whole, bottom: divide - 0.5 * sheet.rem };
  const lower = { ...whole, top: divide + 0.5 * sheet.rem };
  const x = logarithmic(lowHz, highHz, whole.left, whole.right);
  const high = Math.ceil(Math.max(waterfall.loudest, -2));
  const low = high - DECADES;
  const y = linear(low, high, upper.bottom, upper.top);

  const decades = ticks(low, high, (upper.bottom - upper.top) / sheet.rem).filter(Number.isInteger);
  const unit = spectrum.signal.startsWith("accel") ? "m/s²" : spectrum.signal === "displacement" ? "µm" : "N";
  const amplitudes = decades.map((decade) => 10 ** decade);
  sheet.axisBeside(upper, (value) => y(Math.log10(value)), amplitudes, `Level (${unit})`);
  drawBands(sheet, upper, x, view.vibration.bands.filter(({ signal }) => signal === spectrum.signal));

  const across = linear(-0.5, COLUMNS - 0.5, whole.left, whole.right);
  const curve = levels.map((level, column) => [across(column), y(Math.max(level, low))]);
  const floor = [[whole.right, upper.bottom], [whole.left, upper.bottom]];
  sheet.polygon([...curve, ...floor], `${COLOUR.text}22`);
  sheet.line(curve, { colour: COLOUR.text, width: 1.5 });
  drawRamp(sheet, upper);

  sheet.fill(lower, COLOUR.ground);
  const [width, height] = [lower.right - lower.left, lower.bottom - lower.top];
  sheet.pen.drawImage(waterfall.paint(low, high), lower.left, lower.top, width, height);
  const ago = linear(0, SPAN_S, lower.top, lower.bottom);
  sheet.axisBeside(lower, ago, ticks(0, SPAN_S, 2), "Ago (s)", false);
  const crowded = x(2 * lowHz) - x(lowHz) < 1.1 * sheet.measure(figure(highHz));
  sheet.axisBelow(lower, x, frequencyTicks(lowHz, highHz, crowded ? [1, 3] : [1, 2, 5]), "Frequency (Hz)");
  drawMarks(sheet, whole, x, view, lowHz, highHz);
}

/**
 * Spreads the bins over a logarithmic axis: between them where they are sparse, and the highest
 * of them where they are dense.
 * @type {(spectrum: Spectrum, lowHz: number, highHz: number) => number[]}
 */
function levelsByColumn({ step_hz, amplitudes }, lowHz, highHz) {
  const last = amplitudes.length - 1;
  const bin = (/** @type {number} */ column) =>
    Math.min(last, (lowHz * (highHz / lowHz) ** (column / COLUMNS)) / step_hz);
  const level = (/** @type {number} */ index) => Math.log10(Math.max(amplitudes[index], 1e-12));
  return Array.from({ length: COLUMNS }, (_, column) => {
    const middle = bin(column + 0.5);
    const [below, above] = [level(Math.floor(middle)), level(Math.ceil(middle))];
    let highest = below + (above - below) * (middle % 1);
    for (let index = Math.ceil(bin(column)); index < bin(column + 1); index++) {
      highest = Math.max(highest, level(index));
    }
    return highest;
  });
}

/** @type {(lowHz: number, highHz: number, steps: number[]) => number[]} */
function frequencyTicks(lowHz, highHz, steps) {
  const all = [1, 10, 100, 1e3, 1e4, 1e5].flatMap((decade) => steps.map((step) => step * decade));
  return all.filter((hz) => hz >= lowHz && hz <= highHz);
}

/** @type {(sheet: Sheet, box: Box, x: Scale, bands: import("./api.js").Band[]) => void} */
function drawBands(sheet, box, x, bands) {
  for (const { name, low_hz, high_hz, rms, limit_rms } of bands) {
    const [left, right] = [x(low_hz) + 1, Math.min(x(high_hz), box.right) - 1];
    if (right <= left) continue;
    const over = limit_rms !== null && rms > limit_rms;
    sheet.fill({ ...box, left, right }, over ? `${COLOUR.bad}44` : `${COLOUR.quiet}14`);
    const label = over ? `▲ ${name}` : name;
    if (sheet.measure(label) < right - left) {
      const colour = over ? COLOUR.bad : COLOUR.quiet;
      sheet.text(label, (left + right) / 2, box.top + 0.6 * sheet.rem, { colour });
    }
  }
}

/**
 * The spectrogram's key: each colour stands beside the level that it means.
 * @type {(sheet: Sheet, box: Box) => void}
 */
function drawRamp(sheet, box) {
  const ramp = sheet.pen.createLinearGradient(0, box.bottom, 0, box.top);
  RAMP.forEach((rgb, index) => ramp.addColorStop(index / (RAMP.length - 1), `rgb(${rgb})`));
  sheet.fill({ ...box, left: box.right + 0.3 * sheet.rem, right: box.right + 0.9 * sheet.rem }, ramp);
}

/** @type {(sheet: Sheet, box: Box, x: Scale, view: View, lowHz: number, highHz: number) => void} */
function drawMarks(sheet, box, x, { rpm, vibration }, lowHz, highHz) {
  const orders = ORDERS.map((order) => ({
    hz: (order * (rpm ?? 0)) / 60,
    label: `${order}×`,
    stroke: { colour: COLOUR.front, dash: [2, 4] },
  }));
  const modes = vibration.modes_hz.map((hz) => ({
    hz,
    label: `mode ${amount(hz, "Hz")}`,
    stroke: { colour: COLOUR.mode, dash: [7, 4] },
  }));
  /** @type {number[][]} The stretches that labels have taken. */
  const taken = [];
  for (const { hz, label, stroke } of [...orders, ...modes]) {
    if (hz < lowHz || hz > highHz) continue;
    sheet.upright(box, x(hz), stroke);
    const half = sheet.measure(label) / 2 + 1;
    const middle = Math.min(x(hz), sheet.width - half);
    if (taken.some(([from, to]) => middle + half > from && middle - half < to)) continue;
    taken.push([middle - half, middle + half]);
    sheet.text(label, middle, box.top - 0.6 * sheet.rem, { colour: stroke.colour });
  }
}
