"""An upstream's tile matrix set as we publish it: as a registered set where it equals one."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

from facade.model.ids import safe_id
from facade.model.registered_sets import registered_ids, regular_set_in
from facade.model.tiles import TileLimits, TileMatrix, TileMatrixSet
from facade.upstream.wmts.scales import TOLERANCE

_CORNER_TOLERANCE = 2.0  # Metres; -20037508.34 is written as -20037508, or as -2.003751E7.
_FINEST_IMAGERY = 0.02  # Metres; deeper levels are there because a server lists 31 by default.
_RESERVED = frozenset(set_id.lower() for set_id in registered_ids())


@dataclass(frozen=True, slots=True, eq=False)
class Grid:
    """`name` and `level_names` are the upstream's; `blocks` are the tiles its matrices hold.

    Both mappings are by our level id, from coarse to fine. `doubt` is 0 for a sound set, and grows
    with what had to be assumed about it.
    """

    name: str
    matrix_set: TileMatrixSet
    level_names: Mapping[str, str]
    blocks: Mapping[str, TileLimits]
    doubt: int = 0


def publish(
    upstream: TileMatrixSet, *, keep_id: bool = False, rounding: Mapping[str, float] | None = None
) -> Grid:
    """The grid of a set that has the upstream's own ids.

    `rounding` gives, by level, the fraction by which its cell size may have been rounded.
    """
    twin = None if keep_id else registered_twin(upstream, rounding)
    if twin is None:
        set_id = safe_id(upstream.id or "default")
        if set_id.lower() in _RESERVED:
            set_id += "-upstream"
        own = tuple(replace(level, id=safe_id(level.id)) for level in upstream.matrices)
        twin = (
            replace(upstream, id=set_id, matrices=own),
            list(zip(own, upstream.matrices, strict=True)),
        )
    matrix_set, pairs = twin
    return Grid(
        upstream.id,
        matrix_set,
        {ours.id: theirs.id for ours, theirs in pairs},
        {
            ours.id: TileLimits(
                0, min(ours.rows, theirs.rows) - 1, 0, min(ours.columns, theirs.columns) - 1
            )
            for ours, theirs in pairs
        },
    )


def without_slips(upstream: TileMatrixSet) -> tuple[TileMatrix, ...]:
    """Its levels, with the odd one put right whose matrix alone is that of a registered level.

    The rest must be that registered set beyond doubt: a typo, and not a grid of its own.
    """
    registered = regular_set_in(upstream.crs)
    levels = upstream.matrices
    if registered is None or registered_twin(upstream):
        return levels
    odd = [level for level in levels if not registered_twin(replace(upstream, matrices=(level,)))]
    by_shape = {_shape(level): level for level in registered.matrices}
    shapes = [_shape(level) for level in levels]
    if len(odd) > len(levels) // 4 or not all(
        _shape(level) in by_shape and shapes.count(_shape(level)) == 1 for level in odd
    ):
        return levels
    mended = (replace(by_shape[_shape(m)], id=m.id) if m in odd else m for m in levels)
    return tuple(sorted(mended, key=lambda level: -level.cell_size))


def _shape(level: TileMatrix) -> tuple[int, ...]:
    return level.columns, level.rows, level.tile_width, level.tile_height


def registered_twin(
    upstream: TileMatrixSet, rounding: Mapping[str, float] | None = None
) -> tuple[TileMatrixSet, list[tuple[TileMatrix, TileMatrix]]] | None:
    """The registered set that has all its levels, and each level there paired with its own."""
    registered = regular_set_in(upstream.crs)
    if registered is None:
        return None
    unit = registered.crs.metres_per_unit
    finest = registered.matrices[-1].cell_size
    pairs: dict[str, tuple[TileMatrix, TileMatrix]] = {}
    for theirs in upstream.matrices:
        if theirs.cell_size < finest * 0.75 and finest * unit < _FINEST_IMAGERY:
            continue
        tolerance = TOLERANCE + (rounding or {}).get(theirs.id, 0.0)
        ours = min(registered.matrices, key=lambda m: abs(m.cell_size / theirs.cell_size - 1))
        if (
            abs(ours.cell_size / theirs.cell_size - 1) > tolerance
            or (ours.tile_width, ours.tile_height) != (theirs.tile_width, theirs.tile_height)
            or max(abs(ours.left - theirs.left), abs(ours.top - theirs.top)) * unit
            > _CORNER_TOLERANCE
        ):
            return None
        # Of two levels with one scale, the other has a wrong one, which its matrix gives away.
        if ours.id not in pairs or _shape(ours) == _shape(theirs) != _shape(pairs[ours.id][1]):
            pairs[ours.id] = ours, theirs
    return (registered, list(pairs.values())) if pairs else None
