// The form that changes the job. Keys that it does not show keep the values of the job it started from.

import { request } from "./api.js";
import { answer } from "./controls.js";
import { byId, element, setText } from "./dom.js";
import { capital, spoken } from "./words.js";

/**
 * @typedef {import("./api.js").Job} Job
 * @typedef {object} Field
 * @property {string} key As in the settings, below `job`.
 * @property {string} label
 * @property {string[]} [choices]
 * @property {string} [blank] What an empty field means, where it may be empty.
 */

const MATERIALS = "steel mild-steel alloy-steel stainless-steel cast-iron aluminium brass titanium";

/** @type {Field[]} */
const FIELDS = [
  { key: "spindle_rpm", label: "Speed (rpm)" },
  { key: "feed_mm_per_rev", label: "Feed (mm/rev)" },
  { key: "depth_mm", label: "Depth (mm)" },
  { key: "shaft.diameter_mm", label: "Diameter (mm)" },
  { key: "shaft.length_mm", label: "Length (mm)" },
  { key: "shaft.material", label: "Material", choices: MATERIALS.split(" ") },
  { key: "shaft.mounting", label: "Held by", choices: ["centres", "chuck", "chuck-and-centre"] },
  { key: "start_mm", label: "Cut starts at (mm)", blank: "The far end" },
  { key: "end_mm", label: "Cut ends at (mm)", blank: "The headstock" },
  { key: "tools", label: "Tools", choices: ["single", "feed-division", "depth-division"] },
  { key: "limits.tolerance_um", label: "Tolerance width (µm)", blank: "None" },
  { key: "limits.rz_um", label: "Rz limit (µm)", blank: "None" },
  { key: "name", label: "Job name" },
];

const form = byId("job");
const picker = byId("saved-jobs");

/** @type {Job[]} The present job, and then the saved ones. */
let offered = [];

byId("job-fields").append(
  ...FIELDS.map(({ key, label, choices, blank = "" }) => {
    const options = choices?.map((value) => element("option", { value }, spoken(value)));
    const inputMode = key === "name" ? "text" : "decimal";
    const input = options
      ? element("select", { name: key }, ...options)
      : element("input", { name: key, inputMode, placeholder: blank, autocomplete: "off" });
    return element("label", {}, label, input, element("span", { className: "mistake" }));
  }),
);
picker.addEventListener("change", fill);
form.addEventListener("submit", (/** @type {Event} */ event) => {
  event.preventDefault();
  submit();
});

/** Called when the tab opens, and never after, so that it does not undo what is being typed. */
export async function loadJobs() {
  const { current, saved } = await request("api/jobs");
  offered = [current ?? { name: "job" }, ...saved];
  const names = [current ? `The present job: ${current.name}` : "A new job", ...saved.map(({ name }) => name)];
  picker.replaceChildren(...names.map((name) => element("option", {}, name)));
  byId("saved").hidden = saved.length === 0;
  fill();
}

function fill() {
  for (const { key, choices } of FIELDS) {
    const value = key.split(".").reduce((table, name) => table?.[name], offered[picker.selectedIndex]);
    form.elements[key].value = value ?? choices?.[0] ?? "";
  }
  showMistakes([]);
}

async function submit() {
  const job = structuredClone(offered[picker.selectedIndex] ?? {});
  const mistakes = [];
  for (const { key, choices, blank } of FIELDS) {
    const text = form.elements[key].value.trim();
    const numeric = !choices && key !== "name";
    const value = !numeric ? text : text === "" ? undefined : parse(text);
    if (value === undefined ? !blank : Number.isNaN(value)) {
      mistakes.push({ key: `job.${key}`, message: "enter a number, such as 1400 or 0.15" });
    }
    const path = key.split(".");
    const name = /** @type {string} */ (path.pop());
    path.reduce((table, inner) => (table[inner] ??= {}), job)[name] = value;
  }
  showMistakes(mistakes);
  if (mistakes.length > 0) return;
  try {
    answer("good", (await request("api/job", { method: "PUT", body: job })).message);
  } catch (error) {
    showMistakes(error.mistakes ?? []);
    answer("doubt", error.mistakes?.length ? "The job was not changed." : error.message);
  }
}

/**
 * Takes a decimal comma, but not where it could as well mark thousands, as in 1,400.
 * @type {(text: string) => number}
 */
function parse(text) {
  const value = /^[1-9]\d{0,2},\d{3}$/.test(text) ? NaN : Number(text.replace(",", "."));
  return Number.isFinite(value) ? value : NaN;
}

/** @type {(mistakes: {key: string, message: string}[]) => void} */
function showMistakes(mistakes) {
  for (const { key } of FIELDS) {
    const mistake = mistakes.find((found) => found.key === `job.${key}`);
    form.elements[key].ariaInvalid = String(Boolean(mistake));
    setText(form.elements[key].nextSibling, capital(mistake?.message ?? ""));
  }
  const hidden = mistakes.filter((found) => !FIELDS.some(({ key }) => found.key === `job.${key}`));
  setText(byId("job-mistakes"), hidden.map(({ key, message }) => `${key}: ${message}`).join("\n"));
}
