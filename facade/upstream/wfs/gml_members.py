"""Where the features of a GML collection are: in members, bare, nested, or behind a link."""

from __future__ import annotations

from collections.abc import Iterator
from copy import deepcopy

from facade.model.errors import UpstreamError
from facade.model.xml import Element
from facade.upstream.wfs.gml_geometry import is_geometry, split_tag

HOLDERS = frozenset(("member", "featureMember", "featureMembers", "cityObjectMember"))
COLLECTIONS = frozenset(("FeatureCollection", "SimpleFeatureCollection", "CityModel"))
IDS = ("{http://www.opengis.net/gml/3.2}id", "{http://www.opengis.net/gml}id", "fid")
HREF = "{http://www.w3.org/1999/xlink}href"


def is_collection(name: str) -> bool:
    """For the root of a document, which an application schema may name as it likes."""
    return name in COLLECTIONS or name.lower().endswith("collection")


def is_bare_feature(element: Element, type_name: str) -> bool:
    """Whether a child of a collection is itself a feature, with no member around it."""
    name = split_tag(element.tag)[1]
    return name == type_name or (any(map(element.get, IDS)) and not is_geometry(element))


def is_reference(holder: Element) -> bool:
    return not len(holder) and holder.get(HREF) is not None


def flatten(root: Element) -> None:
    """Puts what nested collections hold in their place."""
    root[:] = list(_unnested(root))


def _unnested(collection: Element) -> Iterator[Element]:
    for child in collection:
        name = split_tag(child.tag)[1]
        held = (split_tag(inner.tag)[1] for inner in child)
        if name in COLLECTIONS or (name in HOLDERS and not COLLECTIONS.isdisjoint(held)):
            yield from _unnested(child)
        else:
            yield child


def resolve_links(root: Element, budget: int) -> None:
    """A feature that was written inside an earlier one is listed only by a link to it.

    No more is copied than `budget` bytes could hold, so links cannot blow a small answer up.
    """
    holders = [h for h in root if split_tag(h.tag)[1] in HOLDERS and is_reference(h)]
    if not holders:
        return
    by_id = {
        f"#{id}": inner for inner in root.iter("*") for id in filter(None, map(inner.get, IDS))
    }
    for holder in holders:
        target = by_id.get(holder.get(HREF, ""))
        if target is None or (budget := budget - 4 * sum(1 for _ in target.iter())) < 0:
            raise UpstreamError("The upstream lists a feature by a link that cannot be followed.")
        holder.append(deepcopy(target))
