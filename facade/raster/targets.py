"""What is to be sampled, a view or scattered points, and how it lies on a source's CRS."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from facade.model.box import WORLD, Box
from facade.model.crs import CRS84, Crs
from facade.model.requests import View
from facade.model.transform import Floats, transform_point, transform_points
from facade.raster.image import placement
from facade.raster.indices import Mask, is_nowhere
from facade.raster.mesh import Mesh
from facade.raster.planes import are_parallel, crs_range, cylinder, locate, shortest
from facade.raster.positions import Axes, Points, Positions

_PROBES = 9  # Along each side of a view.
_NUDGE = 0.25  # Pixels between a probe and the neighbours that give its slope.
_MOST_MAGNIFIED = 2.5
_POLAR = 85.1  # Degrees; just past the edge of Web Mercator.
_NEAR_POLE = 89.5  # At the pole itself some of PROJ's inverses fail.


@dataclass(frozen=True, slots=True)
class Fit:
    """How a target lies on a source.

    `cover` is the share of it that the source reaches. One of its pixels typically spans `cell_x`
    by `cell_y` there, and `cell` is the square source pixel that does it justice.
    `distortion` is 0 where the source needs only scaling and turning.
    """

    cover: float
    cell: float
    cell_x: float
    cell_y: float
    distortion: float = 0.0


class Target(ABC):
    """Its pixels, and a few probes among them by which sources are compared."""

    crs: Crs
    pixels: int

    @property
    @abstractmethod
    def _probes(self) -> Floats:
        """x and y × (the probe, nudged to the right, nudged down) × probes."""

    @abstractmethod
    def _probe_at(self, lon: float, lat: float, *, or_nearest: bool = False) -> Floats | None:
        """One more probe, if the target holds that place."""

    @abstractmethod
    def positions(self, crs: Crs) -> Positions:
        """Where every pixel lies in `crs`. There x may run past the antimeridian."""

    def fit(self, crs: Crs, reach: Box, extent: Box) -> Fit | None:
        """The fit on a source in `crs` that ends at `reach`, for a layer with this CRS84 extent."""
        probes = self._probes_for(extent)
        xs, ys = transform_points(probes[0], probes[1], self.crs, crs)
        globe = cylinder(crs)
        with np.errstate(invalid="ignore"):
            slopes = np.hypot(*shortest(xs[1:] - xs[0], globe)), np.hypot(*(ys[1:] - ys[0]))
            cells = np.array(slopes) / _NUDGE
            usable = (np.isfinite(cells) & (cells > 0)).all(axis=0)
            reached = _holds(reach, xs[0], ys[0], globe)
        if not usable.any():
            return None
        cells = cells[:, usable & reached if (usable & reached).any() else usable]
        count = cells.shape[1]
        finer = np.sort(cells.min(axis=0))
        cell = min(finer[count // 2], _MOST_MAGNIFIED * finer[count // 10])
        cell_x, cell_y = np.sort(cells)[:, count // 2]
        return Fit(*map(float, (reached.mean(), cell, cell_x, cell_y, np.log(cells).std())))

    @cached_property
    def _degrees(self) -> tuple[Floats, Floats]:
        """The probes' longitudes and latitudes; NaN in the void."""
        xs, ys = self._probes[:, 0]
        return locate(xs, ys, self.crs, self.crs if self.crs.is_geographic else CRS84)

    def _probes_for(self, extent: Box) -> Floats:
        """Those that matter to a layer: within its extent, or else any that are on the globe."""
        lons, lats = self._degrees
        inside = _holds(extent, lons, lats, WORLD)
        if inside.any():
            # Mercator's hole at a pole may lie between the probes, or just reach into the view.
            ends = max(extent.min_y, -_NEAR_POLE), min(extent.max_y, _NEAR_POLE)
            near = [lat for lat in ends if abs(lat) > _POLAR and (lats * lat > 0).any()]
            extra = [self._probe_at(0, lat, or_nearest=True) for lat in near]
            return np.dstack([self._probes[..., inside], *(p for p in extra if p is not None)])
        between = self._probe_at(*extent.center)
        return self._probes[..., ~np.isnan(lons)] if between is None else between

    def _middle(self, crs: Crs, globe: Box) -> float:
        """The x around which the target lies in one piece, if it does not go all round."""
        placed = self._probes[:, 0, ~np.isnan(self._degrees[0])]
        xs, _ = transform_points(placed[0], placed[1], self.crs, crs)
        xs = np.sort(xs[np.isfinite(xs)] % globe.width)
        gaps = np.diff(xs, append=xs[:1] + globe.width)
        centre = globe.center[0]
        if not gaps.size or gaps.max() < globe.width / 4:
            return centre
        opposite = xs[gaps.argmax()] + gaps.max() / 2 + globe.width / 2
        return centre + float(shortest(opposite - centre, globe))

    def _locator(self, crs: Crs) -> _Locator:
        globe = cylinder(crs)
        return _Locator(self.crs, crs, globe, self._middle(crs, globe) if globe else 0.0)


@dataclass(frozen=True, slots=True)
class _Locator:
    crs: Crs
    source: Crs
    globe: Box | None
    middle: float

    def __call__(self, xs: Floats, ys: Floats, *, doubt: bool = True) -> tuple[Floats, Floats]:
        xs, ys = locate(xs, ys, self.crs, self.source, doubt=doubt)
        if self.globe:
            xs -= self.globe.width * np.round((xs - self.middle) / self.globe.width)
        return xs, ys


class ViewTarget(Target):
    def __init__(self, view: View) -> None:
        self.view = view
        self.crs = view.crs
        self.pixels = view.width * view.height

    @cached_property
    def is_plain(self) -> bool:
        """Whether it is upright, and wholly in the range of its CRS: fit to ask a server for."""
        view = self.view
        if view.orientation or min(view.width, view.height) == 1:  # MapServer leaves those blank.
            return False
        cell_x, cell_y = view.cell_size
        allowed = crs_range(view.crs).grown(cell_x / 100, cell_y / 100)
        return allowed.intersection(view.box) == view.box and bool(
            cylinder(view.crs) or not np.isnan(self._degrees[0]).any()
        )

    def fit(self, crs: Crs, reach: Box, extent: Box) -> Fit | None:
        cells, box = self.view.cell_size, self.view.box
        if crs.same_plane(self.crs) and self.is_plain and reach.intersection(box) == box:
            return Fit(1.0, min(cells), *cells)
        return super().fit(crs, reach, extent)

    def positions(self, crs: Crs) -> Positions:
        view = self.view
        is_itself = crs.same_plane(self.crs) and self.is_plain
        if is_itself or (not view.orientation and are_parallel(self.crs, crs)):
            xs, _ = self._place(np.arange(0.5, view.width, dtype=np.float64), np.zeros(1))
            _, ys = self._place(np.zeros(1), np.arange(0.5, view.height, dtype=np.float64))
            if is_itself:
                return Axes(xs, ys)
            equator = np.full(len(xs), crs_range(self.crs).center[1])
            along = np.concatenate((xs, np.zeros(len(ys)))), np.concatenate((equator, ys))
            found = self._locator(crs)(*along, doubt=False)  # Cylinders do not fold over.
            return Axes(found[0][: len(xs)], found[1][len(xs) :])
        locator = self._locator(crs)
        return Mesh(
            view.width,
            view.height,
            lambda *at: locator(*self._place(*at)),
            lambda *at: locator(*self._place(*at), doubt=False),
        )

    def void(self) -> Mask | None:
        """The pixels outside the domain of the CRS, if there are any."""
        crs = self.crs if self.crs.is_geographic else CRS84
        positions = self.positions(crs)
        if not positions.extent.has_gaps:
            return None
        grid = positions.on(View(crs, WORLD, 360, 180))
        lowest = (np.minimum(grid.at(strip, 0), grid.at(strip, 1)) for strip in grid.strips())
        return np.vstack([is_nowhere(indices) for indices in lowest])

    def _place(self, columns: Floats, rows: Floats) -> tuple[Floats, Floats]:
        a, b, c, d, e, f = placement(self.view)
        return a * columns + b * rows + c, d * columns + e * rows + f

    @cached_property
    def _probes(self) -> Floats:
        down, across = _SHARES
        width, height = self.view.width, self.view.height
        return self._nudged(*self._place(0.5 + across * (width - 1), 0.5 + down * (height - 1)))

    def _probe_at(self, lon: float, lat: float, *, or_nearest: bool = False) -> Floats | None:
        x, y = transform_point(lon, lat, CRS84, self.crs)
        a, b, c, d, e, f = placement(self.view)
        if not math.isfinite(x + y):
            return None
        middle = self.view.box.center[0]
        x = middle + float(shortest(np.array(x - middle), cylinder(self.crs)))
        column = (e * (x - c) - b * (y - f)) / (a * e - b * d)
        row = (a * (y - f) - d * (x - c)) / (a * e - b * d)
        width, height = self.view.width, self.view.height
        if not (or_nearest or (0 <= column <= width and 0 <= row <= height)):
            return None
        at = np.clip([column], 0.5, width - 0.5), np.clip([row], 0.5, height - 0.5)
        return self._nudged(*self._place(*at))

    def _nudged(self, xs: Floats, ys: Floats) -> Floats:
        a, b, _, d, e, _ = placement(self.view)
        nudges = _NUDGE * np.array([[0, a, b], [0, d, e]])
        probes: Floats = np.array([xs, ys])[:, None] + nudges[..., None]
        return probes


class PointTarget(Target):
    """CRS84 points, about `spacing` degrees of a great circle from their neighbours."""

    crs = CRS84

    def __init__(self, lons: Floats, lats: Floats, spacing: float) -> None:
        self._lons, self._lats, self._spacing = lons, lats, spacing
        self.pixels = len(lons)

    def positions(self, crs: Crs) -> Positions:
        # A cylinder does not fold over, which spares the way back.
        return Points(*self._locator(crs)(self._lons, self._lats, doubt=not cylinder(crs)))

    @cached_property
    def _probes(self) -> Floats:
        evenly = np.linspace(0, self.pixels - 1, min(self.pixels, 127)).astype(int)
        chosen = np.r_[evenly, self._lats.argmin(), self._lats.argmax()]
        return self._nudged(self._lons[chosen], self._lats[chosen])

    def _probe_at(self, lon: float, lat: float, *, or_nearest: bool = False) -> Floats | None:
        return None

    def _nudged(self, lons: Floats, lats: Floats) -> Floats:
        step = _NUDGE * min(self._spacing, 90.0)
        east = step / np.maximum(np.cos(np.radians(lats)), step / 45)
        return np.array([[lons, lons + east, lons], [lats, lats, lats - np.copysign(step, lats)]])


_SHARES = np.indices((_PROBES, _PROBES)).reshape(2, -1) / (_PROBES - 1)


def _holds(box: Box, xs: Floats, ys: Floats, globe: Box | None) -> Mask:
    x, y = box.center
    near_x = np.abs(shortest(xs - x, globe)) <= box.width / 2 * (1 + 1e-9)
    return near_x & (np.abs(ys - y) <= box.height / 2 * (1 + 1e-9))
