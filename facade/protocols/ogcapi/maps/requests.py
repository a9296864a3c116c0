"""From a map's URL to a request of the model, and the headers that describe its answer."""

import html
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from facade.model.box import WORLD, Box
from facade.model.crs import CRS84, Crs
from facade.model.errors import BadRequest
from facade.model.formats import Format
from facade.model.requests import Background, Layer, MapRequest, View
from facade.model.transform import transform_point
from facade.protocols.ogcapi.maps.background import read_background
from facade.protocols.ogcapi.maps.ground import box_in, extent_in, has_place
from facade.protocols.ogcapi.maps.parameters import (
    CENTER,
    MM_PER_PIXEL,
    ORIENTATION,
    has_maps,
    read_sizing,
    styled_origin,
)
from facade.protocols.ogcapi.maps.projection import PROJECTION_CENTER, read_plane
from facade.protocols.ogcapi.maps.view import Framing, Subject, settle_view
from facade.protocols.ogcapi.origins import Origin
from facade.protocols.ogcapi.parameters.bbox import Area
from facade.protocols.ogcapi.parameters.collections import attribution, chosen_collections
from facade.protocols.ogcapi.parameters.crs import CENTER_CRS, check_latitude, read_crs
from facade.protocols.ogcapi.parameters.dimensions import choose_layers, time_headers
from facade.protocols.ogcapi.parameters.subset import SPATIAL_AXES, read_area
from facade.protocols.ogcapi.parameters.values import decimal
from facade.protocols.ogcapi.query import Query
from facade.protocols.ogcapi.site import Site

_LONGEST_CREDIT = 500
_NEGLIGIBLE = 1e-9  # Of a pixel: what projecting leaves of an edge at 0.


@dataclass(frozen=True, slots=True)
class AskedMap:
    """`bbox` is the view's box as the `Content-Bbox` header gives it."""

    request: MapRequest
    bbox: tuple[float, ...]
    headers: Mapping[str, str]


def read_map(site: Site, origin: Origin, query: Query, formats: Sequence[Format]) -> AskedMap:
    """`formats` are those that suit the client equally."""
    collections = chosen_collections(site.catalog, origin, query, has_maps, "maps")
    layers = choose_layers(query, collections, styled_origin(origin, query).style, SPATIAL_AXES)
    plane = read_plane(site, query, origin.collection.storage_crs if origin.collection else CRS84)
    subject = Subject.of(collections)
    area = read_area(query, lambda own: extent_in(subject.extent, own) or WORLD, past_poles=True)
    framing = _framing(query, area, plane.crs, subject)
    view = settle_view(framing, subject, site.catalog.settings.limits)
    bbox = _written_box(view, area)
    background = read_background(query) or Background()
    format = _format(formats, layers, view, background)
    headers = {
        **plane.headers,
        "Content-Bbox": ",".join(map(decimal, bbox)),
        **time_headers(layers),
    }
    if ORIENTATION in query:
        headers["Content-Orientation"] = decimal(view.orientation)
    if credit := attribution([layer.collection for layer in layers]):
        headers["Content-Attribution"] = _header_text(credit)
    request = MapRequest(layers, view, format, background, query[MM_PER_PIXEL])
    return AskedMap(request, bbox, headers)


def _written_box(view: View, area: Area | None) -> tuple[float, ...]:
    """Longitudes run on past the antimeridian, unless the client itself put west above east."""
    box = view.box
    if area and area.is_wrapped and view.crs.is_geographic and box.max_x > 180:
        box = Box(box.min_x, box.min_y, box.max_x - 360, box.max_y)
    noise = min(view.cell_size) * _NEGLIGIBLE
    return tuple(edge if abs(edge) > noise else 0.0 for edge in view.crs.write_box(box))


def _framing(query: Query, area: Area | None, crs: Crs, subject: Subject) -> Framing:
    framing = replace(read_sizing(query, crs), orientation=query.get(ORIENTATION, 0.0))
    if area is None:
        if framing.scale_denominator and CENTER not in query:
            return replace(framing, center=_projection_center(query, crs, subject))
        return replace(framing, center=_center(query, crs))
    if CENTER in query:
        raise BadRequest("Both center and a box place the map; keep one.", locator="center")
    if not (area.box.width and area.box.height):
        raise BadRequest("The box has no area; give a larger one.", locator="bbox")
    box = box_in(area.box, area.crs, crs)
    if not (box and box.height):
        raise BadRequest(f"The box lies outside {crs.name}; choose another CRS.", locator="bbox")
    return replace(framing, box=box)


def _center(query: Query, crs: Crs) -> tuple[float, float] | None:
    given = query[CENTER]
    if given is None:
        return None
    own = read_crs(query, CENTER_CRS)
    x, y = own.reorder(*given)
    check_latitude(own, y, "center")
    is_placed = not own.same_plane(CRS84) or has_place(x, y, crs)
    x, y = transform_point(x, y, own, crs)
    if not (is_placed and math.isfinite(x + y)):
        raise BadRequest(f"center lies outside {crs.name}; choose another CRS.", locator="center")
    return x, y


def _projection_center(query: Query, crs: Crs, subject: Subject) -> tuple[float, float] | None:
    """A projection is centred on the place of interest, if that is one where there is data."""
    lat, lon = query.get(PROJECTION_CENTER, (None, None))
    if lat is None or lon is None:
        return None
    if not any(part.contains(lon, lat) for part in subject.extent.split_at_antimeridian()):
        return None
    return transform_point(lon, lat, CRS84, crs)


def _format(
    formats: Sequence[Format], layers: Sequence[Layer], view: View, background: Background
) -> Format:
    """A client that names just PNG and JPEG gets JPEG for a photograph without gaps."""
    bottom = layers[0].collection
    is_photo = bottom.source_formats[0] is Format.JPEG or (bottom.wms and bottom.wms.opaque)
    if tuple(formats) != (Format.PNG, Format.JPEG) or not is_photo:
        return formats[0]
    filled = extent_in(bottom.extent, view.crs)
    is_plain = not (view.crs.is_custom or view.orientation)
    is_filled = is_plain and filled and filled.intersection(view.box) == view.box
    return Format.JPEG if is_filled or not background.transparent else Format.PNG


def _header_text(text: str) -> str:
    """One line of ASCII. Clients show a credit as HTML, so it is escaped as such."""
    line = "".join(c if c.isprintable() else " " for c in text[:_LONGEST_CREDIT])
    escaped = html.escape(" ".join(line.split()), quote=False)
    return escaped.encode("ascii", "xmlcharrefreplace").decode()
