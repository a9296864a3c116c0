"""Where an extent lies in the plane of a tile matrix set."""

from functools import lru_cache

from facade.model.box import WORLD, Box
from facade.model.crs import CRS84, WEB_MERCATOR, Crs
from facade.model.errors import BadRequest
from facade.model.transform import MERCATOR_LIMIT, transform_box, transform_point

# With the latitude at which the world is square.
_WORLD_MERCATORS = {WEB_MERCATOR: MERCATOR_LIMIT, Crs("EPSG:3395"): 85.08405905011043}
_REACH = 30.0  # Degrees beyond its area of use in which a projection does not fold over.
_BULGE = 0.01  # A curved edge runs a little outside the points that it is sampled at.


@lru_cache(maxsize=256)
def domain(crs: Crs) -> Box | None:
    """Where the CRS is meant to be used, in its own coordinates."""
    return _projected(_area(crs), crs)


def whole_world(crs: Crs) -> Box | None:
    """The world's box, in a CRS that maps it to a rectangle."""
    return domain(crs) if crs.is_geographic or crs in _WORLD_MERCATORS else None


def within_domain(extent: Box, crs: Crs, margin: float = 0.0) -> Box | None:
    """The part of a CRS84 extent within `margin` degrees of the area of use, as x and y."""
    area = _area(crs).grown(margin, margin)
    found = None
    for part in extent.split_at_antimeridian():
        for usable in area.split_at_antimeridian():
            shared = part.intersection(usable)
            if shared and (box := _projected(shared, crs)):
                found = found.union(box) if found else box
    return found


@lru_cache(maxsize=1024)
def footprint(extent: Box, crs: Crs) -> Box | None:
    """A box that holds all of a CRS84 extent; None if the CRS cannot be trusted that far.

    Grids are used well outside the area of use of their CRS, as UTM zone 33 is for all of Norway.
    """
    if crs.is_geographic or crs in _WORLD_MERCATORS:
        if extent.max_x > 180:
            extent = Box(-180.0, extent.min_y, 180.0, extent.max_y)
        box = _projected(extent, crs)
        # Another datum's degrees are up to some hundred metres away.
        is_exact = crs.same_plane(CRS84) or not crs.is_geographic
        return box if box is None or is_exact else box.grown(0.01, 0.01)
    near = crs.area_of_use.grown(_REACH, _REACH)
    is_near = any(near.intersection(box := extent.shifted(by)) == box for by in (0, 360, -360))
    box = _projected(extent, crs) if is_near else None
    return box and box.grown(box.width * _BULGE, box.height * _BULGE)


def _area(crs: Crs) -> Box:
    return WORLD if crs.is_geographic or crs in _WORLD_MERCATORS else crs.area_of_use


def _projected(extent: Box, crs: Crs) -> Box | None:
    try:
        if crs in _WORLD_MERCATORS:
            # Meridians and parallels are straight, so two corners tell all.
            limit = _WORLD_MERCATORS[crs]
            corners = ((extent.min_x, extent.min_y), (extent.max_x, extent.max_y))
            low, high = (
                transform_point(x, max(-limit, min(y, limit)), CRS84, crs) for x, y in corners
            )
            box: Box | None = Box(*low, *high)
        else:
            box = extent if crs.is_geographic else transform_box(extent, CRS84, crs)
    except BadRequest:
        return None
    return box if box and box.width > 0 and box.height > 0 else None
