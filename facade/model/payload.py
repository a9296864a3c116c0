"""An answer's bytes, and how long they hold."""

from dataclasses import dataclass
from enum import StrEnum


class CacheResult(StrEnum):
    HIT = "HIT"
    MISS = "MISS"
    STALE = "STALE"


@dataclass(frozen=True, slots=True)
class Payload:
    """A complete, checked body. An empty one means that there is no data there.

    `expires` is a Unix time; without one, the answer must not be kept.
    """

    body: bytes
    media_type: str
    cache: CacheResult = CacheResult.MISS
    expires: float | None = None
    etag: str | None = None  # Unquoted; a digest of the body.
