"""Finding collections by text, place, time and other axes."""

import re
import unicodedata

from facade.catalog.catalog import Catalog
from facade.model.box import WORLD, Box
from facade.model.collection import Collection
from facade.model.crs import CRS84
from facade.model.transform import transform_box
from facade.protocols.ogcapi.declarations import Parameter
from facade.protocols.ogcapi.parameters import dimensions
from facade.protocols.ogcapi.parameters.bbox import BBOX
from facade.protocols.ogcapi.parameters.crs import BBOX_CRS
from facade.protocols.ogcapi.parameters.datetime import DATETIME
from facade.protocols.ogcapi.parameters.subset import SUBSET, read_area
from facade.protocols.ogcapi.query import Query

_NOT_ASCII = re.compile(r"[^\x00-\x7f]")


def _folded(text: str) -> str:
    """Without case or accents, so that `zurich` finds Zürich."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.casefold())
    return _NOT_ASCII.sub(
        lambda found: "" if unicodedata.combining(found[0]) else found[0], letters
    )


TEXT = Parameter(
    "q",
    "Words that must all occur in the id, title, description or keywords. Commas separate "
    "alternatives.",
    {"type": "string"},
    lambda text: [words for part in _folded(text).split(",") if (words := set(part.split()))],
)
FILTERS = (TEXT, BBOX, BBOX_CRS, DATETIME, SUBSET)


def search(catalog: Catalog, query: Query) -> list[Collection]:
    """In the catalog's order, except that those with the words in their names come first."""
    found = list(catalog.collections.values())
    if alternatives := query[TEXT]:
        found = [c for c in found if _says(alternatives, *_names(c), c.description, *c.keywords)]
        found.sort(key=lambda collection: not _says(alternatives, *_names(collection)))
    if area := read_area(query, lambda _: WORLD):
        box = transform_box(area.box, area.crs, CRS84)
        found = [c for c in found if box and _meet(box, c.extent)]
    if DATETIME in query or SUBSET in query:
        found = [c for c in found if dimensions.matches(query, c)]
    return found


def _names(collection: Collection) -> tuple[str, ...]:
    return collection.id, collection.name, collection.title


def _says(alternatives: list[set[str]], *texts: str) -> bool:
    text = _folded(" ".join(texts))
    return any(all(word in text for word in words) for words in alternatives)


def _meet(one: Box, other: Box) -> bool:
    return any(
        a.intersection(b)
        for a in one.split_at_antimeridian()
        for b in other.split_at_antimeridian()
    )
