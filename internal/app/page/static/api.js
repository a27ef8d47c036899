// @ts-check
// The server's HTTP API. Paths are relative, so that the page works under a proxy's prefix.

/**
 * @typedef {{symbols?: number[], p_error?: number[], byte_p_error?: number[]}} ErrorMap
 * @typedef {{receiver: string, snr_db?: number, crc: string, error_map?: ErrorMap}} Copy
 * @typedef {object} Frame
 * @property {string} id
 * @property {string} [replaces] the id of this frame as it was given before a late copy bettered it
 * @property {string} time
 * @property {string} [source]
 * @property {number} [time_s]
 * @property {number} [duration_s]
 * @property {number} [freq_hz]
 * @property {number} [sf]
 * @property {number} [bw_hz]
 * @property {string} [cr]
 * @property {number} [snr_db]
 * @property {string} crc
 * @property {string} [payload]
 * @property {boolean} [repaired]
 * @property {boolean} [combined]
 * @property {Copy[]} [receivers]
 * @property {ErrorMap} [error_map]
 * @property {string} [data]
 * @property {string} [device]
 * @property {number} [fcnt]
 * @property {boolean} [recovered]
 * @property {string} [how]
 * @property {{type: string, dev_addr?: string, dev_eui?: string, fcnt?: number, port?: number}} [lorawan]
 * @property {Record<string, any>} [meshtastic]
 * @property {Record<string, any>} [meshcore]
 * @property {Record<string, any>} [aprs]
 * @property {string} [text]
 */

const tokenKey = "dechirp.token";
const timeoutMs = 15000;
/** The server writes to an idle stream every 15 s, so one that is silent for this long is dead. */
const silenceMs = 45000;

/** The server answered, but not with what was asked for. */
export class Refusal extends Error {
  /** @param {number} status */
  constructor(status) {
    super(`the server answered ${status}`);
    this.status = status;
  }
}

let token = "";
let serverAheadMs = 0;
try {
  token = sessionStorage.getItem(tokenKey) ?? "";
} catch {
  // Storage is blocked, so the token lasts until the page is left.
}

export const hasToken = () => token !== "";

/** @param {string} typed */
export function setToken(typed) {
  token = typed.trim();
  try {
    sessionStorage.setItem(tokenKey, token);
  } catch {
    // As above.
  }
}

/** Seconds since a time, by the server's clock: the browser's may be wrong. @param {string} time */
export const ageS = (time) => (Date.now() + serverAheadMs - Date.parse(time)) / 1000;

/** @param {string} path @param {AbortSignal} signal */
async function request(path, signal) {
  // A header is a string of bytes.
  const bytes = String.fromCharCode(...new TextEncoder().encode(token));
  const response = await fetch(`api/v1/${path}`, { signal, cache: "no-store", headers: token ? { Authorization: `Bearer ${bytes}` } : {} });
  if (!response.ok) throw new Refusal(response.status);
  serverAheadMs = Date.parse(response.headers.get("Date") ?? "") - Date.now() || 0;
  return response;
}

/** @param {string} path of JSON Lines @returns {Promise<any[]>} */
export async function list(path) {
  const text = await (await request(path, AbortSignal.timeout(timeoutMs))).text();
  return text.split("\n").filter((line) => line.trim()).map((line) => JSON.parse(line));
}

/** @param {string} id @returns {Promise<Frame>} with its error maps */
export const frame = async (id) => (await request(`frames/${encodeURIComponent(id)}`, AbortSignal.timeout(timeoutMs))).json();

/**
 * Opens an event stream, and gives its events of one name in batches. EventSource could not send the token.
 * @param {string} path @param {string} wanted @param {AbortSignal} signal
 */
export async function openEvents(path, wanted, signal) {
  const body = /** @type {ReadableStream} */ ((await request(path, signal)).body);
  return readEvents(body.pipeThrough(new TextDecoderStream()).getReader(), wanted);
}

/** @param {ReadableStreamDefaultReader<string>} reader @param {string} wanted @returns {AsyncGenerator<any[]>} */
async function* readEvents(reader, wanted) {
  let partial = "";
  let event = "";
  for (;;) {
    const watchdog = setTimeout(() => reader.cancel(), silenceMs);
    const chunk = await reader.read().finally(() => clearTimeout(watchdog));
    if (chunk.done) return;
    const lines = (partial + chunk.value).split("\n");
    const events = [];
    partial = lines.pop() ?? "";
    for (const line of lines) {
      if (line.startsWith("event:")) event = line.slice("event:".length).trim();
      else if (line.startsWith("data:") && event === wanted) events.push(JSON.parse(line.slice("data:".length)));
      else if (!line.trim()) event = "";
    }
    yield events;
  }
}
