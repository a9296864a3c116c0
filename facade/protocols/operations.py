"""What a WMS or WMTS client asked for, in any version or encoding.

`chosen` holds the axes for which the client named a value; the others follow their defaults.
"""

from __future__ import annotations

from dataclasses import dataclass

from facade.model.formats import Format
from facade.model.requests import InfoRequest, Layer, MapRequest, TileRequest
from facade.protocols.info_formats import InfoFormat


@dataclass(frozen=True, slots=True)
class GetCapabilities:
    """`sections` are those of a WMTS document; none, if the client's copy is up to date."""

    version: str
    media_type: str
    sections: frozenset[str] = frozenset()

    @property
    def layers(self) -> tuple[Layer, ...]:
        return ()


@dataclass(frozen=True, slots=True)
class GetMap:
    request: MapRequest
    chosen: frozenset[str]

    @property
    def layers(self) -> tuple[Layer, ...]:
        return self.request.layers


@dataclass(frozen=True, slots=True)
class GetTile:
    """A picture, a vector tile, or the measurements of a coverage: the format tells which."""

    request: TileRequest
    chosen: frozenset[str]

    @property
    def layers(self) -> tuple[Layer, ...]:
        return self.request.layers

    @property
    def is_vector(self) -> bool:
        return self.request.format is Format.MVT

    @property
    def is_coverage(self) -> bool:
        return self.request.format is Format.TIFF and self.layers[0].collection.coverage


@dataclass(frozen=True, slots=True)
class GetFeatureInfo:
    """`format` is one that we write, or the name of one whose bytes come from the upstream."""

    request: InfoRequest
    chosen: frozenset[str]
    format: InfoFormat | str

    @property
    def layers(self) -> tuple[Layer, ...]:
        return self.request.layers


@dataclass(frozen=True, slots=True)
class GetLegend:
    """`is_padded` asks for the size that the Capabilities state, which servers overstate."""

    layer: Layer
    format: Format
    is_padded: bool = False

    @property
    def layers(self) -> tuple[Layer, ...]:
        return (self.layer,)


LegacyOperation = GetCapabilities | GetMap | GetTile | GetFeatureInfo | GetLegend
