"""The OGC API - Features URL that answers as a WFS request does."""

from __future__ import annotations

import re
from urllib.parse import quote

from facade.migration.successor import Query, Successor, box_query
from facade.model.box import Box
from facade.model.collection import Collection
from facade.model.crs import CRS84, Crs
from facade.model.errors import BadRequest, NotSupported, quoted
from facade.model.xml import children, local_name, parse_xml, text
from facade.protocols.kvp import Kvp
from facade.protocols.names import Names
from facade.protocols.wms.requests import read_corners
from facade.upstream.wfs.axes import written_north_first

_EQUALITY = r"""\s*"?(\w+)"?\s*=\s*(?:'((?:[^']|'')*)'|(-?\d+(?:\.\d+)?))\s*"""
_CONJUNCTION = re.compile(rf"{_EQUALITY}(?:AND\b|$)", re.IGNORECASE)


def wfs_successor(kvp: Kvp, names: Names) -> Successor:
    """For GetCapabilities, DescribeFeatureType and GetFeature in KVP."""
    operation = kvp.require("REQUEST")
    match operation.lower():
        case "getcapabilities":
            return Successor()
        case "describefeaturetype":
            ids = tuple(c.id for c in _collections(kvp.listed("TYPENAMES", "TYPENAME"), names))
            path = f"/collections/{ids[0]}/queryables" if len(ids) == 1 else "/collections"
            return Successor(path, (), ids)
        case "getfeature":
            return _items(kvp, names)
    raise NotSupported(f"The WFS operation {quoted(operation)} has no equivalent.")


def _collections(type_names: list[str], names: Names) -> list[Collection]:
    found = []
    for name in type_names:
        collection = names.collection("WFS", name.strip("()"))
        if collection is None or collection.wfs is None:
            raise BadRequest(f"There is no feature type {quoted(name)}.", locator="TYPENAMES")
        found.append(collection)
    return found


def _items(kvp: Kvp, names: Names) -> Successor:
    feature_ids = kvp.listed("RESOURCEID", "FEATUREID")
    if stored := kvp.get("STOREDQUERY_ID"):
        if not stored.endswith("GetFeatureById"):
            raise NotSupported(f"The stored query {quoted(stored)} has no equivalent.")
        feature_ids = [kvp.require("ID")]
    # A feature's id begins with the name of its type.
    implied = [id.rpartition(".")[0] for id in feature_ids[:1]]
    type_names = kvp.listed("TYPENAMES", "TYPENAME") or implied or [kvp.require("TYPENAMES")]
    collections = _collections(type_names, names)
    ids = tuple(collection.id for collection in collections)
    path = f"/collections/{ids[0]}/items" if len(ids) == 1 else "/items"
    query = [] if len(ids) == 1 else [("collections", ",".join(ids))]
    differences = []
    if name := kvp.get("SRSNAME"):
        crs = names.catalog.mappings.parse_crs(name, "SRSNAME")
        query += [] if crs.same_plane(CRS84) else [("crs", crs.uri)]
    elif collections[0].wfs and not (crs := collections[0].wfs.default_crs).same_plane(CRS84):
        query.append(("crs", crs.uri))
    if feature_ids and (key := collections[0].id_property):
        differences.append(f"Features are now found by their {key}; this lists them all.")
    elif feature_ids and len(ids) == 1:
        if len(feature_ids) > 1:
            differences.append("Each feature has a URL of its own; this is the first one's.")
        path += f"/{quote(feature_ids[0], safe=':')}"
        query = [pair for pair in query if pair[0] == "crs"]
        return Successor(path, tuple(query), ids, tuple(differences))
    if kvp.get("BBOX"):
        query += _bbox(kvp, names, collections[0])
    for ours, theirs in ("limit", ("COUNT", "MAXFEATURES")), ("offset", ("STARTINDEX",)):
        if kvp.get(*theirs):
            query.append((ours, str(kvp.integer(*theirs))))
    if properties := kvp.listed("PROPERTYNAME"):
        query.append(("properties", ",".join(_property(name.strip("()")) for name in properties)))
    if kvp.get("RESULTTYPE").lower() == "hits":
        differences.append("There is no count on its own; read numberMatched in the first page.")
    for parameter, read in ("FILTER", _filter_equalities), ("CQL_FILTER", _cql_equalities):
        if condition := kvp.get(parameter):
            if equalities := read(condition):
                query += equalities
            else:
                differences.append(f"Of {parameter}, only equalities joined by AND have a match.")
    return Successor(path, tuple(query), ids, tuple(differences))


def _bbox(kvp: Kvp, names: Names, collection: Collection) -> Query:
    parts = kvp.listed("BBOX")
    corners, is_wfs_10 = read_corners(",".join(parts[:4])), kvp.get("VERSION") == "1.0.0"
    crs: Crs = collection.wfs.default_crs if collection.wfs else CRS84
    north_first = crs.north_first and not is_wfs_10
    if len(parts) > 4:
        crs = names.catalog.mappings.parse_crs(parts[4], "BBOX")
        north_first = written_north_first(parts[4], crs)
    box = crs.read_box(*corners) if north_first else Box(*corners)
    return box_query(box, CRS84 if crs.same_plane(CRS84) else crs)


def _filter_equalities(document: str) -> Query:
    root = parse_xml(document.strip("()").encode(), "FILTER", error=BadRequest, strict=True)
    conditions = children(root)
    if [local_name(condition) for condition in conditions] == ["And"]:
        conditions = children(conditions[0])
    pairs = tuple(
        (_property(name), text(condition, "Literal"))
        for condition in conditions
        if local_name(condition) == "PropertyIsEqualTo"
        and children(condition, "Literal")
        and (name := text(condition, "ValueReference") or text(condition, "PropertyName"))
    )
    return pairs if len(pairs) == len(conditions) else ()


def _cql_equalities(condition: str) -> Query:
    pairs, position = [], 0
    while position < len(condition):
        if not (match := _CONJUNCTION.match(condition, position)):
            return ()
        pairs.append((match[1], match[3] or match[2].replace("''", "'")))
        position = match.end()
    return tuple(pairs)


def _property(name: str) -> str:
    return re.split("[:/]", name)[-1]
