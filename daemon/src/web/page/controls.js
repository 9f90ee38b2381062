// The operator's buttons. Each goes to the monitor, whose answer is shown in its own words.

import { request } from "./api.js";
import { byId, element, setList, setText, tagged } from "./dom.js";
import { unacknowledgedKind } from "./state.js";
import { capital, headline, spoken, when } from "./words.js";

/**
 * @typedef {import("./api.js").Status} Status
 * @typedef {import("./api.js").LatheEvent} LatheEvent
 * @typedef {import("./dom.js").Tone} Tone
 */

const ANSWER_MS = 7000;

/** @type {Record<string, Tone>} By an event's state. */
const TONES = { raised: "bad", lost: "bad", refused: "doubt", cleared: "good", connected: "good" };

let cutting = false;
let answerTimer = 0;

/** @type {(tone: Tone, text: string) => void} */
export function answer(tone, text) {
  const box = byId("answer");
  box.dataset.tone = tone;
  box.replaceChildren(tagged("span", tone, capital(text)));
  box.hidden = false;
  clearTimeout(answerTimer);
  answerTimer = setTimeout(() => (box.hidden = true), ANSWER_MS);
}

/** @type {(question: string) => Promise<boolean>} */
export function confirmed(question) {
  const dialog = byId("confirm");
  setText(byId("question"), question);
  dialog.returnValue = "no";
  dialog.showModal();
  return new Promise((resolve) => (dialog.onclose = () => resolve(dialog.returnValue === "yes")));
}

/**
 * @param {string} id The button.
 * @param {string} path
 * @param {{body?: () => object, question?: () => string | false}} [options] A question is put
 *   before whatever a stray touch could spoil.
 */
export function wire(id, path, { body, question } = {}) {
  byId(id).addEventListener("click", async () => {
    const asked = question?.();
    if (!asked || (await confirmed(asked))) await send(path, body?.());
  });
}

/** @type {(path: string, body?: object) => Promise<void>} */
export async function send(path, body) {
  try {
    answer("good", (await request(path, { method: "POST", body })).message);
  } catch (error) {
    const { message, passToConfirm } = error;
    if (passToConfirm === undefined) answer("doubt", message);
    else if (await confirmed(`${message} Mark it as good?`)) await send(path, { confirm: passToConfirm });
  }
}

wire("acknowledge", "api/acknowledge", { body: () => ({ kind: unacknowledgedKind() }) });
wire("acknowledge-all", "api/acknowledge");
wire("zero", "api/zero", {
  question: () => cutting && "A cut seems to be under way. Are the tools clear of the work?",
});
wire("mark-good", "api/mark-good");
wire("undo-baseline", "api/undo-baseline", {
  question: () => "Take back the pass that was last marked as good for this job?",
});
wire("measure", "api/measure", {
  question: () => "The stylus will move. Is the spindle stopped, and the tester on the part?",
});
for (const side of ["front", "rear", null]) {
  wire(`new-${side ?? "both"}`, "api/tool-change", {
    body: () => ({ side }),
    question: () => `Forget the wear of ${side ? `the ${side} tool` : "both tools"}?`,
  });
}

/** @type {(status: Status) => void} */
export function showControls({ live, can_measure, view }) {
  cutting = view.cutting;
  byId("read-only").hidden = live;
  for (const fieldset of byId("controls").querySelectorAll("fieldset")) fieldset.disabled = !live;
  byId("acknowledge-all").disabled = view.alarms.every(({ acknowledged }) => acknowledged);
  byId("new-rear").hidden = byId("new-both").hidden = view.job?.tools === "single";
  byId("measure").disabled = !can_measure || cutting;
  const hint = can_measure
    ? "Starts the Surftest, between cuts. The result joins the last pass."
    : "Needs a Surftest among the instruments.";
  setText(byId("measure-hint"), hint);
  setText(byId("job-pending"), view.job_pending ? "a change waits for the end of this pass" : "");
}

export async function refreshEvents() {
  /** @type {LatheEvent[]} */
  const events = await request("api/events?limit=30");
  setList(byId("events"), events, ({ time_ms = 0, kind, state, message }) => {
    const name = state === "raised" ? headline(kind) : `${spoken(kind)} ${state}`;
    const what = tagged("td", TONES[state] ?? "idle", name);
    return element("tr", {}, element("td", {}, when(time_ms)), what, element("td", {}, capital(message)));
  });
}
