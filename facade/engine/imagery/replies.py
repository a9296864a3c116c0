"""An upstream's image, checked before it is kept or served."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from lxml import etree
from PIL import Image

from facade.config.limits import Limits
from facade.model.errors import UpstreamError
from facade.model.formats import Format
from facade.model.payload import Payload
from facade.model.xml import parse_xml, root_name
from facade.raster.compose import as_image
from facade.raster.decode import decode_picture, decode_values
from facade.raster.encode import encode
from facade.raster.headers import ImageHeader, check_image, sniff
from facade.raster.image import picture
from facade.upstream.call import Reply
from facade.upstream.failures import is_empty_tile, require_success

Size = tuple[int, int]
Check = Callable[[Reply], Payload]

NO_DATA = Payload(b"", Format.PNG.media_type)
_LARGEST_DENSITY = 4


def checked_map(reply: Reply, size: Size, limits: Limits, *, numeric: bool = False) -> Payload:
    """The answer to GetMap, under its true media type."""
    if reply.status == 204:
        return NO_DATA
    header = _header(reply, "a map", limits, numeric)
    if header[1:] != size:
        raise _wrong_size(reply, header, size, "; if that is its limit, set repairs.wms.max_width")
    return Payload(reply.body, header.format.media_type)


def checked_tile(reply: Reply, size: Size, limits: Limits, *, numeric: bool = False) -> Payload:
    """The answer to GetTile, under its true media type; empty where there is no data."""
    if sniff(reply.body) is None and is_empty_tile(reply):
        return NO_DATA
    if reply.status == 404:  # With an image that says so.
        return NO_DATA
    header = _header(reply, "a tile", limits, numeric)
    if header[1:] == size:
        return Payload(reply.body, header.format.media_type)
    density = header.width // size[0]
    is_dense = density <= _LARGEST_DENSITY and header[1:] == (density * size[0], density * size[1])
    if not numeric and (is_dense or header[1:] == (1, 1)):
        raster = decode_picture(reply.body, limits.max_source_pixels)
        if not raster.cells[..., 3].any():
            return NO_DATA
        if is_dense:  # Made for screens with small pixels, though the matrix does not say so.
            cells = np.asarray(as_image(raster).resize(size, Image.Resampling.BOX))
            format = Format.JPEG if header.format is Format.JPEG else Format.PNG
            return Payload(encode(picture(cells), format), format.media_type)
    raise _wrong_size(reply, header, size)


def checked_svg(reply: Reply) -> Payload:
    """The answer to GetMap as SVG, less its links, which would show the upstream's address."""
    body = require_success(reply, "a map").body
    if root_name(body) != "svg":
        raise UpstreamError(f"Upstream {reply.upstream} did not send the SVG that was asked for.")
    root = parse_xml(body)
    links = [
        (element, name)
        for element in root.iter(etree.Element)
        for name, value in element.items()
        if name.rpartition("}")[2] == "href" and not value.startswith(("#", "data:"))
    ]
    for element, name in links:
        del element.attrib[name]
    return Payload(etree.tostring(root) if links else body, Format.SVG.media_type)


def _header(reply: Reply, what: str, limits: Limits, numeric: bool) -> ImageHeader:
    body = require_success(reply, what).body
    if numeric:
        decode_values(body, limits.max_source_pixels)  # Only its content shows what a TIFF holds.
    return check_image(body, limits.max_source_pixels)


def _wrong_size(reply: Reply, header: ImageHeader, size: Size, advice: str = "") -> UpstreamError:
    return UpstreamError(
        f"Upstream {reply.upstream} sent an image of {header.width} × {header.height} pixels, "
        f"not the {size[0]} × {size[1]} that were asked for{advice}."
    )
