"""What it takes to ask an upstream WMTS for a layer."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from facade.model.dimensions import Dimension
from facade.model.formats import Format
from facade.model.tiles import Tileset

TEMPLATE_VARIABLE = re.compile(r"\{([^{}]*)\}")
ROW_FROM_BOTTOM = "-y"


@dataclass(frozen=True, slots=True, eq=False)
class NativeTileset:
    """Tiles that the upstream has, under our ids, with its own names for the set and levels.

    `level_names` gives the upstream's name by our level id, for every level of its set.
    """

    tileset: Tileset
    name: str
    level_names: Mapping[str, str]


@dataclass(frozen=True, slots=True)
class ResourceTemplate:
    """A `ResourceURL`: `advertised` is what old clients fill in, and `url` is where we ask.

    `media_type` is the server's spelling. `variables` are the names in braces, in lower case.
    """

    resource: Literal["tile", "info"]
    media_type: str
    url: str
    advertised: str
    variables: frozenset[str]


@dataclass(frozen=True, slots=True)
class WmtsEndpoint:
    """What all layers of one WMTS share: its KVP addresses, and which encoding to try first.

    `variables` fills template variables that the document does not explain, by lower-case name.
    """

    tile_url: str | None = None
    info_url: str | None = None
    prefers_rest: bool = False
    variables: tuple[tuple[str, str], ...] = ()


@dataclass(frozen=True, slots=True, eq=False)
class WmtsSource:
    """One layer. `formats` gives the server's own spelling of each, the preferred one first.

    Several `tilesets` may be twins of one registered set; of those the best comes first.
    `default_style` is None where the layer lists no style, and may be empty.
    """

    layer: str
    tilesets: tuple[NativeTileset, ...]
    formats: Mapping[Format, str]
    info_formats: tuple[str, ...] = ()
    endpoint: WmtsEndpoint = WmtsEndpoint()
    templates: tuple[ResourceTemplate, ...] = ()
    default_style: str | None = None
    dimensions: tuple[Dimension, ...] = ()
