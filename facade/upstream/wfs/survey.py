"""Finding out a server's habits, with a few small requests for one feature type.

A wrong guess at the axis order, or at paging, gives no error: only the wrong features, or none.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from facade.model.box import WORLD, Box
from facade.model.crs import CRS84, Crs
from facade.model.errors import RequestRefused, UpstreamError, UpstreamTimeout, UpstreamUnavailable
from facade.model.feature import Feature, FeatureSchema, Property
from facade.model.transform import Floats, transform_points
from facade.upstream.wfs.answer import Answer
from facade.upstream.wfs.axes import written_north_first
from facade.upstream.wfs.calls import Query, other_wordings, srs_name_of
from facade.upstream.wfs.feature_type import (
    DIGEST_PREFIX,
    FeatureType,
    digest,
    has_lasting_id,
)
from facade.vector.geometries import geometries_of
from facade.vector.libraries import shapely

_SAMPLE = 10
_SORT_KEYS = 8
_VALUE_TYPES = {str: "string", int: "integer", float: "number", bool: "boolean"}


def surveyed(kind: FeatureType, extent: Box) -> FeatureType:
    """The type with its server's habits. `extent` is where its features are said to be."""
    kind, written = _sampled_in_any_wording(kind)
    kind = _with(kind, **_placement(kind, written, extent))
    if not kind.id_property and _shares_ids(written.features):
        kind = _with(kind, id_prefix=DIGEST_PREFIX)
    sample = kind.settled(written).features
    if not kind.schema.properties:
        kind = replace(kind, schema=_inferred(kind.schema, sample))
    prefix = f"{kind.source.local_name}."
    is_prefixed = bool(sample) and all(str(feature.id).startswith(prefix) for feature in sample)
    is_placed = any(feature.geometry is not None for feature in sample)
    kind = _with(
        kind,
        id_prefix=prefix if is_prefixed else kind.habits.id_prefix,
        sampled=written.count,
        has_geometry=is_placed or not sample or kind.schema.geometry is not None,
    )
    return _with_paging(_with_filter_order(kind, sample), sample)


def _with(kind: FeatureType, **habits: object) -> FeatureType:
    return replace(kind, habits=replace(kind.habits, **habits))  # type: ignore[arg-type]


def _tried(kind: FeatureType, query: Query) -> Answer | None:
    """None if the server cannot do it. If it is merely busy, nothing is learnt."""
    try:
        return kind.ask_as_written(query, range(_SAMPLE))
    except (UpstreamTimeout, UpstreamUnavailable):
        raise
    except UpstreamError:
        return None


def _sampled_in_any_wording(kind: FeatureType) -> tuple[FeatureType, Answer]:
    """If every wording is refused, the error is that of the usual one."""
    try:
        return _sampled(kind)
    except RequestRefused:
        for wording in other_wordings(kind.source):
            reworded = replace(kind, wording=wording)
            with suppress(RequestRefused):
                reworded.ask_as_written(Query(count=1), range(0))
                return _sampled(reworded)
        raise


def _sampled(kind: FeatureType) -> tuple[FeatureType, Answer]:
    """GeoJSON is quicker to send and to read, but some servers leave the ids out of it."""
    query = Query(count=min(_SAMPLE, kind.source.endpoint.max_features or _SAMPLE))
    if kind.source.json_format:
        by_json = _with(kind, as_json=True)
        answer = _tried(by_json, query)
        features = answer.features if answer else []
        has_ids = features and has_lasting_id(features[0]) and not _shares_ids(features)
        if answer and features and (kind.id_property or has_ids):
            return by_json, answer
    return kind, kind.ask_as_written(query, range(_SAMPLE))


def _shares_ids(sample: Sequence[Feature]) -> bool:
    """Whether different features have one id, as on a view whose key is not unique."""
    named = [feature for feature in sample if feature.id is not None]
    return len({(f.id, digest(f)) for f in named}) > len({f.id for f in named})


def _placement(kind: FeatureType, written: Answer, extent: Box) -> dict[str, object]:
    """The CRS and axis order of answers: the usual ones, unless others fit the extent better."""
    srs_name = next(filter(None, written.srs_names), srs_name_of(kind.source))
    crs = kind.mappings.find_crs(srs_name) or kind.source.default_crs
    usual = not kind.habits.as_json and written_north_first(srs_name, crs)
    points = shapely.get_coordinates(geometries_of(written.features))
    is_unnamed_json = kind.habits.as_json and not any(written.srs_names)
    if is_unnamed_json and not crs.is_geographic and (np.abs(points) <= (180, 90)).all():
        crs = CRS84  # As RFC 7946 demands, whatever was asked for.
    north_first = kind.source.endpoint.answers_north_first
    if north_first is None:
        points = points[:: 1 + len(points) // 2000]
        as_usual, contrary = (points[:, ::-1], points) if usual else (points, points[:, ::-1])
        north_first = usual != (_fit(contrary, crs, extent) > _fit(as_usual, crs, extent))
    return {"crs": crs, "answers_north_first": north_first}


def _fit(points: Floats, crs: Crs, extent: Box) -> tuple[bool, bool]:
    """Whether all the points are on the Earth, and whether most are near the extent."""
    lons, lats = transform_points(points[:, 0], points[:, 1], crs, CRS84)
    near = extent.grown(extent.width / 10 + 0.1, extent.height / 10 + 0.1)
    with np.errstate(invalid="ignore"):
        inside = ((lons - near.min_x) % 360 <= near.width) & (near.min_y <= lats)
    inside &= lats <= near.max_y
    return bool((np.abs(lats) <= WORLD.max_y + 1).all()), bool(2 * inside.sum() > len(points))


def _with_filter_order(kind: FeatureType, sample: Sequence[Feature]) -> FeatureType:
    """The order in which a small box around a known point finds something there."""
    crs, stated = kind.source.default_crs, kind.source.endpoint.filters_north_first
    if stated is not None:
        return _with(kind, filters_north_first=stated)
    likely = written_north_first(srs_name_of(kind.source), crs)
    if not kind.habits.as_json and kind.habits.crs == crs:
        likely = kind.habits.answers_north_first
    points = shapely.get_coordinates(geometries_of(sample))
    if len(points) and (crs.north_first or crs.is_geographic):
        point = points[np.abs(points[:, 0] - points[:, 1]).argmax()]
        x, y = map(float, transform_points(point[0], point[1], kind.habits.crs, crs))
        margin = 10 / crs.metres_per_unit
        box = Box(x, y, x, y).grown(margin, margin)
        for north_first in (likely, not likely):
            trial = _with(kind, filters_north_first=north_first)
            if _finds(trial, box, point):
                return trial
    return _with(kind, filters_north_first=likely)


def _finds(kind: FeatureType, box: Box, point: Floats) -> bool:
    answer = _tried(kind, Query(kind.touches(box), _SAMPLE))
    if answer is None:
        return False
    outlines = shapely.envelope(geometries_of(kind.settled(answer).features))
    reach = 20 / kind.habits.crs.metres_per_unit
    return bool(shapely.dwithin(outlines, shapely.Point(point), reach).any())


def _with_paging(kind: FeatureType, sample: Sequence[Feature]) -> FeatureType:
    """It pages if STARTINDEX=1 gives the same features but the first, if need be when sorted."""
    if len(sample) < 2:
        return kind
    rest = Query(count=len(sample) - 1, start=1)
    ids = [feature.id for feature in sample]
    later = _features(kind, rest)
    shifted = [feature.id for feature in later]
    if shifted[: len(ids) - 1] == ids[1:]:
        return _with(kind, pages=True)
    contents = list(map(digest, sample))
    if shifted[:1] == ids[:1] and contents[0] != digest(later[0]) == contents[1]:
        # It pages, and numbers the features of each answer anew.
        return _with(kind, pages=True, id_prefix=DIGEST_PREFIX)
    scalars = [known.name for known in kind.schema.properties if known.is_scalar]
    keys = (kind.id_property,) if kind.id_property else tuple(scalars[:_SORT_KEYS])
    if shifted[:1] == ids[:1] or not keys:
        return kind
    in_order = _with(kind, pages=True, sort_by=keys)
    ids = _ids(in_order, Query(count=len(sample)))
    return in_order if ids[1:] and _ids(in_order, rest)[: len(ids) - 1] == ids[1:] else kind


def _features(kind: FeatureType, query: Query) -> list[Feature]:
    answer = _tried(kind, query)
    return kind.settled(answer).features if answer else []


def _ids(kind: FeatureType, query: Query) -> list[str | int | None]:
    return [feature.id for feature in _features(kind, query)]


def _inferred(schema: FeatureSchema, sample: Sequence[Feature]) -> FeatureSchema:
    """The properties that the sample has, for a server that does not describe them."""
    types: dict[str, str | None] = {}
    for feature in sample:
        for name, value in feature.properties.items():
            types[name] = types.get(name) or _VALUE_TYPES.get(type(value))
    return replace(schema, properties=tuple(Property(*entry) for entry in types.items()))
