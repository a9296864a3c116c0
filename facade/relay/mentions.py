"""Every place in a request that can make the upstream read a layer, or fetch something."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice

from lxml import etree

from facade.model.errors import BadRequest
from facade.model.xml import Element, children, local_name, parse_xml, text
from facade.relay.request import Mounted
from facade.upstream.call import Pairs

BY_ID = "getfeaturebyid"

_MOST = 1000
_MOST_ELEMENTS = 50_000
# QGIS Server has `map0:LAYERS`, and WCS calls its layers coverages.
_LAYER_PARAM = re.compile(r"(.*[:_])?layers?|typenames?|featuretype|coverage(id)?")
_ID_PARAMS = ("featureid", "resourceid", "gmlobjectid")
_ID_ELEMENTS = {"featureid": "fid", "resourceid": "rid", "gmlobjectid": "id"}
_STYLE_PARAMS = ("sld_body", "style_body")
_EXPRESSION_PARAMS = ("cql_filter", "exp_filter", "filter", "propertyname", "sortby")
_NAMING_FIELDS = ("typename", "typenames", "featuretypename", "coveragename", "querylayer")
_FETCHING_ELEMENTS = ("onlineresource", "remoteows", "include")
_BINDING = re.compile(r"xmlns\((?:([^,=():]+)[,=])?([^()]*)\)")
_DECLARATION = re.compile(r"<\?xml[^<>]*>")
_SCHEMA_LOCATION = re.compile(r"""\s[\w.-]+:schemaLocation\s*=\s*("[^"<]*"|'[^'<]*')""")
_LEADS_ELSEWHERE = re.compile(r"(schemaLocation|resolve|XlinkDepth)$", re.IGNORECASE)
_FILE_SYMBOL = re.compile(r"file:|https?:|\.(svg|png|gif|jpe?g)$", re.IGNORECASE)
# Functions of GeoServer and QGIS that are handed a layer's name, which may be computed.
_READS_A_LAYER = re.compile(
    r"query(single|collection)|get_feature\w*|\w*aggregate|overlay_\w+|layer_property|map_layers"
    r"|raster_\w+|load_layer|decode_uri|eval\w*",
    re.IGNORECASE,
)

# The attributes and children of an element by lower-case name: each one's holder and text.
_Fields = dict[str, list[tuple[Element, str]]]


@dataclass(slots=True)
class Mentions:
    """`layers` pairs each name with the namespace that the request binds its prefix to.

    `typed_ids` are feature ids that alone say which type is read. `fetches` and `indirections`
    name the parts that lead to a URL or file, and to a layer that cannot be told.
    """

    layers: list[tuple[str, str | None]] = field(default_factory=list)
    ids: list[str] = field(default_factory=list)
    typed_ids: list[str] = field(default_factory=list)
    fetches: list[str] = field(default_factory=list)
    indirections: list[str] = field(default_factory=list)

    @property
    def names(self) -> list[str]:
        """The layers and types that are read."""
        implied = (id.rpartition(".")[0] for id in self.typed_ids)
        return [*(name for name, _ in self.layers), *implied]


def mentions_in(request: Mounted) -> tuple[Mentions, Pairs]:
    """Also gives the parameters, with any XML in them written as it was understood here."""
    found = Mentions()
    bindings = dict(_BINDING.findall(request.param("namespace", "namespaces")))
    is_by_id = request.param("storedquery_id").lower().endswith(BY_ID)
    has_types = bool(request.param("typename", "typenames", "layers"))
    params = []
    for name, value in request.params:
        key = name.lower()
        if not value:
            pass
        elif _LAYER_PARAM.fullmatch(key):
            names = _type_names(value) if request.protocol == "WFS" else value.split(",")
            found.layers += (
                (n.strip(), bindings.get(_prefix(n))) for n in islice(names, _MOST + 1)
            )
            _check_count(len(found.layers), "layers")
        elif key in _ID_PARAMS:
            (found.ids if has_types else found.typed_ids).extend(_listed(value))
        elif key == "id" and is_by_id:
            found.typed_ids += _listed(value)
        elif key == "storedquery_id" and not value.lower().endswith(BY_ID):
            found.indirections.append("a stored query")
        elif key in _STYLE_PARAMS:
            value = _checked(value, name, found)
        elif key == "filter" and value.lstrip("( \t\r\n\ufeff").startswith("<"):
            value = _checked_filters(value, found)
        elif key in _EXPRESSION_PARAMS:
            _note_functions(re.findall(r"\b\w+(?=\s*(?:\(|/\*|--))", value), found)
        params.append((name, value))
    if request.document is not None:
        _search(request.document, found)
    return found, tuple(params)


def _checked(document: str, what: str, found: Mentions) -> str:
    # The text is decoded already, whatever its declaration says.
    content = _DECLARATION.sub("", document).encode(errors="replace")
    root = parse_xml(content, what.upper(), error=BadRequest, strict=True)
    _search(root, found)
    return etree.tostring(root, encoding="unicode")


def _checked_filters(value: str, found: Mentions) -> str:
    """There is one filter for each type, in brackets. Clients often leave prefixes undeclared."""
    value = _SCHEMA_LOCATION.sub("", _DECLARATION.sub("", value))
    prefixes = set(re.findall(r"[<\s]([A-Za-z_][\w.-]{0,30}):\w", value, re.ASCII))
    declared = (f' xmlns:{p}="urn:{p}"' for p in prefixes if not p.lower().startswith("xml"))
    _checked(f"<filters{''.join(declared)}>{value}</filters>", "filter", found)
    return value


def _search(root: Element, found: Mentions) -> None:
    """Letter case is ignored and an attribute counts as a child, since MapServer reads XML so."""
    if root.xpath("count(//*)") > _MOST_ELEMENTS:
        raise BadRequest(f"The request has more than {_MOST_ELEMENTS:,} XML elements; send fewer.")
    for element in root.iter(etree.Element):
        _check_count(len(element.attrib), "attributes in one element")
        for name in filter(_LEADS_ELSEWHERE.search, element.keys()):
            del element.attrib[name]
        tag, fields = local_name(element).lower(), _fields(element)
        _note_layers(element, tag, fields, found)
        if tag in _ID_ELEMENTS:
            is_alone = local_name(root).lower() == "getgmlobject"
            (found.typed_ids if is_alone else found.ids).extend(_texts(fields, _ID_ELEMENTS[tag]))
        elif tag == "storedquery":
            if not all(id.lower().endswith(BY_ID) for id in _texts(fields, "id") or [""]):
                found.indirections.append("a stored query")
            found.typed_ids += (id for value in children(element) for id in _listed(text(value)))
        elif tag == "function":
            _note_functions(_texts(fields, "name"), found)
        elif tag == "transformation":
            found.indirections.append("a rendering transformation")
        if _is_fetching(element, tag, fields):
            found.fetches.append(local_name(element))


def _note_layers(element: Element, tag: str, fields: _Fields, found: Mentions) -> None:
    named: list[tuple[str, str | None]] = []
    for holder, value in (each for key in _NAMING_FIELDS for each in fields.get(key, ())):
        bound = holder.nsmap
        named += ((name, bound.get(_prefix(name))) for name in _type_names(value))
        _check_count(len(bound), "namespaces")
        _check_count(len(found.layers) + len(named), "layers")
    if tag == "namedlayer" or (tag == "userlayer" and "inlinefeature" not in fields):
        named += ((name, None) for name in _texts(fields, "name") or [""])
    elif tag == "query" and not named:
        named.append(("", None))
    elif tag in ("insert", "replace"):
        features = (inner for inner in children(element) if local_name(inner) != "Filter")
        named += ((local_name(feature), etree.QName(feature).namespace) for feature in features)
    found.layers += named


def _check_count(count: int, what: str) -> None:
    if count > _MOST:
        raise BadRequest(f"The request names more than {_MOST} {what}; send fewer.")


def _is_fetching(element: Element, tag: str, fields: _Fields) -> bool:
    if tag == "externalgraphic":
        return "inlinecontent" not in fields
    if tag == "wellknownname":
        return len(element) > 0 or bool(_FILE_SYMBOL.search(text(element)))
    links = _texts(fields, "href") + _texts(fields, "onlineresource")
    return tag in _FETCHING_ELEMENTS or any(not link.startswith("#") for link in links)


def _fields(element: Element) -> _Fields:
    fields: _Fields = {}
    for name, value in element.items():
        fields.setdefault(name.rpartition("}")[2].lower(), []).append((element, value.strip()))
    for inner in element.iterchildren(etree.Element):
        # Servers differ in what they make of markup inside a name, so it is made no name at all.
        value = "<…>" if len(inner) else (inner.text or "").strip()
        fields.setdefault(local_name(inner).lower(), []).append((inner, value))
    return fields


def _texts(fields: _Fields, name: str) -> list[str]:
    return [value for _, value in fields.get(name, ())]


def _note_functions(names: list[str], found: Mentions) -> None:
    found.indirections += (
        f"the function {n}" for n in names if _READS_A_LAYER.fullmatch(n.strip())
    )


def _type_names(value: str) -> Iterator[str]:
    for name in _listed(value.replace("schema-element", "")):
        yield from (part.partition("=")[0] for part in name.split())


def _listed(value: str) -> list[str]:
    return [item.strip() for item in re.split(r"[(),]", value) if item.strip()]


def _prefix(name: str) -> str:
    return name.strip().rpartition(":")[0]
