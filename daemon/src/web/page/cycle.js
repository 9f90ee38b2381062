// The Live tab where parts are followed: the control, the part under way, and which other panels
// have anything to show.

import { request } from "./api.js";
import { byId, element, setList, setText, tagged } from "./dom.js";
import { showOperations } from "./operations.js";
import { showTeaching } from "./teaching.js";
import { showTools } from "./tools.js";
import { amount, capital, verdict } from "./words.js";

/**
 * @typedef {import("./api.js").Status} Status
 * @typedef {import("./api.js").View} View
 * @typedef {import("./api.js").Cycle} Cycle
 * @typedef {import("./api.js").Part} Part
 */

/** @type {Record<string, (view: View) => boolean>} By the id of what would otherwise stand empty. */
const HAS_DATA = {
  centering: ({ centering }) => centering.force_difference_n != null,
  forces: ({ force_n }) => Object.keys(force_n).length > 0,
  vibration: ({ vibration }) => vibration.spectra.length > 0,
  part: ({ forecast }) => forecast?.length > 0,
  "zero-action": ({ force_n }) => Object.keys(force_n).length > 0,
  "plan-tab": ({ job }) => job !== null,
};

/** @type {Set<string>} What has had data stays, so that the layout does not jump between cuts. */
const filled = new Set();
/** @type {?Part} The newest stored part, with its traces. */
let lastPart = null;
/** Its row in the list of parts, which changes whenever it does. */
let lastRow = "";
/** @type {?Cycle} The part under way as it was last seen, which stays up until the store has it. */
let lastSeen = null;

/** @type {(cycle: ?Cycle) => ?Part} The part that has just ended, until the next begins. */
export const endedPart = (cycle) =>
  cycle && !cycle.in_progress && lastPart?.number === cycle.part ? lastPart : null;

export async function refreshLastPart() {
  /** @type {Part[]} */
  const [newest] = await request("api/parts?limit=1");
  const row = JSON.stringify(newest ?? null);
  if (row === lastRow) return;
  lastPart = newest ? await request(`api/parts/${newest.number}`) : null;
  lastRow = row;
}

/**
 * Called on every tab, since it also chooses the tabs and the controls.
 * @type {(status: Status) => void}
 */
export function arrange({ cycle, view }) {
  const { dataset } = document.body;
  if (dataset.parts !== String(Boolean(cycle))) dataset.parts = String(Boolean(cycle));
  for (const [id, hasData] of Object.entries(HAS_DATA)) {
    if (hasData(view)) filled.add(id);
    const hidden = Boolean(cycle) && !filled.has(id);
    if (byId(id).hidden !== hidden) byId(id).hidden = hidden;
  }
  if (Object.keys(view.force_n).some((signal) => signal.startsWith("rear."))) dataset.rear ??= "true";
}

/** @type {(status: Status, hasTraces: boolean) => void} */
export function showCycle({ cycle, control, live }, hasTraces) {
  if (!cycle) return;
  showControl(control);
  if (hasTraces) showPart(cycle);
  showTeaching(cycle, live);
  showTools(cycle, control?.tool ?? null, live);
}

/** @type {(control: ?import("./api.js").Control) => void} */
function showControl(control) {
  byId("control").hidden = !control;
  if (!control) return;
  const { connected, program, tool, rpm, execution, spindle_load_percent } = control;
  setList(byId("control-link"), [connected], (is) => tagged("span", is ? "good" : "bad", is ? "Connected" : "Lost"));
  setText(byId("control-program"), program ?? "–");
  setText(byId("control-tool"), tool ?? "–");
  setText(byId("control-rpm"), amount(rpm, "rpm"));
  setText(byId("control-load"), amount(spindle_load_percent, "%"));
  setText(byId("control-execution"), capital(execution ?? "–"));
}

/** @type {(cycle: Cycle) => void} */
function showPart(cycle) {
  if (cycle.in_progress) lastSeen = cycle;
  const ended = endedPart(cycle);
  if (ended && ended.program === cycle.program) {
    const { tone, text } = verdict(ended);
    setList(byId("making-title"), [[cycle.part, text]], () => [
      element("b", {}, `Part ${cycle.part}`),
      tagged("span", tone, text),
    ]);
    return showOperations(ended.operations);
  }
  const shown = lastSeen?.part === cycle.part && lastSeen.program === cycle.program ? lastSeen : null;
  const title = shown ? [`Part ${cycle.part}`, cycle.in_progress ? "under way" : "has ended"] : ["Next part", ""];
  setList(byId("making-title"), [title], ([name, how]) => [element("b", {}, name), element("span", {}, how)]);
  showOperations((shown ?? cycle).operations);
}
