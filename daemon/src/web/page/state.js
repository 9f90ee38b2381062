// The one large state at the top of the page. The daemon decides it; this only words it.

import { byId, element, setList, setText } from "./dom.js";
import { capital, duration, headline, verdict } from "./words.js";

/**
 * @typedef {import("./api.js").Status} Status
 * @typedef {import("./api.js").View} View
 * @typedef {import("./api.js").Alarm} Alarm
 * @typedef {import("./api.js").Pass} Pass
 * @typedef {import("./api.js").Part} Part
 * @typedef {import("./api.js").Cycle} Cycle
 *
 * @typedef {object} State
 * @property {import("./dom.js").Tone} tone
 * @property {string} title
 * @property {string} [remedy] Without one, the first reason takes its place.
 * @property {string} [evidence]
 * @property {string[]} [reasons]
 * @property {Alarm} [alarm] The one that the title names.
 */

/** The alarms that the banner has room to name beside the one on show. */
const OTHERS_SHOWN = 3;

/** @type {?string} */
let kindToAcknowledge = null;

/** The kind of the alarm on show, if it waits to be acknowledged. */
export const unacknowledgedKind = () => kindToAcknowledge;

/** @type {(status: Status, lastPass: ?Pass, lastPart: ?Part) => void} */
export function showState(status, lastPass, lastPart) {
  const state = judge(status, lastPass, lastPart);
  const others = status.view.alarms.filter((alarm) => alarm !== state.alarm);
  show(state, [...new Set(others.map(({ event }) => headline(event.kind)))]);
  kindToAcknowledge = status.live && state.alarm?.acknowledged === false ? state.alarm.event.kind : null;
  byId("acknowledge").hidden = !kindToAcknowledge;
  document.body.dataset.lost = "false";
}

/** @type {(silenceS: number) => void} */
export function showLost(silenceS) {
  const remedy = "Check the network, and that lathewatch is running.";
  const evidence = `Nothing has come for ${duration(silenceS)}. The page keeps trying.`;
  show({ tone: "stale", title: "No connection", remedy, evidence }, []);
  byId("acknowledge").hidden = true;
  document.body.dataset.lost = "true";
}

/** @type {(state: State, others: string[]) => void} */
function show({ tone, title, reasons = [], remedy = reasons[0] ?? "", evidence = "" }, others) {
  byId("state").dataset.tone = tone;
  document.body.dataset.stale = String(tone === "stale");
  setText(byId("headline"), title);
  setText(byId("remedy"), capital(remedy));
  setText(byId("evidence"), capital(evidence));
  const unsaid = reasons.filter((reason) => !`${remedy} ${evidence}`.includes(reason));
  setList(byId("reasons"), unsaid, (reason) => element("li", {}, capital(reason)));
  const lines = others.map((name) => `Also: ${name}`);
  if (lines.length > OTHERS_SHOWN) {
    lines.splice(OTHERS_SHOWN - 1, Infinity, `and ${others.length - OTHERS_SHOWN + 1} more`);
  }
  setList(byId("other-alarms"), lines, (line) => element("li", {}, line));
  const tabTitle = `${title} · lathewatch`;
  if (document.title !== tabTitle) document.title = tabTitle;
}

/** @type {(status: Status, lastPass: ?Pass, lastPart: ?Part) => State} */
function judge({ state, reasons, moving, ended, view, control, cycle }, lastPass, lastPart) {
  if (ended) {
    return { tone: "stale", title: "End of the replay", remedy: "Its passes are under History." };
  }
  if (!moving) {
    const remedy = "These readings are old. Look at the log of lathewatch, and restart it.";
    return { tone: "stale", title: "Monitor stalled", remedy };
  }
  switch (state) {
    case "alarm": {
      const alarm = mostUrgent(view.alarms.filter(({ event }) => event.kind !== "sensor"));
      return { tone: "alarm", title: "Alarm", ...(alarm && alarmed(alarm)), reasons };
    }
    case "blind":
      return { ...blind(view, control), reasons };
    case "good":
      return { tone: "good", title: "Cutting well", remedy: cycle ? partLine(cycle) : `Pass ${view.pass}`, reasons };
    case "idle":
      return cycle ? betweenCuts(cycle, lastPart) : idle(view.job !== null, lastPass);
    default:
      return { tone: "doubt", title: "Cutting, unsure", reasons };
  }
}

/** @type {(alarms: Alarm[]) => Alarm | undefined} */
const mostUrgent = (alarms) => alarms.find(({ acknowledged }) => !acknowledged) ?? alarms[0];

/** @type {(view: View, control: Status["control"]) => State} */
function blind({ instruments, alarms }, control) {
  if (control?.connected === false) {
    return { tone: "doubt", title: "Blind: Control lost", remedy: "Check the network, and the control's adapter." };
  }
  if (control && instruments.length === 0) return { tone: "doubt", title: "Blind: No spindle load" };
  if (instruments.length === 0) {
    const remedy = "Add an [[instrument]] to the settings, and start lathewatch again.";
    return { tone: "doubt", title: "Blind: No instruments", remedy };
  }
  // A roughness tester sends no samples, and is rightly switched off between parts.
  const samplers = instruments.filter(({ nominal_rate_hz }) => nominal_rate_hz > 0);
  const lost = samplers.filter(({ connected }) => !connected);
  const remedy = `Check the cable and power of: ${lost.map(({ name }) => name).join(", ")}.`;
  if (lost.length > 0 && lost.length === samplers.length) {
    return { tone: "stale", title: "Blind: No signal", remedy };
  }
  const alarm = mostUrgent(alarms.filter(({ event }) => event.kind === "sensor"));
  if (alarm) {
    // Only the message names the channel, so it takes the line that every tab shows.
    const { message, remedy: evidence } = alarm.event;
    return { tone: "doubt", title: "Blind: Sensor fault", remedy: message, evidence, alarm };
  }
  if (lost.length > 0) return { tone: "doubt", title: "Blind: Instrument lost", remedy };
  return { tone: "doubt", title: "Blind" };
}

/** @type {(alarm: Alarm) => State} */
function alarmed(alarm) {
  const { kind, message, remedy, confidence } = alarm.event;
  const notes = [
    remedy && message,
    confidence && `${capital(confidence)} confidence.`,
    alarm.acknowledged && "Acknowledged.",
  ];
  return {
    tone: alarm.acknowledged ? "bad" : "alarm",
    title: headline(kind),
    remedy: remedy ?? message,
    evidence: notes.filter(Boolean).join(" "),
    alarm,
  };
}

/**
 * An alarm clears with its pass, which is just when the machinist is free to act on it. So the
 * remedy stays up until the next cut.
 * @type {(hasJob: boolean, lastPass: ?Pass) => State}
 */
function idle(hasJob, lastPass) {
  const noJob = hasJob ? "" : "No job is set. Enter one under Controls, to get micrometres.";
  if (!lastPass) {
    return { tone: "idle", title: "Idle", remedy: "Waiting for a cut.", evidence: noJob };
  }
  const { number, alarms } = lastPass.summary;
  const outcome = `Pass ${number}: ${verdict(lastPass.summary).text.toLowerCase()}.`;
  const advice = alarms.find(({ kind, remedy }) => remedy && kind !== "sensor")?.remedy;
  const evidence = advice ? outcome : noJob;
  return { tone: "idle", title: "Idle", remedy: advice ?? outcome, evidence, reasons: lastPass.reasons };
}

/** @type {(cycle: Cycle) => string} */
function partLine({ part, taught, teaching }) {
  if (teaching) return `Part ${part}, while teaching`;
  return taught ? `Part ${part}` : `Part ${part}, not taught`;
}

/**
 * As `idle`, with the part in the place of the pass.
 * @type {(cycle: Cycle, lastPart: ?Part) => State}
 */
function betweenCuts(cycle, lastPart) {
  if (cycle.in_progress) return { tone: "idle", title: "Between cuts", remedy: partLine(cycle) };
  if (!lastPart) return { tone: "idle", title: "Idle", remedy: "Waiting for a part." };
  const { number, alarms, reasons } = lastPart;
  const outcome = `Part ${number}: ${verdict(lastPart).text.toLowerCase()}.`;
  const advice = alarms.find(({ remedy }) => remedy)?.remedy;
  return { tone: "idle", title: "Idle", remedy: advice ?? outcome, evidence: advice ? outcome : "", reasons };
}
