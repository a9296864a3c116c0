"""The only module that calls dggal.

dggal checks next to nothing: a bad level, depth or coordinate ends or hangs the process, and the
arrays that it returns are never collected. So each number is checked here before it is passed on,
each array is copied and freed, and one lock is held over every call and over a fork.

A zone is the standard's 64-bit id. Pass in only zones that the same `Grid` gave out.
"""

from __future__ import annotations

import ctypes
import os
import re
import threading
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from itertools import islice, repeat
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from facade.dggs.centroids import FROM_IDS
from facade.dggs.systems import System, Zones
from facade.model.errors import BadRequest, TooLarge
from facade.model.transform import Floats, wrap_longitudes

NO_ZONE = 2**64 - 1
MOST_SUB_ZONES = 20_000_000

_ID = re.compile(r"[0-9A-Z-]{1,32}")
_ID_BYTES, _POINT_BYTES = 256, 16
_MOST_RELATIVES = 13
_FEWEST_CORNERS = 3
_SPOT_CHECKS = 256
_CALLS_AT_ONCE = 4096
_OWN_PLANE = 0  # The library's code for a grid's own projection.

_lock = threading.RLock()
os.register_at_fork(
    before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release
)


@cache
def is_available() -> bool:
    """Whether dggal is installed and loads; it has no wheel for some platforms."""
    try:
        import dggal  # noqa: F401
    except (ImportError, OSError):
        return False
    return True


def open_grid(system: System) -> Grid:
    with _lock:
        return _grid(system)


@cache
def _grid(system: System) -> Grid:
    return Grid(system)


@cache
def _dggal() -> Any:
    import dggal

    dggal.pydggal_setup(_application(dggal))
    return dggal


@cache
def _application(dggal: Any) -> Any:
    """Held for good: the library is torn down when its application is collected."""
    return dggal.Application()


@cache
def _function(name: str, result: Any, *arguments: Any) -> Callable[..., Any]:
    """A method of one of the library's objects, called so that it keeps the GIL.

    Its own binding lets go of the GIL for each call. Beside one busy thread, a loop of many
    thousand calls would then spend seconds on getting it back.
    """
    dggal = _dggal()
    address = int(dggal.ffi.cast("uintptr_t", dggal.ffi.addressof(dggal.lib, name)))
    return ctypes.PYFUNCTYPE(result, ctypes.c_void_p, *arguments)(address)


_ZONE, _INT, _POINTER = ctypes.c_uint64, ctypes.c_int, ctypes.c_void_p


def as_zones(zones: Iterable[int]) -> Zones:
    return np.fromiter(zones, np.uint64)


class Grid:
    """One system's zones. Points are CRS84 degrees, as longitudes and latitudes."""

    def __init__(self, system: System) -> None:
        self.system = system
        self._dggal = _dggal()
        self._native = getattr(self._dggal, system.id)()
        self._address = int(self._dggal.ffi.cast("uintptr_t", self._native.impl))
        lons, lats = np.meshgrid(np.arange(-175.0, 180, 10), np.arange(-85.0, 90, 10))
        self.roots = np.unique(self.zones_at(0, lons.ravel(), lats.ravel()))

    def parse(self, text: str) -> int | None:
        """The zone with exactly this id. The library also reads ids of zones that do not exist."""
        if not _ID.fullmatch(text):
            return None
        zone: int = self._call("getZoneFromTextID", text.encode())
        if zone == NO_ZONE or self.name(zone) != text:
            return None
        level = self.level(zone)
        if not 0 <= level <= self.system.max_level:
            return None
        if self.zones_at(level, *self.centroids([zone]))[0] == zone:
            return zone
        # Close to a pole the way through degrees is too inexact.
        point = self._dggal.ffi.new("eC_Pointd *")
        self._call("getZoneCRSCentroid", zone, _OWN_PLANE, point)
        if not np.isfinite([point.x, point.y]).all():
            return None
        return (
            zone if self._call("getZoneFromCRSCentroid", level, _OWN_PLANE, point) == zone else None
        )

    def name(self, zone: int) -> str:
        return self.names([zone])[0]

    def names(self, zones: Sequence[int] | Zones) -> list[str]:
        write = _function("DGGRS_getZoneTextID", None, _ZONE, _POINTER)
        ids, names = _listed(zones), []
        for start in range(0, len(ids), _CALLS_AT_ONCE):
            batch = ids[start : start + _CALLS_AT_ONCE]
            texts = np.zeros(len(batch), f"S{_ID_BYTES}")
            self._each(write, batch, _rows(texts))
            names += [text.partition(b"\0")[0].decode("latin-1") for text in texts.tolist()]
        return names

    def level(self, zone: int) -> int:
        return int(self._call("getZoneLevel", zone))

    def levels(self, zones: Zones) -> list[int]:
        return self._each(_function("DGGRS_getZoneLevel", _INT, _ZONE), _listed(zones))

    def edge_count(self, zone: int) -> int:
        return int(self._call("countZoneEdges", zone))

    def areas(self, zones: Sequence[int] | Zones) -> Floats:
        """In square metres."""
        area = _function("DGGRS_getZoneArea", ctypes.c_double, _ZONE)
        return np.array(self._each(area, _listed(zones)), np.float64)

    def centroids(self, zones: Sequence[int] | Zones) -> tuple[Floats, Floats]:
        if read := FROM_IDS.get(self.system.family):
            return read(np.asarray(zones, np.uint64))
        points = np.zeros((len(zones), 2))
        locate = _function("DGGRS_getZoneWGS84Centroid", None, _ZONE, _POINTER)
        self._each(locate, _listed(zones), _rows(points))
        return _in_degrees(points)

    def zones_at(self, level: int, lons: ArrayLike, lats: ArrayLike) -> Zones:
        """The zone around each point, or NO_ZONE. Within metres of a pole it may be a wrong one."""
        self._check_level(level)
        degrees = np.column_stack((lats, lons)).astype(np.float64)
        usable = np.isfinite(degrees[:, 1]) & (np.abs(degrees[:, 0]) <= 90)
        degrees = degrees[usable]
        degrees[:, 1] = (degrees[:, 1] + 180) % 360 - 180
        points = np.ascontiguousarray(np.radians(degrees))
        find = _function("DGGRS_getZoneFromWGS84Centroid", _ZONE, _INT, _POINTER)
        zones = np.full(len(usable), NO_ZONE, np.uint64)
        zones[usable] = as_zones(self._each(find, repeat(level), _rows(points)))
        return zones

    def rings(self, zones: Sequence[int] | Zones) -> tuple[Floats, NDArray[np.intp]]:
        """Rows of longitude and latitude along the zones' edges, and the place of each row's zone.

        Rings are not closed, and may lie on any turn of the globe.
        """
        trace = _function("DGGRS_getZoneRefinedWGS84Vertices", _POINTER, _ZONE, _INT)
        ids = _listed(zones)
        rings = [self._taken(array, _POINT_BYTES) for array in self._each(trace, ids, repeat(0))]
        counts = np.array([len(ring) // _POINT_BYTES for ring in rings], np.intp)
        if (counts < _FEWEST_CORNERS).any():
            raise self._fault(ids[counts.argmin()])
        points = np.degrees(np.frombuffer(b"".join(rings)).reshape(-1, 2)[:, ::-1])
        return points, np.repeat(np.arange(len(ids)), counts)

    def parents(self, zone: int) -> Zones:
        return self._relatives("getZoneParents", zone) if self.level(zone) else as_zones(())

    def neighbours(self, zone: int) -> Zones:
        return self._relatives("getZoneNeighbors", zone, self._dggal.ffi.NULL)

    def children(self, zones: Zones, level: int) -> Zones:
        """A row for each of these zones of `level`, filled up with NO_ZONE."""
        self._check_level(level + 1)
        rows = np.zeros((len(zones), _MOST_RELATIVES), np.uint64)
        find = _function("DGGRS_getZoneChildren", _INT, _ZONE, _POINTER)
        counts = np.array(self._each(find, _listed(zones), _rows(rows)), np.intp)
        rows[np.arange(_MOST_RELATIVES) >= counts[:, None]] = NO_ZONE
        return rows[:, : counts.max(initial=0)]

    def sub_zone_count(self, zone: int, depth: int) -> int:
        level = self.level(zone)
        if not 0 <= depth <= self.system.max_level - level:
            raise BadRequest(
                f"A zone of level {level} of {self.system.id} has sub-zones at depths 0 to "
                f"{self.system.max_level - level}; choose one of those."
            )
        return int(self._call("countSubZones", zone, depth)) if depth else 1

    def sub_zones(self, zone: int, depth: int) -> Zones:
        """Those that overlap it, `depth` levels down, in the system's own order."""
        self._check_depth(zone, depth)
        if depth == 0:
            return as_zones([zone])
        zones = np.frombuffer(self._taken(self._call("getSubZones", zone, depth), 8), np.uint64)
        ordered = np.sort(zones)
        if not len(zones) or ordered[-1] == NO_ZONE or (ordered[1:] == ordered[:-1]).any():
            raise self._fault(zone)
        return zones

    def sub_zone_centroids(self, zone: int, depth: int) -> tuple[Floats, Floats]:
        """The library's quick way is taken only where a sample of its answer is right."""
        zones = self.sub_zones(zone, depth)
        if len(zones) > _SPOT_CHECKS and self.system.family not in FROM_IDS:
            made = self._call("getSubZoneWGS84Centroids", zone, depth)
            points = np.frombuffer(self._taken(made, _POINT_BYTES)).reshape(-1, 2)
            if len(points) == len(zones):
                lons, lats = _in_degrees(points)
                spots = np.linspace(0, len(zones) - 1, _SPOT_CHECKS).astype(int)
                found = self.zones_at(self.level(zone) + depth, lons[spots], lats[spots])
                if (found == zones[spots]).all():
                    return lons, lats
        return self.centroids(zones)

    def _fault(self, zone: int) -> BadRequest:
        """It fails for a few small hexagons beside the poles and the icosahedron's corners."""
        return BadRequest(
            f"The grid library cannot work out zone {self.name(zone)} of {self.system.id}; "
            "ask for a zone of a coarser level."
        )

    def _check_level(self, level: int) -> None:
        if not 0 <= level <= self.system.max_level:
            raise BadRequest(
                f"{self.system.id} has levels 0 to {self.system.max_level}; choose one of those."
            )

    def _check_depth(self, zone: int, depth: int) -> None:
        if self.sub_zone_count(zone, depth) > MOST_SUB_ZONES:
            raise TooLarge(
                f"Depth {depth} has more than {MOST_SUB_ZONES:,} sub-zones; choose a lesser one."
            )

    def _call(self, name: str, *arguments: Any) -> Any:
        with _lock:
            return getattr(self._dggal.lib, f"DGGRS_{name}")(self._native.impl, *arguments)

    def _each(self, function: Callable[..., Any], *columns: Iterable[int]) -> list[Any]:
        """A result for each row of arguments. Other threads get their turn between batches."""
        calls, results = map(function, repeat(self._address), *columns), []
        while True:
            with _lock:
                batch = list(islice(calls, _CALLS_AT_ONCE))
            results += batch
            if len(batch) < _CALLS_AT_ONCE:
                return results

    def _relatives(self, name: str, zone: int, *arguments: Any) -> Zones:
        found = self._dggal.ffi.new("eC_DGGRSZone[]", _MOST_RELATIVES)
        count = self._call(name, zone, found, *arguments)
        return as_zones(dict.fromkeys(other for other in found[0:count] if other != NO_ZONE))

    def _taken(self, array: Any, item_bytes: int) -> bytes:
        """The content of an array that a call returned, which is then freed. NULL is empty."""
        ffi, lib = self._dggal.ffi, self._dggal.lib
        address = int(ffi.cast("uintptr_t", array or 0))
        if not address:
            return b""
        members = ffi.cast("struct class_members_Array *", address + lib.class_Array.offset)
        with _lock:
            try:
                return bytes(ffi.buffer(members.array, members.count * item_bytes))
            finally:
                _function("Instance_delete", None)(address)


def _listed(zones: Sequence[int] | Zones) -> list[int]:
    listed: list[int] = np.asarray(zones, np.uint64).tolist()
    return listed


def _rows(array: NDArray[Any]) -> range:
    """The address of each row of a contiguous array, which the caller must keep alive."""
    start = array.ctypes.data
    return range(start, start + array.nbytes, array.strides[0] or 1)


def _in_degrees(points: Floats) -> tuple[Floats, Floats]:
    """The library's points are radians, latitude first."""
    lons, lats = np.degrees(points[:, 1]), np.degrees(points[:, 0])
    return wrap_longitudes(lons), np.clip(lats, -90, 90)
