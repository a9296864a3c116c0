"""What is kept under a key, and its form as bytes."""

from __future__ import annotations

import hashlib
import struct
from dataclasses import dataclass, replace
from typing import NamedTuple

from isal.isal_zlib import crc32

from facade.model.payload import CacheResult, Payload

FORMAT_VERSION = 1
"""Covers the names of entries, their bytes, and the layout of each store."""

_CHECKSUM = struct.Struct("<I")
_HEAD = struct.Struct("<4dI")
_REVALIDATABLE = 86400  # Seconds past expiry for which validators make an entry worth its room.


class Freshness(NamedTuple):
    """The Unix times until which something may be served: plainly, while it is being renewed, and
    when the upstream fails."""

    expires: float
    while_renewing: float
    if_error: float
    storable: bool = True

    def limited_by(self, other: Freshness) -> Freshness:
        return Freshness(
            min(self.expires, other.expires),
            min(self.while_renewing, other.while_renewing),
            min(self.if_error, other.if_error),
            self.storable and other.storable,
        )

    def shifted(self, seconds: float) -> Freshness:
        return Freshness(
            self.expires + seconds,
            self.while_renewing + seconds,
            self.if_error + seconds,
            self.storable,
        )


class Validators(NamedTuple):
    """The upstream's `ETag` and `Last-Modified`, each empty if it sent none."""

    etag: str = ""
    last_modified: str = ""


@dataclass(frozen=True, slots=True)
class Entry:
    """`payload` is ready to be served as a hit. `made` is when it was fetched or last confirmed."""

    payload: Payload
    made: float
    freshness: Freshness
    validators: Validators

    @classmethod
    def of(
        cls, payload: Payload, made: float, freshness: Freshness, validators: Validators
    ) -> Entry:
        etag = hashlib.sha256(payload.body).hexdigest()[:32]
        expires = freshness.expires if freshness.storable else None
        hit = Payload(payload.body, payload.media_type, CacheResult.HIT, expires, etag)
        return cls(hit, made, freshness, validators)

    @property
    def useful_until(self) -> float:
        expires, while_renewing, if_error, _ = self.freshness
        return max(while_renewing, if_error, expires + _REVALIDATABLE * any(self.validators))

    def within(self, ttl: float) -> Entry:
        """This entry under a ttl that may have been lowered since it was stored."""
        excess = self.freshness.expires - (self.made + ttl)
        if excess <= 0:
            return self
        freshness = self.freshness.shifted(-excess)
        payload = replace(self.payload, expires=freshness.expires)
        return Entry(payload, self.made, freshness, self.validators)

    def to_bytes(self, name: str) -> bytes:
        payload = self.payload
        texts = "\n".join((payload.media_type, payload.etag or "", *self.validators)).encode()
        head = _HEAD.pack(self.made, *self.freshness[:3], len(texts)) + texts
        checksum = crc32(payload.body, crc32(head, crc32(name.encode())))
        return b"".join((_CHECKSUM.pack(checksum), head, payload.body))

    @classmethod
    def from_bytes(cls, name: str, data: bytes) -> Entry | None:
        """None if the bytes are damaged or are another entry's, which no store notices itself."""
        texts_at = _CHECKSUM.size + _HEAD.size
        checksum = crc32(memoryview(data)[_CHECKSUM.size :], crc32(name.encode()))
        if len(data) < texts_at or not data.startswith(_CHECKSUM.pack(checksum)):
            return None
        made, expires, while_renewing, if_error, length = _HEAD.unpack_from(data, _CHECKSUM.size)
        body_at = texts_at + length
        media_type, etag, *validators = data[texts_at:body_at].decode().rsplit("\n", 3)
        return cls(
            Payload(data[body_at:], media_type, CacheResult.HIT, expires, etag),
            made,
            Freshness(expires, while_renewing, if_error),
            Validators(*validators),
        )
