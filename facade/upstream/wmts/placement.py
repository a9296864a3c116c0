"""From a stated tile matrix set to one that lies where the upstream's tiles really do."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from facade.config.mappings import Mappings
from facade.config.wmts import MatrixSetRepairs
from facade.model.box import Box
from facade.model.crs import Crs
from facade.model.errors import quoted
from facade.model.tiles import TileMatrix, TileMatrixSet
from facade.upstream.extents import Corners
from facade.upstream.notes import Notes
from facade.upstream.wmts.corners import Levels, Oriented, orient
from facade.upstream.wmts.degree_corners import (
    IN_DEGREES,
    MAYBE_IN_DEGREES,
    may_be_in_degrees,
    with_projected_corner,
)
from facade.upstream.wmts.footprints import domain, footprint, within_domain
from facade.upstream.wmts.grids import Grid, publish, registered_twin, without_slips
from facade.upstream.wmts.misreadings import misreading
from facade.upstream.wmts.scales import rescale, scalings
from facade.upstream.wmts.stated import SET, StatedSet

_NAMED_CRS = re.compile(r"epsg\W{0,2}(\d{4,6})", re.IGNORECASE)
_LOOSE_CRS = re.compile(r"(?:^|epsg\W{0,3})(\d{4,6})$", re.IGNORECASE)
_FARTHEST_DEGREE = 720  # ArcGIS anchors geographic grids at -400, 400.


@dataclass(frozen=True, slots=True)
class Evidence:
    """What a set's layers say: the CRS84 `extent` around them all, and boxes as written."""

    extent: Box | None = None
    boxes: Sequence[tuple[Crs, Corners]] = ()


def place(
    stated: StatedSet,
    evidence: Evidence,
    wanted: MatrixSetRepairs,
    mappings: Mappings,
    notes: Notes,
) -> Grid | None:
    """The grid, or None if it cannot be placed; `notes` is told of each repair and refusal."""

    def note(clause: str | None) -> None:
        notes.repaired(stated.name, clause, SET)

    said = wanted.crs or stated.crs
    named = mappings.find_crs(said)
    hinted = () if wanted.crs or wanted.as_stated else _hinted(stated, mappings)
    attempts = {
        crs: _oriented(stated, crs, evidence, wanted) for crs in (named, *hinted) if crs is not None
    }
    if not attempts:
        note(f"left out, because the CRS {quoted(said)} is not known; name the true one as `crs`")
        return None
    crs = next((crs for crs, found in attempts.items() if found.reaches), next(iter(attempts)))
    levels, repairs, reaches = attempts[crs]
    if not (wanted.as_stated or wanted.top_left):
        if projected := with_projected_corner(stated, crs):
            note(IN_DEGREES)
            levels, repairs, reaches = _oriented(projected, crs, evidence, wanted)
        elif may_be_in_degrees(stated, crs):
            note(MAYBE_IN_DEGREES)
    if crs.is_geographic and max(abs(levels[0].left), abs(levels[0].top)) > _FARTHEST_DEGREE:
        note(f"left out, because its corner is not in the degrees of {crs.code}; set `crs`")
        return None
    if crs != named:
        fault = "puts it far from its layers" if named else "is not known"
        note(f"the CRS {quoted(said)} {fault}, so {crs.code} is used, which the set also names")
    elif mappings.loose_crs(said):
        note(f"the CRS {quoted(said)} is read as {crs.code}")
    elif crs.code.startswith("ESRI:") and "ESRI" not in said.upper():
        note(f"EPSG has no {quoted(said)}, so it is read as {crs.code} ({crs.name})")
    for repair in repairs:
        note(repair)
    if not reaches:
        note("far from its layers however it is read, so it is used as stated, and last")

    rounding = {level.name: min(level.rounding / level.scale, 0.05) for level in stated.levels}
    levels, scale_repair, doubt = _scaled(levels, stated, crs, evidence, wanted, rounding)
    note(doubt)
    note(scale_repair)
    if not wanted.as_stated:
        stated_levels, levels = levels, without_slips(TileMatrixSet("", crs, levels))
        if levels != stated_levels:
            note("a level's scale or corner does not fit its matrix, and is put right")
    reach = evidence.extent and not wanted.as_stated and footprint(evidence.extent, crs)
    grown = _reaching(levels, reach) if reach else levels
    if grown != levels:
        note("some matrices end before its layers begin, so they are extended over them")

    upstream = TileMatrixSet(stated.name, crs, grown, stated.title or stated.name)
    grid = publish(upstream, keep_id=wanted.keep_id or wanted.as_stated, rounding=rounding)
    note(_renaming(grid, upstream))
    guesses = (crs != named, scale_repair is not None, grown != levels)
    return replace(grid, doubt=sum(guesses) if reaches else len(guesses) + 1)


def _hinted(stated: StatedSet, mappings: Mappings) -> Iterator[Crs | None]:
    if not mappings.find_crs(stated.crs) and (loose := _LOOSE_CRS.search(stated.crs[:200])):
        yield mappings.find_crs(f"EPSG:{loose[1]}")
    yield mappings.find_crs(stated.box_crs)
    for code in _NAMED_CRS.findall(stated.name)[:2]:
        yield mappings.find_crs(f"EPSG:{code}")
    if not stated.crs:  # Servers claim scale sets that they do not follow, so it overrules nothing.
        yield mappings.find_crs(f"WKSS:{re.split('[:/]', stated.scale_set)[-1]}")


def _oriented(
    stated: StatedSet, crs: Crs, evidence: Evidence, wanted: MatrixSetRepairs
) -> Oriented:
    cell = scalings(crs, wanted)[0].cell
    levels = tuple(
        TileMatrix(
            level.name,
            level.scale * cell,
            *crs.reorder(*level.corner),
            level.tile_width,
            level.tile_height,
            level.columns,
            level.rows,
        )
        for level in stated.levels
    )
    return orient(levels, crs, evidence.extent, wanted)


def _scaled(
    levels: Levels,
    stated: StatedSet,
    crs: Crs,
    evidence: Evidence,
    wanted: MatrixSetRepairs,
    rounding: Mapping[str, float],
) -> tuple[Levels, str | None, str | None]:
    """The levels with their true cell sizes, the repair that gave those, and any doubt left."""
    options, boxes = scalings(crs, wanted), list(_boxes(stated, crs, evidence))
    best, scaling = rescale(
        levels,
        options,
        crs,
        boxes,
        lambda found: bool(registered_twin(TileMatrixSet("", crs, found), rounding)),
    )
    if wanted.as_stated or wanted.pixel_size or wanted.metres_per_unit:
        return best, scaling.repair, None
    data = evidence.extent and within_domain(evidence.extent, crs)
    fault = misreading(levels, best, options[0].cell, crs, boxes, data)
    if fault and fault.levels:
        return fault.levels, fault.clause, None
    return best, scaling.repair, fault.clause if fault else None


def _boxes(stated: StatedSet, crs: Crs, evidence: Evidence) -> Iterator[Box]:
    """What the matrices may have been cut to. A box's axis order is too often wrong to go by."""
    written = [corners for other, corners in evidence.boxes if other.same_plane(crs)]
    for a, b, c, d in (*written, stated.box) if stated.box else written:
        yield from (Box(a, b, c, d), Box(b, a, d, c))
    if whole := domain(crs):
        yield whole


def _reaching(levels: Levels, data: Box) -> Levels:
    """Some servers count only the tiles that hold data, and not those from the corner on."""
    return tuple(
        replace(
            level,
            columns=max(level.columns, math.ceil((data.max_x - level.left) / level.span_x)),
            rows=max(level.rows, math.ceil((level.top - data.min_y) / level.span_y)),
        )
        if level.left < data.max_x and level.top > data.min_y and not level.box.intersection(data)
        else level
        for level in levels
    )


def _renaming(grid: Grid, upstream: TileMatrixSet) -> str | None:
    published = grid.matrix_set
    if published.uri is None:
        return None if published.id == upstream.id else f"published as {published.id}"
    unit = published.crs.metres_per_unit
    ours, theirs = published.matrices[0], upstream.matrices[0]
    is_rounded = max(abs(ours.left - theirs.left), abs(ours.top - theirs.top)) * unit > 0.01
    changes = ["its rounded corner is made exact"] if is_rounded else []
    if upstream.matrices[-1].id not in grid.level_names.values():
        changes.append(f"its levels past {list(grid.level_names)[-1]} are left out")
    elif len(grid.level_names) < len(upstream.matrices):
        changes.append("a level that repeats another's scale is left out")
    return f"published as {published.id}, so {' and '.join(changes)}" if changes else None
