"""A WMTS 1.0 Capabilities document as a Service."""

from collections.abc import Iterator, Mapping

from facade.model.box import Box
from facade.model.collection import Collection
from facade.model.crs import Crs
from facade.model.errors import quoted
from facade.model.service import LayerNode, Service
from facade.model.wmts_source import WmtsEndpoint
from facade.model.xml import Element, attribute, children, descendants, text, texts
from facade.upstream import ows
from facade.upstream.extents import IMPOSSIBLE, Corners, find_extent
from facade.upstream.notes import Notes
from facade.upstream.reading import Reading
from facade.upstream.urls import split_url
from facade.upstream.wmts.footprints import domain
from facade.upstream.wmts.grids import Grid
from facade.upstream.wmts.layers import LayerReader, Unservable
from facade.upstream.wmts.placement import Evidence, place
from facade.upstream.wmts.stated import StatedSet, read_sets
from facade.upstream.wmts.tilesets import StatedLayer, Tilesets

_WITNESSES = 8  # Layers of a set whose own boxes are held against its matrix sizes.


def read_capabilities(root: Element, reading: Reading) -> Service:
    notes = Notes()
    contents = children(root, "Contents")
    sets = read_sets([*contents, root], notes)
    layers = list(_stated_layers(contents, sets, reading, notes))
    grids = _grids(sets, layers, reading, notes)
    tilesets = Tilesets(grids, layers, reading.settings.repairs.wmts)
    reader = LayerReader(reading, _endpoint(root, reading, notes), grids, tilesets, notes)
    collections: dict[str, Collection] = {}
    failures: dict[str, str] = {}
    for layer in layers:
        if layer.name in collections:
            notes.repaired(layer.name, "listed twice, so the first entry is used")
            continue
        try:
            collections[layer.name] = reader.read(layer)
        except Unservable as reason:
            failures.setdefault(layer.name, str(reason))
    for name, failure in failures.items():
        if name not in collections:
            notes.unserved(name, failure)
    published = {grid.matrix_set.id: grid.matrix_set for grid in grids.values() if grid}
    service = Service(
        "WMTS",
        "1.0.0",
        reading.url,
        reading.document,
        tuple(collections.values()),
        product=reading.product,
        tree=_themes(children(root, "Themes/Theme"), collections),
        matrix_sets=tuple(published.values()),
        warnings=notes.sentences(),
    )
    return ows.describe(service, root, reading)


def _stated_layers(
    contents: list[Element], sets: Mapping[str, object], reading: Reading, notes: Notes
) -> Iterator[StatedLayer]:
    set_names = {name.casefold(): name for name in reversed(list(sets))}
    candidates = list(filter(None, sets)) or list(sets)
    for element in (found for outer in contents for found in descendants(outer, "Layer")):
        name = text(element, "Identifier")
        if not name:
            title = quoted(ows.wording(element, "Title"))
            notes.add(f"The layer titled {title} cannot be served: it has no identifier.")
            continue
        links: dict[str, Element] = {}
        for link in children(element, "TileMatrixSetLink"):
            for linked in texts(link, "TileMatrixSet") or sets.keys() & {""}:
                links.setdefault(
                    linked if linked in sets else set_names.get(linked.casefold(), linked), link
                )
        if not links and len(candidates) == 1:
            notes.repaired(name, "it names no tile matrix set, so the only one is used")
            links = dict.fromkeys(candidates, element)
        stated = ows.wgs84_corners(element)
        boxes = (_as_xy(crs, corners) for crs, corners in _boxes(element, reading))
        found = find_extent(stated, boxes)
        if found:
            notes.repaired(name, found.repair)
        elif stated:
            notes.repaired(name, f"{IMPOSSIBLE}, so that of its tiles is used")
        yield StatedLayer(name, element, links, found.box if found else None)


def _boxes(layer: Element, reading: Reading) -> Iterator[tuple[Crs, Corners]]:
    for element in children(layer, "BoundingBox"):
        crs = reading.mappings.find_crs(attribute(element, "crs"))
        if crs and (corners := ows.corners(element)):
            yield crs, corners


def _as_xy(crs: Crs, corners: Corners) -> tuple[Crs, Box]:
    """In the CRS's axis order, unless only the other puts the box where the CRS is used."""
    box = crs.read_box(*corners)
    swapped = Box(box.min_y, box.min_x, box.max_y, box.max_x)
    area = domain(crs)
    is_swapped = area and area.intersection(swapped) and not area.intersection(box)
    return crs, swapped if is_swapped else box


def _grids(
    sets: Mapping[str, StatedSet | None], layers: list[StatedLayer], reading: Reading, notes: Notes
) -> dict[str, Grid | None]:
    wanted = reading.settings.repairs.wmts
    for name in sorted(wanted.matrix_sets.keys() - sets.keys() - {"*"}):
        notes.add(f"`repairs.wmts.matrix_sets` names {quoted(name)}, which the WMTS does not have.")
    users: dict[str, list[StatedLayer]] = {}
    for layer in layers:
        for name in layer.links:
            users.setdefault(name, []).append(layer)
    grids: dict[str, Grid | None] = dict.fromkeys(sets)
    for name, stated in sets.items():
        if stated and not wanted.for_set(name).ignore:
            evidence = _evidence(users.get(name, []), reading)
            grids[name] = place(stated, evidence, wanted.for_set(name), reading.mappings, notes)
    return grids


def _evidence(layers: list[StatedLayer], reading: Reading) -> Evidence:
    around: Box | None = None
    for layer in layers:
        if layer.extent:
            around = around.union(layer.extent) if around else layer.extent
    boxes = [box for layer in layers[:_WITNESSES] for box in _boxes(layer.element, reading)]
    return Evidence(around, boxes)


def _endpoint(root: Element, reading: Reading, notes: Notes) -> WmtsEndpoint:
    wanted = reading.settings.repairs.wmts
    operations = ows.read_operations(root)
    tile, info, capabilities = (
        operations[name].kvp_url if name in operations else None
        for name in ("gettile", "getfeatureinfo", "getcapabilities")
    )
    document = split_url(reading.url)
    came_by_kvp = document.origin is not None and not document.path.lower().endswith(".xml")
    has_templates = bool(children(root, "Contents/Layer/ResourceURL"))
    is_only_way = not has_templates and (came_by_kvp or capabilities is not None)
    if tile is None and (is_only_way or wanted.encoding == "kvp"):
        notes.add("The WMTS gives no KVP address for GetTile, so that of its Capabilities is used.")
        tile = capabilities or ""
    if tile is not None and "{" in tile and has_templates:
        tile = None  # A RESTful base that names no encoding.
    tile_url = None if tile is None else reading.addresses.usable(tile)
    info_url = None if info is None else reading.addresses.usable(info)
    return WmtsEndpoint(
        tile_url,
        # Layers list info formats on servers that forget to list the operation.
        info_url if "getfeatureinfo" in operations else tile_url,
        prefers_rest=wanted.encoding == "rest" if wanted.encoding else not came_by_kvp,
        variables=tuple((name.lower(), value) for name, value in wanted.variables.items()),
    )


def _themes(elements: list[Element], served: Mapping[str, Collection]) -> tuple[LayerNode, ...]:
    """Themes that hold a served layer, at any depth."""
    nodes = []
    for theme in elements:
        names = dict.fromkeys(texts(theme, "LayerRef"))
        members = _themes(children(theme, "Theme"), served) + tuple(
            LayerNode(served[name].title, name) for name in names if name in served
        )
        if members:
            id = text(theme, "Identifier")
            title, about = ows.wording(theme, "Title"), ows.wording(theme, "Abstract")
            nodes.append(LayerNode(title or id, None, members, about, id or None))
    return tuple(nodes)
