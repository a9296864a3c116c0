"""The list of grids, a grid's description and definition, and a zone's information."""

import math
from collections.abc import Mapping, Sequence

import orjson

from facade.dggs.library import Grid, as_zones
from facade.dggs.outlines import outlines, zone_box
from facade.dggs.systems import SYSTEMS, System, Zones
from facade.model.collection import Collection
from facade.model.crs import CRS84
from facade.model.feature import Feature
from facade.model.formats import Format
from facade.protocols.ogcapi.declarations import Json
from facade.protocols.ogcapi.dggs import definitions
from facade.protocols.ogcapi.dggs.links import (
    Place,
    as_templates,
    definition_links,
    definition_path,
    grid_path,
    ogc_links,
    origin_links,
)
from facade.protocols.ogcapi.dggs.parameters import (
    COMPACT_ZONES,
    PARENT_ZONE,
    ZONE_FORMATS,
    ZONE_LEVEL,
)
from facade.protocols.ogcapi.origins import Origin
from facade.protocols.ogcapi.query import FORMAT
from facade.protocols.ogcapi.site import Site, relation
from facade.vector.geojson_writer import feature_objects
from facade.vector.libraries import shapely

_LIST_TITLE = "Discrete global grids"


def extend_landing(site: Site, document: Json) -> None:
    document["links"] += ogc_links(site, "dggrs-list", "/dggs", _LIST_TITLE)


def extend_collection(site: Site, collection: Collection, document: Json) -> None:
    document["links"] += ogc_links(
        site, "dggrs-list", f"{Origin(collection).path}/dggs", _LIST_TITLE
    )


def grid_list(site: Site, origin: Origin) -> Json:
    entries = [
        {
            **definitions.heading(system),
            "links": [
                site.link("self", grid_path(origin, system)),
                *definition_links(site, system),
            ],
        }
        for system in SYSTEMS.values()
    ]
    links = [*site.self_links(f"{origin.path}/dggs"), *origin_links(site, origin)]
    return {"title": _LIST_TITLE, "dggrs": entries, "dggs": entries, "links": links}


def grid_description(place: Place) -> Json:
    site, system = place.site, place.grid.system
    templates = place.zone_templates()
    return {
        **definitions.heading(system),
        **definitions.crs_member(system),
        "defaultDepth": default_depth(place),
        "maxRefinementLevel": system.max_level,
        "maxRelativeDepth": _deepest(place),
        "links": [
            *site.self_links(place.path),
            *definition_links(site, system),
            *ogc_links(site, "dggrs-zone-query", place.zones_path, "The zones that have data"),
            *origin_links(site, place.origin),
            *templates,
        ],
        "linkTemplates": as_templates(templates),
    }


def default_depth(place: Place) -> int:
    return min(place.grid.system.default_depth, _deepest(place))


def _deepest(place: Place) -> int:
    """The greatest depth at which one layer of any zone is within the limit."""
    grid, most = place.grid, place.site.catalog.settings.limits.max_zone_values
    whole = int(grid.zones_at(2, [8.0], [20.0])[0])  # Neither a pentagon nor polar.
    depths = range(
        1, min(int(math.log(most, grid.system.ratio)) + 1, grid.system.max_level - 2) + 1
    )
    return max((depth for depth in depths if grid.sub_zone_count(whole, depth) <= most), default=0)


def grid_definition(site: Site, system: System) -> Json:
    return {**definitions.definition(system), "links": site.self_links(definition_path(system))}


def zone_document(
    place: Place, zone: int, format: Format, query: Mapping[str, str], summary: Mapping[str, object]
) -> Json:
    """`query` is passed on in its links."""
    site, grid = place.site, place.grid
    name, level = grid.name(zone), grid.level(zone)
    path, children = place.zone_path(name), _children(grid, zone)
    family = {"parent": grid.parents(zone), "child": children, "neighbor": grid.neighbours(zone)}
    formats = place.data_formats
    links = [
        *site.self_links(path, ZONE_FORMATS, query),
        *ogc_links(site, "dggrs", place.path, "The grid"),
        *ogc_links(site, "dggrs-zone-data", f"{path}/data", "Its data", query, formats[0]),
        *(
            site.link(
                relation(f"dggrs-zone-{kin}", "https"), place.zone_path(id), title=id, query=query
            )
            for kin, zones in family.items()
            for id in grid.names(zones)
        ),
    ]
    facts = {
        "level": level,
        "shapeType": definitions.shape_type(grid.system, grid.edge_count(zone)),
        "crs": CRS84.uri,
        "centroid": [round(float(part[0]), 11) for part in grid.centroids([zone])],
        "bbox": [round(edge, 11) for edge in zone_box(grid, zone).to_degrees()],
        "areaMetersSquare": float(grid.areas([zone])[0]),
        **summary,
    }
    geometry = orjson.loads(shapely.to_geojson(outlines(grid, [zone])[0]))
    if format is Format.GEOJSON:
        feature = {"type": "Feature", "id": name, "geometry": geometry}
        return {**feature, "properties": {"zoneID": name, **facts}, "links": links}
    title = f"Zone {name} of {grid.system.id}"
    document = {"id": name, "title": title, **facts, "geometry": geometry, "links": links}
    if format is Format.HTML:
        document["features"] = page_features(place, children, query)
        document["dataFormats"] = [
            site.link("alternate", f"{path}/data", each, each.key, {**query, FORMAT: each.key})
            for each in formats
        ]
    return document


def page_features(place: Place, zones: Zones, query: Mapping[str, str]) -> Sequence[Json]:
    """Zones for a page's map, each with the way to its own page and to its children's."""
    grid, site, features = place.grid, place.site, []
    shapes = outlines(grid, zones)
    for name, level, shape in zip(grid.names(zones), grid.levels(zones), shapes, strict=True):
        properties = {
            "zoneID": name,
            "level": level,
            "href": site.url(place.zone_path(name), query),
        }
        if level < grid.system.max_level:
            below = {PARENT_ZONE.name: name, ZONE_LEVEL.name: str(level + 1)}
            below |= {COMPACT_ZONES.name: "false", **query}
            properties["descend"] = site.url(place.zones_path, below)
        features.append(Feature(name, shape, properties))
    plain: list[Json] = orjson.loads(orjson.dumps(feature_objects(features)))
    return plain


def _children(grid: Grid, zone: int) -> Zones:
    level = grid.level(zone)
    if level == grid.system.max_level:
        return as_zones(())
    children: Zones = grid.children(as_zones([zone]), level)[0]
    return children
