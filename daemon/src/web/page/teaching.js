// Teaching: whether the program is taught, the buttons, and what the monitor made of the parts.

import { request } from "./api.js";
import { answer, send, wire } from "./controls.js";
import { byId, setList, tagged } from "./dom.js";

/**
 * @typedef {import("./api.js").Cycle} Cycle
 * @typedef {import("./api.js").LatheEvent} LatheEvent
 */

/** Far more than come between two looks. */
const EVENTS = 100;

/** @type {LatheEvent[]} About teaching, the newest first. They outlast the events that push them out of reach. */
let told = [];

byId("teach").addEventListener("click", () => {
  const count = byId("teach-count");
  if (count.validity.valid) send("api/teach", { parts: count.valueAsNumber });
  else answer("doubt", `Give a whole number of parts, from ${count.min} to ${count.max}.`);
});
wire("call-off", "api/teach", {
  body: () => ({ parts: 0 }),
  question: () => "Call the teaching off? Nothing is learned from the parts made so far.",
});
wire("undo-teaching", "api/undo-teaching", {
  question: () => "Take back the last teaching of this program?",
});

export async function refreshTeaching() {
  /** @type {LatheEvent[]} */
  const events = await request(`api/events?limit=${EVENTS}`);
  const fresh = events.filter(({ command }) => command === "teach" || command === "undo_teaching");
  const isFresh = (/** @type {LatheEvent} */ old) => fresh.some((it) => it.t_s === old.t_s && it.message === old.message);
  const all = [...fresh, ...told.filter((old) => !isFresh(old))];
  // The last answer is all that was said at its moment, and the parts that were refused on the way.
  const end = all.findIndex(({ t_s, part }) => t_s !== all[0].t_s && part === undefined);
  told = end < 0 ? all : all.slice(0, end);
}

/** @type {(cycle: Cycle, live: boolean) => void} */
export function showTeaching(cycle, live) {
  const { taught, teaching } = cycle;
  setList(byId("taught"), [standing(cycle)], ([tone, text]) => tagged("span", tone, text));
  byId("teach-progress").hidden = !teaching;
  if (teaching) Object.assign(byId("teach-progress"), { max: teaching.asked, value: teaching.made });
  byId("teach-form").hidden = !live || Boolean(teaching);
  byId("call-off").hidden = !live || !teaching;
  byId("undo-teaching").hidden = !live || !taught || Boolean(teaching);
  byId("teach").classList.toggle("primary", !taught);
  setList(byId("teach-answers"), told, ({ state, message }) => tagged("li", state === "refused" ? "doubt" : "idle", message));
}

/** @type {(cycle: Cycle) => [import("./dom.js").Tone, string]} */
function standing({ taught, teaching }) {
  if (teaching) return ["idle", `Teaching: ${teaching.made} of ${teaching.asked} parts made`];
  return taught ? ["good", "Taught"] : ["doubt", "Not taught: a missing or a heavy cut would go unnoticed"];
}
