"""A request for a zone's data, and the writer of the format that it asks for."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

from facade.engine.zone_features import ZoneFeaturesRequest, has_zone_features
from facade.engine.zone_values import Choice, Depth, ZoneValuesRequest
from facade.model.collection import Collection
from facade.model.errors import BadRequest
from facade.model.formats import Format
from facade.model.payload import Payload
from facade.model.requests import Layer
from facade.protocols.ogcapi.dggs import dggs_json, geojson, gridded, images
from facade.protocols.ogcapi.dggs.answer import Answer, Looks
from facade.protocols.ogcapi.dggs.documents import default_depth
from facade.protocols.ogcapi.dggs.links import Place
from facade.protocols.ogcapi.dggs.parameters import (
    CENTROID,
    DATA_FORMATS,
    DATA_GEOMETRY,
    DATA_PROFILE,
    EXCLUDE_PROPERTIES,
    PROFILES,
    PROPERTIES,
    VALUES_OFFSET,
    VALUES_SCALE,
    VECTORIZED,
    ZONE_DEPTH,
)
from facade.protocols.ogcapi.dggs.steps import read_series
from facade.protocols.ogcapi.parameters.collections import COLLECTIONS, chosen_collections
from facade.protocols.ogcapi.parameters.dimensions import check_axes, choose_layers
from facade.protocols.ogcapi.parameters.subset import SPATIAL_AXES, SUBSET, read_interval
from facade.protocols.ogcapi.query import Query

_WRITERS: Mapping[Format, Callable[[Answer], bytes]] = {
    Format.JSON: dggs_json.as_json,
    Format.UBJSON: dggs_json.as_ubjson,
    Format.GEOJSON: geojson.as_geojson,
    Format.TIFF: images.as_geotiff,
    Format.PNG: images.as_png,
    Format.JXL: images.as_jpegxl,
    Format.NETCDF: gridded.as_netcdf,
    Format.COVJSON: gridded.as_covjson,
}


def _has_values(collection: Collection) -> bool:
    return collection.has_maps


def data_collections(place: Place, query: Query) -> tuple[Collection, ...]:
    """Left to choose, the root joins layers that can be sampled, unless features are asked for."""
    catalog = place.site.catalog

    def has(collection: Collection) -> bool:
        return _has_values(collection) or has_zone_features(collection)

    test = has
    if place.origin.collection is None and COLLECTIONS not in query:
        can_sample = any(map(_has_values, catalog.collections.values()))
        test = (
            _has_values if can_sample and query[DATA_GEOMETRY] != VECTORIZED else has_zone_features
        )
    return tuple(dict.fromkeys(chosen_collections(catalog, place.origin, query, test, "zone data")))


def summarised_layers(place: Place, query: Query) -> tuple[Layer, ...]:
    """The measurements behind a zone's statistics. The root has them only for named collections."""
    if place.origin.collection is None and COLLECTIONS not in query:
        return ()
    collections = chosen_collections(
        place.site.catalog, place.origin, query, lambda _: True, "zones"
    )
    _check_subset(query, collections)
    numeric = [c for c in dict.fromkeys(collections) if c.coverage and _has_values(c)]
    return choose_layers(query, numeric, other_axes=query.get(SUBSET, {}))


def data_formats(collections: Sequence[Collection]) -> tuple[Format, ...]:
    unsampled = [collection.id for collection in collections if not _has_values(collection)]
    if not unsampled:
        return DATA_FORMATS
    if all(map(has_zone_features, collections)):
        return (Format.GEOJSON,)
    raise BadRequest(
        f"{unsampled[0]} has only features, which cannot share an answer with sampled values; ask "
        "for it on its own.",
        locator=COLLECTIONS.name,
    )


def wants_features(collections: Sequence[Collection], query: Query, format: Format) -> bool:
    """Whether the answer is the collections' own features, and not values at sub-zones."""
    if format is not Format.GEOJSON:
        return False
    geometry = query[DATA_GEOMETRY]
    if geometry is None:
        return all(map(has_zone_features, collections))
    can = has_zone_features if geometry == VECTORIZED else _has_values
    if unable := next((collection for collection in collections if not can(collection)), None):
        raise BadRequest(
            f"{unable.id} cannot be given as {geometry}; leave geometry out.",
            locator=DATA_GEOMETRY.name,
        )
    return geometry == VECTORIZED


def read_features(
    place: Place, zone: int, collections: Sequence[Collection], query: Query
) -> ZoneFeaturesRequest:
    _check_subset(query, collections)
    depth = _depths(place, zone, query)[-1] if ZONE_DEPTH in query else None
    # A WFS selects by the features' own times; only tiles have dimensions.
    tiled = choose_layers(
        query, [c for c in collections if not c.wfs], other_axes=query.get(SUBSET, {})
    )
    by_collection = {c: Layer(c) for c in collections if c.wfs} | {t.collection: t for t in tiled}
    layers = tuple(by_collection[c] for c in collections if c in by_collection)
    return ZoneFeaturesRequest(
        place.grid, zone, layers, depth, read_interval(query), _choice(query)
    )


def read_values(
    place: Place, zone: int, collections: Sequence[Collection], query: Query
) -> ZoneValuesRequest:
    _check_subset(query, collections)
    depths = _depths(place, zone, query)
    axes, series = read_series(query, collections)
    return ZoneValuesRequest(place.grid, zone, depths, series, axes, _choice(query))


def read_looks(query: Query, format: Format) -> Looks:
    """Only what bears on this format, so that equal answers share a cache entry."""
    profiles = PROFILES.get(format, ("",))
    profile = query.get(DATA_PROFILE, profiles[0])
    if profile not in profiles:
        advice = f"choose from {', '.join(profiles)}" if format in PROFILES else "leave profile out"
        raise BadRequest(f"{format.key} has no profile {profile}; {advice}.", locator="profile")
    if format is Format.PNG:
        return Looks(format, scale=query[VALUES_SCALE], offset=query[VALUES_OFFSET])
    geometry = query.get(DATA_GEOMETRY, CENTROID) if format is Format.GEOJSON else ""
    return Looks(format, profile, geometry)


def writer(
    place: Place, request: ZoneValuesRequest, looks: Looks
) -> Callable[[Sequence[Depth]], Payload]:
    """What the format cannot hold is refused now, before anything is fetched."""
    limits = place.site.catalog.settings.limits
    unfilled = Answer(request, looks, limits, ())
    if looks.format is Format.GEOJSON:
        geojson.check_size(unfilled)
    elif looks.is_rectangular:
        images.check_size(unfilled)

    def write(depths: Sequence[Depth]) -> Payload:
        body = _WRITERS[looks.format](Answer(request, looks, limits, depths))
        return Payload(body, looks.format.media_type)

    return write


def _depths(place: Place, zone: int, query: Query) -> tuple[int, ...]:
    left = place.grid.system.max_level - place.grid.level(zone)
    depths = query[ZONE_DEPTH] or (min(default_depth(place), left),)
    if depths[-1] > left:
        raise BadRequest(
            f"{place.grid.system.id} ends {left} levels below this zone; give a zone-depth from 0 "
            f"to {left}.",
            locator=ZONE_DEPTH.name,
        )
    return depths


def _choice(query: Query) -> Choice:
    kept = query[PROPERTIES]
    if kept and EXCLUDE_PROPERTIES in query:
        raise BadRequest(
            "Both properties and exclude-properties are given; keep one.", locator=PROPERTIES.name
        )
    return Choice(kept, excludes=False) if kept else Choice(query.get(EXCLUDE_PROPERTIES, ()))


def _check_subset(query: Query, collections: Sequence[Collection]) -> None:
    if spatial := SPATIAL_AXES.intersection(query.get(SUBSET, {})):
        raise BadRequest(
            f"subset cannot cut {min(spatial)} here: the zone is the area. Choose another zone.",
            locator=SUBSET.name,
        )
    check_axes(query, collections)
