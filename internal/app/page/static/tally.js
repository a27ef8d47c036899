// @ts-check
// The figures on frames at the top of the page.
import { count, percent, setText, whole } from "./dom.js";
import { frameVerdict } from "./verdict.js";

/** @typedef {import("./api.js").Frame} Frame */

const windowS = 10;

export class Tally {
  #frames = 0;
  #usable = 0;
  #combined = 0;
  #live = 0;
  /** @type {{atS: number, live: number}[]} */
  #samples = [];

  /** @param {{fresh: Frame[], replaced: Frame[]}} change @param {boolean} live is false for history, which has no rate */
  add({ fresh, replaced }, live) {
    this.#count(fresh, 1);
    this.#count(replaced, -1);
    if (live) this.#live += fresh.length - replaced.length;
  }

  /** @param {Frame[]} frames @param {number} weight */
  #count(frames, weight) {
    for (const verdict of frames.map(frameVerdict)) {
      this.#frames += weight;
      if (verdict !== "bad") this.#usable += weight;
      if (verdict === "combined") this.#combined += weight;
    }
  }

  draw() {
    const nowS = performance.now() / 1000;
    this.#samples = [...this.#samples.filter((s) => nowS - s.atS <= windowS), { atS: nowS, live: this.#live }];
    const [oldest] = this.#samples;
    const perS = (this.#live - oldest.live) / (nowS - oldest.atS);
    const isRecording = document.body.dataset.source === "recording";
    setText("rate-title", isRecording ? "Frames" : "Frames a second");
    if (isRecording) setText("rate", whole(this.#frames));
    else if (nowS - oldest.atS >= 1) setText("rate", perS < 100 ? perS.toFixed(1) : whole(Math.round(perS)));
    setText("rate-note", `${count(this.#frames, "frame")} seen, ${whole(this.#frames - this.#usable)} bad`);
    setText("saved", percent(this.#combined, this.#usable));
    setText("saved-note", `${whole(this.#combined)} that no receiver had alone`);
  }
}
