// Vector tiles as a source for `Tiles`, in a plain style.
import { request, svgElement } from "./dom.js";
import { readTile } from "./mvt.js";
import { tileUrl } from "./tiles.js";

const propertiesOf = new WeakMap();

export function vectors(template, grid) {
  return {
    url: (tile) => tileUrl(template, grid, tile),
    async load(tile, url, signal) {
      const layers = readTile(await (await request(url, { signal })).arrayBuffer());
      const picture = svgElement("svg", { class: "vector-tile", "aria-hidden": true });
      for (const { extent, features } of layers) {
        const viewBox = `0 0 ${extent} ${extent}`;
        const group = svgElement("svg", { viewBox, preserveAspectRatio: "none" });
        for (const { kind, path, properties } of features.filter((feature) => feature.kind)) {
          const shape = svgElement("path", { class: `shape ${kind}`, d: path });
          propertiesOf.set(group.appendChild(shape), properties);
        }
        picture.append(group);
      }
      return L.svgOverlay(picture, tile.bounds, { interactive: true });
    },
  };
}

/** The properties of each feature that is drawn at this place. */
export function drawnAt(map, place) {
  const { left, top } = map.getContainer().getBoundingClientRect();
  const { x, y } = map.latLngToContainerPoint(place);
  const shapes = document.elementsFromPoint(left + x, top + y);
  return shapes.map((shape) => propertiesOf.get(shape)).filter(Boolean);
}
