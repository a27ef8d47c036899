// The waterfall, the newest row at the top, with the frames boxed on it.
import { arrange, byId, el, setText, signed, titled, visible } from "../dom.js";
import { frameVerdict, label, senderName } from "../verdict.js";
import { drawLevels, median } from "./levels.js";
import { placed, ticks } from "./scale.js";
import { currentSource } from "./source.js";

/**
 * @typedef {import("../api.js").Frame} Frame
 * @typedef {{time_s: number, duration_s: number, floor_dbfs: number, level_dbfs: number, clipped: number, bins: string}} Row
 */

const liveS = 15;
const heightPixels = 300;
const maxRows = 1200;
const maxBoxes = 400;
/** A bin's value v stands for the row's floor + (v − zeroLevel) / stepsPerDB. */
const zeroLevel = 30;
const stepsPerDB = 3;
/** The colours span these levels over the noise. The style sheet's .ramp has the same stops. */
const lowDB = -2;
const highDB = 16;
const stops = [[11, 16, 38], [30, 58, 138], [20, 150, 160], [240, 210, 70], [255, 255, 255]];
const lostColour = [120, 24, 24, 255];
const clippedColour = [255, 60, 60, 255];
const clipMarkBins = 14;

const colours = Array.from({ length: (highDB - lowDB) * stepsPerDB + 1 }, (_, i) => {
  const at = (i / ((highDB - lowDB) * stepsPerDB)) * (stops.length - 1);
  const below = Math.min(stops.length - 2, Math.floor(at));
  return pixel([...stops[below].map((c, k) => c + (at - below) * (stops[below + 1][k] - c)), 255]);
});

/** @param {number[]} rgba */
function pixel(rgba) {
  return new Uint32Array(Uint8ClampedArray.from(rgba).buffer)[0];
}

export class Waterfall {
  /** @type {Row[]} */
  #rows = [];
  /** @type {Frame[]} */
  #frames = [];
  /** @type {Map<Frame, HTMLElement>} */
  #boxes = new Map();
  /** The rows that begin a stream. What is missing before them was not lost, only not watched. @type {WeakSet<Row>} */
  #firsts = new WeakSet();
  #resumed = true;
  #changed = true;

  /** @param {(f: Frame) => void} onChoose */
  constructor(onChoose) {
    this.onChoose = onChoose;
    new ResizeObserver(() => (this.#changed = true)).observe(byId("waterfall"));
  }

  /** Says that a stream begins, which may repeat rows. */
  resume() {
    this.#resumed = true;
  }

  /** @param {Row[]} rows */
  addRows(rows) {
    for (const row of rows) {
      if (row.time_s <= (this.#rows.at(-1)?.time_s ?? -1)) continue;
      row.bins = atob(row.bins);
      if (this.#resumed) this.#firsts.add(row);
      this.#rows.push(row);
      this.#resumed = false;
    }
    this.#rows.splice(0, this.#rows.length - maxRows);
    this.#changed = true;
  }

  /** @param {Frame[]} frames */
  addFrames(frames) {
    this.#frames = [...this.#frames, ...frames].slice(-maxBoxes);
    this.#changed = true;
  }

  /** @param {string} selectedId */
  draw(selectedId) {
    const { kind, rate_hz: rateHz, center_hz: centerHz = 0, ended } = currentSource();
    if (!rateHz) return;
    const last = this.#rows.at(-1);
    const topS = last ? last.time_s + last.duration_s : 0;
    const spanS = kind === "recording" ? topS : liveS;
    const rows = this.#rows.filter((row) => row.time_s + row.duration_s > topS - spanS);
    drawLevels(rows);
    const waiting = kind === "recording" && !ended ? "it is drawn once the recording has been read" : "";
    setText("spectrum-note", waiting || `${centerHz ? "MHz" : "MHz from the centre"}, against seconds ${kind === "recording" ? "into the recording" : "ago"}`);
    for (const [f, box] of this.#boxes) box.classList.toggle("chosen", f.id === selectedId);
    if (!this.#changed || !last) return;

    this.#changed = false;
    this.#paint(rows, topS, spanS);
    const across = (/** @type {number} */ hz) => (hz - centerHz) / rateHz + 0.5;
    drawAxes(across, centerHz, rateHz, spanS);
    this.#drawBoxes(across, topS, spanS);
  }

  /** @param {Row[]} rows @param {number} topS @param {number} spanS */
  #paint(rows, topS, spanS) {
    const canvas = /** @type {HTMLCanvasElement} */ (byId("waterfall-picture"));
    const image = new ImageData(rows[0].bins.length, heightPixels);
    const pixels = new Uint32Array(image.data.buffer);
    const floorDBFS = median(rows.map((row) => row.floor_dbfs));
    let i = rows.length - 1;
    for (let y = 0; y < image.height; y++) {
      const timeS = topS - (spanS * (y + 0.5)) / image.height;
      while (i > 0 && rows[i].time_s > timeS) i--;
      const row = rows[i];
      const line = pixels.subarray(y * image.width, (y + 1) * image.width);
      if (timeS < row.time_s) break;
      if (timeS > row.time_s + 1.01 * row.duration_s) {
        if (!this.#firsts.has(rows[i + 1])) line.fill(pixel(lostColour));
        continue;
      }
      const shift = Math.round((row.floor_dbfs - floorDBFS - lowDB) * stepsPerDB) - zeroLevel;
      for (let x = 0; x < line.length; x++) line[x] = colours[Math.max(0, Math.min(colours.length - 1, row.bins.charCodeAt(x) + shift))];
      if (row.clipped > 0.0005) line.fill(pixel(clippedColour), -clipMarkBins);
    }
    Object.assign(canvas, { width: image.width, height: image.height });
    canvas.getContext("2d")?.putImageData(image, 0, 0);
  }

  /** @param {(hz: number) => number} across @param {number} topS @param {number} spanS */
  #drawBoxes(across, topS, spanS) {
    const endS = (/** @type {Frame} */ f) => (f.time_s ?? 0) + (f.duration_s ?? 0);
    const shown = this.#frames.filter((f) => endS(f) > topS - spanS);
    this.#boxes = new Map(shown.map((f) => [f, this.#boxes.get(f) ?? this.#box(f)]));
    for (const [f, box] of this.#boxes) {
      const { freq_hz: freqHz = 0, bw_hz: widthHz = 0, duration_s: durationS = 0 } = f;
      const left = across(freqHz - widthHz / 2);
      placed(box, { left, width: across(freqHz + widthHz / 2) - left, top: (topS - endS(f)) / spanS, height: durationS / spanS });
    }
    arrange(byId("waterfall-boxes"), [...this.#boxes.values()]);
  }

  /** @param {Frame} f */
  #box(f) {
    const words = [visible(senderName(f)), `SF${f.sf}`, `${signed(f.snr_db, 1)} dB`, label(frameVerdict(f))];
    const box = titled(el("div", `box ${frameVerdict(f)}`), words.filter(Boolean).join(", "));
    box.addEventListener("pointerdown", () => this.onChoose(f));
    return box;
  }
}

/** @param {(hz: number) => number} across @param {number} centerHz @param {number} rateHz @param {number} spanS */
function drawAxes(across, centerHz, rateHz, spanS) {
  const labelPixels = 70;
  const { kind, channels = [] } = currentSource();
  const halfHz = 0.47 * rateHz; // a label at the very edge would be cut
  const frequencies = ticks((centerHz - halfHz) / 1e6, (centerHz + halfHz) / 1e6, byId("waterfall").clientWidth / labelPixels);
  byId("waterfall-frequencies").replaceChildren(
    ...frequencies.map((tick) => placed(el("span", "", tick.text), { left: across(1e6 * tick.value) })),
    ...channels.map(({ freq_hz: freqHz, bw_hz: widthHz }) =>
      placed(titled(el("i", ""), `Searched: ${freqHz / 1e6} MHz`), { left: across(freqHz - widthHz / 2), width: widthHz / rateHz })),
  );
  byId("waterfall-times").replaceChildren(...ticks(0.03 * spanS, 0.97 * spanS, 6).map((tick) =>
    placed(el("span", "", tick.text), { top: kind === "recording" ? 1 - tick.value / spanS : tick.value / spanS })));
}
