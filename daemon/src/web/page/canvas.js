// What the live drawings share. They are drawn by hand because they change ten times a second.

import { figure } from "./words.js";

/**
 * @typedef {(value: number) => number} Scale From a quantity to a pixel.
 * @typedef {{left: number, right: number, top: number, bottom: number}} Box
 * @typedef {{colour?: string, width?: number, dash?: number[]}} Stroke
 * @typedef {object} Lettering
 * @property {string} [colour]
 * @property {number} [size] In rem.
 * @property {CanvasTextAlign} [align]
 * @property {boolean} [bold]
 * @property {boolean} [upright] Reads from bottom to top.
 */

const rootStyle = getComputedStyle(document.documentElement);
const COLOUR_NAMES = "ground panel raised rule text quiet good doubt bad front rear mode";

/** @type {Record<string, string>} The colours of the style sheet. */
export const COLOUR = Object.fromEntries(
  COLOUR_NAMES.split(" ").map((name) => [name, rootStyle.getPropertyValue(`--${name}`).trim()]),
);

/** @type {(from: number, to: number, first: number, last: number) => Scale} */
export const linear = (from, to, first, last) => (value) =>
  first + ((value - from) / (to - from)) * (last - first);

/** @type {(from: number, to: number, first: number, last: number) => Scale} */
export function logarithmic(from, to, first, last) {
  const scale = linear(Math.log(from), Math.log(to), first, last);
  return (value) => scale(Math.log(Math.max(value, from)));
}

/**
 * The least of 1, 2 or 5 times a power of ten that is not below `value`.
 * @type {(value: number) => number}
 */
export function roundUp(value) {
  const decade = 10 ** Math.floor(Math.log10(value));
  return decade * ([1, 2, 5].find((step) => step * decade >= value * 0.999999) ?? 10);
}

/**
 * Round values from `low` to `high`, in at most `most` steps.
 * @type {(low: number, high: number, most: number) => number[]}
 */
export function ticks(low, high, most) {
  const step = roundUp((high - low) / Math.max(most, 1));
  const first = Math.ceil(low / step - 1e-9);
  const length = Math.floor(high / step + 1e-9) - first + 1;
  return Array.from({ length }, (_, index) => (first + index) * step);
}

/** @type {(value: number) => string} */
export function tickLabel(value) {
  if (Math.abs(value) >= 10) return figure(value);
  const text = value > 0 && value < 9e-4 ? value.toExponential(0) : Number(value.toPrecision(2));
  return String(text).replace("-", "−");
}

/** One frame on a canvas, in CSS pixels. Making one clears the canvas. */
export class Sheet {
  /** @param {HTMLCanvasElement} canvas */
  constructor(canvas) {
    this.width = canvas.clientWidth;
    this.height = canvas.clientHeight;
    this.rem = parseFloat(rootStyle.fontSize);
    this.typeface = rootStyle.fontFamily;
    const [across, down] = [this.width, this.height].map((n) => Math.round(n * devicePixelRatio));
    if (canvas.width !== across || canvas.height !== down) {
      Object.assign(canvas, { width: across, height: down });
    }
    this.pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
    this.pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    this.pen.clearRect(0, 0, this.width, this.height);
    this.pen.textBaseline = "middle";
    this.pen.lineJoin = "round";
  }

  /**
   * The sheet less these margins, which are in rem.
   * @type {(top: number, right: number, bottom: number, left: number) => Box}
   */
  inset(top, right, bottom, left) {
    const { rem, width, height } = this;
    return {
      top: top * rem,
      right: width - right * rem,
      bottom: height - bottom * rem,
      left: left * rem,
    };
  }

  /** @type {(text: string, x: number, y: number, lettering?: Lettering) => void} */
  text(text, x, y, { colour = COLOUR.quiet, size = 0.85, align = "center", bold, upright } = {}) {
    const { pen } = this;
    pen.save();
    pen.font = `${bold ? 700 : 400} ${Math.round(size * this.rem)}px ${this.typeface}`;
    pen.fillStyle = colour;
    pen.textAlign = align;
    pen.translate(x, y);
    if (upright) pen.rotate(-Math.PI / 2);
    pen.fillText(text, 0, 0);
    pen.restore();
  }

  /**
   * The width of `text` at the usual size.
   * @type {(text: string) => number}
   */
  measure(text) {
    this.pen.font = `${Math.round(0.85 * this.rem)}px ${this.typeface}`;
    return this.pen.measureText(text).width;
  }

  /**
   * A point that is not finite breaks the line.
   * @type {(points: number[][], stroke?: Stroke) => void}
   */
  line(points, stroke) {
    this.#trace(points);
    this.#stroke(stroke);
  }

  /** @type {(x: number, y: number, r: number, from: number, to: number, stroke: Stroke) => void} */
  arc(x, y, radius, from, to, stroke) {
    this.pen.beginPath();
    this.pen.arc(x, y, radius, from, to);
    this.#stroke(stroke);
  }

  /** @type {(x: number, y: number, radius: number, colour: string) => void} */
  disc(x, y, radius, colour) {
    this.pen.beginPath();
    this.pen.arc(x, y, radius, 0, 2 * Math.PI);
    this.pen.fillStyle = colour;
    this.pen.fill();
  }

  /** @type {(points: number[][], colour: string) => void} */
  polygon(points, colour) {
    this.#trace(points);
    this.pen.fillStyle = colour;
    this.pen.fill();
  }

  /** @type {(box: Box, colour: string | CanvasGradient) => void} */
  fill({ left, right, top, bottom }, colour) {
    this.pen.fillStyle = colour;
    this.pen.fillRect(left, top, right - left, bottom - top);
  }

  /** @type {(box: Box, x: number, stroke?: Stroke) => void} */
  upright({ top, bottom }, x, stroke) {
    this.line([[x, top], [x, bottom]], stroke);
  }

  /** @type {(box: Box, y: number, stroke?: Stroke) => void} */
  level({ left, right }, y, stroke) {
    this.line([[left, y], [right, y]], stroke);
  }

  /** @type {(box: Box, x: Scale, values: number[], title: string) => void} */
  axisBelow(box, x, values, title) {
    for (const value of values) {
      this.upright({ ...box, top: box.bottom + 0.25 * this.rem }, x(value), { colour: COLOUR.quiet });
      this.text(tickLabel(value), x(value), box.bottom + 0.8 * this.rem);
    }
    this.text(title, (box.left + box.right) / 2, box.bottom + 1.8 * this.rem);
  }

  /** @type {(box: Box, y: Scale, values: number[], title: string, grid?: boolean) => void} */
  axisBeside(box, y, values, title, grid = true) {
    for (const value of values) {
      if (grid) this.level(box, y(value));
      this.text(tickLabel(value), box.left - 0.35 * this.rem, y(value), { align: "right" });
    }
    this.text(title, 0.55 * this.rem, (box.top + box.bottom) / 2, { upright: true });
  }

  /**
   * Says why there is nothing to draw.
   * @type {(text: string) => void}
   */
  excuse(text) {
    this.text(text, this.width / 2, this.height / 2, { size: 1.05 });
  }

  /** @type {(points: number[][]) => void} */
  #trace(points) {
    this.pen.beginPath();
    let drawing = false;
    for (const [x, y] of points) {
      const finite = Number.isFinite(x + y);
      if (finite) this.pen[drawing ? "lineTo" : "moveTo"](x, y);
      drawing = finite;
    }
  }

  /** @type {(stroke?: Stroke) => void} */
  #stroke({ colour = COLOUR.rule, width = 1, dash = [] } = {}) {
    this.pen.strokeStyle = colour;
    this.pen.lineWidth = width;
    this.pen.setLineDash(dash);
    this.pen.stroke();
  }
}
