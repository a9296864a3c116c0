"""The parameters of features and vector tiles that no other API has."""

from dataclasses import replace

from facade.catalog.catalog import Catalog
from facade.model.collection import Collection
from facade.model.formats import Format
from facade.protocols.ogcapi.declarations import Parameter
from facade.protocols.ogcapi.origins import Origin
from facade.protocols.ogcapi.parameters import bbox, collections, crs
from facade.protocols.ogcapi.parameters.limit import limit_parameter
from facade.protocols.ogcapi.parameters.values import names, numbers, positive_number
from facade.protocols.ogcapi.query import Query

DEFAULT_LIMIT = 10
ITEMS_FORMATS = (Format.GEOJSON, Format.HTML, Format.MVT)
ITEM_FORMATS = (Format.GEOJSON, Format.HTML)


def _resolution(text: str) -> tuple[float, float]:
    numbers(text, (1, 2), "one number, or one for each axis")
    sizes = [positive_number(part) for part in text.split(",")]
    return sizes[0], sizes[-1]


LIMIT = limit_parameter("features", DEFAULT_LIMIT)
CRS = replace(crs.CRS, description="The CRS of the answer: one that the collection lists.")
COLLECTIONS = replace(
    collections.COLLECTIONS,
    description="Ids or URLs of the collections to include. Default: all, up to the limit.",
)
OFFSET_IN = Parameter(
    "offset-in",
    "The collection from whose first feature `offset` counts. Default: the first.",
    {"type": "string"},
    str,
)
PROPERTIES = Parameter(
    "properties",
    "The properties to keep; an empty value keeps none. Default: all.",
    {"type": "array", "items": {"type": "string"}},
    lambda text: names(text) if text else (),
    repeatable=True,
)
CLIP_BOX = replace(
    bbox.BBOX,
    name="clipBox",
    description="Selects as `bbox` does, also in `bbox-crs`, and cuts the geometries to the box.",
    aliases=("clipbox",),
)
RESOLUTION = Parameter(
    "resolution",
    "For MVT: the size of a cell in the units of `crs`, for both axes or for each in the order of "
    "the CRS. Default: 4096 cells across the box.",
    {"type": "array", "minItems": 1, "maxItems": 2, "items": {"type": "number"}},
    _resolution,
)


def all_or_chosen(
    catalog: Catalog, origin: Origin, query: Query, has: collections.Test, what: str
) -> tuple[Collection, ...]:
    """The origin's collection, or each that was named, or else all, up to the limit."""
    if origin.collection is None and COLLECTIONS not in query:
        # A group would only repeat its members.
        every = [c for c in catalog.collections.values() if has(c) and not c.members]
        if every:
            return tuple(every[: catalog.settings.limits.max_collections])
    return tuple(dict.fromkeys(collections.chosen_collections(catalog, origin, query, has, what)))
