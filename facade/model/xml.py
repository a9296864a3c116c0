"""The one XML parser, and helpers that find things by local name, in any namespace.

A path is one or more names, as separate arguments or joined by `/`. Every helper takes None for an
element, so that lookups can be chained.
"""

from __future__ import annotations

import math
import re
from functools import lru_cache
from typing import Any, TypeAlias

from lxml import etree

from facade.model import xml_repair
from facade.model.errors import FacadeError, UpstreamError, quoted

Element: TypeAlias = etree._Element

MAX_DEPTH = 100

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_TOO_DEEP = "boolean(" + "/*" * (MAX_DEPTH + 1) + ")"
PARSER_OPTIONS: dict[str, Any] = {
    "encoding": "utf-8",
    "resolve_entities": False,
    "load_dtd": False,
    "no_network": True,
    "remove_comments": True,
    "remove_pis": True,
    "collect_ids": False,  # Servers repeat ids.
    "huge_tree": True,  # One geometry or list of times can pass libxml2's 10 MB for a text.
}


def parse_xml(
    body: bytes,
    what: str = "The document",
    *,
    error: type[FacadeError] = UpstreamError,
    strict: bool = False,
    repairs: list[str] | None = None,
    keep_blanks: bool = True,
) -> Element:
    """The root element, without comments. No DTD is read, so no entity is ever expanded.

    Slips that lose nothing are mended, with a sentence for each in `repairs`. A document that is
    cut short is never mended. `strict`, for what clients send, refuses a DOCTYPE and bad markup.
    Without `keep_blanks` the space between elements is dropped, and with it a third of the memory.
    A failure is an `error` whose message begins with `what`.
    """
    notes = [] if repairs is None else repairs
    text = xml_repair.as_utf8(body, notes)
    if not text.strip():
        raise error(f"{what} is empty.")
    content, has_doctype = xml_repair.from_root(text, notes)
    if xml_repair.is_html(content):
        raise error(f"{what} is an HTML page, not XML.")
    if not content:
        raise error(f"{what} is not XML.")
    if strict and has_doctype:
        raise error(f"{what} has a DOCTYPE, which is not accepted; remove it.")
    try:
        try:
            root = _parse(content, keep_blanks)
        except etree.XMLSyntaxError:
            if strict:
                raise
            root = _parse(xml_repair.mended(content, notes), keep_blanks)
    except etree.XMLSyntaxError as fault:
        raise error(f"{what} {_describe(fault, text, content)}.") from None
    if root.xpath(_TOO_DEEP):
        raise error(f"{what} is nested more than {MAX_DEPTH} elements deep.")
    return root


def looks_like_html(body: bytes) -> bool:
    """Whether a body is a web page, whatever it is labelled as."""
    return xml_repair.is_html(_opening(body))


def root_name(body: bytes) -> str:
    """The local name of a body's first element, without parsing the rest; empty if it has none."""
    return xml_repair.first_name(_opening(body)).rpartition(b":")[2].decode("utf-8", "replace")


def breaks_off(body: bytes) -> bool:
    """Whether a body begins as XML and lacks the end of its root element."""
    content = xml_repair.from_root(xml_repair.as_utf8(body, []), [])[0]
    is_xml = bool(content) and not xml_repair.is_html(content)
    return is_xml and xml_repair.end_of_root(content) is None


def local_name(element: Element) -> str:
    return str(element.tag).rpartition("}")[2]


def children(element: Element | None, *path: str) -> list[Element]:
    """All elements at `path`, in document order; with no path, all child elements."""
    if element is None:
        return []
    first, *others = _tags(path)
    found = list(element.iterchildren(first))
    for tag in others:
        found = [inner for outer in found for inner in outer.iterchildren(tag)]
    return found


def child(element: Element | None, *path: str) -> Element | None:
    """The first element at `path`; with no path, the first child element."""
    tags = _tags(path)
    if element is not None and len(tags) == 1:
        return next(element.iterchildren(tags[0]), None)
    return next(iter(children(element, *path)), None)


def descendants(element: Element | None, name: str) -> list[Element]:
    return [] if element is None else list(element.iterdescendants("{*}" + name))


def text(element: Element | None, *path: str) -> str:
    """The trimmed text of the first element at `path`, or of `element` itself; else empty."""
    found = child(element, *path) if path else element
    if found is None:
        return ""
    return ("".join(found.itertext()) if len(found) else found.text or "").strip()


def texts(element: Element | None, *path: str) -> list[str]:
    """The trimmed texts of all elements at `path`, without the empty ones."""
    return [value for found in children(element, *path) if (value := text(found))]


def attribute(element: Element | None, name: str) -> str:
    """The trimmed value of an attribute, in any namespace and letter case; else empty."""
    if element is None:
        return ""
    if (value := element.get(name)) is not None:
        return value.strip()
    for key, value in element.items():
        if key.rpartition("}")[2].lower() == name.lower():
            return value.strip()
    return ""


def number(element: Element | None, *path: str) -> float | None:
    """The finite number that `text` gives; else None."""
    return parse_number(text(element, *path))


def parse_number(value: str | None) -> float | None:
    """A finite number, with a decimal point or a decimal comma; else None."""
    match = _NUMBER.fullmatch((value or "").strip()[:400])
    result = float(match[0].replace(",", ".")) if match else math.nan
    return result if math.isfinite(result) else None


@lru_cache(maxsize=1024)
def _tags(path: tuple[str, ...]) -> tuple[str, ...]:
    return tuple("{*}" + name for name in "/".join(path or "*").split("/"))


def _opening(body: bytes) -> bytes:
    return xml_repair.from_root(xml_repair.as_utf8(body[:8192], []), [])[0]


def _parse(content: bytes, keep_blanks: bool) -> Element:
    parser = etree.XMLParser(remove_blank_text=not keep_blanks, **PARSER_OPTIONS)
    root: Element = etree.fromstring(content, parser)
    return root


def _describe(fault: etree.XMLSyntaxError, text: bytes, content: bytes) -> str:
    if "depth" in fault.msg:
        return f"is nested more than {MAX_DEPTH} elements deep"
    if xml_repair.end_of_root(content) is None:
        return "is cut short: its XML breaks off before the end"
    line = (fault.lineno or 1) + text.count(b"\n", 0, len(text) - len(content))
    return f"is not well-formed XML at line {line}: {quoted(fault.msg.partition(', line')[0])}"
