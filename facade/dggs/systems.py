"""The discrete global grid reference systems that we serve, and what is known of each."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import Enum

import numpy as np
from numpy.typing import NDArray

from facade.model.errors import NotFound, quoted

Zones = NDArray[np.uint64]

EARTH_AREA = 510_065_621_724_088.0  # Of the WGS 84 ellipsoid, in square metres.


class Family(Enum):
    """Systems of one family differ only in how they are projected onto the globe."""

    GNOSIS = "GNOSIS"
    HEXAGONS_3 = "3H"
    RHOMBI_9 = "9R"
    HEXAGONS_7 = "7H"
    HEALPIX = "HEALPix"
    RHEALPIX = "rHEALPix"


@dataclass(frozen=True, slots=True)
class System:
    """`ratio` is how many times more zones each level has than the one before.

    `default_depth` gives a zone about as many sub-zones as a tile has pixels. No point of a zone is
    further from its centroid than `reach` times the level's `zone_size`.
    """

    id: str
    family: Family
    ratio: int
    max_level: int
    default_depth: int
    reach: float

    @property
    def uri(self) -> str:
        return f"https://www.opengis.net/def/dggrs/OGC/1.0/{self.id}"

    @property
    def is_nested(self) -> bool:
        """Whether children tile their parent. Those of a hexagon reach into its neighbours."""
        return self.family not in (Family.HEXAGONS_3, Family.HEXAGONS_7)

    def zone_area(self, level: int) -> float:
        """The mean area of a level's zones, in square metres."""
        return EARTH_AREA / self.zone_count(level)

    def zone_size(self, level: int) -> float:
        """The side of a square of that area, in metres."""
        return math.sqrt(self.zone_area(level))

    def zone_count(self, level: int) -> int:
        growth: int = self.ratio**level
        match self.family:
            case Family.GNOSIS:
                return (16 * growth + 8) // 3
            case Family.HEALPIX:
                return 12 * growth
            case Family.RHEALPIX:
                return 6 * growth
            case Family.RHOMBI_9:
                return 10 * growth
        return 10 * growth + 2


SYSTEMS = {
    system.id: system
    for system in (
        System("GNOSISGlobalGrid", Family.GNOSIS, 4, 28, 8, 1.0),
        System("ISEA3H", Family.HEXAGONS_3, 3, 33, 10, 0.8),
        System("ISEA9R", Family.RHOMBI_9, 9, 16, 5, 1.15),
        System("ISEA7H", Family.HEXAGONS_7, 7, 19, 6, 0.8),
        System("IVEA3H", Family.HEXAGONS_3, 3, 33, 10, 0.8),
        System("IVEA9R", Family.RHOMBI_9, 9, 16, 5, 1.15),
        System("IVEA7H", Family.HEXAGONS_7, 7, 19, 6, 0.8),
        # The library cannot read the ids of its own level 26.
        System("HEALPix", Family.HEALPIX, 4, 25, 8, 1.15),
        System("rHEALPix", Family.RHEALPIX, 9, 16, 5, 1.15),
    )
}


def find_system(system_id: str) -> System:
    if found := SYSTEMS.get(system_id):
        return found
    raise NotFound(f"There is no grid {quoted(system_id)}; the grids are: {', '.join(SYSTEMS)}.")
