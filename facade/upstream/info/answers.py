"""Feature info of any dialect, as features in CRS84. The body tells the dialect, not its label."""

from __future__ import annotations

import re
from dataclasses import replace

from facade.config.mappings import Mappings
from facade.model.errors import UpstreamError
from facade.model.feature import Feature
from facade.model.xml import looks_like_html
from facade.model.xml_repair import as_utf8
from facade.upstream.info.html_tables import read_html
from facade.upstream.info.json_dialects import read_json
from facade.upstream.info.placing import Spot, in_crs84
from facade.upstream.info.text_dialects import read_text
from facade.upstream.info.xml_dialects import read_xml
from facade.upstream.wfs.axes import written_north_first

_HTML_FRAGMENT = re.compile(r"<(table|div|p|b|h\d|ul|dl|span|style|script|a|br)[\s/>]", re.I)


def read_features(body: bytes, spot: Spot, mappings: Mappings) -> list[Feature]:
    """The features in an answer that is no exception report; UpstreamError if it is broken."""
    text = as_utf8(body, []).decode(errors="replace").lstrip("\ufeff \t\r\n")
    is_json = text.startswith("{") or re.match(r"\[\s*[{\]]", text) is not None
    if "\0" in text or body.startswith((b"\x89PNG", b"\xff\xd8", b"GIF8")):
        raise UpstreamError("The upstream's feature info is not text.")
    if is_json:
        hits = read_json(text)
    elif looks_like_html(body) or _HTML_FRAGMENT.match(text):
        hits = read_html(text)
    else:
        hits = read_xml(text) if text.startswith("<") else read_text(text)
    features = []
    for feature, srs_name in hits:
        geometry = feature.geometry
        if geometry is not None:
            crs = mappings.find_crs(srs_name) if srs_name else None
            north_first = bool(crs and srs_name and written_north_first(srs_name, crs))
            is_unknown = srs_name and not crs
            geometry = (
                None if is_unknown else in_crs84(geometry, crs, north_first and not is_json, spot)
            )
        features.append(replace(feature, geometry=geometry))
    return features
