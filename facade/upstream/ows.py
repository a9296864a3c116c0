"""What WMTS and WFS documents have in common: OWS Common 1.0 to 2.0."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

from facade.model.collection import MetadataLink
from facade.model.service import Provider, Service
from facade.model.xml import Element, attribute, child, children, parse_number, text, texts
from facade.upstream.extents import Corners
from facade.upstream.public_links import public_link
from facade.upstream.reading import Reading


@dataclass(frozen=True, slots=True)
class Operation:
    """Its addresses are as advertised: None where it has none, and perhaps empty."""

    kvp_url: str | None
    post_url: str | None
    allowed: Mapping[str, tuple[str, ...]]

    def values(self, name: str) -> tuple[str, ...]:
        """What its Parameter or Constraint of this name, in any letter case, allows."""
        return self.allowed.get(name.lower(), ())


def describe(service: Service, root: Element, reading: Reading) -> Service:
    """The service with what ServiceIdentification and ServiceProvider say."""
    about, provider = child(root, "ServiceIdentification"), child(root, "ServiceProvider")
    contact = child(provider, "ServiceContact")
    site = child(provider, "ProviderSite")
    return replace(
        service,
        title=wording(about, "Title"),
        description=wording(about, "Abstract"),
        keywords=keywords(about),
        fees=text(about, "Fees"),
        access_constraints="; ".join(texts(about, "AccessConstraints")),
        provider=Provider(
            name=text(provider, "ProviderName"),
            site=public_link(attribute(site, "href") or text(site), reading, _service_urls(root))
            or "",
            person=text(contact, "IndividualName"),
            email=text(contact, "ContactInfo/Address/ElectronicMailAddress"),
        ),
    )


def wording(element: Element | None, name: str) -> str:
    """A Title or Abstract. Of several languages, the first that has any text."""
    return next(iter(texts(element, name)), "")


def keywords(element: Element | None) -> tuple[str, ...]:
    return tuple(dict.fromkeys(texts(element, "Keywords/Keyword")))


def read_operations(root: Element) -> dict[str, Operation]:
    """The operations by lower-case name."""
    listed: dict[str, list[Element]] = {}
    for element in children(root, "OperationsMetadata/Operation"):
        listed.setdefault(attribute(element, "name").lower(), []).append(element)
    return {name: _operation(elements) for name, elements in listed.items()}


def allowed_values(element: Element | None, name: str) -> tuple[str, ...]:
    """What the element's own Parameter or Constraint of this name allows, or defaults to."""
    return _allowed(element).get(name.lower(), ())


def wgs84_corners(element: Element | None) -> Corners | None:
    """West, south, east and north as stated; around all of them, if there are several boxes."""
    boxes = [box for found in children(element, "WGS84BoundingBox") if (box := corners(found))]
    if len(boxes) < 2:
        return next(iter(boxes), None)
    wests, souths, easts, norths = zip(*boxes, strict=True)
    if any(west > east for west, east in zip(wests, easts, strict=True)):
        return -180.0, min(souths), 180.0, max(norths)
    return min(wests), min(souths), max(easts), max(norths)


def corners(box: Element | None) -> Corners | None:
    """The lower and the upper corner, each in the order written."""
    lower, upper = position(text(box, "LowerCorner")), position(text(box, "UpperCorner"))
    return (*lower, *upper) if lower and upper else None


def position(written: str) -> tuple[float, float] | None:
    """The first two numbers, parted by space or a comma; a decimal comma is read too."""
    parts = [part.strip(",;") for part in re.split(r"\s*[,;]?\s+|;", written.strip(), maxsplit=2)]
    if len(parts) == 1:
        parts = parts[0].split(",")
    first, second, *_ = (*map(parse_number, parts[:2]), None)
    return None if first is None or second is None else (first, second)


def metadata_links(
    element: Element,
    reading: Reading,
    note: Callable[[str], None] | None = None,
    *,
    keep: bool = False,
) -> tuple[MetadataLink, ...]:
    """Links to metadata records. `note` is told of those that would give the upstream away."""
    links: dict[str, MetadataLink] = {}
    for found in (*children(element, "Metadata"), *children(element, "MetadataURL")):
        written = attribute(found, "href") or attribute(child(found, "OnlineResource"), "href")
        written = written or ("" if len(found) else text(found))
        if url := public_link(written, reading, _service_urls(element), keep=keep):
            kind = text(found, "Format") or attribute(found, "format")
            link = MetadataLink(url, kind if "/" in kind else None, attribute(found, "title"))
            links.setdefault(url, link)
        elif note and "://" in written:
            note("a metadata link would show the upstream's host or a key, so it is left out")
    return tuple(links.values())


def _service_urls(element: Element) -> set[str]:
    """Where the element's document says that its service is."""
    operations = child(element.getroottree().getroot(), "OperationsMetadata")
    methods = children(operations, "Operation/DCP/HTTP/*")
    templates = (attribute(found, "template") for found in children(element, "ResourceURL"))
    return {*(attribute(method, "href") for method in methods), *templates}


def _operation(elements: list[Element]) -> Operation:
    gets = [get for element in elements for get in children(element, "DCP/HTTP/Get")]
    posts = [post for element in elements for post in children(element, "DCP/HTTP/Post")]
    encodings = [" ".join(allowed_values(get, "GetEncoding")).upper() for get in gets]
    # A Get that names no encoding counts as KVP, after those that say so.
    kvp = [get for get, named in zip(gets, encodings, strict=True) if "KVP" in named]
    kvp += (get for get, named in zip(gets, encodings, strict=True) if not named)
    return Operation(
        attribute(kvp[0], "href") if kvp else None,
        attribute(posts[0], "href") if posts else None,
        _allowed(elements[0]),
    )


def _allowed(element: Element | None) -> dict[str, tuple[str, ...]]:
    return {
        attribute(domain, "name").lower(): tuple(
            texts(domain, "AllowedValues/Value")
            or texts(domain, "Value")
            or texts(domain, "DefaultValue")
        )
        for domain in (*children(element, "Constraint"), *children(element, "Parameter"))
    }
