// What is at a place: shown after a click, or after Enter for the middle of the map.
import { announce, element, request, withQuery } from "./dom.js";

/** `lookUp(place)` resolves to the properties of each feature there, as pairs. */
export function answerClicks(map, lookUp) {
  async function ask(place) {
    const size = { minWidth: 100, maxWidth: 360, maxHeight: map.getSize().y * 0.55 };
    const answer = lookUp(place); // Before the popup covers what is drawn there.
    const popup = L.popup(size).setLatLng(place).setContent(element("p", {}, "Asking…")).openOn(map);
    const content = await answer.then(describe, (error) => element("p", {}, error.message));
    if (!popup.isOpen()) return;
    popup.setContent(content);
    announce(content.innerText);
  }

  // A double click zooms, and should not ask the upstream as well.
  let timer;
  map.on("click dblclick unload", ({ type, latlng }) => {
    clearTimeout(timer);
    if (type === "click") timer = setTimeout(() => ask(latlng), 220);
  });
  map.on("keydown", ({ originalEvent: { key, target } }) => {
    if (key === "Enter" && target === map.getContainer()) ask(map.getCenter());
  });
}

export async function askPosition(url, grid, place, zoom, choices) {
  if (grid.geographic && Math.abs(place.lat) > 90) return [];
  const where = { coords: grid.wkt(place), crs: grid.crs, "scale-denominator": grid.scaleAt(zoom) };
  const response = await request(withQuery(url, { ...where, ...choices, f: "geojson" }));
  return (await response.json()).features.map(({ properties }) => Object.entries(properties ?? {}));
}

function describe(features) {
  if (!features.length) return element("p", {}, "There is nothing here.");
  const lists = features.map((properties) => {
    const entries = [...properties].flatMap(([name, value]) => [
      element("dt", {}, name),
      element("dd", {}, typeof value === "object" && value ? JSON.stringify(value) : `${value ?? ""}`),
    ]);
    return element("dl", { className: "facts" }, ...entries);
  });
  return element("div", { className: "found" }, ...lists);
}
