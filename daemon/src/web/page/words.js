// Figures and names as they are said in the shop.

/** @type {Record<string, string>} */
const HEADLINES = {
  breakage: "Tool broken",
  overload: "Overload",
  chatter: "Chatter",
  contact: "Tool losing contact",
  centering: "Carriage off centre",
  resonance: "Resonance",
  tolerance: "Out of tolerance",
  runout: "Blank runs out",
  ovality: "Blank is oval",
  tailstock: "Tailstock off centre",
  band: "Vibration over its limit",
  chip: "Chip not breaking",
  wear: "Tool worn",
  roughness: "Surface too rough",
  residual: "Cut differs from the model",
  sensor: "Sensor fault",
};

/**
 * A signal such as `rear.radial` keeps the spelling that it has in the settings.
 * @type {(text: string) => string}
 */
export const capital = (text) =>
  /^\w+\.\w/.test(text) ? text : text.charAt(0).toUpperCase() + text.slice(1);

/** @type {(name: string) => string} */
export const spoken = (name) => capital(name.replace(/[-_]/g, " "));

/** @type {(kind: string) => string} */
export const headline = (kind) => HEADLINES[kind] ?? spoken(kind);

/**
 * With a true minus sign, and never a minus zero.
 * @type {(value: number, decimals?: number) => string}
 */
export const figure = (value, decimals = 0) =>
  (Number(value.toFixed(decimals)) + 0).toFixed(decimals).replace("-", "−");

/** @type {(value: ?number | undefined, unit: string, decimals?: number) => string} */
export const amount = (value, unit, decimals = 0) =>
  value == null ? "–" : `${figure(value, decimals)} ${unit}`;

/** @type {(seconds: number) => string} */
export const duration = (seconds) =>
  seconds < 120 ? amount(seconds, "s") : amount(seconds / 60, "min");

/**
 * The time of day, with the date unless it is today.
 * @type {(unixMs: number) => string}
 */
export function when(unixMs) {
  const date = new Date(unixMs);
  const today = date.toDateString() === new Date().toDateString();
  return date.toLocaleString([], { dateStyle: today ? undefined : "short", timeStyle: "medium" });
}

/** @type {(summary: import("./api.js").Pass["summary"] | import("./api.js").Part) => {tone: import("./dom.js").Tone, text: string}} */
export function verdict(summary) {
  if (summary.verdict === "good") return { tone: "good", text: "Good" };
  if (summary.verdict === "taught") return { tone: "good", text: "Taught" };
  if (summary.verdict === "unsure") return { tone: "doubt", text: "Unsure" };
  const kinds = new Set(summary.alarms.map(({ kind }) => headline(kind)));
  return { tone: "bad", text: [...kinds].join(", ") || "Alarm" };
}
