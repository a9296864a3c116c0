// Puts the shapes of a still SVG map on a Leaflet map, and ties each to its row in the page.
import { configOf, element } from "./dom.js";
import { Grid } from "./grid.js";
import { openMap } from "./map.js";

export function start(root) {
  const { grids, canvas } = configOf(root);
  const map = openMap(root, new Grid(grids[0]), "whole");
  const tooltip = L.tooltip({ direction: "top", offset: [0, -8] });
  const still = root.querySelector(".still");
  const [west, , east, north] = canvas;
  const unit = (east - west) / still.viewBox.baseVal.width;
  const place = (x, y) => [north - y * unit, west + x * unit];

  for (const shape of still.querySelectorAll("[data-shape]")) {
    const layers = [...shape.querySelectorAll("path")].flatMap((path) => layersOf(path, place));
    const label = element("span", {}, shape.querySelector("title").textContent);
    const group = L.featureGroup(layers).addTo(map);
    const row = document.querySelector(`[data-row="${shape.dataset.shape}"]`);
    const mark = (isMarked) => {
      for (const each of [row, ...layers.map((layer) => layer.getElement())]) {
        each?.classList.toggle("marked", isMarked);
      }
    };
    const url = shape.getAttribute("href");
    for (const layer of layers) {
      layer.getElement().dataset.label = label.textContent;
      layer.getElement().classList.toggle("linked", Boolean(url));
    }
    group.on({
      // Not `bindTooltip`, which would make each shape a stop for the Tab key; the rows are.
      "mouseover mousemove": ({ latlng }) => tooltip.setContent(label).setLatLng(latlng).addTo(map),
      mouseover: () => mark(true),
      mouseout() {
        mark(false);
        tooltip.remove();
      },
      click: () => url && location.assign(url),
    });
    for (const type of ["mouseenter", "focusin"]) row?.addEventListener(type, () => mark(true));
    for (const type of ["mouseleave", "focusout"]) row?.addEventListener(type, () => mark(false));
  }
  still.remove();
}

/** The path's data is runs of `M x y x y …`, each of which may end in `Z`. */
function layersOf(path, place) {
  const runs = path.getAttribute("d").split("M").slice(1).map((run) => {
    const numbers = run.split(" ").map(parseFloat);
    return Array.from({ length: numbers.length / 2 }, (_, at) => place(numbers[2 * at], numbers[2 * at + 1]));
  });
  if (path.classList.contains("area")) return [L.polygon(runs, { className: "shape area" })];
  if (path.classList.contains("line")) return [L.polyline(runs, { className: "shape line" })];
  return runs.map(([point]) => L.circleMarker(point, { radius: 6, className: "shape dot" }));
}
