"""Centroids read from zone ids, for the grids in which the library's bulk centroids are wrong.

This is some ten times as fast as asking the library for each.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from facade.dggs.systems import Family, Zones
from facade.model.transform import Floats, wrap_longitudes

_N = 1 / (2 * 298.257223563 - 1)  # The third flattening of WGS 84.
# Of the sine series from authalic to geodetic latitude, to the fourth power of n.
_TO_GEODETIC = (
    4 / 3 * _N + 4 / 45 * _N**2 - 16 / 35 * _N**3 - 2582 / 14175 * _N**4,
    46 / 45 * _N**2 + 152 / 945 * _N**3 - 11966 / 14175 * _N**4,
    3044 / 2835 * _N**3 + 3802 / 14175 * _N**4,
    6059 / 4725 * _N**4,
)
_RHEALPIX_MIDDLE = -85  # The meridian through the middle of square O, on which both caps stand.


def _gnosis(zones: Zones) -> tuple[Floats, Floats]:
    level, row, column = _fields(zones, 5, 29, 30)
    side = np.ldexp(90.0, -level)
    from_pole = np.minimum(row, (2 << level) - 1 - row)
    merged = np.ldexp(1.0, level - np.frexp(from_pole)[1])  # Columns in each zone of the row.
    return (column + merged / 2) * side - 180, 90 - (row + 0.5) * side


def _healpix(zones: Zones) -> tuple[Floats, Floats]:
    """Twelve diamonds in three belts, each numbered in rows from its western corner."""
    level, diamond, index = _fields(zones, 5, 4, 52)
    row, column = index >> level, index & (1 << level) - 1
    belt, quarter = diamond >> 2, diamond & 3
    east = np.ldexp(column + row + 1.0, -level) - 1
    north = np.ldexp(column - row + 0.0, -level) + 1 - belt
    from_pole = np.clip(2 - np.abs(north), 1e-12, 1)
    lons = 90 * quarter + np.where(belt == 1, -180, -135) + 45 * east / from_pole
    return wrap_longitudes(lons), _latitudes(north, from_pole)


def _rhealpix(zones: Zones) -> tuple[Floats, Floats]:
    """Four squares round the equator, with a cap above and below the first."""
    level, row, column = _fields(zones, 5, 29, 30)
    side = 3**level
    belt, row = np.divmod(row, side)
    right, up = (2 * column + 1 - side) / side, (side - 2 * row - 1) / side
    outward = np.where(belt == 0, up, -up)  # In a cap, away from the first square.
    from_pole = np.where(belt == 1, 1, np.maximum(np.abs(right), np.abs(up)))
    ring = np.maximum(from_pole, 1e-12)
    eighths = np.select(
        [belt == 1, outward == -from_pole, right == from_pole, outward == from_pole],
        [right, right / ring, 2 + outward / ring, 4 - right / ring],
        6 - outward / ring,
    )
    lons = np.where(from_pole > 0, wrap_longitudes(_RHEALPIX_MIDDLE + 45 * eighths), 0)
    return lons, _latitudes(np.where(belt == 1, up, 1.0 - belt), from_pole)


FROM_IDS: dict[Family, Callable[[Zones], tuple[Floats, Floats]]] = {
    Family.GNOSIS: _gnosis,
    Family.HEALPIX: _healpix,
    Family.RHEALPIX: _rhealpix,
}


def _fields(zones: Zones, *widths: int) -> list[NDArray[np.int64]]:
    """The lowest bits of each id, parted into fields from the highest down."""
    return [
        (zones >> sum(widths[at + 1 :]) & 2**width - 1).astype(np.int64)
        for at, width in enumerate(widths)
    ]


def _latitudes(north: Floats, from_pole: Floats) -> Floats:
    """On HEALPix's plane, in eighths of the equator. `from_pole` is 1 outside the caps."""
    in_belt = np.arcsin(np.clip(north, -1, 1) * (2 / 3))
    in_cap = np.copysign(np.pi / 2 - 2 * np.arcsin(from_pole / np.sqrt(6)), north)
    authalic = np.where(from_pole < 1, in_cap, in_belt)
    shift = sum(term * np.sin(2 * k * authalic) for k, term in enumerate(_TO_GEODETIC, 1))
    return np.asarray(np.clip(np.degrees(authalic + shift), -90, 90))
