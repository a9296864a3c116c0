"""How WMS 1.1.1 and 1.3.0 differ."""

from __future__ import annotations

import re
from dataclasses import dataclass

from facade.model.errors import BadRequest, quoted
from facade.protocols.kvp import Kvp


@dataclass(frozen=True, slots=True)
class Version:
    number: str
    crs_parameter: str
    pixel_parameters: tuple[str, str]
    capabilities_type: str
    exception_type: str
    exception_formats: tuple[str, ...]


WMS_111 = Version(
    "1.1.1",
    "SRS",
    ("X", "Y"),
    "application/vnd.ogc.wms_xml",
    "application/vnd.ogc.se_xml",
    tuple(f"application/vnd.ogc.se_{kind}" for kind in ("xml", "inimage", "blank")),
)
WMS_130 = Version("1.3.0", "CRS", ("I", "J"), "text/xml", "text/xml", ("XML", "INIMAGE", "BLANK"))


def negotiated_version(kvp: Kvp) -> Version:
    """Our highest version that is not above the client's, or else our lowest."""
    asked = _asked(kvp)
    return WMS_111 if asked and asked < (1, 3) else WMS_130


def required_version(kvp: Kvp) -> Version:
    """The version of an operation. Requests of 1.0 and 1.1.0 read like those of 1.1.1."""
    text = kvp.require("VERSION", "WMTVER")
    if _asked(kvp) not in ((1, 0), (1, 1), (1, 3)):
        raise BadRequest(f"VERSION must be 1.3.0 or 1.1.1, not {quoted(text)}.", locator="VERSION")
    return negotiated_version(kvp)


def _asked(kvp: Kvp) -> tuple[int, int] | None:
    match = re.fullmatch(r"(\d{1,9})\.(\d{1,9})(?:\.\d+)?", kvp.get("VERSION", "WMTVER"), re.ASCII)
    return (int(match[1]), int(match[2])) if match else None
