// @ts-check
// Joins the parts of the page, and keeps it connected.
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

/** @param {number} ms */
const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** @param {typeof state} next */
function setState(next) {
  state = next;
  const shown = state === "live" && paused ? "paused" : state;
  byId("status").dataset.state = shown;
  setText("status", { connecting: "Connecting", live: "Live", paused: "Paused", lost: "Reconnecting", locked: "Token needed" }[shown]);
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
    await sleep(pollMs + lines.length);
  }
}

/** The stream opens before the history is fetched, so that no frame falls between them. @param {AbortSignal} signal */
async function watch(signal) {
  const stream = await api.openFrames(signal);
  tally.add(frames.add(await api.list(`frames?limit=${historyFrames}`)), false);
  setState("live");
  /** @type {HTMLDialogElement} */ (byId("login")).close();
  field("token").value = "";
  for await (const batch of stream) tally.add(frames.add(batch), true);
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
