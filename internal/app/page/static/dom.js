// @ts-check
// Elements and formats. Strings only ever become text nodes, never markup.

/** @typedef {Node | string} Child */

/** @param {string} id */
export const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @param {string} id of an input or a select */
export const field = (id) => /** @type {HTMLInputElement} */ (byId(id));

/** @param {string} tag @param {string} className @param {...Child} children */
export function el(tag, className, ...children) {
  const element = document.createElement(tag);
  if (className) element.className = className;
  element.append(...children);
  return element;
}

/** @param {string} tag @param {Record<string, string | number>} attributes @param {...Child} children */
export function svg(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, String(value));
  element.append(...children);
  return element;
}

/** @template {HTMLElement} E @param {E} element @param {string} title */
export const titled = (element, title) => Object.assign(element, { title });

/** A number in a table. On a phone there are no headings, so it shows its own. @param {string} label @param {string} text */
export function figure(label, text, className = "") {
  const cell = el("td", `number ${className}`, text);
  cell.dataset.label = label;
  return cell;
}

/** Leaves equal text alone, so that a selection in it lasts. @param {string} id @param {string} text */
export function setText(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

/** Shows control and direction characters as �, so that a name cannot pass for another. @param {string} text */
export const visible = (text) => text.replace(/[\p{Cc}\p{Bidi_Control}]/gu, "\ufffd");

/** A name from outside, whole in its tooltip. @param {string} text */
export const name = (text) => titled(el("bdi", "", visible(text)), visible(text));

/**
 * Makes rows the children of parent. Rows that stay are not moved unless their order changed.
 * @param {HTMLElement} parent @param {HTMLElement[]} rows
 */
export function arrange(parent, rows) {
  const wanted = new Set(/** @type {Element[]} */ (rows));
  const focused = /** @type {HTMLElement | null} */ (document.activeElement);
  for (const child of [...parent.children]) if (!wanted.has(child)) child.remove();
  let next = parent.firstElementChild;
  for (const row of rows) {
    if (row === next) next = row.nextElementSibling;
    else parent.insertBefore(row, next);
  }
  if (focused?.isConnected && focused !== document.activeElement) focused.focus({ preventScroll: true });
}

const wholeNumbers = new Intl.NumberFormat("en");
const days = new Intl.DateTimeFormat("en", { month: "short", day: "numeric" });
const timesOfDay = new Intl.DateTimeFormat("en", { timeStyle: "medium", hourCycle: "h23" });

/** @param {number} n */
export const whole = (n) => wholeNumbers.format(n);

/** @param {number} n @param {string} noun */
export const count = (n, noun) => `${whole(n)} ${noun}${n === 1 ? "" : "s"}`;

/** Rounds down, so that 100% means all. @param {number} part @param {number} all */
export const percent = (part, all) => (all > 0 ? `${Math.floor(Math.min(1000, (1000 * part) / all)) / 10}%` : "–");

/** @param {number | undefined} x @param {number} decimals */
export const signed = (x, decimals) => (typeof x === "number" ? x.toFixed(decimals).replace(/^-(?=[0.]*$)/, "").replace("-", "−") : "–");

/** @param {string} time in RFC 3339 */
export const clock = (time) => (Number.isNaN(Date.parse(time)) ? "–" : timesOfDay.format(Date.parse(time)));

/** The time, with its date unless that is today. @param {string} time in RFC 3339 */
export function dated(time) {
  const date = new Date(time);
  return date.toDateString() === new Date().toDateString() ? clock(time) : `${date.toLocaleDateString(undefined, { dateStyle: "medium" })} ${clock(time)}`;
}

/** A recording has no dates, so its frames are placed by their seconds. @param {{time: string, time_s?: number, source?: string}} heard */
export const when = (heard) => (heard.source === "recording" && document.body.dataset.source === "recording" ? `${heard.time_s?.toFixed(3)} s` : dated(heard.time));

/** The month and the day. @param {string} time in RFC 3339 */
export const day = (time) => (Number.isNaN(Date.parse(time)) ? "" : days.format(Date.parse(time)));

/** @param {number} seconds */
export function ago(seconds) {
  if (Number.isNaN(seconds)) return "–";
  if (seconds < 5) return "now";
  if (seconds < 60) return `${Math.floor(seconds)} s ago`;
  if (seconds < 3600) return `${Math.floor(seconds / 60)} min ago`;
  return seconds < 172800 ? `${Math.floor(seconds / 3600)} h ago` : `${Math.floor(seconds / 86400)} d ago`;
}

/** The printable ASCII that hex spells, or "" if it is anything else. @param {string} hex */
export function spelled(hex) {
  if (!/^([2-6][0-9a-f]|7[0-9a-e]|0[9ad]){4,}$/i.test(hex)) return "";
  return hex.replace(/../g, (byte) => String.fromCharCode(Math.max(32, parseInt(byte, 16))));
}
