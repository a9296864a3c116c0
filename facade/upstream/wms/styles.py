"""The styles of WMS layers, which of them is the default, and their legends."""

from __future__ import annotations

import re
from dataclasses import replace
from urllib.parse import quote

from facade.model.collection import Legend, Style
from facade.model.ids import safe_id
from facade.model.xml import Element, attribute, children, parse_number, text
from facade.upstream.addresses import HostPolicy
from facade.upstream.urls import split_url
from facade.upstream.wms.document import Document, href

_DEFAULT_NAMES = ("default", "inspire_common:default")
_STYLE_PARAMS = ("style", "styles", "palette")
_UNNAMED = Style("default", "Default", wms_name="")
# Too small for any legend: GeoServer and deegree state the size of one swatch.
_SWATCH = 25


class StyleReader:
    def __init__(self, document: Document) -> None:
        self._document = document
        self._policy = HostPolicy(document.reading.settings)

    def own(self, layer: Element, layer_name: str) -> tuple[Style, ...]:
        styles: dict[str, Style] = {}
        for element in children(layer, "Style"):
            name = text(element, "Name")
            if "," in name:
                self._document.notes.repaired(
                    layer_name, "a style is left out, since STYLES cannot hold its name's comma"
                )
            elif name not in styles:
                styles[name] = Style(
                    id=safe_id(name) if name else _UNNAMED.id,
                    title=text(element, "Title") or name or _UNNAMED.title,
                    description=text(element, "Abstract"),
                    wms_name=name,
                    legend=self._legend(element, layer_name, name),
                )
        return tuple({style.id: style for style in styles.values()}.values())

    def handed_down(
        self, own: tuple[Style, ...], inherited: tuple[Style, ...]
    ) -> tuple[Style, ...]:
        """What a group's members inherit. A legend that is drawn for the group is not theirs."""
        if not self._document.profile.inherits_styles:
            return ()
        kept = (replace(s, legend=None) if _is_drawn(s.legend) else s for s in own)
        return _joined(tuple(kept), inherited)

    def published(
        self, own: tuple[Style, ...], inherited: tuple[Style, ...], draws_legend: bool
    ) -> tuple[Style, ...]:
        """All the layer's styles, led by the one that an empty STYLES draws.

        WMS has no mark for that one. Where it cannot be told, it is added as a style of its own.
        """
        styles = _joined(own, inherited)
        profile = self._document.profile
        if profile.needs_style_name or (own and profile.first_style_is_default):
            return styles
        for style in styles:
            if (style.wms_name or "default").lower() in _DEFAULT_NAMES:
                return (style, *(other for other in styles if other is not style))
        if len(styles) == len(own) <= 1:
            return styles
        legend = styles[0].legend
        if legend and _is_drawn(legend):
            unstyled = split_url(legend.url).without(_STYLE_PARAMS.__contains__)
            legend = Legend(str(unstyled), legend.media_type)
        elif draws_legend:
            legend = None
        return (replace(_UNNAMED, legend=legend), *styles)

    def _legend(self, style: Element, layer_name: str, style_name: str) -> Legend | None:
        """The PNG if there are several; legends that are web pages or PDFs are of no use."""
        pictures = [
            (media_type or "image/png", element)
            for element in children(style, "LegendURL")
            for media_type in [text(element, "Format").lower()]
            if href(element) and not re.search(r"html|pdf|json|svg|text/", media_type)
        ]
        if not pictures:
            return None
        media_type, element = min(pictures, key=lambda picture: "png" not in picture[0])
        url = self._usable(_escaped(href(element), layer_name, style_name), layer_name)
        width, height = (int(parse_number(attribute(element, n)) or 0) for n in ("width", "height"))
        if url is None:
            return None
        if min(width, height) <= 0 or max(width, height) <= _SWATCH:
            return Legend(url, media_type)
        return Legend(url, media_type, width, height)

    def _usable(self, url: str, layer_name: str) -> str | None:
        """A file on some other site would not be found at the upstream's own address."""
        origin = split_url(url).origin
        if (
            origin is None
            or self._document.is_on_service_host(split_url(url))
            or self._policy.allows(origin)
            or self._policy.allows(origin.secured)
            or "getlegendgraphic" in url.lower()
        ):
            return self._document.reading.addresses.usable(url)
        self._document.notes.repaired(
            layer_name,
            f"a legend is not fetched from {origin.host}, which is not in `allowed_hosts`",
        )
        return None


def _joined(own: tuple[Style, ...], inherited: tuple[Style, ...]) -> tuple[Style, ...]:
    if not own:
        return inherited
    taken = {style.id for style in own}
    return (*own, *(style for style in inherited if style.id not in taken))


def _is_drawn(legend: Legend | None) -> bool:
    return legend is not None and "getlegendgraphic" in legend.url.lower()


def _escaped(url: str, layer_name: str, style_name: str) -> str:
    """ArcGIS escapes the & between parameters, and MapServer escapes nothing in a name."""
    if re.search(r"request=GetLegendGraphic%26", url, re.IGNORECASE):
        url = re.sub(r"%26(?=\w+=)", "&", url)
    for key, name in (("layer", layer_name), ("style", style_name)):
        escaped = quote(name, safe=":/")
        for written in (key, key.upper()) if escaped != name else ():
            field = f"{written}={name}"
            if url.endswith(field) or f"{field}&" in url:
                url = url.replace(field, f"{written}={escaped}")
    return url
