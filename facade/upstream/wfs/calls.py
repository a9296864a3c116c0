"""DescribeFeatureType and GetFeature, in KVP or XML."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product
from urllib.parse import urlencode

from lxml import etree

from facade.model.wfs_source import WfsSource
from facade.upstream.call import Call, Pairs
from facade.upstream.wfs.filters import Condition, FilterWriter, Touches, plain_number

_LONGEST_QUERY = 1900  # IIS refuses a query string past 2048 bytes.


@dataclass(frozen=True, slots=True)
class Query:
    """One GetFeature, in the type's default CRS. `hits` asks only how many features match."""

    condition: Condition | None = None
    count: int | None = None
    start: int = 0
    sort_by: tuple[str, ...] = ()
    as_json: bool = False
    hits: bool = False


@dataclass(frozen=True, slots=True)
class Wording:
    """Departures from the usual request, for a server that refuses it.

    The prefix is not usually bound: most servers know their own, and some misread NAMESPACES.
    """

    binds_prefix: bool = False
    omits_srs_name: bool = False
    singular_type_name: bool = False


USUAL = Wording()


def other_wordings(source: WfsSource) -> list[Wording]:
    """Those that can make a difference, the fewest departures first."""
    choices = product(
        (False, True) if _is_wfs_2(source) else (False,),
        (False, True),
        (False, True) if _namespaces(source) else (False,),
    )
    return [Wording(*reversed(choice)) for choice in sorted(choices, key=sum)][1:]


def describe_feature_type(source: WfsSource, wording: Wording = USUAL) -> Call:
    # WFS 2.0.0 says TYPENAME here and 2.0.2 says TYPENAMES; servers know either.
    params = {**_operation(source, "DescribeFeatureType"), "TYPENAME": source.type_name}
    return Call(source.endpoint.schema_url, tuple((params | _type_name(source, wording)).items()))


def get_feature(source: WfsSource, query: Query, wording: Wording = USUAL) -> Call:
    endpoint = source.endpoint
    params = _kvp(source, query, wording)
    if endpoint.post_url and (not endpoint.get_url or len(urlencode(params)) > _LONGEST_QUERY):
        headers = (("Content-Type", "text/xml; charset=UTF-8"),)
        return Call(endpoint.post_url, (), "POST", _xml(source, query, wording), headers)
    return Call(endpoint.get_url or endpoint.schema_url, params)


def srs_name_of(source: WfsSource) -> str:
    """How the CRS of every call is spelt."""
    return source.crs[source.default_crs]


def _is_wfs_2(source: WfsSource) -> bool:
    return source.endpoint.version.startswith("2")


def _operation(source: WfsSource, name: str) -> dict[str, str]:
    return {"SERVICE": "WFS", "VERSION": source.endpoint.version, "REQUEST": name}


def _namespaces(source: WfsSource) -> dict[str, str]:
    prefix = source.type_name.rpartition(":")[0]
    return {prefix: source.namespace} if prefix and source.namespace else {}


def _type_key(source: WfsSource, wording: Wording) -> str:
    return "typeNames" if _is_wfs_2(source) and not wording.singular_type_name else "typeName"


def _type_name(source: WfsSource, wording: Wording) -> dict[str, str]:
    params = {_type_key(source, wording).upper(): source.type_name}
    if wording.binds_prefix:
        key, mark = ("NAMESPACES", ",") if _is_wfs_2(source) else ("NAMESPACE", "=")
        params[key] = ",".join(f"xmlns({mark.join(pair)})" for pair in _namespaces(source).items())
    return params


def _options(source: WfsSource, query: Query) -> dict[str, str]:
    options = {
        "count" if _is_wfs_2(source) else "maxFeatures": query.count,
        # Even a STARTINDEX of 0 is refused on a table with no primary key.
        "startIndex": query.start or None,
        "outputFormat": source.json_format if query.as_json else None,
        "resultType": "hits" if query.hits else None,
    }
    return {name: str(value) for name, value in options.items() if value is not None}


def _kvp(source: WfsSource, query: Query, wording: Wording) -> Pairs:
    version = source.endpoint.version
    params = _operation(source, "GetFeature") | _type_name(source, wording)
    if not wording.omits_srs_name:
        params["SRSNAME"] = srs_name_of(source)
    params |= {name.upper(): value for name, value in _options(source, query).items()}
    if query.sort_by:
        params["SORTBY"] = ",".join(query.sort_by)
    match query.condition:
        case None:
            pass
        case Touches(_, box, srs_name):
            crs = () if version.startswith("1.0") else (srs_name,)
            params["BBOX"] = ",".join((*map(plain_number, box), *crs))
        case condition:  # An id too: as RESOURCEID it could name a feature of another type.
            written = etree.tostring(FilterWriter(version).filter(condition), encoding="unicode")
            # In KVP, parentheses part the filters of several types.
            params["FILTER"] = written.replace("(", "&#40;").replace(")", "&#41;")
    return tuple(params.items())


def _xml(source: WfsSource, query: Query, wording: Wording) -> bytes:
    version = source.endpoint.version
    writer = FilterWriter(version)
    wfs = "http://www.opengis.net/wfs" + ("/2.0" if _is_wfs_2(source) else "")
    root = etree.Element(
        f"{{{wfs}}}GetFeature",
        {"service": "WFS", "version": version, **_options(source, query)},
        {**_namespaces(source), "wfs": wfs, **writer.namespaces},
    )
    inner = etree.SubElement(
        root, f"{{{wfs}}}Query", {_type_key(source, wording): source.type_name}
    )
    if not (version.startswith("1.0") or wording.omits_srs_name):
        inner.set("srsName", srs_name_of(source))
    if query.condition:
        inner.append(writer.filter(query.condition))
    if query.sort_by:
        inner.append(writer.sort_by(query.sort_by))
    return etree.tostring(root, encoding="UTF-8", xml_declaration=True)
