// The list of passes, and beside it their trends or the one that is chosen.

import { request } from "./api.js";
import { showArticle } from "./article.js";
import { byId, element, setList, setText, tagged } from "./dom.js";
import { verdict, when } from "./words.js";

/** @typedef {import("./api.js").Pass} Pass */

const PAGE = 30;

/** @type {Pass[]} The newest first. */
let passes = [];
/** How many the reader has asked for. */
let length = PAGE;
/** @type {?number} */
let chosen = null;
/** The newest pass as it was when the article was last fetched. */
let newest = "";

byId("older").addEventListener("click", async () => {
  const before = passes.at(-1)?.summary.number;
  const older = await request(`api/passes?limit=${PAGE}&before=${before}`).catch(() => null);
  if (!older || before !== passes.at(-1)?.summary.number) return;
  length += PAGE;
  passes.push(...older);
  showList();
});

/** @type {(number: ?number) => void} */
export function openHistory(number) {
  chosen = number;
  byId("report").hidden = number === null;
  byId("report").href = `api/passes/${number}/report`;
  showList();
  showChosen();
}

export async function refreshHistory() {
  /** @type {Pass[]} */
  const fresh = await request(`api/passes?limit=${PAGE}`);
  // Older rows stay only if they still join on to the fresh ones.
  const join = passes.findIndex(({ summary }) => summary.number === fresh.at(-1)?.summary.number);
  if (join < 0) length = PAGE;
  passes = [...fresh, ...(join < 0 ? [] : passes.slice(join + 1))].slice(0, length);
  showList();
  const latest = JSON.stringify(fresh[0]);
  if (latest !== newest) showChosen();
  newest = latest;
}

function showChosen() {
  showArticle(byId("pass-detail"), chosen === null ? "views/trends" : `views/passes/${chosen}`);
}

function showList() {
  const rows = passes.map((pass) => ({
    ...verdict(pass),
    number: pass.summary.number,
    job: pass.summary.job?.name ?? "",
    time: when(pass.started_ms),
    why: pass.reasons.join(" "),
    current: pass.summary.number === chosen,
  }));
  setList(byId("passes"), rows, ({ tone, text, number, job, time, why, current }) =>
    element(
      "a",
      { className: "row", href: `#history/${number}`, ariaCurrent: String(current) },
      element("span", {}, `Pass ${number}`),
      tagged("span", tone, text),
      element("small", {}, time),
      element("small", {}, job),
      element("small", { className: "why", title: why, hidden: !why }, why),
    ),
  );
  const good = rows.filter(({ tone }) => tone === "good").length;
  setText(byId("tally"), rows.length > 0 ? `${good} good of the last ${rows.length}` : "none yet");
  byId("to-trends").ariaCurrent = String(chosen === null);
  byId("older").hidden = passes.length < length;
}
