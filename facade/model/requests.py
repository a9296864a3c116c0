"""What a client can ask for, whichever protocol it spoke. Values here are already checked."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from facade.model.box import Box
from facade.model.collection import Collection, Style
from facade.model.crs import Crs
from facade.model.formats import Format
from facade.model.tiles import TileAddress, TileMatrixSet

Color = tuple[int, int, int]
WHITE: Color = (255, 255, 255)


@dataclass(frozen=True, slots=True)
class Layer:
    """A collection as asked for. `dimensions` pairs each axis with a value of the upstream's."""

    collection: Collection
    style: Style | None = None
    dimensions: tuple[tuple[str, str], ...] = ()

    @classmethod
    def of(
        cls,
        collection: Collection,
        style: Style | None = None,
        choices: Mapping[str, str] | None = None,
    ) -> Layer:
        """Settle the defaults now, so that equal pictures are equal requests and cache keys.

        `choices` holds what the client asked for, by axis; axes that the layer lacks are ignored.
        """
        asked = choices or {}
        values = ((d.axis, d.resolve(asked.get(d.axis))) for d in collection.dimensions)
        return cls(
            collection,
            style or next(iter(collection.styles), None),
            tuple((axis, value) for axis, value in values if value is not None),
        )


@dataclass(frozen=True, slots=True)
class View:
    """Where a picture's pixels lie: `box`, turned about its centre by `orientation` degrees.

    The box may run past the antimeridian. Orientation is that of OGC API - Maps.
    """

    crs: Crs
    box: Box
    width: int
    height: int
    orientation: float = 0.0

    @property
    def cell_size(self) -> tuple[float, float]:
        return self.box.width / self.width, self.box.height / self.height


@dataclass(frozen=True, slots=True)
class Background:
    """What shows where there is no data and, as the void, outside the CRS's domain."""

    color: Color = WHITE
    transparent: bool = True
    void_color: Color | None = None  # None: as `color`.
    void_transparent: bool | None = None  # None: as `transparent`.


@dataclass(frozen=True, slots=True)
class MapRequest:
    """`layers` run from bottom to top."""

    layers: tuple[Layer, ...]
    view: View
    format: Format
    background: Background = Background()
    mm_per_pixel: float | None = None


@dataclass(frozen=True, slots=True)
class TileRequest:
    """A map or coverage tile. With no `format`, any picture format will do: the cheapest.

    With no `background` the tile is as the upstream made it; with no `size`, the matrix's.
    """

    layers: tuple[Layer, ...]
    matrix_set: TileMatrixSet
    address: TileAddress
    format: Format | None
    background: Background | None = None
    size: tuple[int, int] | None = None
    mm_per_pixel: float | None = None

    @property
    def view(self) -> View:
        matrix = self.matrix_set.matrix(self.address.matrix)
        box = matrix.tile_box(self.address.row, self.address.col)
        width, height = self.size or (matrix.tile_width, matrix.tile_height)
        return View(self.matrix_set.crs, box, width, height)


@dataclass(frozen=True, slots=True)
class InfoRequest:
    """What is at column `i` and row `j` of a view."""

    layers: tuple[Layer, ...]
    view: View
    i: int
    j: int
    limit: int = 1
