// A layer on a map, with its controls. The view is kept in the URL's fragment, since the server
// refuses query parameters that it does not know.
import { Dimension, queryOf } from "./dimensions.js";
import { configOf, element, fetchPart, withQuery } from "./dom.js";
import { Grid } from "./grid.js";
import { answerClicks, askPosition } from "./info.js";
import { openMap } from "./map.js";
import { start as startTabs } from "./tabs.js";
import { outlines, pictures, Tiles } from "./tiles.js";
import { drawnAt, vectors } from "./vectors.js";

export function start(root) {
  new Viewer(root);
}

function readable(parameters) {
  return parameters.toString().replace(/%(2F|3A|2C|28|29)/g, decodeURIComponent);
}

class Viewer {
  constructor(root) {
    this.root = root;
    this.config = { styles: [], dimensions: [], scales: [], ...configOf(root) };
    this.isGlance = root.classList.contains("glance");
    [this.styleField, this.gridField, this.overlayField] = ["#style", "#tms", "#overlay"].map(
      (selector) => root.querySelector(selector),
    );
    const changed = () => this.redraw();
    this.dimensions = this.config.dimensions.map((described, number) => {
      const controls = root.querySelector(`[data-dimension="${number}"]`);
      return new Dimension(controls, described, changed, () => this.tiles.loading);
    });
    this.firstStyle = this.describedStyle = this.styleWith(this.config.style);
    this.listen();
    this.restore();
  }

  listen() {
    this.styleField?.addEventListener("change", () => this.redraw());
    this.gridField?.addEventListener("change", () => {
      this.open(this.gridField.value);
      this.redraw();
    });
    this.overlayField?.addEventListener("change", () => this.showOverlay());
    // Other fragments, such as #use, are places in the page; going there must not lose the view.
    addEventListener("hashchange", () => (location.hash.includes("=") ? this.restore() : this.remember()));
    for (const row of document.querySelectorAll("[data-level]")) {
      row.querySelector("button").addEventListener("click", () => {
        this.map.setZoom(this.grid.levels.findIndex(({ id }) => id === row.dataset.level));
        this.root.scrollIntoView({ block: "nearest" });
      });
    }
  }

  get style() {
    return this.styleWith(this.styleField?.value);
  }

  styleWith(id) {
    return this.config.styles.find((style) => style.id === id) ?? this.firstStyle ?? this.config.styles[0];
  }

  restore() {
    const kept = new URLSearchParams(location.hash.slice(1));
    // A field may have been set while this script was still loading.
    if (this.styleField && kept.has("style")) this.styleField.value = this.styleWith(kept.get("style")).id;
    for (const dimension of this.dimensions) dimension.value = kept.get(dimension.axis);
    const [zoom, x, y] = (kept.get("at") ?? "").split("/").map(parseFloat);
    this.open(kept.get("tms") ?? this.gridField?.value, Number.isFinite(zoom + x + y) && [[y, x], zoom]);
    this.showStyle();
    this.showChosenValues();
  }

  remember() {
    if (this.isGlance) return;
    const { lng, lat } = this.map.getCenter();
    const zoom = this.map.getZoom();
    const places = Math.max(0, Math.ceil(-Math.log10(this.grid.cellAt(zoom))) + 1);
    const kept = new URLSearchParams({ tms: this.grid.id });
    if (this.styleField) kept.set("style", this.style.id);
    for (const { axis, value, isChosen } of this.dimensions) if (isChosen) kept.set(axis, value);
    kept.set("at", [zoom, lng.toFixed(places), lat.toFixed(places)].join("/"));
    history.replaceState(null, "", `#${readable(kept)}`);
  }

  /** Leaflet cannot change a map's CRS, so each grid gets a new map. */
  open(id, view) {
    const { grids, layer, position } = this.config;
    this.map?.remove();
    this.grid = new Grid(grids.find((grid) => grid.id === id) ?? grids[0]);
    this.map = openMap(this.root, this.grid, this.isGlance ? "fill" : "level", view);
    if (this.gridField) this.gridField.value = this.grid.id;
    this.map.on("moveend", () => this.remember());
    this.overlay = new Tiles(this.grid, outlines, { pane: "shadowPane" });
    this.showOverlay();
    if (!layer) return;
    this.tiles = new Tiles(this.grid, this.source()).on("state", (state) => this.report(state));
    this.tiles.addTo(this.map);
    if (layer.vector) answerClicks(this.map, async (place) => drawnAt(this.map, place));
    if (position) answerClicks(this.map, (place) => this.ask(place));
  }

  source() {
    const { template, vector } = this.config.layer;
    const address = withQuery(this.style?.template ?? template, queryOf(this.dimensions));
    return (vector ? vectors : pictures)(address, this.grid);
  }

  ask(place) {
    const choices = { ...queryOf(this.dimensions), ...(this.style?.id && { style: this.style.id }) };
    return askPosition(this.config.position, this.grid, place, this.map.getZoom(), choices);
  }

  redraw() {
    this.map.closePopup();
    this.tiles.setSource(this.source());
    this.showStyle();
    this.showChosenValues();
    this.remember();
  }

  showOverlay() {
    this.map[this.overlayField?.checked ? "addLayer" : "removeLayer"](this.overlay);
  }

  /** The legend, and the addresses and snippets, follow the style. */
  async showStyle() {
    const { style } = this;
    if (style === this.describedStyle) return;
    this.describedStyle = style;
    const legend = this.root.querySelector(".legend");
    if (legend) legend.hidden = !style.legend;
    if (style.legend) legend.querySelector("img").src = style.legend;
    const usage = await fetchPart(style.page, "use").catch(() => null);
    const shown = document.getElementById("use");
    if (!usage || !shown || style !== this.style) return;
    shown.replaceWith(usage);
    startTabs(usage.querySelector(".tabbed"), Number(shown.querySelector(".tabbed").dataset.chosen ?? 0));
    this.showChosenValues();
  }

  /** The addresses give each dimension's default; this is what to add to them for the map's values. */
  showChosenValues() {
    const shown = document.getElementById("chosen-values");
    if (!shown) return;
    const query = new URLSearchParams(queryOf(this.dimensions));
    shown.hidden = !query.size;
    shown.querySelector("code").textContent = readable(query);
  }

  /** Says why the map may be empty, and offers the way out. */
  report({ loading, tooFar, problem }) {
    this.map.getContainer().setAttribute("aria-busy", loading);
    const [finest, coarsest] = this.config.scales;
    const scale = this.grid.scaleAt(this.map.getZoom());
    let [text, zoom] = [problem ?? ""];
    if (tooFar) {
      text = "This layer has tiles only from closer up.";
      zoom = this.grid.levels.findIndex((level) => level.limits);
    } else if (coarsest && scale > coarsest) {
      text = "This layer is drawn only from closer up.";
      zoom = Math.ceil(this.grid.zoomAtScale(coarsest));
    } else if (finest && scale < finest) {
      text = "This layer is not drawn this close.";
      zoom = Math.floor(this.grid.zoomAtScale(finest));
    }
    const hint = this.root.querySelector(".hint");
    if ((hint.firstChild?.data ?? "") === text && this.hintedGrid === this.grid) return;
    this.hintedGrid = this.grid;
    hint.replaceChildren(...(text ? [text] : []));
    if (zoom === undefined) return;
    const onclick = () => this.map.setZoom(zoom).getContainer().focus();
    hint.append(element("button", { type: "button", onclick }, "Zoom there"));
  }
}
