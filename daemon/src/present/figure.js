// Draws a chart that `chart.rs` serialised. The page imports this, and every report embeds it.

/**
 * @typedef {object} Figure
 * @property {string} title
 * @property {?string} note
 * @property {object[]} data Plotly traces.
 * @property {object} layout Plotly layout, without the look.
 */

/**
 * Fills `holder`, a `<figure>` that is on show, in the colour and typeface that it inherits.
 * @param {HTMLElement} holder
 * @param {Figure} figure
 * @returns {Promise<unknown>}
 */
export function drawFigure(holder, { title, note, data, layout }) {
  /** @type {(tag: string, className: string, textContent: string) => HTMLElement} */
  const add = (tag, className, textContent) =>
    holder.appendChild(Object.assign(document.createElement(tag), { className, textContent }));
  add("figcaption", "", title);
  const plot = add("div", "plot", "");
  if (note) add("p", "note", note);

  const { color, fontFamily, fontSize } = getComputedStyle(plot);
  const look = {
    font: { color, family: fontFamily, size: parseFloat(fontSize) },
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: "rgba(0,0,0,0)",
    margin: { l: 64, r: 16, t: 16, b: 48 },
    legend: { orientation: "h", x: 0, y: 1.01, yanchor: "bottom" },
    modebar: { bgcolor: "rgba(0,0,0,0)", color: "#8d939c", activecolor: color },
    // On a touch screen a drag has to scroll the page.
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
  };
  const config = {
    responsive: true,
    displaylogo: false,
    modeBarButtons: [["zoom2d", "pan2d", "resetScale2d"]],
  };
  return Plotly.newPlot(plot, data, { ...look, ...layout }, config);
}
