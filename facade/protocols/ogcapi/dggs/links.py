"""Paths and links of a grid's resources. Clients compare relations as strings, so each link is
repeated in every spelling that the published standard or its draft uses."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from facade.dggs.library import Grid
from facade.dggs.systems import System
from facade.model.formats import Format
from facade.protocols.ogcapi.declarations import Json
from facade.protocols.ogcapi.dggs.parameters import DATA_FORMATS
from facade.protocols.ogcapi.origins import Origin
from facade.protocols.ogcapi.site import Site, relation

_IN_DRAFT = {
    "dggrs": "dggs",
    "dggrs-definition": "dggs-definition",
    "dggrs-zone-query": "dggs-zone-query",
    "dggrs-zone-data": "dggs-zone-data",
    "geodata": "geodata",
}


@dataclass(frozen=True, slots=True)
class Place:
    """One grid below one origin."""

    site: Site
    origin: Origin
    grid: Grid

    @property
    def path(self) -> str:
        return grid_path(self.origin, self.grid.system)

    @property
    def zones_path(self) -> str:
        return f"{self.path}/zones"

    @property
    def data_formats(self) -> tuple[Format, ...]:
        """What links to a zone's data offer. A collection with no picture has only features."""
        collection = self.origin.collection
        return DATA_FORMATS if collection is None or collection.has_maps else (Format.GEOJSON,)

    def zone_path(self, name: str) -> str:
        return f"{self.zones_path}/{name}"

    def grid_links(self) -> list[Json]:
        return [
            *ogc_links(self.site, "dggrs", self.path, "The grid"),
            *definition_links(self.site, self.grid.system),
        ]

    def zone_templates(self, query: Mapping[str, str] | None = None) -> list[Json]:
        """As the draft has them, for `links`."""
        path, format = self.zone_path("{zoneId}"), self.data_formats[0]
        return [
            *ogc_links(self.site, "dggrs-zone-info", path, "A zone", query),
            *ogc_links(
                self.site, "dggrs-zone-data", f"{path}/data", "A zone's data", query, format
            ),
        ]


def grid_path(origin: Origin, system: System) -> str:
    return f"{origin.path}/dggs/{system.id}"


def definition_path(system: System) -> str:
    return f"{grid_path(Origin(), system)}/definition"


def ogc_links(
    site: Site,
    name: str,
    path: str,
    title: str,
    query: Mapping[str, str] | None = None,
    format: Format = Format.JSON,
) -> list[Json]:
    spellings = [relation(name, "https"), f"[ogc-rel:{name}]"]
    if old := _IN_DRAFT.get(name):
        spellings += [relation(old), f"[ogc-rel:{old}]"]
    link = site.link("", path, format, title, query)
    return [link | {"rel": spelling} for spelling in dict.fromkeys(spellings)]


def definition_links(site: Site, system: System) -> list[Json]:
    return ogc_links(site, "dggrs-definition", definition_path(system), "The grid's definition")


def origin_links(site: Site, origin: Origin) -> list[Json]:
    if origin.collection:
        return ogc_links(site, "geodata", origin.path, origin.collection.title)
    return ogc_links(site, "dataset", "/", site.catalog.title)


def as_templates(links: list[Json]) -> list[Json]:
    """As the published standard has them, for `linkTemplates`."""
    return [{"rel": t["rel"], "uriTemplate": t["href"], "title": t["title"]} for t in links]
