// The two tabs that list what is stored: History has the passes, and Parts has the parts.

import { Ledger } from "./ledger.js";

/** @type {Record<string, Ledger | undefined>} By tab. */
export const LEDGERS = {
  history: new Ledger({
    tab: "history",
    noun: "Pass",
    resource: "passes",
    trends: "views/trends",
    ids: { rows: "passes", tally: "tally", toTrends: "to-trends", older: "older", report: "report", detail: "pass-detail" },
    describe: (/** @type {import("./api.js").Pass} */ { summary, reasons }) => ({
      summary,
      label: summary.job?.name ?? "",
      reasons,
    }),
  }),
  parts: new Ledger({
    tab: "parts",
    noun: "Part",
    resource: "parts",
    trends: "views/parts",
    ids: {
      rows: "part-rows",
      tally: "part-tally",
      toTrends: "to-part-trends",
      older: "older-parts",
      report: "part-report",
      detail: "part-detail",
    },
    describe: (/** @type {import("./api.js").Part} */ summary) => ({
      summary,
      label: summary.program ?? "",
      reasons: [...summary.alarms.map(({ message }) => message), ...summary.reasons],
    }),
  }),
};
