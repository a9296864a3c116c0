"""What a set's scale denominators mean. Servers differ in the pixel and the unit they assume."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple

from facade.config.wmts import MatrixSetRepairs
from facade.model.box import Box
from facade.model.crs import METRES_PER_DEGREE, Crs
from facade.model.tiles import STANDARD_PIXEL, TileMatrix
from facade.upstream.wmts.corners import Levels

# Wide enough for Esri's 39.37 inches to the metre, and for the spheres of about 6371 km.
TOLERANCE = 5e-6

_OTHER_PIXELS = {0.0254 / 96: "96 dpi", 0.0254 / 72: "72 dpi"}
# A degree on a sphere of 6371 km, as 60 nautical miles, and as OpenLayers 2 had it.
_OTHER_DEGREES = (111194.87, 111120.0, 111118.97)
_SLACK = 2  # Tiles by which a matrix may miss the edge of the box that it was cut to.
_TELLING_SIZE = 100  # Columns; a smaller matrix can fit a box by chance.


class Scaling(NamedTuple):
    """`cell` is the cell size, in the CRS's unit, at a scale of 1:1."""

    cell: float
    repair: str | None = None


def scalings(crs: Crs, wanted: MatrixSetRepairs) -> list[Scaling]:
    """The ways to read a scale: first the standard's, or the operator's."""
    pixel = wanted.pixel_size / 1000 if wanted.pixel_size else STANDARD_PIXEL
    unit = wanted.metres_per_unit or (
        METRES_PER_DEGREE if crs.is_geographic else crs.metres_per_unit
    )
    pixels, units = {pixel: ""}, {unit: ""}
    if not (wanted.as_stated or wanted.pixel_size or wanted.metres_per_unit):
        pixels |= _OTHER_PIXELS
        name = "degree" if crs.is_geographic else "unit of the CRS"
        others = (*_OTHER_DEGREES, crs.metres_per_unit, 1.0) if crs.is_geographic else (1.0,)
        for other in others:
            units.setdefault(other, f"{other:.0f} m in a {name}")
    options = []
    for (pixel, pixel_words), (unit, unit_words) in product(pixels.items(), units.items()):
        said = " and ".join(filter(None, (pixel_words, unit_words)))
        repair = f"the scales assume {said}, so cell sizes follow that" if said else None
        options.append(Scaling(pixel / unit, repair))
    return options


def rescale(
    levels: Levels,
    options: Sequence[Scaling],
    crs: Crs,
    boxes: Sequence[Box],
    is_registered: Callable[[Levels], bool],
) -> tuple[Levels, Scaling]:
    """The levels under the option that the evidence favours; they come under the first option.

    The evidence is a matrix that ends where one of the `boxes` does, then a registered set, then
    round cell sizes. With none, the first option stands.
    """
    standard = options[0]
    if is_registered(levels):
        return levels, standard
    tried = {option: times(levels, option.cell / standard.cell) for option in options}
    if crs.is_geographic:
        tried = {o: found for o, found in tried.items() if o is standard or found[-1].span_x <= 360}
    fitting = {o: found for o, found in tried.items() if any(_fits(found[-1], b) for b in boxes)}
    likely = fitting if fitting and levels[-1].columns >= _TELLING_SIZE else tried
    for option, found in likely.items():
        if is_registered(found):
            return found, option
    # Round scales make round cells under the wrong unit too.
    has_round_scales = _most(_round(level.cell_size / standard.cell) for level in levels)
    for option, found in () if has_round_scales else likely.items():
        exact = [_round_cell(level, crs) for level in found]
        if _most(exact):
            return (levels if option is standard else _snapped(found, exact)), option
    option = next(iter(likely))
    return likely[option], option


def times(levels: Levels, factor: float) -> Levels:
    return tuple(replace(level, cell_size=level.cell_size * factor) for level in levels)


def _snapped(levels: Levels, cells: Sequence[float | None]) -> Levels:
    pairs = zip(levels, cells, strict=True)
    return tuple(replace(level, cell_size=cell or level.cell_size) for level, cell in pairs)


def _fits(level: TileMatrix, box: Box) -> bool:
    grid = level.box
    slack = _SLACK + level.columns * TOLERANCE
    return (
        abs(grid.max_x - box.max_x) <= slack * level.span_x
        and abs(grid.min_y - box.min_y) <= slack * level.span_y
    )


def _most(found: Iterable[float | None]) -> bool:
    """Whether more than one, and more than half, are there."""
    present = [value is not None for value in found]
    return sum(present) > max(len(present) / 2, 1)


def _round(value: float) -> float | None:
    """The number of two digits that the value stands for, if it does."""
    short = float(f"{value:.2g}")
    return short if abs(short / value - 1) < TOLERANCE else None


def _round_cell(level: TileMatrix, crs: Crs) -> float | None:
    """The cell size that a person would have chosen, if this is one."""
    if crs.is_geographic:
        # A tile of 180°, 288° or the like, halved some number of times.
        span: float = level.span_x * 2 ** max(math.ceil(math.log2(176 / level.span_x)), 0)
        whole = round(span / 4) * 4
        if abs(whole / span - 1) < TOLERANCE:
            return whole / round(span / level.span_x) / level.tile_width
    return _round(level.cell_size)
