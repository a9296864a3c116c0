"""The service as one client sees it, and links into it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from urllib.parse import quote, urlencode

from facade.catalog.catalog import Catalog
from facade.model.formats import Format
from facade.protocols.ogcapi.declarations import Json, Part
from facade.protocols.ogcapi.query import FORMAT

TOKEN = "access_token"


def relation(name: str, scheme: str = "http") -> str:
    """An OGC link relation. Tiles, GDAL and OWSLib spell it `http`; Maps and DGGS, `https`."""
    return f"{scheme}://www.opengis.net/def/rel/ogc/1.0/{name}"


@dataclass(frozen=True, slots=True)
class Site:
    """`base` is our public address, with no slash at its end.

    `token` is set only if the client put its own in the query: it can follow no link without it.
    """

    catalog: Catalog
    base: str
    parts: Sequence[Part] = ()
    token: str | None = None

    def url(self, path: str, query: Mapping[str, str] | None = None) -> str:
        """`path` is taken as it is, so that it can hold `{variables}`."""
        if self.token:
            query = {**(query or {}), TOKEN: self.token}
        address = self.base + (path or "/")
        return f"{address}?{urlencode(query, safe=',:/', quote_via=quote)}" if query else address

    def link(
        self,
        rel: str,
        path: str,
        format: Format = Format.JSON,
        title: str | None = None,
        query: Mapping[str, str] | None = None,
    ) -> Json:
        link: Json = {"rel": rel, "type": format.media_type, "href": self.url(path, query)}
        if title:
            link["title"] = title
        if "{" in path:
            link["templated"] = True
        return link

    def ogc_links(
        self,
        name: str,
        path: str,
        format: Format = Format.JSON,
        title: str | None = None,
        query: Mapping[str, str] | None = None,
    ) -> list[Json]:
        """One link under both spellings of an OGC relation, since clients compare strings."""
        link = self.link(relation(name), path, format, title, query)
        return [link, {**link, "rel": relation(name, "https")}]

    def self_links(
        self,
        path: str,
        formats: Sequence[Format] = (Format.JSON, Format.HTML),
        query: Mapping[str, str] | None = None,
    ) -> list[Json]:
        """`self` in the first format, the resource's default, and `alternate` in the rest."""
        return [
            self.link("self", path, formats[0], query=query),
            *(
                self.link("alternate", path, format, query={**(query or {}), FORMAT: format.key})
                for format in formats[1:]
            ),
        ]
