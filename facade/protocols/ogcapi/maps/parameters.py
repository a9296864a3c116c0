"""The parameters that size, place and style a map. Map tiles take some of them too."""

from dataclasses import replace

from facade.model.collection import Collection
from facade.model.crs import Crs
from facade.model.errors import BadRequest, NotFound
from facade.protocols.ogcapi.declarations import Operation, Parameter
from facade.protocols.ogcapi.maps.view import Framing
from facade.protocols.ogcapi.origins import Origin, OriginKind
from facade.protocols.ogcapi.parameters.collections import COLLECTIONS
from facade.protocols.ogcapi.parameters.values import (
    number,
    numbers,
    positive_integer,
    positive_number,
)
from facade.protocols.ogcapi.query import Query

_PIXELS = {"type": "integer", "minimum": 1}
_POSITIVE = {"type": "number", "minimum": 0, "exclusiveMinimum": True}
_STANDARD_MM = 0.28
_FINEST_MM, _COARSEST_MM = 0.001, 100


def _millimetres(text: str) -> float:
    if not _FINEST_MM <= (size := number(text)) <= _COARSEST_MM:
        raise ValueError(f"give a number from {_FINEST_MM} to {_COARSEST_MM}")
    return size


def _orientation(text: str) -> float:
    if abs(degrees := number(text)) > 360:
        raise ValueError("give degrees from -360 to 360")
    return degrees


WIDTH = Parameter("width", "Width in pixels.", _PIXELS, positive_integer)
HEIGHT = Parameter("height", "Height in pixels.", _PIXELS, positive_integer)
SCALE_DENOMINATOR = Parameter(
    "scale-denominator",
    "The scale: how many units on the ground make one on the display.",
    _POSITIVE,
    positive_number,
)
MM_PER_PIXEL = Parameter(
    "mm-per-pixel",
    "Size of the display's pixels, in millimetres. It changes the scale, lines and lettering.",
    {"type": "number", "minimum": _FINEST_MM, "maximum": _COARSEST_MM, "default": _STANDARD_MM},
    _millimetres,
)
CENTER = Parameter(
    "center",
    "The centre, in the axis order of `center-crs`: by default longitude, latitude.",
    {"type": "array", "minItems": 2, "maxItems": 3, "items": {"type": "number"}},
    lambda text: numbers(text, (2, 3), "two numbers, as in longitude,latitude")[:2],
)
ORIENTATION = Parameter(
    "orientation",
    "Degrees by which the content is turned counterclockwise about the centre.",
    {"type": "number", "minimum": -360, "maximum": 360, "default": 0},
    _orientation,
)
STYLE = Parameter(
    "style", "Id of a style, in place of `/styles/{styleId}`.", {"type": "string"}, str
)
LEGEND_SCALES = tuple(
    Parameter(
        f"{end}ScaleDenominator",
        "One end of the scales that the legend must cover. An upstream's legend covers them all.",
        _POSITIVE,
        positive_number,
    )
    for end in ("min", "max")
)
SIZE_PARAMETERS = (WIDTH, HEIGHT, SCALE_DENOMINATOR, MM_PER_PIXEL)


def has_maps(collection: Collection) -> bool:
    return collection.has_maps


def for_each_origin(operation: Operation) -> tuple[Operation, ...]:
    """Only the dataset has collections to choose among, and only a collection has styles."""
    own = {
        OriginKind.DATASET: (COLLECTIONS,),
        OriginKind.COLLECTION: (STYLE,),
        OriginKind.STYLE: (),
    }
    return tuple(
        replace(operation, origins=(kind,), parameters=(*parameters, *operation.parameters))
        for kind, parameters in own.items()
    )


def styled_origin(origin: Origin, query: Query) -> Origin:
    """The origin, in the style that the query may name."""
    if not (origin.collection and (id := query[STYLE])):
        return origin
    try:
        return Origin(origin.collection, origin.collection.style(id))
    except NotFound as error:
        raise BadRequest(error.message, locator="style") from None


def read_sizing(query: Query, crs: Crs) -> Framing:
    """What the query says of size and scale, and nothing of the place."""
    return Framing(
        crs,
        width=query[WIDTH],
        height=query[HEIGHT],
        scale_denominator=query[SCALE_DENOMINATOR],
        pixel_size=query.get(MM_PER_PIXEL, _STANDARD_MM) / 1000,
    )
