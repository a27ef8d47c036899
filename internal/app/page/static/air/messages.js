// The texts that were heard, each once, by channel.
import { arrange, byId, el, name, setText, signed, visible, when, whole } from "../dom.js";
import { deviceNames } from "../verdict.js";
import { networkNames } from "./said.js";
import { currentSource, setPresent } from "./source.js";

/**
 * @typedef {{relay?: string, name?: string, hops?: number, snr_db: number, copies: number}} Relay
 * @typedef {{id: string, network: string, channel?: string, from?: string, name?: string, to?: string, text: string,
 *   time: string, time_s: number, heard: number, relays: Relay[]}} Message
 */

export const maxMessages = 1000;
const maxShown = 100;

/** @param {Message} m */
const channelOf = (m) => [networkNames[m.network] ?? m.network, m.channel].filter(Boolean).join(" ");

export class MessageList {
  /** @type {Message[]} */
  #messages = [];
  /** By their JSON, so that one that has not changed keeps its element, and a selection in it lasts. @type {Map<string, HTMLElement>} */
  #items = new Map();
  /** @type {Map<string, HTMLElement>} */
  #buttons = new Map();
  #channel = "";

  /** @param {Message[]} messages oldest first */
  update(messages) {
    this.#messages = messages;
    setPresent("messages", messages.length > 0);
    this.#draw();
  }

  #draw() {
    const channels = [...new Set(this.#messages.map(channelOf))].sort();
    if (!channels.includes(this.#channel)) this.#channel = "";
    this.#buttons = new Map(["", ...channels].map((channel) => [channel, this.#buttons.get(channel) ?? this.#button(channel)]));
    for (const [channel, button] of this.#buttons) button.setAttribute("aria-pressed", String(channel === this.#channel));
    arrange(byId("channels"), channels.length > 1 ? [...this.#buttons.values()] : []);

    const matched = this.#messages.filter((m) => !this.#channel || channelOf(m) === this.#channel);
    const shown = matched.slice(-maxShown).reverse();
    this.#items = new Map(shown.map((m) => [JSON.stringify(m), this.#items.get(JSON.stringify(m)) ?? item(m)]));
    arrange(byId("message-list"), [...this.#items.values()]);
    setText("messages-note", shown.length < matched.length ? `the latest ${whole(shown.length)}` : "");
  }

  /** @param {string} channel */
  #button(channel) {
    const button = el("button", "chip", name(channel || "All"));
    button.addEventListener("click", () => {
      this.#channel = channel;
      this.#draw();
    });
    return button;
  }
}

/** @param {Relay} r */
function way(r) {
  const from = r.relay ? ["via ", name(r.name || r.relay)] : [r.hops === 0 ? "direct" : ""];
  return [...from, ` at ${signed(r.snr_db, 0)} dB${r.copies > 1 ? ` ×${r.copies}` : ""}`];
}

/** @param {Message} m */
function item(m) {
  const to = m.to ? [" to ", name(deviceNames.get(m.to) ?? m.to)] : [];
  const times = ["", "once", "twice"][m.heard] ?? `${whole(m.heard)} times`;
  const text = el("p", "words", ...m.text.split("\n").flatMap((line, i) => [i ? el("br", "") : "", visible(line.replaceAll("\t", " "))]));
  text.dir = "auto";
  return el("li", m.network,
    el("div", "message-head",
      el("b", "", name(m.name || m.from || "Unknown sender"), ...to), el("span", "badge", name(channelOf(m))),
      el("span", "note", when({ ...m, source: currentSource().kind }))),
    text,
    el("p", "note ways", `Heard ${times}: `, ...m.relays.flatMap((r, i) => [i ? ", " : "", ...way(r)])));
}
