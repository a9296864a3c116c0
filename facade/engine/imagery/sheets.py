"""What has been fetched for one layer of an answer, and turning that into the answer's pixels."""

from __future__ import annotations

import threading
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from cachetools import LRUCache

from facade.config.limits import Limits
from facade.engine.context import Context
from facade.model.errors import TooLarge
from facade.model.payload import Payload
from facade.raster.decode import decode_picture, decode_values
from facade.raster.image import Raster
from facade.raster.lattice import Piece, Window
from facade.raster.mosaic import Mosaic
from facade.raster.positions import Positions
from facade.raster.resample import resample
from facade.raster.targets import Target

_DECODED_BYTES = 128 * 2**20
_LARGEST_DECODED = 512 * 512
_OVERSAMPLING = 6  # Source pixels for each of the answer, past which a coarser source is taken.
_SMALLEST_BUDGET, _LARGEST_BUDGET = 1_000_000, 32_000_000
_LONGEST_SIDE = 32_000  # OpenCV counts pixels in 16 bits.

_decoded: LRUCache[tuple[str, bool], Raster] = LRUCache(_DECODED_BYTES, lambda r: r.cells.nbytes)
_decoded_lock = threading.Lock()


@dataclass(frozen=True, slots=True)
class Wish:
    """What is wanted of a source.

    `lossy` allows JPEG, which has no transparency. `stored` tells that the answer will be cached,
    so that what it is made from is not needed again soon.
    """

    numeric: bool = False
    lossy: bool = False
    stored: bool = False
    mm_per_pixel: float | None = None


@dataclass(frozen=True, slots=True)
class Sheet:
    """Source images, still encoded, and where the answer's pixels lie on them."""

    window: Window
    positions: Positions
    pieces: Sequence[Piece]
    payloads: Sequence[Payload]
    wish: Wish

    def sampled(self, limits: Limits, *, smooth: bool) -> Raster | None:
        """The answer's pixels; None if the source has no data there at all."""
        pieces = zip(self.pieces, self.payloads, strict=True)
        mosaic = Mosaic.of(
            self.window,
            ((piece, self._decode(image, limits)) for piece, image in pieces if image.body),
        )
        return resample(mosaic, self.window.view, self.positions, smooth=smooth) if mosaic else None

    def _decode(self, payload: Payload, limits: Limits) -> Raster:
        key = payload.etag or "", self.wish.numeric
        with _decoded_lock:
            raster = _decoded.get(key)
        if raster is None:
            decode = decode_values if self.wish.numeric else decode_picture
            raster = decode(payload.body, limits.max_source_pixels)
            is_tile = raster.width * raster.height <= _LARGEST_DECODED
            if payload.etag and is_tile and not self.wish.stored:
                raster.cells.flags.writeable = False
                with _decoded_lock:
                    _decoded[key] = raster
        return raster


class Source(Protocol):
    """One or more layers that an upstream sends as one image."""

    @property
    def upstream(self) -> str: ...

    def sheet(self, target: Target, wish: Wish, context: Context) -> Sheet | None:
        """Fetch what the target needs; None if the source does not reach it."""


def is_affordable(window: Window, target: Target, limits: Limits) -> bool:
    """Whether the window is small enough that no coarser one should be taken instead."""
    budget = min(max(_OVERSAMPLING * target.pixels, _SMALLEST_BUDGET), _LARGEST_BUDGET)
    return window.pixels <= min(budget, limits.max_source_pixels) and not _is_too_long(window)


def check_size(window: Window, images: int, name: str, limits: Limits) -> None:
    if images > limits.max_source_tiles:
        raise TooLarge(
            f"This would take {images} of the upstream's images of {name}, more than the "
            f"{limits.max_source_tiles} of limits.max_source_tiles; ask for a smaller area or size."
        )
    if window.pixels > limits.max_source_pixels or _is_too_long(window):
        raise TooLarge(
            f"This would take {window.rect.width} × {window.rect.height} of the upstream's pixels "
            f"of {name}, past the {limits.max_source_pixels} of limits.max_source_pixels or "
            f"{_LONGEST_SIDE} on a side; ask for a smaller area."
        )


def _is_too_long(window: Window) -> bool:
    return max(window.rect.width, window.rect.height) > _LONGEST_SIDE
