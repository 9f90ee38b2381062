// Shows a document that the daemon composed: the same one that goes into a report.

import { request } from "./api.js";
import { element } from "./dom.js";
import { drawFigure } from "./figure.js";
import { capital } from "./words.js";

/** @typedef {{title: string, html: string, figures: import("./figure.js").Figure[]}} Article */

/** @type {?Promise<unknown>} Plotly is large, and the live view has no use for it. */
let plotly = null;

/** @type {WeakMap<HTMLElement, {path: string, content: string}>} What each holder last asked for. */
const wanted = new WeakMap();

function loadPlotly() {
  plotly ??= new Promise((onload, reject) => {
    const onerror = () => {
      plotly = null;
      reject(new Error("The charts could not be loaded."));
    };
    document.head.append(element("script", { src: "page/plotly.js", onload, onerror }));
  });
  return plotly;
}

/**
 * Content that has not changed is left alone, and with it the reader's zoom.
 * @type {(holder: HTMLElement, path: string) => Promise<void>}
 */
export async function showArticle(holder, path) {
  const wish = { path, content: wanted.get(holder)?.content ?? "" };
  wanted.set(holder, wish);
  const article = await fetchArticle(path);
  const content = JSON.stringify(article);
  const overtaken = wanted.get(holder) !== wish || holder.offsetParent === null;
  if (overtaken || content === wish.content) return;
  wish.content = content;

  for (const plot of holder.querySelectorAll(".plot")) Plotly.purge(plot);
  // The daemon has escaped every text in it, and the security policy runs no inline script.
  holder.innerHTML = article.html;
  holder.prepend(element("h1", {}, article.title));
  for (const [index, figure] of holder.querySelectorAll("figure").entries()) {
    if (!figure.isConnected) return;
    await drawFigure(figure, article.figures[index]);
    // The banner must go on while a slow tablet draws.
    await new Promise((resolve) => setTimeout(resolve));
  }
}

/** @type {(path: string) => Promise<Article>} */
async function fetchArticle(path) {
  try {
    const article = await request(path);
    if (article.figures.length > 0) await loadPlotly();
    return article;
  } catch (error) {
    return { title: capital(error.message), html: "", figures: [] };
  }
}
