"""Filter Encoding 1.0, 1.1 and 2.0, written as XML elements so that a value stays a value."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from lxml import etree

from facade.model.box import Box
from facade.model.xml import Element


@dataclass(frozen=True, slots=True)
class Touches:
    """`box` has its corners in the order in which they are to be written."""

    geometry: str | None
    box: Box
    srs_name: str


@dataclass(frozen=True, slots=True)
class Compare:
    name: str
    operator: Literal["EqualTo", "GreaterThanOrEqualTo", "LessThanOrEqualTo"]
    value: str


@dataclass(frozen=True, slots=True)
class IsNull:
    name: str


@dataclass(frozen=True, slots=True)
class HasId:
    id: str


@dataclass(frozen=True, slots=True)
class Logic:
    operator: Literal["And", "Or"]
    parts: tuple[Condition, ...]


Condition = Touches | Compare | IsNull | HasId | Logic


def all_of(*parts: Condition | None) -> Condition | None:
    return _joined("And", parts)


def any_of(*parts: Condition | None) -> Condition | None:
    return _joined("Or", parts)


def _joined(
    operator: Literal["And", "Or"], parts: tuple[Condition | None, ...]
) -> Condition | None:
    given = tuple(part for part in parts if part is not None)
    return Logic(operator, given) if len(given) > 1 else next(iter(given), None)


class FilterWriter:
    """Writes the dialect of one WFS version."""

    def __init__(self, version: str) -> None:
        self._is_wfs_1_0, self._is_wfs_2 = version.startswith("1.0"), version.startswith("2")
        own, gml = ("fes/2.0", "gml/3.2") if self._is_wfs_2 else ("ogc", "gml")
        self._prefix = "fes" if self._is_wfs_2 else "ogc"
        self.namespaces = {
            self._prefix: f"http://www.opengis.net/{own}",
            "gml": f"http://www.opengis.net/{gml}",
        }

    def filter(self, condition: Condition) -> Element:
        root = etree.Element(self._tag("Filter"), nsmap=self.namespaces)
        self._write(root, condition)
        return root

    def sort_by(self, names: tuple[str, ...]) -> Element:
        root = etree.Element(self._tag("SortBy"), nsmap=self.namespaces)
        for name in names:
            self._refer(self._add(root, "SortProperty"), name)
        return root

    def _write(self, parent: Element, condition: Condition) -> None:
        match condition:
            case Logic(operator, parts):
                element = self._add(parent, operator)
                for part in parts:
                    self._write(element, part)
            case Compare(name, operator, value):
                element = self._add(parent, f"PropertyIs{operator}")
                self._refer(element, name)
                self._add(element, "Literal").text = value
            case IsNull(name):
                self._refer(self._add(parent, "PropertyIsNull"), name)
            case HasId(feature_id):
                tag, key = ("ResourceId", "rid") if self._is_wfs_2 else ("FeatureId", "fid")
                self._add(parent, tag).set(key, feature_id)
            case Touches(geometry, box, srs_name):
                element = self._add(parent, "BBOX")
                if geometry:
                    self._refer(element, geometry)
                self._envelope(element, box).set("srsName", srs_name)

    def _envelope(self, parent: Element, box: Box) -> Element:
        a, b, c, d = map(plain_number, box)
        if self._is_wfs_1_0:
            envelope = self._add(parent, "Box", "gml")
            self._add(envelope, "coordinates", "gml").text = f"{a},{b} {c},{d}"
        else:
            envelope = self._add(parent, "Envelope", "gml")
            self._add(envelope, "lowerCorner", "gml").text = f"{a} {b}"
            self._add(envelope, "upperCorner", "gml").text = f"{c} {d}"
        return envelope

    def _refer(self, parent: Element, name: str) -> None:
        self._add(parent, "ValueReference" if self._is_wfs_2 else "PropertyName").text = name

    def _add(self, parent: Element, name: str, prefix: str | None = None) -> Element:
        return etree.SubElement(parent, self._tag(name, prefix))

    def _tag(self, name: str, prefix: str | None = None) -> str:
        return f"{{{self.namespaces[prefix or self._prefix]}}}{name}"


def plain_number(value: float) -> str:
    """Without an exponent, which not every server reads."""
    return f"{value:.10f}".rstrip("0").removesuffix(".")
