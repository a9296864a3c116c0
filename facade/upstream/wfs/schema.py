"""The properties of a feature type, from the XML Schema that DescribeFeatureType gives."""

from __future__ import annotations

from collections.abc import Iterator

from facade.model.errors import UpstreamError
from facade.model.feature import FeatureSchema, Property
from facade.model.xml import Element, children, local_name, parse_xml

_WHAT = "The upstream's answer to DescribeFeatureType"
_DEEPEST = 16  # Of types that derive from one another, perhaps in a circle.
_INTEGERS = ("integer", "int", "long", "short", "byte")
_SIMPLE: dict[str, tuple[str, str | None]] = {
    **dict.fromkeys(_INTEGERS, ("integer", None)),
    **{f"unsigned{name}": ("integer", None) for name in _INTEGERS},
    **{
        f"{sign}integer": ("integer", None)
        for sign in ("positive", "negative", "nonpositive", "nonnegative")
    },
    **dict.fromkeys(("decimal", "double", "float", "measuretype", "lengthtype"), ("number", None)),
    **dict.fromkeys(
        ("string", "normalizedstring", "token", "language", "id", "ncname", "name", "codetype"),
        ("string", None),
    ),
    "boolean": ("boolean", None),
    "date": ("string", "date"),
    "datetime": ("string", "date-time"),
    "timeinstanttype": ("string", "date-time"),
    "time": ("string", "time"),
    "anyuri": ("string", "uri"),
}
_GEOMETRIES = {
    "point": "Point",
    "linestring": "LineString",
    "curve": "LineString",
    "polygon": "Polygon",
    "surface": "Polygon",
    "multipoint": "MultiPoint",
    "multilinestring": "MultiLineString",
    "multicurve": "MultiLineString",
    "multipolygon": "MultiPolygon",
    "multisurface": "MultiPolygon",
    **dict.fromkeys(("geometry", "multigeometry", "geometricprimitive", "solid", "multisolid")),
}


def read_schema(body: bytes, name: str) -> FeatureSchema:
    """The type whose local name is `name`.

    Schemas that it imports are not fetched, so a type that is defined elsewhere has no properties.
    """
    root = parse_xml(body, _WHAT)
    if local_name(root) != "schema":
        raise UpstreamError(f"{_WHAT} is not an XML Schema.")
    declared = children(root, "element")
    matching = [element for element in declared if element.get("name") == name]
    if not matching and len(declared) != 1:
        return FeatureSchema(name)
    own = (matching or declared)[0]
    properties: dict[str, Property] = {}
    geometries = []
    for element in _elements(_definition(own, root), root, _DEEPEST):
        member = element.get("name") or _unprefixed(element.get("ref"))
        kind = _unprefixed(element.get("type") or element.get("ref")).lower()
        shape = kind.removesuffix("type").removesuffix("property").removesuffix("association")
        if shape != kind and shape in _GEOMETRIES:
            geometries.append((member, _GEOMETRIES[shape]))
        elif element.get("maxOccurs", "1") != "1":
            properties[member] = Property(member, None)
        elif member:
            properties[member] = Property(member, *_value_type(element, root))
    geometry, geometry_type = geometries[0] if geometries else (None, None)
    return FeatureSchema(name, tuple(properties.values()), geometry, geometry_type)


def _unprefixed(name: str | None) -> str:
    return (name or "").rpartition(":")[2]


def _named_type(name: str | None, root: Element) -> Element | None:
    types = (*children(root, "complexType"), *children(root, "simpleType"))
    return next((found for found in types if found.get("name") == _unprefixed(name)), None)


def _definition(element: Element, root: Element) -> Element | None:
    inline = [*children(element, "complexType"), *children(element, "simpleType")]
    return inline[0] if inline else _named_type(element.get("type"), root)


def _elements(definition: Element | None, root: Element, depth: int) -> Iterator[Element]:
    """The elements of a complex type, the inherited ones first."""
    for part in children(definition) if depth else ():
        name = local_name(part)
        if name == "element":
            yield part
            continue
        if name == "extension":
            yield from _elements(_named_type(part.get("base"), root), root, depth - 1)
        if name in ("complexContent", "extension", "restriction", "sequence", "choice", "all"):
            yield from _elements(part, root, depth - 1)


def _value_type(element: Element, root: Element) -> tuple[str | None, str | None]:
    name, definition = element.get("type"), _definition(element, root)
    for _ in range(_DEEPEST):
        if definition is None:
            break
        derived = [*children(definition, "restriction"), *children(definition, "simpleContent/*")]
        name = derived[-1].get("base") if derived else None
        definition = _named_type(name, root) if name else None
    return _SIMPLE.get(_unprefixed(name).lower(), (None, None))
