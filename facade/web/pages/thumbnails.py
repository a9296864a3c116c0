"""Small pictures of collections, made so that a page of them does not crowd the upstream."""

import contextlib
import os
import threading
import time
from collections import defaultdict
from collections.abc import Iterator

from facade.engine.context import Context
from facade.engine.maps import draw_map
from facade.model.collection import Collection
from facade.model.errors import UpstreamUnavailable
from facade.model.formats import Format
from facade.model.payload import Payload
from facade.model.requests import Layer, MapRequest
from facade.model.tiles import Tileset
from facade.web.pages.drawing import Canvas, land_svg
from facade.web.pages.extents import cheapest_tileset, data_box, fitted, overview, plain_set

WIDTH, HEIGHT = 480, 240
_AT_ONCE = 2  # For each upstream and worker, which leaves its other connections to real maps.
_QUEUE = 64  # Each holds a thread, also while the upstream hangs.
_PATIENCE = 3.0  # Seconds to wait for a place in the queue.
_LOCATOR_SECONDS = 3600
_CONTEXT = 12  # Degrees that a locator shows around the extent, so that a coast is in view.

_lines: defaultdict[str, tuple[threading.Semaphore, threading.Semaphore]] = defaultdict(
    lambda: (threading.Semaphore(_QUEUE), threading.Semaphore(_AT_ONCE))
)
os.register_at_fork(after_in_child=_lines.clear)


def thumbnail(collection: Collection, context: Context) -> Payload:
    if not collection.has_maps:
        return _locator(collection)
    view = overview([collection], cheapest_tileset(collection), WIDTH, HEIGHT)
    request = MapRequest((Layer.of(collection),), view, Format.WEBP)

    def draw(context: Context) -> Payload:
        queue, turns = _lines[collection.upstream]
        with _place_in(queue, _PATIENCE), _place_in(turns, context.deadline.remaining):
            return draw_map(request, context)

    key = context.fetcher.keys.entry(request.layers, "thumbnail", view)
    return context.fetcher.make(key, draw, context)


@contextlib.contextmanager
def _place_in(places: threading.Semaphore, seconds: float) -> Iterator[None]:
    if not places.acquire(timeout=seconds):
        raise UpstreamUnavailable("Too many thumbnails are being drawn; try again shortly.")
    try:
        yield
    finally:
        places.release()


def _locator(collection: Collection) -> Payload:
    """Its extent on the continents, which costs the upstream nothing."""
    matrix_set = plain_set(collection.extent)
    extent = data_box([collection], Tileset(matrix_set, collection.extent))
    room = matrix_set.matrices[0].box.width * _CONTEXT / 360
    canvas = Canvas(fitted(extent.grown(room, room), WIDTH / HEIGHT, matrix_set), places=0)
    body = land_svg(canvas, matrix_set, extent)
    return Payload(body, Format.SVG.media_type, expires=time.time() + _LOCATOR_SECONDS)
