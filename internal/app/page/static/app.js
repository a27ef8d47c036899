// @ts-check
// Joins the parts of the page, and keeps it connected.
import { maxMessages, MessageList } from "./air/messages.js";
import { maxNodes, NodeList } from "./air/nodes.js";
import { currentSource, setSource } from "./air/source.js";
import { Waterfall } from "./air/waterfall.js";
import * as api from "./api.js";
import { Detail } from "./detail.js";
import { DeviceList, maxDevices } from "./devices.js";
import { byId, field, setText } from "./dom.js";
import { FrameList } from "./frames.js";
import { drawReceivers } from "./receivers.js";
import { Tally } from "./tally.js";

const drawMs = 250;
const pollMs = 2000;
const historyFrames = 500;
/** A recording is over before the page opens, so all that is kept of it is fetched. */
const recordingFrames = 5000;
const firstRetryMs = 500;
const longestRetryMs = 8000;

/** @type {"connecting" | "live" | "lost" | "locked"} */
let state = "connecting";
let paused = false;

const tally = new Tally();
const detail = new Detail();
const devices = new DeviceList((id) => frames.search(id));
const frames = new FrameList({
  choose(f, byKey) {
    if (byKey && !paused) setPaused(true);
    detail.choose(f);
    frames.selectedId = f.id;
    frames.draw();
  },
  filtered: () => detail.hurry(),
});
const messages = new MessageList();
const nodes = new NodeList((id) => frames.search(id));
const waterfall = new Waterfall((f) => frames.on.choose(f, false));
/** The lists that a frame has just changed. @type {Set<string>} */
const stale = new Set();

/** @param {number} ms */
const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** @param {typeof state} next */
function setState(next) {
  state = next;
  const shown = state !== "live" ? state : paused ? "paused" : currentSource().ended ? "ended" : state;
  byId("status").dataset.state = shown;
  setText("status", { connecting: "Connecting", live: "Live", paused: "Paused", ended: "Ended", lost: "Reconnecting", locked: "Token needed" }[shown]);
  byId("trouble").hidden = state !== "lost";
}

/** @param {boolean} on */
function setPaused(on) {
  paused = on;
  frames.pause(on);
  setText("pause", on ? "Resume" : "Pause");
  setState(state);
}

/** However fast frames come, the page changes only this often. */
function draw() {
  if (paused || document.hidden) return;
  detail.follow(frames.shown);
  frames.selectedId = detail.id;
  frames.draw();
  tally.draw();
  waterfall.draw(detail.id);
}

/**
 * Fetches a list again and again, a long one less often. It fails only if the connection or the token does.
 * @param {string} section @param {string} path @param {(lines: any[]) => void} show @param {AbortSignal} signal
 */
async function poll(section, path, show, signal) {
  while (!signal.aborted) {
    let lines = [];
    try {
      if (!paused && !document.hidden) {
        lines = await api.list(path);
        if (!paused) show(lines);
      }
    } catch (error) {
      if (!(error instanceof api.Refusal) || error.status === 401) throw error;
      setText(`${section}-note`, `out of date: ${error.message}`);
    }
    await sleep(drawMs / 2 + lines.length / 4);
    for (let ms = 0; ms < pollMs + lines.length && !stale.delete(section); ms += 50) await sleep(50);
  }
}

/** @param {any[]} lines */
function showSource([source]) {
  setSource(source);
  setState(state);
}

/** The stream is closed while nobody can see it, since its rows cost the receiver time. @param {AbortSignal} signal */
async function watchSpectrum(signal) {
  for (; !signal.aborted; await sleep(drawMs)) {
    if (paused || document.hidden || currentSource().kind === "server") continue;
    const unseen = new AbortController();
    waterfall.resume();
    for await (const rows of await api.openEvents("spectrum", "row", AbortSignal.any([signal, unseen.signal]))) {
      if (paused || document.hidden) break;
      waterfall.addRows(rows);
    }
    unseen.abort();
  }
}

/** @param {api.Frame[]} batch @param {boolean} live */
function addFrames(batch, live) {
  const change = frames.add(batch);
  tally.add(change, live);
  waterfall.addFrames(change.fresh);
  if (batch.some((f) => f.text ?? f.meshtastic?.text ?? f.meshcore?.text ?? f.aprs?.text)) stale.add("messages");
  if (batch.some((f) => f.meshtastic ?? f.meshcore ?? f.aprs)) stale.add("nodes");
}

/** The stream opens before the history is fetched, so that no frame falls between them. @param {AbortSignal} signal */
async function watch(signal) {
  const stream = await api.openEvents("events", "frame", signal);
  showSource(await api.list("source"));
  addFrames(await api.list(`frames?limit=${currentSource().kind === "recording" ? recordingFrames : historyFrames}`), false);
  setState("live");
  /** @type {HTMLDialogElement} */ (byId("login")).close();
  field("token").value = "";
  for await (const batch of stream) addFrames(batch, true);
}

/** Resolves once a token has been entered. */
function askForToken() {
  const dialog = /** @type {HTMLDialogElement} */ (byId("login"));
  byId("login-wrong").hidden = !api.hasToken();
  api.setToken("");
  if (!dialog.open) dialog.showModal();
  field("token").select();
  return new Promise((resolve) => byId("login-form").addEventListener("submit", resolve, { once: true }));
}

async function stayConnected() {
  for (let retryMs = firstRetryMs; ; ) {
    const session = new AbortController();
    const beganMs = performance.now();
    const error = await Promise.race([
      watch(session.signal),
      watchSpectrum(session.signal),
      poll("spectrum", "source", showSource, session.signal),
      poll("messages", `messages?limit=${maxMessages}`, (lines) => messages.update(lines), session.signal),
      poll("nodes", `nodes?limit=${maxNodes}`, (lines) => nodes.update(lines), session.signal),
      poll("devices", `devices?limit=${maxDevices}`, (lines) => devices.update(lines), session.signal),
      poll("receivers", "receivers", drawReceivers, session.signal),
    ]).catch((failure) => failure);
    session.abort();
    if (error instanceof api.Refusal && error.status === 401) {
      setState("locked");
      await askForToken();
      api.setToken(field("token").value);
      byId("login-wrong").hidden = true;
      setState("connecting");
      continue;
    }
    setState("lost");
    /** @type {HTMLDialogElement} */ (byId("login")).close();
    setText("trouble", `The connection is lost${error instanceof api.Refusal ? `: ${error.message}` : ""}. What you see may be out of date. Trying again…`);
    if (performance.now() - beganMs > longestRetryMs) retryMs = firstRetryMs;
    await sleep(retryMs);
    retryMs = Math.min(longestRetryMs, 2 * retryMs);
  }
}

byId("pause").addEventListener("click", () => setPaused(!paused));
byId("login-form").addEventListener("submit", (event) => event.preventDefault());
// Escape closes a dialog, but without a token there is nothing behind it.
byId("login").addEventListener("close", () => state === "locked" && /** @type {HTMLDialogElement} */ (byId("login")).showModal());
setInterval(draw, drawMs);
stayConnected();
