// @ts-check
// The receivers' health.
import { ageS } from "./api.js";
import { ago, byId, el, figure, name, percent, setText, signed, titled, whole } from "./dom.js";

/**
 * @typedef {{receiver: string, kind: string, copies: number, good: number, contributed: number,
 *   mean_snr_db?: number, clock_offset_s?: number, last_seen: string}} Receiver
 */

const brief = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 }).format;
const maxShown = 200;
/** A receiver is silent once it is this far behind the latest heard: on a quiet band, none is at fault. */
const silentS = 300;

/** @param {Receiver[]} receivers */
export function drawReceivers(receivers) {
  const latestS = receivers.reduce((least, r) => Math.min(least, ageS(r.last_seen)), Infinity);
  const silent = new Set(receivers.filter((r) => ageS(r.last_seen) - latestS > silentS));
  const shown = receivers.toSorted((a, b) => Number(silent.has(b)) - Number(silent.has(a)) || a.receiver.localeCompare(b.receiver)).slice(0, maxShown);
  byId("receiver-rows").replaceChildren(...shown.map((r) => receiverRow(r, silent.has(r))));
  byId("receivers-none").hidden = receivers.length > 0;
  const notes = [shown.length < receivers.length && `${shown.length} of ${whole(receivers.length)}`, silent.size > 0 && `${whole(silent.size)} silent`];
  setText("receivers-note", notes.filter(Boolean).join(", "));
}

/** @param {Receiver} r @param {boolean} silent */
function receiverRow(r, silent) {
  const offsetS = r.clock_offset_s;
  const offset = typeof offsetS !== "number" || (r.kind !== "edge" && !offsetS) ? "–" : Math.abs(offsetS) < 1 ? `${signed(1000 * offsetS, 0)} ms` : `${signed(offsetS, 1)} s`;
  const warning = silent ? titled(el("span", "badge bad", "silent"), "Others have heard frames since, and this one has not.") : "";
  return el("tr", "",
    el("td", "", warning, " ", name(r.receiver), " ", el("span", "note", r.kind)),
    figure("Copies", brief(r.copies)),
    figure("Good", percent(r.good, r.copies)),
    figure("Helped", brief(r.contributed)),
    figure("SNR dB", signed(r.mean_snr_db, 1)),
    figure("Clock", offset),
    figure("Heard", ago(ageS(r.last_seen)), "quiet"),
  );
}
