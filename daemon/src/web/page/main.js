// Asks the daemon for its status ten times a second, and hands it to the tab on show. The page
// asks only once it has drawn the last answer, so a slow tablet falls behind nothing.

import { request } from "./api.js";
import { showArticle } from "./article.js";
import { refreshEvents, showControls } from "./controls.js";
import { arrange, endedPart, refreshLastPart, showCycle } from "./cycle.js";
import { showCentering } from "./dial.js";
import { byId, setText } from "./dom.js";
import { rememberForces, showForces } from "./forces.js";
import { showHealth } from "./health.js";
import { LEDGERS } from "./history.js";
import { loadJobs } from "./job.js";
import { showShaft } from "./shaft.js";
import { rememberSpectrum, showSpectrum } from "./spectrum.js";
import { showLost, showState } from "./state.js";
import { refreshTeaching } from "./teaching.js";
import { amount } from "./words.js";

/** @typedef {import("./api.js").Status} Status */

const TABS = ["live", "controls", "history", "parts", "plan"];
/** @type {Record<string, (view: import("./api.js").View) => void>} By the id of the panel. */
const PANELS = { centering: showCentering, forces: showForces, vibration: showSpectrum, part: showShaft };
const STATUS_MS = 100;
/** The curves along the shaft and the operations are most of a status, and change slowly. */
const CURVES_MS = 500;
const STORE_MS = 1500;
/** After this long with no answer, the page says so. */
const LOST_MS = 2000;

let tab = TABS[0];
/** @type {?Status} */
let status = null;
/** @type {?import("./api.js").Pass} */
let lastPass = null;
/** @type {?number} When the oldest unanswered request was made. */
let askedMs = null;
let wasSilent = false;
let curvesMs = -Infinity;
/** The job that the Plan tab shows. */
let planned = "";

/**
 * Runs `step` for ever, at most once in `periodMs` and never two at once.
 * @type {(periodMs: number, step: () => Promise<void>) => Promise<never>}
 */
async function repeat(periodMs, step) {
  for (;;) {
    const period = new Promise((resolve) => setTimeout(resolve, periodMs));
    await step().catch(reportError);
    await period;
  }
}

async function followStatus() {
  const curves = !status || (tab === "live" && performance.now() - curvesMs >= CURVES_MS);
  /** @type {Status} */
  let fresh;
  askedMs ??= performance.now();
  try {
    fresh = await request(`api/status?curves=${curves}`, { patienceMs: 3 * LOST_MS });
  } catch (error) {
    // The token has changed, and a reload asks for the new one.
    if (error.status === 401) location.reload();
    return new Promise((resolve) => setTimeout(resolve, 500));
  }
  askedMs = null;
  if (curves) curvesMs = performance.now();
  else Object.assign(fresh.view, { trace: status?.view.trace, forecast: status?.view.forecast });
  status = fresh;
  rememberForces(status.view);
  rememberSpectrum(status.view);
  show(status, curves);
}

/** It takes two looks, since a page that was busy may have an answer waiting unread. */
function watchSilence() {
  const silenceMs = performance.now() - (askedMs ?? Infinity);
  if (wasSilent && silenceMs > LOST_MS) showLost(silenceMs / 1000);
  wasSilent = silenceMs > LOST_MS;
}

/** A failure here needs no words of its own: the banner and the health strip have them. */
async function followStore() {
  const jobs = [];
  if (tab === "controls") jobs.push(refreshEvents());
  jobs.push(LEDGERS[tab]?.refresh());
  if (status?.cycle) jobs.push(refreshLastPart(), refreshTeaching());
  else if (status && !status.view.cutting) {
    jobs.push(request("api/passes?limit=1").then(([pass]) => (lastPass = pass ?? null)));
  }
  await Promise.allSettled(jobs);
}

/** @type {(status: Status, hasCurves: boolean) => void} */
function show(status, hasCurves) {
  const { machine, view, cycle } = status;
  arrange(status);
  setText(byId("machine"), machine);
  setText(byId("job-line"), cycle ? programLine(status) : jobLine(view));
  showState(status, lastPass?.summary.number === view.pass ? lastPass : null, endedPart(cycle));
  showHealth(status);
  showControls(status);
  if (tab === "live") {
    showCycle(status, hasCurves);
    for (const [id, showPanel] of Object.entries(PANELS)) if (!byId(id).hidden) showPanel(view);
  }
  if (tab === "plan" && planned !== JSON.stringify(view.job)) {
    planned = JSON.stringify(view.job);
    showArticle(byId("prediction"), "views/plan");
  }
  document.body.dataset.t = String(view.t_s);
}

/** @type {(view: import("./api.js").View) => string} */
function jobLine({ job, rpm }) {
  const speed = rpm === null ? [] : [amount(rpm, "rpm")];
  if (!job) return ["No job", ...speed].join(" · ");
  return [job.name, ...speed, `${job.feed_mm_per_rev} mm/rev`, `${job.depth_mm} mm deep`].join(" · ");
}

/** @type {(status: Status) => string} */
function programLine({ control, view: { rpm } }) {
  const words = [control?.program, control?.tool != null && `Tool ${control.tool}`, rpm !== null && amount(rpm, "rpm")];
  return words.filter(Boolean).join(" · ");
}

/** The address names the tab, and in a list the entry: `#history/12`. */
function route() {
  const [name, detail] = location.hash.slice(1).split("/");
  tab = TABS.includes(name) ? name : TABS[0];
  document.body.dataset.tab = tab;
  for (const each of TABS) byId(each).hidden = each !== tab;
  for (const link of document.querySelectorAll("nav a")) link.ariaCurrent = String(link.hash === `#${tab}`);
  scrollTo(0, 0);
  planned = "";
  if (tab === "controls") loadJobs().catch(() => {});
  LEDGERS[tab]?.open(/^\d+$/.test(detail) ? Number(detail) : null);
  followStore();
}

/** A tablet that dozes shows no alarm. Browsers grant this on loopback and over HTTPS. */
function stayAwake() {
  if (!document.hidden) navigator.wakeLock?.request("screen").catch(() => {});
}

addEventListener("hashchange", route);
document.addEventListener("visibilitychange", stayAwake);
route();
stayAwake();
repeat(STATUS_MS, followStatus);
repeat(STORE_MS, followStore);
setInterval(watchSilence, 250);
