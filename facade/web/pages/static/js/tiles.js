// Tile layers. Leaflet's own need levels that halve and share one origin, which national and
// variable-width grids do not have; so here each tile is an overlay with bounds of its own.
import { element, request } from "./dom.js";

const MOST_TILES = 300;
const KEPT_LEVELS = 3; // A tile this many levels away still stands in for those that are loading.

/**
 * Shows the tiles of a source: `url(tile)`, and `load(tile, url, signal)`, which resolves to a
 * Leaflet layer or to nothing. Fires "state" with `loading`, `tooFar` and `problem`.
 */
export const Tiles = L.Layer.extend({
  initialize(grid, source, { levels = grid.levels, pane = "tilePane" } = {}) {
    Object.assign(this, { grid, source, pane, shown: new Map() });
    this.levels = levels.filter((level) => level.limits);
  },

  getEvents() {
    return { moveend: this.update, drag: L.Util.throttle(this.update, 200, this) };
  },

  onAdd() {
    this.update();
  },

  onRemove() {
    for (const key of this.shown.keys()) this.drop(key);
  },

  /** What is shown stays until its replacement has come, so that nothing flickers. */
  setSource(source) {
    this.source = source;
    this.update();
  },

  update() {
    if (!this._map) return;
    const cell = this.grid.cellAt(this._map.getZoom());
    const level = this.levels.find((each) => each.cell <= cell * 1.2) ?? this.levels.at(-1);
    const tiles = level && this.grid.tilesIn(level, this._map.getBounds(), MOST_TILES);
    const middle = this._map.getCenter();
    const distance = (tile) => this._map.distance(middle, tile.bounds.getCenter());
    this.tooFar = tiles === null;
    for (const entry of this.shown.values()) entry.wanted = false;
    for (const tile of (tiles ?? []).sort((a, b) => distance(a) - distance(b))) {
      const url = this.source.url(tile);
      const key = `${tile.place} ${url}`;
      if (!this.shown.has(key)) this.shown.set(key, this.fetch(tile, url));
      this.shown.get(key).wanted = true;
    }
    this.settle();
  },

  fetch(tile, url) {
    const entry = { tile, loading: true, abort: new AbortController() };
    const { signal } = entry.abort;
    this.source
      .load(tile, url, signal)
      .then((layer) => {
        if (!layer || signal.aborted) return;
        layer.options.pane = this.pane;
        entry.layer = layer.addTo(this._map);
      })
      .catch((error) => (entry.problem = error.message))
      .finally(() => {
        entry.loading = false;
        if (!signal.aborted) this.settle();
      });
    return entry;
  },

  settle() {
    const wanted = [...this.shown.values()].filter((entry) => entry.wanted);
    const awaited = wanted.filter((entry) => entry.loading).map((entry) => entry.tile);
    const standsIn = (old) =>
      awaited.some(
        ({ bounds, level }) =>
          bounds.pad(-0.001).overlaps(old.bounds) &&
          Math.abs(Math.log2(level.cell / old.level.cell)) <= KEPT_LEVELS,
      );
    for (const [key, entry] of this.shown) {
      if (!entry.wanted && !(entry.layer && standsIn(entry.tile))) this.drop(key);
    }
    const problem = wanted.find((entry) => entry.problem)?.problem;
    this.loading = awaited.length > 0;
    this.fire("state", { loading: this.loading, tooFar: this.tooFar, problem });
  },

  drop(key) {
    const { abort, layer } = this.shown.get(key);
    abort.abort();
    layer?.remove();
    this.shown.delete(key);
  },
});

export function tileUrl(template, grid, { level, row, col }) {
  const values = { set: grid.id, level: level.id, row, col };
  return template.replace(/\{(\w+)\}/g, (_, name) => encodeURIComponent(values[name]));
}

export function pictures(template, grid) {
  return {
    url: (tile) => tileUrl(template, grid, tile),
    async load(tile, url, signal) {
      const image = element("img", { src: url, alt: "", className: "leaflet-tile leaflet-tile-loaded" });
      signal.addEventListener("abort", () => image.removeAttribute("src"));
      const isLoaded = await new Promise((resolve) => {
        image.onload = () => resolve(true);
        image.onerror = () => resolve(false);
      });
      if (isLoaded) return L.imageOverlay(image, tile.bounds);
      // An image does not say why it failed; this throws the reason, unless the tile is empty.
      const { status } = await request(url, { signal });
      image.src = url;
      return status === 204 ? null : L.imageOverlay(image, tile.bounds);
    },
  };
}

/** Each tile's edge and address. */
export const outlines = {
  url: ({ level, row, col }) => `${level.id}/${row}/${col}`,
  async load(tile, address) {
    // An SVG overlay positions any element.
    const box = element("div", { className: "tile-outline" }, element("span", {}, address));
    return L.svgOverlay(box, tile.bounds);
  },
};
