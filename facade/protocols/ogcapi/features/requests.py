"""From the URL of features to a request of the model."""

from collections.abc import Sequence
from dataclasses import replace

from facade.model.collection import Collection
from facade.model.crs import CRS84, Crs
from facade.model.errors import BadRequest
from facade.model.feature_requests import ItemsRequest, Position, Selection, has_features
from facade.model.formats import Format
from facade.protocols.ogcapi.common.collections import describe
from facade.protocols.ogcapi.features.parameters import (
    CLIP_BOX,
    CRS,
    DEFAULT_LIMIT,
    LIMIT,
    OFFSET_IN,
    PROPERTIES,
    RESOLUTION,
    all_or_chosen,
)
from facade.protocols.ogcapi.origins import Origin
from facade.protocols.ogcapi.parameters.bbox import BBOX, Area, read_bbox
from facade.protocols.ogcapi.parameters.crs import BBOX_CRS, read_crs
from facade.protocols.ogcapi.parameters.datetime import DATETIME
from facade.protocols.ogcapi.parameters.limit import OFFSET
from facade.protocols.ogcapi.query import Query
from facade.protocols.ogcapi.site import Site

_FURTHEST = 2**31 - 1  # Servers read STARTINDEX as an integer of 32 bits.


def items_request(site: Site, origin: Origin, query: Query, format: Format) -> ItemsRequest:
    """A vector tile has no `limit` unless one is given, so that it is never thinned unasked."""
    collections = all_or_chosen(site.catalog, origin, query, has_features, "features")
    limit = query[LIMIT] or (None if format is Format.MVT else DEFAULT_LIMIT)
    most = site.catalog.settings.limits.max_items
    if limit is None and query.get(OFFSET, 0) > 0:
        limit = most
    box_crs = _supported(read_crs(query, BBOX_CRS), BBOX_CRS.name, site, collections)
    area, clip = read_bbox(query), _read_clip(query)
    selected = area or clip
    return ItemsRequest(
        collections,
        limit and min(limit, most),
        Selection(
            selected.box if selected else None,
            box_crs,
            query[DATETIME],
            tuple(query.others.items()),
        ),
        _start(query, collections),
        answer_crs(site, collections, query),
        query[PROPERTIES],
        clip.box if clip else None,
    )


def answer_crs(site: Site, collections: Sequence[Collection], query: Query) -> Crs:
    return _supported(query.get(CRS, CRS84), CRS.name, site, collections)


def read_resolution(query: Query, crs: Crs) -> tuple[float, float] | None:
    """The size of a cell along x and y."""
    sizes = query[RESOLUTION]
    return sizes and crs.reorder(*sizes)


def _supported(crs: Crs, name: str, site: Site, collections: Sequence[Collection]) -> Crs:
    """Part 2 has any other CRS refused. Of an upstream's thousands, only some can be listed."""
    sources = (source for c in collections for source in (c.wfs, c.wms) if source)
    if crs == CRS84 or any(crs in source.crs for source in sources):
        return crs
    if any(crs.uri in describe(site, collection)["crs"] for collection in collections):
        return crs
    raise BadRequest(
        f"{name} cannot be {crs.code} for the features of {collections[0].id}; choose from the "
        "`crs` in its description, or have that one added to the setting `feature_crs`.",
        locator=name,
    )


def _read_clip(query: Query) -> Area | None:
    try:
        return read_bbox(replace(query, values={**query.values, BBOX.name: query[CLIP_BOX]}))
    except BadRequest as error:
        message = error.message.replace(BBOX.name, CLIP_BOX.name, 1)
        raise BadRequest(message, locator=CLIP_BOX.name) from None


def _start(query: Query, collections: Sequence[Collection]) -> Position:
    ids, offset = [collection.id for collection in collections], query.get(OFFSET, 0)
    if offset > _FURTHEST:
        raise BadRequest(f"offset is past the limit of {_FURTHEST:,}.", locator=OFFSET.name)
    if (first := query.get(OFFSET_IN, ids[0])) not in ids:
        raise BadRequest(
            f"offset-in must be one of the request's collections: {', '.join(ids)}.",
            locator=OFFSET_IN.name,
        )
    return Position(ids.index(first), offset)
