// @ts-check
// Each device's frames received against its data known, and one device's latest units.
import { setPresent } from "./air/source.js";
import * as api from "./api.js";
import { ago, arrange, byId, count, el, field, figure, name, percent, setText, svg, titled, whole } from "./dom.js";
import { deviceNames } from "./verdict.js";

/**
 * @typedef {{device: string, name?: string, frames_received: number, units_known: number, units_recovered: number,
 *   frames_sent: number, last_fcnt: number, last_seen: string}} Device
 * @typedef {{fcnt: number, data: string, recovered: boolean}} Unit
 */

export const maxDevices = 10000;
const maxShown = 50;
const unitsShown = 80;

/** @param {Device} d */
const sent = (d) => Math.max(d.frames_sent, d.units_known, 1);
/** A frame that a code had to mend counts as recovered. @param {Device} d */
const intact = (d) => d.units_known - d.units_recovered;
/** @param {Device} d */
const title = (d) => d.name || d.device;

const collator = new Intl.Collator("en", { numeric: true });

/** @type {Record<string, (a: Device, b: Device) => number>} */
const orders = {
  // Names come first, in natural order. Hex would be scrambled by that.
  name: (a, b) => Number(!a.name) - Number(!b.name) || collator.compare(a.name ?? "", b.name ?? "") || (a.device < b.device ? -1 : 1),
  loss: (a, b) => a.units_known / sent(a) - b.units_known / sent(b),
  recovered: (a, b) => b.units_recovered / sent(b) - a.units_recovered / sent(a),
  latest: () => 0, // the server's order
};

export class DeviceList {
  /** @type {Device[]} */
  #devices = [];
  /** @type {Map<string, HTMLElement>} */
  #rows = new Map();
  #openId = "";
  /** Names the units on show. They cost the server a device's whole history, so they are fetched only when they change. */
  #unitsKey = "";

  /** @param {(id: string) => void} onOpen is given "" when the device is closed */
  constructor(onOpen) {
    this.onOpen = onOpen;
    for (const id of ["device-text", "device-order"]) byId(id).addEventListener("input", () => this.#draw());
  }

  /** @param {Device[]} devices */
  update(devices) {
    this.#devices = devices;
    if (deviceNames.size > 4 * maxDevices) deviceNames.clear(); // the nodes give theirs again, too
    setPresent("devices", devices.length > 0);
    for (const d of devices) if (d.name) deviceNames.set(d.device, d.name);
    const sum = (/** @type {(d: Device) => number} */ of) => devices.reduce((total, d) => total + of(d), 0);
    setText("received", percent(sum((d) => d.frames_received), sum(sent)));
    setText("received-note", devices.length ? `of ${whole(sum(sent))} sent` : "no counters yet");
    setText("known", percent(sum((d) => d.units_known), sum(sent)));
    setText("known-note", devices.length ? `${count(sum((d) => d.units_recovered), "unit")} recovered` : "no data yet");
    this.#draw();
    this.#drawUnits();
  }

  #draw() {
    const text = field("device-text").value.trim().toLowerCase();
    const matched = this.#devices.filter((d) => `${d.device}\n${d.name ?? ""}`.toLowerCase().includes(text));
    const shown = matched.sort(orders[field("device-order").value]).slice(0, maxShown);
    this.#rows = new Map(shown.map((d) => [d.device, this.#row(d)]));
    arrange(byId("device-rows"), [...this.#rows.values()]);
    const total = this.#devices.length;
    const all = total >= maxDevices ? `the ${whole(total)} latest heard` : whole(total);
    setText("devices-note", shown.length < total ? `${shown.length} of ${all}` : "");
    byId("devices-none").hidden = total > 0;
    byId("devices-unmatched").hidden = total === 0 || shown.length > 0;
  }

  /** A device keeps its row and its button, so that the focus stays. @param {Device} d */
  #row(d) {
    let row = this.#rows.get(d.device);
    if (!row) {
      row = el("tr", "", el("td", "", el("button", "link")));
      row.addEventListener("click", () => this.#toggle(d.device));
    }
    const button = /** @type {HTMLElement} */ (row.querySelector("button"));
    if (button.dataset.name !== title(d)) button.replaceChildren(name(title(d)));
    button.dataset.name = title(d);
    button.classList.toggle("mono", !d.name);
    button.setAttribute("aria-expanded", String(d.device === this.#openId));
    while (row.children.length > 1) row.lastElementChild?.remove();
    row.append(
      el("td", "", bar(d)),
      figure("Received", percent(d.frames_received, sent(d))),
      figure("Known", percent(d.units_known, sent(d)), "strong"),
      figure("Sent", whole(sent(d))),
      figure("Heard", ago(api.ageS(d.last_seen)), "quiet"),
    );
    return row;
  }

  /** @param {string} id */
  #toggle(id) {
    this.#openId = id === this.#openId ? "" : id;
    this.onOpen(this.#openId);
    this.#draw();
    this.#drawUnits();
  }

  async #drawUnits() {
    const d = this.#devices.find((other) => other.device === this.#openId);
    const key = d ? `${d.last_fcnt} ${d.units_known} ${d.device}` : "";
    if (key === this.#unitsKey) return;
    this.#unitsKey = key;
    if (!d) {
      byId("units").hidden = true;
      return;
    }
    const from = Math.max(0, d.last_fcnt - Math.min(unitsShown, sent(d)) + 1);
    const view = await api.list(`devices/${encodeURIComponent(d.device)}/units?from=${from}&to=${d.last_fcnt}`).then(
      (units) => unitCells(units, from, d.last_fcnt),
      () => el("p", "note", "Its units could not be fetched."),
    );
    if (d.device !== this.#openId) return;
    byId("units").replaceChildren(el("p", "note", el("b", "", name(d.device)), `, frames ${from} to ${d.last_fcnt}`), view);
    byId("units").hidden = false;
  }
}

/** @param {Device} d */
function bar(d) {
  const words = `${whole(intact(d))} intact, ${whole(d.units_recovered)} recovered, ${whole(sent(d) - d.units_known)} missing`;
  const part = (/** @type {string} */ kind, /** @type {number} */ units) => svg("rect", { class: kind, width: Math.max(0, units) / sent(d), height: 1 });
  return svg("svg", { class: "bar", viewBox: "0 0 1 1", preserveAspectRatio: "none", role: "img" },
    svg("title", {}, words), part("missing", sent(d)), part("recovered", d.units_known), part("good", intact(d)));
}

/** @param {Unit[]} units @param {number} from @param {number} to */
function unitCells(units, from, to) {
  const byCounter = new Map(units.map((u) => [u.fcnt, u]));
  const cells = el("div", "cells");
  for (let fcnt = from; fcnt <= to; fcnt++) {
    const u = byCounter.get(fcnt);
    const [kind, word] = !u ? ["missing", "missing"] : u.recovered ? ["recovered", "recovered"] : ["good", "intact"];
    const cell = titled(el("i", `key ${kind}`), `Frame ${fcnt}: ${word}${u ? `, ${u.data}` : ""}`);
    cell.setAttribute("role", "img");
    cells.append(cell);
  }
  return cells;
}
