"""What an image file is and whether it is whole, found without decoding it."""

from __future__ import annotations

import io
import re
import struct
from collections.abc import Callable
from typing import NamedTuple

from isal import isal_zlib

from facade.model.errors import UpstreamError
from facade.model.formats import Format

PNG_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_SIGNATURES = (
    (PNG_SIGNATURE, Format.PNG),
    (b"\xff\xd8\xff", Format.JPEG),
    ((b"GIF87a", b"GIF89a"), Format.GIF),
    ((b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"), Format.TIFF),
)
_JPEG_FRAMES = frozenset(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
_JPEG_SCAN = 0xDA
_GIF_END = re.compile(rb"\x00;[\x00\s]*\Z")


class ImageHeader(NamedTuple):
    format: Format
    width: int
    height: int


def sniff(body: bytes) -> Format | None:
    """The format that the first bytes show, if it is one that we decode."""
    for signature, format in _SIGNATURES:
        if body.startswith(signature):
            return format
    return Format.WEBP if body[:4] == b"RIFF" and body[8:12] == b"WEBP" else None


def check_image(body: bytes, max_pixels: int) -> ImageHeader:
    """The true format and size of an upstream's image; UpstreamError if it cannot be used."""
    format = sniff(body)
    if format is None:
        raise UpstreamError("The upstream's answer is not a PNG, JPEG, WebP, GIF or TIFF image.")
    try:
        width, height = _SIZE_READERS[format](body)
    except (ValueError, IndexError, struct.error):
        raise damaged(format) from None
    if width <= 0 or height <= 0:
        raise damaged(format)
    if width * height > max_pixels:
        raise UpstreamError(
            f"The upstream's image has {width} × {height} pixels, more than the {max_pixels} "
            "of limits.max_source_pixels."
        )
    return ImageHeader(format, width, height)


def damaged(format: Format) -> UpstreamError:
    return UpstreamError(f"The upstream's {format.name} image is cut short or damaged.")


def _require(condition: object) -> None:
    if not condition:
        raise ValueError


def _png_size(body: bytes) -> tuple[int, int]:
    data, at, kind, has_pixels = memoryview(body), len(PNG_SIGNATURE), b"", False
    while kind != b"IEND":
        length, kind = struct.unpack_from(">I4s", body, at)
        end = at + 8 + length
        _require(struct.unpack_from(">I", body, end)[0] == isal_zlib.crc32(data[at + 4 : end]))
        has_pixels = has_pixels or kind == b"IDAT"
        at = end + 4
    _require(has_pixels and body[12:16] == b"IHDR")
    width, height = struct.unpack_from(">II", body, 16)
    return width, height


def _jpeg_size(body: bytes) -> tuple[int, int]:
    at, width, height = 2, 0, 0
    while True:
        # Decoders skip stray bytes and padding between segments, and so do we.
        at = body.index(b"\xff", at)
        marker = body[at + 1]
        if marker in (0x00, 0xFF):
            at += 1
            continue
        if marker == _JPEG_SCAN:
            # Coded data never holds the end marker, so finding one means that all of it came.
            _require(body.rfind(b"\xff\xd9", at) > 0)
            return width, height
        if marker in _JPEG_FRAMES:
            _require(not width)  # With two sizes, a decoder might not take the one that we checked.
            height, width = struct.unpack_from(">HH", body, at + 5)
        at += 2 + struct.unpack_from(">H", body, at + 2)[0]


def _webp_size(body: bytes) -> tuple[int, int]:
    _require(struct.unpack_from("<I", body, 4)[0] + 8 <= len(body))
    kind = body[12:16]
    if kind == b"VP8X":
        return 1 + int.from_bytes(body[24:27], "little"), 1 + int.from_bytes(body[27:30], "little")
    if kind == b"VP8L":
        bits = struct.unpack_from("<I", body, 21)[0]
        return 1 + (bits & 0x3FFF), 1 + (bits >> 14 & 0x3FFF)
    _require(kind == b"VP8 ")
    width, height = struct.unpack_from("<HH", body, 26)
    return width & 0x3FFF, height & 0x3FFF


def _gif_size(body: bytes) -> tuple[int, int]:
    _require(_GIF_END.search(body[-64:]))
    width, height = struct.unpack_from("<HH", body, 6)
    return width, height


def _tiff_size(body: bytes) -> tuple[int, int]:
    import tifffile

    try:
        with tifffile.TiffFile(io.BytesIO(body)) as file:
            page = file.pages.first
            ends = map(sum, zip(page.dataoffsets, page.databytecounts, strict=True))
            _require(max(ends) <= len(body))
            return int(page.imagewidth), int(page.imagelength)
    except Exception as error:  # A damaged directory can make tifffile raise nearly anything.
        raise ValueError from error


_SIZE_READERS: dict[Format, Callable[[bytes], tuple[int, int]]] = {
    Format.PNG: _png_size,
    Format.JPEG: _jpeg_size,
    Format.WEBP: _webp_size,
    Format.GIF: _gif_size,
    Format.TIFF: _tiff_size,
}
