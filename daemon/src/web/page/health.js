// The strip at the foot of the page: each instrument, the recording and the database.

import { byId, setList, tagged } from "./dom.js";
import { amount } from "./words.js";

/**
 * @typedef {import("./api.js").Status} Status
 * @typedef {[import("./dom.js").Tone, string]} Line
 */

/** How long a loss of samples is shown as a doubt. */
const RECENT_MS = 10_000;

/** @type {Map<string, {missing: number, sinceMs: number}>} By instrument. */
const losses = new Map();

/** @type {(status: Status) => void} */
export function showHealth({ live, view, control, storage, database }) {
  const lines = view.instruments.map(instrumentLine);
  if (control) lines.push(control.connected ? ["good", "Control"] : ["bad", "Control: not connected"]);
  if (live) lines.push(storageLine(storage), databaseLine(database));
  else lines.push(["idle", `Replay, at ${amount(view.t_s, "s")}`]);
  setList(byId("health"), lines, ([tone, text]) => tagged("li", tone, text));
}

/** @type {(instrument: import("./api.js").Instrument) => Line} */
function instrumentLine({ name, connected, nominal_rate_hz, fitted_rate_hz, lost }) {
  if (!connected) return [nominal_rate_hz > 0 ? "bad" : "idle", `${name}: not connected`];
  const rate = nominal_rate_hz > 0 ? amount(fitted_rate_hz ?? nominal_rate_hz, "Hz") : "ready";
  const missing = Object.values(lost).reduce((sum, frames) => sum + frames, 0);
  const loss = losses.get(name) ?? { missing, sinceMs: -Infinity };
  if (missing > loss.missing) loss.sinceMs = performance.now();
  losses.set(name, { ...loss, missing });
  const tone = performance.now() - loss.sinceMs < RECENT_MS ? "doubt" : "good";
  return [tone, `${name}: ${rate}${missing > 0 ? `, ${missing} samples lost` : ""}`];
}

/** @type {(storage: Status["storage"]) => Line} */
function storageLine({ problem, recording }) {
  if (problem) return ["bad", `Storage: ${problem}`];
  return recording ? ["good", "Recording"] : ["idle", "Not recording"];
}

/** @type {(database: Status["database"]) => Line} */
function databaseLine(database) {
  if (!database) return ["idle", "InfluxDB: not used"];
  const { problem, waiting, rejected, dropped } = database;
  if (problem) return ["bad", `InfluxDB: ${problem}; ${waiting} points wait`];
  const lost = rejected + dropped;
  return lost > 0 ? ["doubt", `InfluxDB: ${lost} points lost`] : ["good", "InfluxDB"];
}
