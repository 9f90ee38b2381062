// The memory and the picture of the spectrogram. Its size is fixed, however long it runs.

export const COLUMNS = 256;
export const SPAN_S = 20;
const ROWS_PER_S = 8;
const ROWS = SPAN_S * ROWS_PER_S;

/** From quiet to loud. Brightness rises all the way, so it reads without its colours too. */
export const RAMP = [
  [10, 13, 22],
  [27, 32, 84],
  [98, 39, 130],
  [196, 62, 98],
  [250, 148, 48],
  [253, 247, 180],
];

const PALETTE = Array.from({ length: 256 }, (_, shade) => {
  const place = (shade / 256) * (RAMP.length - 1);
  const [below, above] = RAMP.slice(Math.floor(place));
  return [...below.map((part, index) => part + (above[index] - part) * (place % 1)), 255];
});

/** The scale sinks this slowly, so that the hum between two cuts is not drawn as if it were loud. */
const SECONDS_A_DECADE = 120;

export class Waterfall {
  /** The highest level of late. */
  loudest = -Infinity;
  /** Base-ten logarithms of amplitudes, the newest row first. NaN is a time that was not seen. */
  #levels = new Float32Array(ROWS * COLUMNS).fill(NaN);
  #newestRow = -Infinity;
  #image = new ImageData(COLUMNS, ROWS);
  #canvas = Object.assign(document.createElement("canvas"), { width: COLUMNS, height: ROWS });

  clear() {
    this.#levels.fill(NaN);
    this.loudest = -Infinity;
  }

  /** @type {(t_s: number, levels: number[]) => void} */
  add(t_s, levels) {
    const row = Math.floor(t_s * ROWS_PER_S);
    const steps = row < this.#newestRow ? ROWS : Math.min(row - this.#newestRow, ROWS);
    this.#newestRow = row;
    this.loudest = Math.max(this.loudest - steps / ROWS_PER_S / SECONDS_A_DECADE, ...levels);
    this.#levels.copyWithin(steps * COLUMNS, 0).fill(NaN, 0, steps * COLUMNS);
    // Up to a second between two spectra is filled in; more stays blank.
    const filled = steps <= ROWS_PER_S ? Math.max(steps, 1) : 1;
    for (let index = 0; index < filled; index++) this.#levels.set(levels, index * COLUMNS);
  }

  /** @type {(low: number, high: number) => HTMLCanvasElement} */
  paint(low, high) {
    const pixels = this.#image.data.fill(0);
    for (let index = 0; index < this.#levels.length; index++) {
      const shade = Math.floor(((this.#levels[index] - low) / (high - low)) * 256);
      const colour = PALETTE[Math.max(0, Math.min(255, shade))];
      if (!colour) continue;
      for (let part = 0; part < 4; part++) pixels[4 * index + part] = colour[part];
    }
    this.#canvas.getContext("2d")?.putImageData(this.#image, 0, 0);
    return this.#canvas;
  }
}
