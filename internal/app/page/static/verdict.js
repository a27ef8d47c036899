// @ts-check
// What the page says of a frame and of its copies.
import { el, titled } from "./dom.js";

/** @typedef {import("./api.js").Frame} Frame */

/** @type {Record<string, {label: string, meaning: string}>} */
const verdicts = {
  good: { label: "good", meaning: "It passed its CRC." },
  repaired: { label: "repaired", meaning: "Some of it was heard wrong, and a code put it right." },
  combined: { label: "combined", meaning: "No copy of this frame could be read alone. Together they can." },
  bad: { label: "bad", meaning: "It failed its CRC, so some of its bytes are wrong." },
  unchecked: { label: "no CRC", meaning: "It carries no CRC, so nothing vouches for its bytes." },
  unread: { label: "no header", meaning: "Its chirps were heard, but its header could not be read." },
};

/** @type {Record<string, string>} */
const byCRC = { ok: "good", bad: "bad", none: "unchecked" };

/** @param {{crc: string}} copy */
export const copyVerdict = (copy) => byCRC[copy.crc] ?? "unread";

/** A code with its own check can give the data of a frame that failed its CRC. @param {Frame} f */
export function frameVerdict(f) {
  if (f.crc !== "ok" && f.crc !== "none" && !f.data) return "bad";
  if (f.combined) return "combined";
  if (f.crc === "bad" || f.recovered || (f.repaired && f.crc === "ok")) return "repaired";
  return copyVerdict(f);
}

/** @param {string} verdict */
export const meaning = (verdict) => verdicts[verdict].meaning;

/** @param {string} verdict */
export const label = (verdict) => verdicts[verdict].label;

/** @param {string} verdict */
export const badge = (verdict) => titled(el("span", `badge ${verdict}`, label(verdict)), meaning(verdict));

/** What devices and nodes are called, by id. Frames carry only the id. @type {Map<string, string>} */
export const deviceNames = new Map();

/** @param {Frame} f */
export const sender = (f) => f.device || f.lorawan?.dev_eui || f.lorawan?.dev_addr || f.meshtastic?.from || f.meshcore?.public_key || f.aprs?.source || "";

/** A MeshCore text names no node, but says who wrote it. @param {Frame} f */
export const senderName = (f) => deviceNames.get(sender(f)) || sender(f) || f.meshcore?.sender || "";
