// @ts-check
// Draws a frame's error maps: a strip for each receiver, and the result's below them.
import { count, el, name, signed, svg, titled } from "./dom.js";
import { badge, copyVerdict, frameVerdict } from "./verdict.js";

/** @typedef {import("./api.js").Frame} Frame */
/** @typedef {import("./api.js").ErrorMap} ErrorMap */

/** A chance of error takes the shade of the last of these that it reaches. */
const shades = [0, 0.01, 0.1, 0.3, 0.6];
const maxStrips = 16;

/** @param {number} pError */
const shade = (pError) => `shade${Math.max(0, shades.findLastIndex((least) => pError >= least))}`;

/** @param {number} pError */
const chance = (pError) => (pError < 0.001 ? "under 0.1%" : `${(100 * pError).toFixed(1)}%`);

/**
 * A receiver that could not read the header may have miscounted where the data start, by up to two symbols.
 * @param {number[]} heard @param {number[]} result @returns {number} what to add to an index of result
 */
function bestShift(heard, result) {
  const agreeing = (/** @type {number} */ shift) => result.filter((value, i) => heard[i + shift] === value).length;
  return [-1, 1, -2, 2].reduce((best, shift) => (agreeing(shift) > agreeing(best) ? shift : best), 0);
}

/**
 * One cell for each symbol. The cells of a shade share a path, so a long frame takes no more elements.
 * @param {ErrorMap} map @param {number} length @param {number[]} result @param {number} shift
 */
function strip(map, length, result, shift) {
  const { symbols = [], p_error: pErrors = [] } = map;
  const width = length > 120 ? 1 : 0.88;
  /** @type {Record<string, string>} */
  const cells = {};
  let marks = "";
  let differing = 0;
  let doubted = 0;
  for (let i = Math.max(0, -shift); i < length && i + shift < pErrors.length; i++) {
    const key = shade(pErrors[i + shift]);
    cells[key] = `${cells[key] ?? ""}M${i} 0h${width}v24h-${width}z`;
    if (pErrors[i + shift] >= 0.1) doubted++;
    if (i < result.length && symbols[i + shift] !== result[i]) {
      marks += `M${i} 26h${width}v3h-${width}z`;
      differing++;
    }
  }
  const summary = `${doubted} of ${length} in doubt${differing ? `, ${differing} overruled` : ""}`;
  const picture = svg("svg", { viewBox: `0 0 ${length} 29`, preserveAspectRatio: "none", role: "img", "aria-label": `Symbols: ${summary}` },
    ...Object.entries(cells).map(([key, d]) => svg("path", { class: key, d })), svg("path", { class: "overruled", d: marks }));
  const holder = el("div", "strip", picture);
  holder.addEventListener("pointermove", (event) => {
    const box = holder.getBoundingClientRect();
    const i = Math.floor(((event.clientX - box.left) / box.width) * length);
    holder.title = i + shift in pErrors ? `Symbol ${i + 1}: heard as ${symbols[i + shift]}, chance of error ${chance(pErrors[i + shift])}` : "";
  });
  return { holder, summary };
}

/**
 * @param {string} className @param {(Node | string)[]} heading @param {ErrorMap | undefined} map
 * @param {number} length @param {number[]} result @param {number} shift
 */
function mapRow(className, heading, map, length, result, shift) {
  if (!map?.p_error?.length) return el("div", className, el("div", "map-head", ...heading, el("span", "note summary", "no error map")));
  const { holder, summary } = strip(map, length, result, shift);
  return el("div", className, el("div", "map-head", ...heading, el("span", "note summary", summary)), holder);
}

function legend() {
  const scale = shades.map((least) => titled(el("i", `key ${shade(least)}`), `chance of error from ${100 * least}%`));
  return el("p", "legend",
    el("span", "", "One cell a symbol: sure ", ...scale, "likely wrong"), el("span", "between", el("i", "key overruled"), "overruled in the result"));
}

/** @param {Frame} f */
export function errorMaps(f) {
  const all = f.receivers ?? [];
  const copies = all.slice(0, maxStrips).toSorted((a, b) => a.receiver.localeCompare(b.receiver));
  const result = f.error_map?.symbols ?? [];
  const length = result.length || Math.max(0, ...copies.map((copy) => copy.error_map?.p_error?.length ?? 0));
  // One receiver's map is the result's.
  const alone = document.body.dataset.source !== "server" && all.length === 1;
  const rows = (alone ? [] : copies).map((copy) => {
    const heading = [name(copy.receiver), badge(copyVerdict(copy)), el("span", "note", `${signed(copy.snr_db, 1)} dB`)];
    const shift = copy.crc === "ok" ? 0 : bestShift(copy.error_map?.symbols ?? [], result);
    return mapRow("map", heading, copy.error_map, length, result, shift);
  });
  if (all.length > copies.length) rows.push(el("p", "note", `and ${count(all.length - copies.length, "more receiver")}`));
  return el("div", "maps", ...rows,
    mapRow("map outcome", [el("b", "", alone ? `${signed(f.snr_db, 1)} dB` : "Result"), badge(frameVerdict(f))], f.error_map, length, [], 0),
    length ? legend() : el("p", "note", "Error maps come from dechirp's edges. Gateways and network servers give only bytes."));
}

/** The payload, each byte shaded by its chance of error. @param {Frame} f */
export function payloadBytes(f) {
  const pErrors = f.error_map?.byte_p_error ?? [];
  return (f.payload?.match(/../g) ?? []).flatMap((byte, i) => [
    i in pErrors ? titled(el("span", `byte ${shade(pErrors[i])}`, byte), `Byte ${i}: chance of error ${chance(pErrors[i])}`) : el("span", "byte", byte),
    " ",
  ]);
}
