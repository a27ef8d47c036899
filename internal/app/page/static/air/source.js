// What this source has, which decides the parts of the page that are shown.
import { byId, el, setText, visible } from "../dom.js";

/**
 * @typedef {object} Source
 * @property {"server" | "radio" | "pipe" | "recording"} kind
 * @property {string} [name]
 * @property {string} [run] changes when dechirp is started again
 * @property {string} [tiles]
 * @property {number} [rate_hz]
 * @property {number} [center_hz]
 * @property {{freq_hz: number, bw_hz: number}[]} [channels]
 * @property {number} [signal_s]
 * @property {number} [lost_s]
 * @property {boolean} [ended]
 * @property {string[]} [advice]
 */

/** @typedef {"frames" | "messages" | "nodes" | "devices"} Thing */

/** @type {Source} */
let source = { kind: "server" };
/** @type {Set<Thing>} */
const present = new Set();

export const currentSource = () => source;

/** @param {Source} next */
export function setSource(next) {
  if (source.run && next.run !== source.run) location.reload(); // its times and ids begin again
  source = next;
  document.body.dataset.source = source.kind;
  setText("source-name", visible(source.name ?? ""));
  showParts();
}

/** @param {Thing} thing @param {boolean} has */
export function setPresent(thing, has) {
  if (has === present.has(thing)) return;
  if (has) present.add(thing);
  else present.delete(thing);
  showParts();
}

function showParts() {
  const isServer = source.kind === "server";
  // A new server shows its empty lists, which say how to fill them.
  const devices = present.has("devices") || (isServer && !present.has("frames"));
  /** @type {Record<string, boolean>} */
  const shown = { server: isServer, samples: !isServer, devices, messages: present.has("messages"), nodes: present.has("nodes") };
  for (const part of document.querySelectorAll("[data-needs]")) {
    if (part instanceof HTMLElement) part.hidden = !shown[part.dataset.needs ?? ""];
  }
}

/** @param {string[]} lines */
export function showAdvice(lines) {
  const list = byId("advice");
  list.hidden = lines.length === 0;
  if (list.textContent !== lines.join("")) list.replaceChildren(...lines.map((line) => el("li", "", line)));
}
