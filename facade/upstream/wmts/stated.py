"""Tile matrix sets as a document states them, before anything is believed."""

from dataclasses import dataclass
from decimal import Decimal, InvalidOperation

from facade.model.errors import quoted
from facade.model.xml import Element, attribute, child, children, number, text
from facade.upstream import ows
from facade.upstream.extents import Corners
from facade.upstream.notes import Notes

SET = "tile matrix set"

_LARGEST_TILE = 8192
_MOST_LEVELS = 200


@dataclass(frozen=True, slots=True)
class StatedLevel:
    """`corner` is in the order written. `rounding` is how far off `scale` may have been cut."""

    name: str
    scale: float
    rounding: float
    corner: tuple[float, float]
    tile_width: int
    tile_height: int
    columns: int
    rows: int


@dataclass(frozen=True, slots=True)
class StatedSet:
    """`levels` run from coarse to fine, and there is at least one."""

    name: str
    title: str
    crs: str
    levels: tuple[StatedLevel, ...]
    box: Corners | None = None
    box_crs: str = ""
    scale_set: str = ""


def read_sets(contents: list[Element], notes: Notes) -> dict[str, StatedSet | None]:
    """Each set by name; None for one that has no sound level."""
    sets: dict[str, StatedSet | None] = {}
    elements = [found for outer in contents for found in children(outer, "TileMatrixSet")]
    names = [text(element, "Identifier") for element in elements]
    # The Simple Profile has a blank identifier, but a link cannot tell two of those apart.
    is_blank_ambiguous = names.count("") > 1
    for name, element in zip(names, elements, strict=True):
        if not name and is_blank_ambiguous:
            notes.add("Several tile matrix sets have no identifier, so they are left out.")
        elif sets.get(name):
            notes.repaired(name, "defined twice, so the first definition is used", SET)
        else:
            sets[name] = _read_set(name, element, notes)
    if sets.get(""):
        notes.add("A tile matrix set has a blank identifier, which is sent as it is.")
    return sets


def _read_set(name: str, element: Element, notes: Notes) -> StatedSet | None:
    levels: dict[str, StatedLevel] = {}
    for position, matrix in enumerate(children(element, "TileMatrix")[:_MOST_LEVELS], 1):
        label = text(matrix, "Identifier")
        level = _read_level(label, matrix) if label not in levels else "its identifier is repeated"
        if isinstance(level, str):
            which = quoted(label) if label else f"number {position}"
            notes.repaired(name, f"level {which} is left out, because {level}", SET)
        else:
            levels[label] = level
    if not levels:
        notes.repaired(name, "left out, for want of a usable level", SET)
        return None
    box = child(element, "BoundingBox")
    return StatedSet(
        name,
        ows.wording(element, "Title"),
        text(element, "SupportedCRS"),
        tuple(sorted(levels.values(), key=lambda level: -level.scale)),
        ows.corners(box),
        attribute(box, "crs"),
        text(element, "WellKnownScaleSet"),
    )


def _read_level(name: str, matrix: Element) -> StatedLevel | str:
    """The level, or what is wrong with it."""
    if not name:
        return "it has no identifier"
    scale = number(matrix, "ScaleDenominator")
    if scale is None or not 1e-9 < scale < 1e15:
        return "its ScaleDenominator is missing or impossible"
    corner = ows.position(text(matrix, "TopLeftCorner"))
    if corner is None or max(map(abs, corner)) > 1e12:
        return "its TopLeftCorner is missing or impossible"
    sizes = []
    for key in ("TileWidth", "TileHeight", "MatrixWidth", "MatrixHeight"):
        size = number(matrix, key)
        if size is None or not 1 <= size <= (_LARGEST_TILE if "Tile" in key else 2**53):
            return f"its {key} is missing or impossible"
        sizes.append(-int(-size // 1))  # Written as 2.0 at times, or not rounded up to whole tiles.
    return StatedLevel(name, scale, _rounding(text(matrix, "ScaleDenominator")), corner, *sizes)


def _rounding(written: str) -> float:
    """One unit of the last digit, but no more than 1: `5.0E8` is meant exactly."""
    try:
        exponent = Decimal(written.replace(",", ".")).normalize().as_tuple().exponent
    except InvalidOperation:
        return 0.0
    return float(10 ** min(int(exponent), 0))
