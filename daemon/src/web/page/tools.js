// The tools of the present program: each one's wear against the limit, and the parts left.

import { confirmed, send } from "./controls.js";
import { byId, element, setList, setText, tagged } from "./dom.js";
import { amount } from "./words.js";

/**
 * @typedef {import("./api.js").Cycle} Cycle
 * @typedef {import("./api.js").Tool} Tool
 */

/** @type {(cycle: Cycle, inTurret: ?string, live: boolean) => void} */
export function showTools({ tools, wear_limit_percent: limit }, inTurret, live) {
  setText(byId("wear-limit"), `worn at ${amount(limit, "%")} more load`);
  byId("tools").hidden = tools.length === 0;
  const rows = byId("tool-rows");
  setList(rows, tools.map((tool) => ({ ...tool, limit, live })), row);
  // The turret turns too often to make the rows again under a finger.
  tools.forEach(({ tool }, index) => (rows.children[index].ariaCurrent = String(tool === inTurret)));
}

/** @type {(tool: Tool & {limit: number, live: boolean}) => HTMLElement} */
function row({ tool, parts, wear_percent: wear, parts_left, limit, live }) {
  const isWorn = wear !== null && wear >= limit;
  const figure = isWorn ? tagged("span", "bad", `${amount(wear, "%")}, worn`) : amount(wear, "%");
  const meter = element("meter", { max: limit, high: 0.8 * limit, optimum: 0, value: wear ?? 0, ariaHidden: "true" });
  const renew = async () => {
    if (await confirmed(`Has tool ${tool} a new edge? Its wear is counted afresh.`)) send("api/new-tool", { tool });
  };
  return element(
    "tr",
    {},
    element("th", { scope: "row", title: tool }, tool),
    element("td", {}, figure, meter),
    element("td", {}, String(parts)),
    element("td", {}, String(parts_left ?? "–")),
    element("td", {}, element("button", { hidden: !live, onclick: renew }, "New edge")),
  );
}
