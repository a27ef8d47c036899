// @ts-check
// One frame in full. It follows the list until the user chooses a frame.
import { packetLines } from "./air/said.js";
import * as api from "./api.js";
import { byId, el, name, setText, signed, spelled, visible, when } from "./dom.js";
import { errorMaps, payloadBytes } from "./maps.js";
import { deviceNames, frameVerdict, meaning, sender, senderName } from "./verdict.js";

/** Long enough to take a frame in. */
const dwellMs = 5000;
/** Among this many of the latest frames, a combined one is shown first: it has the most to tell. */
const candidates = 12;

export class Detail {
  id = "";
  #chosen = false;
  #shownAtMs = -Infinity;

  constructor() {
    byId("follow").addEventListener("click", () => {
      byId("frame-table").focus({ preventScroll: true });
      this.#setChosen(false);
      this.hurry();
    });
  }

  /** Lets the next call of follow change the frame. */
  hurry() {
    this.#shownAtMs = -Infinity;
  }

  /** @param {api.Frame[]} frames newest first */
  follow(frames) {
    if (this.#chosen || frames.length === 0 || performance.now() - this.#shownAtMs < dwellMs) return;
    this.#setChosen(false);
    this.#show(frames.slice(0, candidates).find((f) => frameVerdict(f) === "combined") ?? frames[0]);
  }

  /** @param {api.Frame} f */
  choose(f) {
    this.#setChosen(true);
    this.#show(f);
  }

  /** @param {boolean} chosen */
  #setChosen(chosen) {
    this.#chosen = chosen;
    byId("follow").hidden = !chosen;
    setText("detail-note", chosen ? "" : "following new frames; choose one to keep it");
  }

  /** @param {api.Frame} f as listed, without its error maps */
  async #show(f) {
    if (f.id === this.id) return;
    this.id = f.id;
    this.#shownAtMs = performance.now();
    let maps;
    let whole = f;
    try {
      whole = await api.frame(f.id);
      maps = errorMaps(whole);
    } catch (error) {
      const gone = error instanceof api.Refusal && error.status === 404;
      maps = el("p", "empty", gone ? "The server no longer holds this frame's error maps." : "The error maps could not be fetched.");
    }
    if (f.id === this.id) byId("detail-body").replaceChildren(...heading(whole), maps, contents(whole));
  }
}

/** @param {api.Frame} f */
function heading(f) {
  const fcnt = f.fcnt ?? f.lorawan?.fcnt;
  const facts = [
    when(f), f.freq_hz && `${signed(f.freq_hz / 1e6, 4)} MHz`,
    f.sf && `SF${f.sf}`, f.bw_hz && `${f.bw_hz / 1e3} kHz`, f.sf && f.cr && `CR ${f.cr}`,
  ];
  return [
    el("div", "frame-head",
      el("h3", "", senderName(f) ? name(senderName(f)) : "Unknown device", fcnt === undefined ? "" : `, frame ${fcnt}`),
      el("span", "note", facts.filter(Boolean).join(" · "))),
    el("p", `story ${frameVerdict(f)}`, meaning(frameVerdict(f))),
  ];
}

/** @param {api.Frame} f */
function contents(f) {
  const { lorawan } = f;
  /** @type {[string, (Node | string)[] | string | undefined][]} */
  const lines = [
    ["Device", deviceNames.has(sender(f)) ? visible(sender(f)) : ""],
    ["Payload", payloadBytes(f)],
    ["Data", f.data?.replace(/../g, "$& ")],
    ["As text", f.data ? spelled(f.data) : visible(f.text ?? spelled(f.payload ?? ""))],
    ["LoRaWAN", lorawan && [lorawan.type, lorawan.dev_addr && `DevAddr ${lorawan.dev_addr}`, lorawan.port !== undefined && `port ${lorawan.port}`].filter(Boolean).join(", ")],
    ...packetLines(f),
  ];
  return el("dl", "contents", ...lines.flatMap(([term, value]) => (value?.length ? [el("dt", "", term), el("dd", "mono", ...[value].flat())] : [])));
}
