// A Leaflet map in one grid, with what lies beneath every layer: a basemap, or the continents.
import { element } from "./dom.js";
import { boundsOf } from "./grid.js";
import { pictures, Tiles } from "./tiles.js";

const LAND_CELL = 1500; // Metres to a pixel. Closer than this, the coarse coast would mislead.
const CLOSEST = 0.5; // Metres to a pixel, for a box that is only a point.
const isCalm = matchMedia("(prefers-reduced-motion: reduce)").matches;

/**
 * `fit` is how the view meets the grid's box: "level" keeps to the levels, which are crisp;
 * "fill" and "whole" take any zoom, and "whole" never crops. Only with "level" does the wheel
 * zoom at once; otherwise it scrolls the page until the map has the focus. A `view`, of centre
 * and zoom, takes the place of the box.
 */
export function openMap(root, grid, fit, view) {
  const map = L.map(root.querySelector(".map"), {
    crs: grid.leafletCrs,
    attributionControl: false,
    scrollWheelZoom: fit === "level",
    zoomSnap: fit === "level" ? 1 : 0,
    zoomAnimation: !isCalm,
    inertia: !isCalm,
    maxZoom: grid.levels.findLastIndex((level) => level.limits) + 2,
  });
  if (fit !== "level") {
    map.on("focus", () => map.scrollWheelZoom.enable());
    map.on("blur", () => map.scrollWheelZoom.disable());
  }
  // Leaflet focuses the map by script on a click, which browsers may take for the keyboard.
  const { classList } = map.getContainer();
  map.getContainer().addEventListener("pointerdown", () => classList.add("pointed"));
  map.on("keydown blur", () => classList.remove("pointed"));
  map.createPane("beneath").style.zIndex = 100;
  L.control.scale({ imperial: false, maxWidth: 140 }).addTo(map);
  const [centre, zoom] = openingView(map.getSize(), grid, fit);
  map.options.minZoom = Math.min(0, Math.floor(zoom));
  map.setView(...(view || [centre, zoom]));
  if (grid.basemap) addBasemap(root, map, grid);
  addLand(map, grid);
  return map;
}

function openingView({ x, y }, grid, fit) {
  const [west, south, east, north] = grid.box;
  const centre = boundsOf(grid.box).getCenter();
  const isWorld = grid.wraps && east - west > 0.9 * grid.worldWidth;
  if (!isWorld || fit === "whole") {
    const cell = Math.max((east - west) / x, (north - south) / y, CLOSEST / grid.metresPerUnit);
    if (fit === "level") return [centre, Math.floor(grid.zoomAt(cell) + 0.05)];
    return [centre, grid.zoomAt(isWorld ? cell : cell * 1.1)];
  }
  // The world fills the map. What does not fit is taken mostly from the south.
  const exact = grid.zoomAt(Math.min((east - west) / x, grid.worldWidth / y));
  const zoom = fit === "level" ? Math.round(exact + 0.1) : exact;
  const half = (grid.cellAt(zoom) * y) / 2;
  if (north - south > 2 * half) {
    centre.lat = Math.min(Math.max(0.06 * grid.worldWidth, south + half), north - half);
  }
  return [centre, zoom];
}

function addBasemap(root, map, grid) {
  const { template, levels, credit } = grid.basemap;
  new Tiles(grid, pictures(template, grid), { levels, pane: "beneath" }).addTo(map);
  const caption = root.querySelector("figcaption");
  if (!credit || caption.textContent.includes(credit)) return;
  const note = element("span", {}, caption.textContent ? `; ${credit}` : credit);
  caption.append(note);
  map.on("unload", () => note.remove());
}

function addLand(map, grid) {
  const [west, south, east, north] = grid.land.box;
  const copies = (grid.wraps ? [-1, 0, 1] : [0]).map((turn) => {
    const shift = turn * grid.worldWidth;
    const bounds = boundsOf([west + shift, south, east + shift, north]);
    return L.imageOverlay(grid.land.url, bounds, { pane: "beneath", zIndex: 0 });
  });
  const land = L.layerGroup(copies);
  const update = () => {
    const isShown = grid.cellAt(map.getZoom()) * grid.metresPerUnit >= LAND_CELL;
    map[isShown ? "addLayer" : "removeLayer"](land);
    map.getContainer().classList.toggle("close-up", !isShown);
  };
  map.on("zoomend", update);
  update();
}
