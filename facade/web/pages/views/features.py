"""The pages of features, of feature info and of DGGS zones: shapes on a map, and a table."""

from __future__ import annotations

from typing import TYPE_CHECKING
from urllib.parse import quote

from facade.model.crs import CRS84, Crs
from facade.protocols.ogcapi.declarations import Json
from facade.protocols.ogcapi.features.parameters import CRS
from facade.protocols.ogcapi.parameters.limit import OFFSET
from facade.web.pages.filters import as_text
from facade.web.pages.frame import Frame
from facade.web.pages.sketch import Shape, sketch

if TYPE_CHECKING:
    from facade.web.api_visit import ApiVisit

_FOR_PAGES = ("features", "dataFormats")  # Members that the JSON of a zone does not have.
_NAMES = ("name", "title", "label")


def features(visit: ApiVisit, frame: Frame, document: Json) -> Json:
    own = visit.origin.collection

    def url(feature: Json) -> str | None:
        if feature.get("id") is None:
            return None
        collection_id = own.id if own else feature["collection"]
        return frame.url(f"/collections/{collection_id}/items/{quote(str(feature['id']), ':')}")

    shapes = [Shape(each["geometry"], _label(each), url(each)) for each in document["features"]]
    return {
        "collection": own,
        "shapes": shapes,
        "sketch": sketch(frame, shapes, _crs(visit)),
        "offset": visit.query.get(OFFSET, 0),
    }


def feature(visit: ApiVisit, frame: Frame, document: Json) -> Json:
    shape = Shape(document["geometry"], _label(document))
    drawn = sketch(frame, [shape], _crs(visit))
    return {"collection": visit.collection, "label": shape.label, "sketch": drawn}


def position(visit: ApiVisit, frame: Frame, document: Json) -> Json:
    shapes = [Shape(each["geometry"], _label(each)) for each in document["features"]]
    return {"collection": visit.collection, "shapes": shapes, "sketch": sketch(frame, shapes)}


def zones(visit: ApiVisit, frame: Frame, document: Json) -> Json:
    """A list of zones, or one zone with its children. Each leads to its own page, a level down."""
    shapes = [
        Shape(zone["geometry"], zone["id"], zone["properties"]["href"])
        for zone in document.get("features", ())
    ]
    if "geometry" in document:
        shapes.append(Shape(document["geometry"], document["id"]))
    collection = visit.origin.collection
    return {
        "collection": collection,
        "everything": {name: value for name, value in document.items() if name not in _FOR_PAGES},
        "grid_id": visit.variables["dggrsId"],
        "sketch": sketch(frame, shapes, over=collection),
    }


def _crs(visit: ApiVisit) -> Crs:
    return visit.query.get(CRS, CRS84)


def _label(feature: Json) -> str:
    properties = {name.lower(): value for name, value in (feature["properties"] or {}).items()}
    names = (*(properties.get(name) for name in _NAMES), feature.get("id"))
    return next((as_text(name) for name in names if name not in (None, "")), "Feature")
