// Who has been heard: a table, and a map of those with a position.
import { ageS } from "../api.js";
import { ago, arrange, byId, el, field, figure, name, setText, signed, titled, whole } from "../dom.js";
import { deviceNames } from "../verdict.js";
import { NodeMap } from "./map.js";
import { battery, networkNames } from "./said.js";
import { currentSource, setPresent } from "./source.js";

/**
 * @typedef {{network: string, id: string, name?: string, short_name?: string, role?: string, last_seen: string, time_s: number,
 *   frames: number, snr_db: number, hops?: number, battery_percent?: number, lat_deg?: number, lon_deg?: number}} Sender
 */

export const maxNodes = 10000;
const maxShown = 100;

/** @param {Sender} n */
const title = (n) => n.name || n.id.slice(0, 16);

export class NodeList {
  /** @type {Sender[]} */
  #nodes = [];
  /** @type {Map<string, HTMLElement>} */
  #rows = new Map();
  #chosenId = "";
  #map = new NodeMap();

  /** @param {(id: string) => void} onChoose is given "" when the node is let go */
  constructor(onChoose) {
    this.onChoose = onChoose;
    byId("node-text").addEventListener("input", () => this.#draw());
  }

  /** @param {Sender[]} nodes the latest heard first */
  update(nodes) {
    this.#nodes = nodes;
    for (const n of nodes) if (n.name) deviceNames.set(n.id, n.name);
    setPresent("nodes", nodes.length > 0);
    this.#draw();
  }

  #draw() {
    const text = field("node-text").value.trim().toLowerCase();
    const matched = this.#nodes.filter((n) => [n.id, n.name, n.short_name, n.network, n.role].join("\n").toLowerCase().includes(text));
    // The latest are shown, but by name, or the rows would move under the pointer.
    const shown = matched.slice(0, maxShown).sort((a, b) => b.network.localeCompare(a.network) || title(a).localeCompare(title(b)));
    this.#rows = new Map(shown.map((n) => [`${n.network} ${n.id}`, this.#row(n)]));
    arrange(byId("node-rows"), [...this.#rows.values()]);
    setText("nodes-note", shown.length < this.#nodes.length ? `${shown.length} of ${whole(this.#nodes.length)}` : whole(shown.length));
    this.#map.update(matched.flatMap((n) => (n.lat_deg === undefined || n.lon_deg === undefined ? [] :
      [{ label: title(n), kind: n.network, latDeg: n.lat_deg, lonDeg: n.lon_deg, chosen: n.id === this.#chosenId }])));
  }

  /** A node keeps its row and its button, so that the focus stays. @param {Sender} n */
  #row(n) {
    let row = this.#rows.get(`${n.network} ${n.id}`);
    if (!row) {
      row = el("tr", n.network, el("td", "", titled(el("button", "link"), n.id)));
      row.addEventListener("click", () => this.#toggle(n.id));
    }
    const button = /** @type {HTMLElement} */ (row.querySelector("button"));
    if (button.dataset.name !== title(n)) button.replaceChildren(name(title(n)));
    button.dataset.name = title(n);
    button.setAttribute("aria-pressed", String(n.id === this.#chosenId));
    while (row.children.length > 1) row.lastElementChild?.remove();
    row.append(
      el("td", "", titled(el("span", "badge", networkNames[n.network] ?? n.network), n.role ?? "")),
      titled(figure("SNR dB", signed(n.snr_db, 1), n.hops ? "quiet" : ""), n.hops ? "That of the last relay" : ""),
      figure("Hops", String(n.hops ?? "–")),
      figure("Battery", battery(n.battery_percent) || "–"),
      figure("Heard", currentSource().kind === "recording" ? `at ${n.time_s.toFixed(1)} s` : ago(ageS(n.last_seen)), "quiet"),
    );
    return row;
  }

  /** @param {string} id */
  #toggle(id) {
    this.#chosenId = id === this.#chosenId ? "" : id;
    this.onChoose(this.#chosenId);
    this.#draw();
  }
}
