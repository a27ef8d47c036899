// The figures on the samples, and what to do about those that are wrong.
import { setText, signed } from "../dom.js";
import { currentSource, showAdvice } from "./source.js";

/** @typedef {import("./waterfall.js").Row} Row */

/** Past this share of the samples, clipping begins to hide weak frames. */
const harmfulClipping = 0.002;
/** An 8-bit radio's own rounding is at −50 dBFS, so noise below this is mostly that. */
const roundingDBFS = -46;
/** Noise above this leaves strong senders no room. */
const crampedDBFS = -12;

/** @param {number[]} values */
export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

/** @param {Row[]} rows those on the page */
export function drawLevels(rows) {
  const { kind, lost_s: lostS = 0, signal_s: signalS = 0, advice = [] } = currentSource();
  const lines = [];
  setText("lost", lostS > 0 ? `${lostS.toPrecision(lostS < 100 ? 2 : 4)} s` : "none");
  setText("lost-note", `of ${signalS < 600 ? `${signalS.toFixed(0)} s` : `${(signalS / 60).toFixed(0)} min`} of signal`);
  if (kind === "radio" && lostS > signalS / 100) {
    lines.push("Samples are being lost, and frames with them. Lower --rate, or narrow the search with --plan, --freq or --sf.");
  }

  if (rows.length > 0) {
    const floorDBFS = median(rows.map((row) => row.floor_dbfs));
    const clipped = rows.reduce((sum, row) => sum + row.clipped, 0) / rows.length;
    setText("floor", `${signed(floorDBFS, 0)} dBFS`);
    setText("floor-note", `strongest ${signed(Math.max(...rows.map((row) => row.level_dbfs)), 0)} dBFS`);
    setText("clipped", clipped > 0 ? `${(100 * clipped).toPrecision(2)}%` : "none");
    if (clipped > harmfulClipping) lines.push("The radio overloads, which hides weak frames. Lower its gain.");
    else if (kind === "radio" && floorDBFS > crampedDBFS) lines.push("The noise is near full scale. Lower the gain.");
    else if (kind === "radio" && floorDBFS < roundingDBFS) lines.push("The noise is very low. With an 8-bit radio, raise the gain, and check the antenna.");
  }
  showAdvice([...lines, ...advice]);
}
