"""Undoing an answer's compression, within a size."""

import zlib
from collections.abc import Iterator

from facade.upstream.faults import Fault, FaultKind, too_large

GZIP = b"\x1f\x8b\x08"


def decompressed(body: bytes, encoding: str, media_type: str, max_bytes: int) -> bytes:
    """Goes by the bytes: gzip comes unlabelled, twice over, or only in the label.

    urllib3's own decoder is not used, since it does not notice a stream that is cut short.
    """
    if body and encoding in ("br", "zstd", "compress"):
        raise Fault(FaultKind.BROKEN, f"sent its answer as {encoding}, which was not asked for")
    if body and encoding == "deflate":
        has_header = body[0] & 15 == 8 and int.from_bytes(body[:2]) % 31 == 0
        return _inflate(body, 15 if has_header else -15, max_bytes)[0]
    is_archive = "gzip" in media_type
    for _ in range(bool(encoding) if is_archive else 2):
        if body.startswith(GZIP):
            body = b"".join(_members(body, max_bytes))
    return body


def _members(body: bytes, max_bytes: int) -> Iterator[bytes]:
    room = max_bytes
    for _ in range(1000):
        member, body = _inflate(body, 31, max_bytes, room)
        room -= len(member)
        yield member
        if not body.startswith(GZIP):
            return
    raise Fault(FaultKind.BROKEN, "sent a compressed answer of more than 1,000 parts")


def _inflate(body: bytes, window: int, limit: int, room: int | None = None) -> tuple[bytes, bytes]:
    room = limit if room is None else room
    inflater = zlib.decompressobj(window)
    try:
        plain = inflater.decompress(body, room + 1)
    except zlib.error:
        raise Fault(FaultKind.BROKEN, "sent a compressed answer that is damaged") from None
    if len(plain) > room:
        raise too_large(limit)
    if not inflater.eof:
        raise Fault(FaultKind.BROKEN, "broke off its answer before the end")
    return plain, inflater.unused_data
