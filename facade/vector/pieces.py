"""Features that tiles have cut apart, put together again."""

from __future__ import annotations

from collections.abc import Sequence

from facade.model.box import Box
from facade.model.feature import Feature
from facade.vector.geometries import clipped, geometries_of, made_valid
from facade.vector.libraries import shapely


def rejoined(tiles: Sequence[tuple[Box, Sequence[Feature]]]) -> list[Feature]:
    """The features of neighbouring tiles without their buffers. Those with one id become one."""
    groups: dict[object, list[Feature]] = {}
    for box, features in tiles:
        # A hair's overlap, so that rounding leaves no crack between the pieces.
        own = box.grown(box.width * 1e-7, box.height * 1e-7)
        for feature, piece in zip(features, clipped(geometries_of(features), [own]), strict=True):
            if piece is not None:
                # Some servers number the features of each tile anew.
                same = feature.id, repr(feature.properties), int(shapely.get_dimensions(piece))
                key = len(groups) if feature.id is None else same
                groups.setdefault(key, []).append(Feature(feature.id, piece, feature.properties))
    return [_joined(pieces) for pieces in groups.values()]


def _joined(pieces: list[Feature]) -> Feature:
    if len(pieces) == 1:
        return pieces[0]
    whole = shapely.union_all(made_valid(geometries_of(pieces)))
    return Feature(pieces[0].id, whole, pieces[0].properties)
