"""The pixels of neighbouring layers from GetMap requests to their WMS."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial, reduce

from facade.engine.context import Context
from facade.engine.imagery.formats import source_format
from facade.engine.imagery.replies import Check, checked_map
from facade.engine.imagery.sheets import Sheet, Wish, check_size, is_affordable
from facade.model.box import WORLD, Box
from facade.model.crs import CRS84, WEB_MERCATOR, Crs
from facade.model.formats import Format
from facade.model.payload import Payload
from facade.model.requests import Background, Layer, View
from facade.model.wms_source import WmsEndpoint, WmsSource
from facade.raster.lattice import Lattice, Piece, Rect, Window
from facade.raster.planes import crs_range, cylinder
from facade.raster.targets import Fit, Target, ViewTarget
from facade.upstream.call import Call
from facade.upstream.wms.calls import get_map

_OWN_CRS_TRIED = 4  # A server may list thousands.
_MARGIN = 8  # Pixels around a source for a warp, so that symbols at its edge are drawn.
_OVERLAP = 64  # Pixels by which the parts of a split map overlap, so that labels are not cut.
_MOST_SQUEEZED = 8
_COARSER = 1.2


@dataclass(frozen=True, slots=True)
class Drawn:
    """`layers` run from bottom to top, each with its source."""

    layers: tuple[Layer, ...]
    sources: tuple[WmsSource, ...]

    @property
    def upstream(self) -> str:
        return self.layers[0].collection.upstream

    @property
    def endpoint(self) -> WmsEndpoint:
        return self.sources[0].endpoint

    @property
    def max_size(self) -> tuple[int, int]:
        return self.endpoint.max_width or 2**31, self.endpoint.max_height or 2**31

    def joined(self, above: Drawn) -> Drawn | None:
        """Both as one, if one GetMap can draw them."""
        both = Drawn(self.layers + above.layers, self.sources + above.sources)
        values = {pair for layer in both.layers for pair in layer.dimensions}
        can_share = (
            above.endpoint is self.endpoint
            and len(both.layers) <= (self.endpoint.max_layers or len(both.layers))
            and len(dict(values)) == len(values)
            and any(both._crs_choices(CRS84))
            # A national grid that is all they share would cut off the one that reaches farther.
            and (both._is_worldwide() or not (self._is_worldwide() or above._is_worldwide()))
        )
        return both if can_share else None

    def offers(self, crs: Crs) -> bool:
        return all(crs in source.crs for source in self.sources)

    def draws_at_once(self, target: ViewTarget) -> bool:
        """Whether one GetMap can draw the view just as it is."""
        view, (width, height) = target.view, self.max_size
        fits = view.width <= width and view.height <= height
        return fits and self.offers(view.crs) and target.is_plain

    def call(
        self, view: View, format: Format, background: Background, mm_per_pixel: float | None
    ) -> Call:
        if globe := cylinder(view.crs):  # Rounding may have taken an edge a hair past the range.
            view = replace(view, box=globe.intersection(view.box) or view.box)
        return get_map(
            self.layers,
            view,
            format,
            transparent=background.transparent,
            background=background.color,
            mm_per_pixel=mm_per_pixel,
        )

    def fetch(self, call: Call, check: Check, context: Context, *parts: object) -> Payload:
        key = context.fetcher.keys.entry(self.layers, "wms", call, *parts)
        return context.fetcher.fetch(key, self.upstream, call, check, context)

    def sheet(self, target: Target, wish: Wish, context: Context) -> Sheet | None:
        limits = context.catalog.settings.limits
        chosen = self._choose(target)
        if chosen is None:
            return None
        crs, fit = chosen
        positions = target.positions(crs)
        if positions.extent.box is None:
            return None
        if isinstance(target, ViewTarget) and crs == target.crs and target.is_plain:
            lattice, window = _as_asked(target.view)
        else:
            for lattice in _lattices(crs, fit):
                margin = _MARGIN + int(max(fit.cell_x / lattice.cell_x, 1) / 2)
                found = lattice.window(positions.extent.box, margin)
                if found is None:
                    return None
                window = found
                if is_affordable(window, target, limits):
                    break
        pieces = [piece for part in _distinct(window) for piece in self._split(part)]
        check_size(window, len(pieces), self.layers[0].collection.id, limits)
        views = [lattice.view(piece.drawn) for piece in pieces]
        draw = partial(self._draw, wish=wish, context=context)
        payloads = context.fetcher.in_parallel(self.upstream, draw, views, context)
        return Sheet(window, positions, pieces, payloads, wish)

    def _choose(self, target: Target) -> tuple[Crs, Fit] | None:
        """The CRS that covers most, then the target's own, then the least distorted."""
        extents = {layer.collection.extent for layer in self.layers}
        extent = extents.pop() if len(extents) == 1 else WORLD
        ranked = []
        for crs in self._crs_choices(target.crs):
            if fit := target.fit(crs, crs_range(crs), extent):
                if fit.cover == 1 and crs == target.crs:
                    return crs, fit
                rank = -round(fit.cover, 3), crs != target.crs, round(fit.distortion, 1)
                ranked.append((rank, crs, fit))
        return min(ranked, key=lambda entry: entry[0])[1:] if ranked else None

    def _is_worldwide(self) -> bool:
        return self.offers(CRS84) or self.offers(WEB_MERCATOR)

    def _crs_choices(self, wanted: Crs) -> Iterator[Crs]:
        own = itertools.islice(self.sources[0].crs, _OWN_CRS_TRIED)
        tried: list[Crs] = []
        for crs in itertools.chain((wanted, WEB_MERCATOR, CRS84), own):
            if not any(map(crs.same_plane, tried)) and self.offers(crs):
                tried.append(crs)
                yield crs

    def _split(self, whole: Rect) -> Iterator[Piece]:
        """As few pieces as the size limit allows, of even size."""
        width, height = self.max_size
        for (top, bottom), (left, right) in itertools.product(
            _cuts(whole.top, whole.bottom, height), _cuts(whole.left, whole.right, width)
        ):
            kept = Rect(left, top, right, bottom)
            overlap = min(_overlap(width), _overlap(height))
            yield Piece(kept.grown(overlap).within(whole) or kept, kept)

    def _draw(self, view: View, wish: Wish, context: Context) -> Payload:
        # Only a photograph is worth a second loss; lines and lettering would suffer.
        lossy = wish.lossy and self.sources[0].opaque
        format = source_format(self.endpoint.formats, replace(wish, lossy=lossy))
        # Asked for transparency, some servers add an alpha band to the measurements.
        call = self.call(view, format, Background(transparent=not wish.numeric), wish.mm_per_pixel)
        size, limits = (view.width, view.height), context.catalog.settings.limits
        check = partial(checked_map, size=size, limits=limits, numeric=wish.numeric)
        if wish.stored:
            return check(context.fetcher.send(self.upstream, call, context))
        return self.fetch(call, check, context)


def _as_asked(view: View) -> tuple[Lattice, Window]:
    rect = Rect(0, 0, view.width, view.height)
    lattice = Lattice(view.crs, view.box.min_x, view.box.max_y, *view.cell_size, rect)
    return lattice, Window(view, rect, ((rect, 0),))


def _lattices(crs: Crs, fit: Fit) -> Iterator[Lattice]:
    """Pixels as fine as the fit asks, and then ever coarser ones.

    They are square, since servers draw stretched ones badly, unless that means a great many more.
    """
    cell_x = max(fit.cell, fit.cell_x / _MOST_SQUEEZED)
    cell_y = max(fit.cell, fit.cell_y / _MOST_SQUEEZED)
    while True:
        yield _lattice(crs, crs_range(crs), cell_x, cell_y)
        cell_x, cell_y = cell_x * _COARSER, cell_y * _COARSER


def _lattice(crs: Crs, whole: Box, cell_x: float, cell_y: float) -> Lattice:
    if not cylinder(crs):
        valid = Rect(0, 0, math.ceil(whole.width / cell_x), math.ceil(whole.height / cell_y))
        return Lattice(crs, whole.min_x, whole.max_y, cell_x, cell_y, valid)
    # The antimeridian and the poles must fall between pixels.
    half = whole.width / 2
    cell_x, cell_y = (half / max(2, round(half / cell)) for cell in (cell_x, cell_y))
    valid = Rect(0, 0, round(whole.width / cell_x), max(1, int(whole.height / cell_y + 0.01)))
    return Lattice(crs, whole.min_x, whole.max_y, cell_x, cell_y, valid, valid.width)


def _distinct(window: Window) -> list[Rect]:
    """The window's parts, as one if it goes right round the globe."""
    parts = [part for part, _ in window.parts]
    whole = reduce(lambda a, b: a._replace(left=min(a[0], b[0]), right=max(a[2], b[2])), parts)
    return [whole] if sum(part.width for part in parts) >= whole.width else parts


def _overlap(limit: int) -> int:
    return min(_OVERLAP, limit // 8)


def _cuts(start: int, end: int, limit: int) -> Iterator[tuple[int, int]]:
    length, spare = end - start, 2 * _overlap(limit)
    count = 1 if length <= limit else -(-length // (limit - spare))
    return itertools.pairwise(start + length * step // count for step in range(count + 1))
