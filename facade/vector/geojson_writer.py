"""Features as GeoJSON objects, for orjson to write."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import orjson

from facade.model.crs import CRS84, Crs
from facade.model.feature import Feature
from facade.vector.geometries import geometries_of, swapped
from facade.vector.libraries import shapely


def feature_objects(features: Sequence[Feature], crs: Crs = CRS84) -> list[dict[str, Any]]:
    """Each geometry is an `orjson.Fragment`, wound as RFC 7946 asks, in the axis order of `crs`."""
    wound = shapely.orient_polygons(geometries_of(features))
    written = shapely.to_geojson(swapped(wound) if crs.north_first else wound)
    return [
        {
            "type": "Feature",
            **({} if feature.id is None else {"id": feature.id}),
            "geometry": geometry and orjson.Fragment(geometry),
            "properties": feature.properties,
        }
        for feature, geometry in zip(features, written, strict=True)
    ]
