// @ts-check
// The list of frames and its filters. Frames are taken in as they come, and drawn only when asked.
import { said } from "./air/said.js";
import { setPresent } from "./air/source.js";
import { arrange, byId, clock, day, el, field, name, setText, signed, spelled, titled, visible, when, whole } from "./dom.js";
import { badge, copyVerdict, deviceNames, frameVerdict, label, sender, senderName } from "./verdict.js";

/** @typedef {import("./api.js").Frame} Frame */

const maxKept = 5000;
const maxShown = 100;
const maxDots = 5;

export class FrameList {
  /** The latest frames, oldest first. @type {Frame[]} */
  #kept = [];
  /** Replaced frames are here too, so that the history does not bring them back. @type {Set<string>} */
  #seenIds = new Set();
  /** The latest that pass the filters. They outlast #kept, so that a quiet device can be watched on a busy server. @type {Frame[]} */
  #matched = [];
  /** What was kept and matched when the page was paused. @type {{kept: Frame[], matched: Frame[]} | null} */
  #frozen = null;
  /** @type {Map<Frame, HTMLElement>} */
  #rows = new Map();
  #passes = readFilters();
  #rowsMade = 0;
  #loaded = false;
  selectedId = "";

  /** @param {{choose: (f: Frame, byKey: boolean) => void, filtered: () => void}} on */
  constructor(on) {
    this.on = on;
    byId("filters").addEventListener("input", () => this.#refilter());
    byId("filters").addEventListener("submit", (event) => event.preventDefault());
    byId("filter-clear").addEventListener("click", () => {
      /** @type {HTMLFormElement} */ (byId("filters")).reset();
      byId("filter-text").focus();
      this.#refilter();
    });
    // On a busy list the row has moved on by the time that a click ends.
    for (const type of ["mousedown", "click"]) {
      byId("frame-rows").addEventListener(type, (event) => {
        for (const [f, row] of this.#rows) if (row.contains(/** @type {Node} */ (event.target))) on.choose(f, false);
      });
    }
    // On a narrow screen the frame opens out of sight, below the list.
    byId("frame-rows").addEventListener("click", () => byId("detail").scrollIntoView({ block: "nearest" }));
    byId("frame-table").addEventListener("keydown", (event) => this.#step(event));
  }

  /** The frames on the page, newest first. */
  get shown() {
    return [...this.#rows.keys()];
  }

  /** Takes frames, oldest first. It returns those that were new, and those that they replaced. @param {Frame[]} frames */
  add(frames) {
    const fresh = frames.filter((f) => !this.#seenIds.has(f.id) && this.#seenIds.add(f.id));
    const replaced = [];
    for (const f of fresh) {
      if (f.replaces) {
        replaced.push(...takeOut(this.#kept, f.replaces));
        takeOut(this.#matched, f.replaces);
      }
      this.#kept.push(f);
      if (this.#passes(f)) this.#matched.push(f);
    }
    this.#kept.splice(0, this.#kept.length - maxKept);
    if (this.#seenIds.size > 2 * maxKept) this.#seenIds = new Set([...this.#seenIds].slice(-maxKept));
    this.#matched.splice(0, this.#matched.length - maxShown);
    this.#loaded = true;
    setPresent("frames", this.#kept.length > 0);
    return { fresh, replaced };
  }

  /** @param {boolean} paused */
  pause(paused) {
    this.#frozen = paused ? { kept: [...this.#kept], matched: this.shown.reverse() } : null;
  }

  /** @param {string} text */
  search(text) {
    field("filter-text").value = text;
    this.#refilter();
  }

  draw() {
    const { kept, matched } = this.#frozen ?? { kept: this.#kept, matched: this.#matched };
    this.#rows = new Map(matched.toReversed().map((f) => [f, this.#rows.get(f) ?? frameRow(f, `frame-${this.#rowsMade++}`)]));
    byId("frame-table").removeAttribute("aria-activedescendant");
    for (const [f, row] of this.#rows) {
      showName(f, row);
      row.setAttribute("aria-selected", String(f.id === this.selectedId));
      if (f.id === this.selectedId) byId("frame-table").setAttribute("aria-activedescendant", row.id);
    }
    arrange(byId("frame-rows"), [...this.#rows.values()]);
    byId("frames-none").hidden = !this.#loaded || kept.length > 0;
    byId("frames-unmatched").hidden = kept.length === 0 || matched.length > 0;
    byId("filter-clear").hidden = !["filter-text", "filter-result", "filter-sf"].some((id) => field(id).value);
    setText("frames-note", matched.length ? `the latest ${whole(matched.length)}${byId("filter-clear").hidden ? "" : " that match"}` : "");
  }

  #refilter() {
    this.#passes = readFilters();
    this.#matched = this.#kept.filter(this.#passes).slice(-maxShown);
    if (this.#frozen) this.#frozen.matched = this.#frozen.kept.filter(this.#passes).slice(-maxShown);
    this.draw();
    this.on.filtered();
  }

  /** @param {KeyboardEvent} event */
  #step(event) {
    const shown = this.shown;
    const at = shown.findIndex((f) => f.id === this.selectedId);
    const to = { ArrowDown: at + 1, ArrowUp: at - 1, PageDown: at + 10, PageUp: at - 10, Home: 0, End: shown.length, Enter: at }[event.key];
    if (to === undefined || shown.length === 0) return;
    event.preventDefault();
    const f = shown[Math.max(0, Math.min(shown.length - 1, to))];
    this.on.choose(f, true);
    this.#rows.get(f)?.scrollIntoView({ block: "nearest" });
  }
}

/** @param {Frame[]} frames @param {string} id */
function takeOut(frames, id) {
  const at = frames.findLastIndex((f) => f.id === id);
  return at < 0 ? [] : frames.splice(at, 1);
}

/** Every word typed must be somewhere in a frame. @returns {(f: Frame) => boolean} */
function readFilters() {
  const words = field("filter-text").value.toLowerCase().split(/\s+/).filter(Boolean);
  const result = field("filter-result").value;
  const sf = Number(field("filter-sf").value);
  return (f) => {
    if (sf && f.sf !== sf) return false;
    if (result && (result === "usable" ? frameVerdict(f) === "bad" : frameVerdict(f) !== result)) return false;
    if (words.length === 0) return true;
    const receivers = (f.receivers ?? []).map((copy) => copy.receiver);
    const device = [sender(f), deviceNames.get(sender(f)), f.lorawan?.dev_addr];
    const text = [...device, ...receivers, f.payload, f.data, spelled(f.data ?? f.payload ?? ""), said(f), f.meshcore?.sender, megahertz(f)].join("\n").toLowerCase();
    return words.every((word) => text.includes(word));
  };
}

/** @param {Frame} f */
const megahertz = (f) => (f.freq_hz ? signed(f.freq_hz / 1e6, 3) : "–");

/** A name may become known after its frame. @param {Frame} f @param {HTMLElement} row */
function showName(f, row) {
  const cell = /** @type {HTMLElement} */ (row.children[1]);
  if (cell.dataset.name === senderName(f)) return;
  cell.dataset.name = senderName(f);
  cell.className = senderName(f) === sender(f) ? "mono" : "";
  cell.replaceChildren(senderName(f) ? name(senderName(f)) : "–");
}

/** @param {Frame} f @param {string} id */
function frameRow(f, id) {
  const copies = (f.receivers ?? []).toSorted((a, b) => a.receiver.localeCompare(b.receiver));
  const dots = titled(
    el("span", "dots", ...copies.slice(0, maxDots).map((copy) => el("i", copyVerdict(copy))), copies.length > maxDots ? "+" : ""),
    copies.map((copy) => `${visible(copy.receiver)}: ${label(copyVerdict(copy))}`).join("\n"),
  );
  dots.setAttribute("role", "img");
  const bytes = f.data ?? f.payload ?? "";
  const row = el("tr", "",
    document.body.dataset.source === "recording" ? el("td", "quiet", when(f)) : titled(el("td", "quiet", `${day(f.time)} ${clock(f.time)}`), f.time),
    el("td", ""),
    el("td", "wide", megahertz(f)),
    el("td", "wide", String(f.sf || "–")),
    el("td", "number wide", signed(f.snr_db, 1)),
    el("td", "wide copies", dots),
    el("td", "", badge(frameVerdict(f))),
    !f.data && said(f) ? el("td", "wide", name(said(f))) : el("td", f.data ? "wide mono" : "wide mono quiet", spelled(bytes) ? `“${spelled(bytes)}”` : bytes),
  );
  row.id = id;
  return row;
}
