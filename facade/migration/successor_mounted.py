"""The successor of a request at a mount that is no map, tile, legend or feature info."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

from lxml import etree

from facade.migration.successor import Successor, description_of
from facade.migration.successor_features import wfs_successor
from facade.model.collection import Collection
from facade.model.errors import FacadeError
from facade.model.xml import attribute, children
from facade.protocols.kvp import Kvp
from facade.protocols.names import Names
from facade.relay.request import Mounted


def nearest_successor(request: Mounted, read: list[Collection], names: Names) -> Successor:
    """`read` are the collections that the request names."""
    ids = tuple(collection.id for collection in read)
    if request.protocol == "WFS":
        types = ",".join(collection.wfs.type_name for collection in read if collection.wfs)
        pairs = (*request.params, *_xml_pairs(request), ("TYPENAMES", types))
        with suppress(FacadeError):
            return replace(wfs_successor(Kvp(pairs), names), collections=ids)
    return description_of(ids)


def _xml_pairs(request: Mounted) -> list[tuple[str, str]]:
    if request.document is None:
        return []
    pairs = [("REQUEST", request.operation), *request.document.items()]
    for query in children(request.document, "Query")[:1]:
        pairs.append(("SRSNAME", attribute(query, "srsName")))
        filters = children(query, "Filter")
        pairs += (
            ("FILTER", etree.tostring(f, encoding="unicode", with_tail=False)) for f in filters
        )
    return pairs
