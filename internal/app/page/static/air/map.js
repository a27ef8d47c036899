// Positions, drawn to scale in the web's Mercator projection. Tiles lie under them only if dechirp was given their URL.
import { arrange, byId, el, name, setText, titled, visible } from "../dom.js";
import { roundStep } from "./scale.js";
import { currentSource } from "./source.js";

/**
 * @typedef {{label: string, kind: string, latDeg: number, lonDeg: number, chosen: boolean}} Place
 * @typedef {{x: number, y: number}} Point on a world that is 1 wide and 1 high
 * @typedef {Point & {zoom: number}} View its centre; the world is tilePixels · 2^zoom across
 */

const tilePixels = 256;
const equatorM = 40075017;
const maxZoom = 18;
/** One node alone gets about a town around it. */
const closestFit = 14;
const marginPixels = 44;
const maxPlaces = 500;
const letterPixels = 7;
const labelHeightPixels = 16;
const longestLabel = 18;

/** @param {Place} p @returns {Point} */
function project(p) {
  const latRad = (Math.max(-85, Math.min(85, p.latDeg)) * Math.PI) / 180;
  return { x: p.lonDeg / 360 + 0.5, y: 0.5 - Math.asinh(Math.tan(latRad)) / (2 * Math.PI) };
}

/** The short way round the world. @param {number} dx */
const wrapped = (dx) => dx - Math.round(dx);

/** @template {HTMLElement} E @param {E} element @param {Record<string, number>} lengths */
function inPixels(element, lengths) {
  for (const [side, pixels] of Object.entries(lengths)) element.style.setProperty(side, `${pixels.toFixed(1)}px`);
  return element;
}

export class NodeMap {
  /** @type {Place[]} */
  #places = [];
  /** Until the user moves the map, it holds every place. @type {View | null} */
  #moved = null;
  /** @type {Map<string, HTMLElement>} */
  #tiles = new Map();
  #frame = byId("map");

  constructor() {
    new ResizeObserver(() => this.#draw()).observe(this.#frame);
    byId("map-in").addEventListener("click", () => this.#move(0, 0, 1));
    byId("map-out").addEventListener("click", () => this.#move(0, 0, -1));
    byId("map-fit").addEventListener("click", () => {
      this.#moved = null;
      this.#draw();
    });
    this.#frame.addEventListener("pointermove", (event) => {
      if (event.buttons === 1 && !(event.target instanceof HTMLButtonElement)) this.#move(-event.movementX, -event.movementY, 0);
    });
  }

  /** @param {Place[]} places */
  update(places) {
    const chosen = places.find((p) => p.chosen);
    if (chosen && this.#moved && chosen.label !== this.#places.find((p) => p.chosen)?.label) this.#moved = { ...this.#moved, ...project(chosen) };
    this.#places = places.toSorted((a, b) => Number(b.chosen) - Number(a.chosen)).slice(0, maxPlaces).sort((a, b) =>
      Number(b.chosen) - Number(a.chosen) || a.label.localeCompare(b.label));
    this.#frame.hidden = places.length === 0;
    this.#draw();
  }

  /** @param {number} rightPixels @param {number} downPixels @param {number} closer */
  #move(rightPixels, downPixels, closer) {
    const { x, y, zoom } = this.#view();
    const worldPixels = tilePixels * 2 ** zoom;
    this.#moved = {
      x: x + rightPixels / worldPixels, y: Math.max(0, Math.min(1, y + downPixels / worldPixels)), zoom: Math.max(0, Math.min(maxZoom, zoom + closer)),
    };
    this.#draw();
  }

  /** @returns {View} */
  #view() {
    if (this.#moved) return this.#moved;
    const points = this.#places.map(project);
    const xs = points.map((p) => points[0].x + wrapped(p.x - points[0].x));
    const ys = points.map((p) => p.y);
    const middle = (/** @type {number[]} */ all) => (Math.max(...all) + Math.min(...all)) / 2;
    const fit = (/** @type {number[]} */ all, /** @type {number} */ pixels) =>
      Math.log2(Math.max(1, pixels - marginPixels) / tilePixels / (Math.max(...all) - Math.min(...all)));
    const zoom = Math.min(closestFit, fit(xs, this.#frame.clientWidth - 2 * marginPixels), fit(ys, this.#frame.clientHeight));
    return { x: middle(xs), y: middle(ys), zoom: Math.max(0, zoom) };
  }

  #draw() {
    const { clientWidth: width, clientHeight: height } = this.#frame;
    if (this.#places.length === 0 || width === 0) return;
    const view = this.#view();
    const worldPixels = tilePixels * 2 ** view.zoom;

    const spots = this.#places.map((place) => {
      const { x, y } = project(place);
      return { place, left: width / 2 + wrapped(x - view.x) * worldPixels, top: height / 2 + (y - view.y) * worldPixels };
    }).filter(({ left, top }) => left >= 0 && left <= width && top >= 0 && top <= height);
    const taken = spots.map(({ left, top }) => ({ from: left - 5, to: left + 5, top }));
    byId("map-places").replaceChildren(...spots.map(({ place, left, top }) => {
      const dot = titled(el("span", `place ${place.kind}${place.chosen ? " chosen" : ""}`), visible(place.label));
      const wide = letterPixels * Math.min(longestLabel, place.label.length);
      const sides = [{ side: "right", from: left + 8, to: left + 8 + wide, top }, { side: "left", from: left - 8 - wide, to: left - 8, top }];
      const room = sides.find((s) => s.from >= 0 && s.to <= width - marginPixels && !taken.some((t) => t.from < s.to && s.from < t.to && Math.abs(t.top - top) < labelHeightPixels));
      if (room) {
        taken.push(room);
        dot.append(el("span", room.side, name(place.label)));
      }
      return inPixels(dot, { left, top });
    }));

    // Mercator stretches all lengths by 1/cos(latitude), which is cosh of the distance from the equator.
    const metresPerPixel = equatorM / worldPixels / Math.cosh(2 * Math.PI * (view.y - 0.5));
    const barM = roundStep(40 * metresPerPixel);
    setText("map-scale", barM < 1000 ? `${barM} m` : `${barM / 1000} km`);
    inPixels(byId("map-scale"), { width: barM / metresPerPixel });
    this.#drawTiles(view, width, height);
  }

  /** @param {View} view @param {number} width @param {number} height */
  #drawTiles(view, width, height) {
    const { tiles } = currentSource();
    if (!tiles) return;
    const z = Math.round(view.zoom);
    const across = 2 ** z;
    const size = tilePixels * 2 ** (view.zoom - z);
    const left = view.x * across - width / 2 / size;
    const top = view.y * across - height / 2 / size;

    const shown = new Map();
    for (let y = Math.max(0, Math.floor(top)); y < Math.min(across, top + height / size); y++) {
      for (let x = Math.floor(left); x < left + width / size; x++) {
        const src = tiles.replaceAll("{z}", String(z)).replaceAll("{x}", String(((x % across) + across) % across)).replaceAll("{y}", String(y));
        // Public tile servers refuse a request that does not say which site it is from.
        const tile = this.#tiles.get(`${z} ${x} ${y}`) ?? Object.assign(new Image(), { referrerPolicy: "origin", alt: "", draggable: false, src });
        shown.set(`${z} ${x} ${y}`, inPixels(tile, { left: (x - left) * size, top: (y - top) * size, width: size + 0.5, height: size + 0.5 }));
      }
    }
    this.#tiles = shown;
    arrange(byId("map-tiles"), [...shown.values()]);
    const host = new URL(tiles).hostname;
    setText("map-credit", host.includes("openstreetmap") ? "© OpenStreetMap contributors" : `Map from ${host}`);
  }
}
