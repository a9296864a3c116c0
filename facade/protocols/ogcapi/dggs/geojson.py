"""Sampled values as GeoJSON: a feature for each sub-zone, and for each step of a range."""

import orjson

from facade.model.errors import TooLarge
from facade.protocols.ogcapi.dggs.answer import Answer, with_nans
from facade.protocols.ogcapi.dggs.lists import zone_shapes
from facade.vector.libraries import shapely

_COST = 10  # A feature counts as so many values.


def check_size(answer: Answer) -> None:
    request, most = answer.request, answer.limits.max_zone_values // _COST
    zones = sum(request.grid.sub_zone_count(request.zone, depth) for depth in request.depths)
    if (count := zones * len(answer.steps)) > most:
        raise TooLarge(
            f"This would be {count:,} features, past the limit of {most:,}; ask for a lesser "
            "zone-depth, or for JSON."
        )


def as_geojson(answer: Answer) -> bytes:
    grid, features = answer.request.grid, []
    for depth in answer.depths:
        zones = answer.sub_zones(depth)
        shapes = shapely.to_geojson(zone_shapes(grid, zones, answer.looks.geometry))
        ids, names = grid.names(zones), [field.name for field in depth.fields]
        for at, step in enumerate(answer.steps):
            # The way through JSON keeps a 32-bit float as short as it is there.
            columns = (_listed(with_nans(field)[:, at].copy()) for field in depth.fields)
            suffix = "".join(f"@{value}" for value in step.values())
            place = {"depth": depth.depth, **step}
            # A layer may well be called depth or elevation too.
            about = {f"{key}_" if key in names else key: value for key, value in place.items()}
            features += [
                {
                    "type": "Feature",
                    "id": id + suffix,
                    "geometry": orjson.Fragment(shape),
                    "properties": {**about, **dict(zip(names, values, strict=True)), "zoneID": id},
                }
                for id, shape, *values in zip(ids, shapes, *columns, strict=True)
            ]
    return orjson.dumps({"type": "FeatureCollection", **answer.identity, "features": features})


def _listed(values: object) -> list[float | None]:
    listed: list[float | None] = orjson.loads(
        orjson.dumps(values, option=orjson.OPT_SERIALIZE_NUMPY)
    )
    return listed
