// A tile matrix set as a Leaflet CRS. Leaflet's "latitude" is its y and "longitude" its x, so no
// projection is needed here, and any set will do. Zoom n is its nth level.

const EARTH_RADIUS = 6378137;
const STANDARD_PIXEL = 0.00028;

export function boundsOf([minX, minY, maxX, maxY]) {
  return L.latLngBounds([minY, minX], [maxY, maxX]);
}

export class Grid {
  constructor(described) {
    Object.assign(this, described);
    const [first] = this.levels;
    this.worldWidth = first.cell * first.size[0] * first.columns;
    this.leafletCrs = L.extend({}, L.CRS.Simple, {
      scale: (zoom) => 1 / this.cellAt(zoom),
      zoom: (scale) => this.zoomAt(1 / scale),
      distance: (a, b) => Math.hypot(a.lng - b.lng, a.lat - b.lat) * this.metresAt(a.lat),
    });
  }

  /** Between levels the cell size is interpolated; beyond them it goes by halves. */
  cellAt(zoom) {
    const below = Math.max(0, Math.min(Math.floor(zoom), this.levels.length - 1));
    return this.levels[below].cell / (zoom < 0 ? 2 : this.#step(below)) ** (zoom - below);
  }

  zoomAt(cell) {
    const below = this.levels.findLastIndex((level) => level.cell >= cell * (1 - 1e-9));
    if (below < 0) return Math.log2(this.levels[0].cell / cell);
    return below + Math.log(this.levels[below].cell / cell) / Math.log(this.#step(below));
  }

  zoomAtScale(denominator) {
    return this.zoomAt((denominator * STANDARD_PIXEL) / this.metresPerUnit);
  }

  scaleAt(zoom) {
    return (this.cellAt(zoom) * this.metresPerUnit) / STANDARD_PIXEL;
  }

  /** Metres on the ground to one unit eastwards, at this y. */
  metresAt(y) {
    if (this.geographic) return this.metresPerUnit * Math.abs(Math.cos((y * Math.PI) / 180));
    return this.wraps ? 1 / Math.cosh(y / EARTH_RADIUS) : this.metresPerUnit;
  }

  /** The point as WKT in the CRS's axis order, whichever copy of the world it is in. */
  wkt({ lng, lat }) {
    const x = this.wraps ? lng - Math.round(lng / this.worldWidth) * this.worldWidth : lng;
    return `POINT(${(this.northFirst ? [lat, x] : [x, lat]).join(" ")})`;
  }

  /** The tiles of a level within `bounds`; null if they are more than `most`. */
  tilesIn(level, bounds, most) {
    const [left, top] = level.corner;
    const [across, down] = level.size.map((pixels) => pixels * level.cell);
    const [minRow, maxRow, minCol, maxCol] = level.limits;
    const firstRow = Math.max(minRow, Math.floor((top - bounds.getNorth()) / down));
    const lastRow = Math.min(maxRow, Math.ceil((top - bounds.getSouth()) / down) - 1);
    let first = Math.floor((bounds.getWest() - left) / across);
    let last = Math.ceil((bounds.getEast() - left) / across) - 1;
    if (!this.wraps) [first, last] = [Math.max(first, minCol), Math.min(last, maxCol)];
    const columns = Math.min(last - first, 2 * (maxCol - minCol)) + 1;
    if ((lastRow - firstRow + 1) * columns > most) return null;

    const tiles = [];
    for (let row = firstRow; row <= lastRow; row++) {
      const joined = level.coalescences.find(([, from, to]) => from <= row && row <= to)?.[0] ?? 1;
      for (let place = Math.floor(first / joined) * joined; place <= last; place += joined) {
        const col = ((place % level.columns) + level.columns) % level.columns;
        if (col + joined <= minCol || col > maxCol) continue;
        const [west, east] = [place, place + joined].map((edge) => left + edge * across);
        const box = [west, top - (row + 1) * down, east, top - row * down];
        tiles.push({ level, row, col: Math.max(col, minCol), place, bounds: boundsOf(box) });
      }
    }
    return tiles;
  }

  #step(number) {
    const next = this.levels[number + 1];
    return next ? this.levels[number].cell / next.cell : 2;
  }
}
