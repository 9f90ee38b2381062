// A list of what is stored, the newest first, and beside it the trends or the one that is chosen.

import { request } from "./api.js";
import { showArticle } from "./article.js";
import { byId, element, setList, setText, tagged } from "./dom.js";
import { verdict, when } from "./words.js";

/**
 * @typedef {import("./api.js").Pass["summary"] | import("./api.js").Part} Summary
 * @typedef {{started_ms: number, summary: Summary, label: string, reasons: string[]}} Entry
 *
 * @typedef {object} LedgerPlan
 * @property {string} tab
 * @property {string} noun Of one entry, as in "Pass".
 * @property {string} resource As in `passes`, under both `api/` and `views/`.
 * @property {string} trends The path of the document that shows while no entry is chosen.
 * @property {Record<"rows" | "tally" | "toTrends" | "older" | "report" | "detail", string>} ids
 * @property {(entry: any) => {summary: Summary, label: string, reasons: string[]}} describe
 */

const PAGE = 30;

export class Ledger {
  #plan;
  /** @type {Entry[]} */
  #entries = [];
  /** How many the reader has asked for. */
  #length = PAGE;
  /** @type {?number} */
  #chosen = null;
  /** The newest entry as it was when the article was last fetched. */
  #newest = "";

  /** @param {LedgerPlan} plan */
  constructor(plan) {
    this.#plan = plan;
    byId(plan.ids.older).addEventListener("click", () => this.#addOlder());
  }

  /** @param {?number} number */
  open(number) {
    const { ids, resource } = this.#plan;
    this.#chosen = number;
    byId(ids.report).hidden = number === null;
    byId(ids.report).href = `api/${resource}/${number}/report`;
    this.#showList();
    this.#showChosen();
  }

  async refresh() {
    const fresh = await this.#fetch("");
    // Older rows stay only if they still join on to the fresh ones.
    const join = this.#entries.findIndex(({ summary }) => summary.number === fresh.at(-1)?.summary.number);
    if (join < 0) this.#length = PAGE;
    this.#entries = [...fresh, ...(join < 0 ? [] : this.#entries.slice(join + 1))].slice(0, this.#length);
    this.#showList();
    // A teaching that is called off changes the verdicts of parts that have ended.
    const latest = JSON.stringify([fresh[0], fresh.map(({ summary }) => summary.verdict)]);
    if (latest !== this.#newest) this.#showChosen();
    this.#newest = latest;
  }

  /** @type {(query: string) => Promise<Entry[]>} */
  async #fetch(query) {
    const { resource, describe } = this.#plan;
    /** @type {{started_ms: number}[]} */
    const stored = await request(`api/${resource}?limit=${PAGE}${query}`);
    return stored.map((entry) => ({ started_ms: entry.started_ms, ...describe(entry) }));
  }

  async #addOlder() {
    const last = () => this.#entries.at(-1)?.summary.number;
    const before = last();
    const older = await this.#fetch(`&before=${before}`).catch(() => null);
    if (!older || before !== last()) return;
    this.#length += PAGE;
    this.#entries.push(...older);
    this.#showList();
  }

  #showChosen() {
    const { ids, resource, trends } = this.#plan;
    showArticle(byId(ids.detail), this.#chosen === null ? trends : `views/${resource}/${this.#chosen}`);
  }

  #showList() {
    const { tab, noun, ids } = this.#plan;
    const rows = this.#entries.map(({ started_ms, summary, label, reasons }) => {
      const { number } = summary;
      const current = number === this.#chosen;
      return { ...verdict(summary), number, label, time: when(started_ms), why: reasons.join(" "), current };
    });
    setList(byId(ids.rows), rows, ({ tone, text, number, label, time, why, current }) =>
      element(
        "a",
        { className: "row", href: `#${tab}/${number}`, ariaCurrent: String(current) },
        element("span", {}, `${noun} ${number}`),
        tagged("span", tone, text),
        element("small", {}, time),
        element("small", {}, label),
        element("small", { className: "why", title: why, hidden: !why }, why),
      ),
    );
    const good = rows.filter(({ tone }) => tone === "good").length;
    setText(byId(ids.tally), rows.length > 0 ? `${good} good of the last ${rows.length}` : "none yet");
    byId(ids.toTrends).ariaCurrent = String(this.#chosen === null);
    byId(ids.older).hidden = this.#entries.length < this.#length;
  }
}
