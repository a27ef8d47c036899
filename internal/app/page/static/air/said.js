// What a frame says, in words.
import { signed, visible } from "../dom.js";

/**
 * @typedef {import("../api.js").Frame} Frame
 * @typedef {Record<string, any>} Packet in one of the formats, with the keys that docs/messages.md lists
 */

/** @type {Record<string, string>} */
export const networkNames = { meshtastic: "Meshtastic", meshcore: "MeshCore", aprs: "APRS", lorawan: "LoRaWAN", text: "Plain text" };

/** @param {string} text */
export const oneLine = (text) => visible(text.replace(/[\n\t]/g, " "));

/** @param {string | undefined} text */
const quoted = (text) => text && `“${text}”`;

/** @param {Packet} p */
const position = (p) => p.lat_deg !== undefined && `${signed(p.lat_deg, 5)}, ${signed(p.lon_deg, 5)}`;

/** @param {number | undefined} percent */
export const battery = (percent) => (percent === undefined ? "" : percent > 100 ? "mains" : `${percent}%`);

/** @param {Packet} p */
function meshtasticWords(p) {
  if (p.port === undefined) return [p.channel_hash === 0 ? "a direct message" : "on a channel with no key"];
  if (p.text) return [quoted(p.text)];
  return [
    p.type?.replace("_", " ") ?? `port ${p.port}`, quoted(p.long_name ?? p.name), position(p), battery(p.battery_percent),
    p.temperature_c !== undefined && `${signed(p.temperature_c, 1)} °C`, p.error === "none" ? "acknowledged" : p.error, p.route?.join(" "),
  ];
}

/** @param {Packet} p */
function meshcoreWords(p) {
  if (p.text) return [quoted(p.text)];
  return [p.type.replace("_", " "), quoted(p.name), position(p), p.signature === "bad" && "bad signature", p.channel_hash && !p.channel && "no key"];
}

/** A few words for the list, or "" if only its bytes are known. @param {Frame} f */
export function said(f) {
  let words = [quoted(f.text)];
  if (f.aprs) words = [f.aprs.tnc2];
  else if (f.meshcore) words = meshcoreWords(f.meshcore);
  else if (f.meshtastic) words = meshtasticWords(f.meshtastic);
  return oneLine(words.filter(Boolean).join(", "));
}

/** @param {unknown} value @returns {string} */
function spelledOut(value) {
  if (Array.isArray(value)) return value.map(spelledOut).join(", ");
  return value && typeof value === "object" ? Object.values(value).join(" ") : String(value ?? "unknown");
}

/** Every key of a frame's packet, for a list of terms. @param {Frame} f @returns {[string, string][]} */
export function packetLines(f) {
  const packets = { meshtastic: f.meshtastic, meshcore: f.meshcore, aprs: f.aprs };
  return Object.entries(packets).flatMap(([network, packet]) => {
    if (!packet) return [];
    const keys = Object.entries(packet).map(([key, value]) => `${key} ${oneLine(spelledOut(value))}`);
    return /** @type {[string, string][]} */ ([["Says", said(f)], [networkNames[network], keys.join(" · ")]]);
  });
}
