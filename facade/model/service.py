"""What one Capabilities document says."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from facade.model.collection import Collection
from facade.model.tiles import TileMatrixSet

Protocol = Literal["WMS", "WMTS", "WFS"]


@dataclass(frozen=True, slots=True)
class LayerNode:
    """A branch of a WMS layer tree or of WMTS Themes.

    `layer` is the upstream's layer name in a `Service`, and the collection id in a catalog.
    """

    title: str
    layer: str | None = None
    children: tuple[LayerNode, ...] = ()
    description: str = ""
    id: str | None = None  # A Theme's identifier.


@dataclass(frozen=True, slots=True)
class Provider:
    name: str = ""
    site: str = ""
    person: str = ""
    email: str = ""


@dataclass(frozen=True, slots=True, eq=False)
class Service:
    """One service of an upstream. `url` is where `document` came from.

    `warnings` has a sentence for each repair made, and for each layer that cannot be served.
    """

    protocol: Protocol
    version: str
    url: str
    document: bytes
    collections: tuple[Collection, ...]
    title: str = ""
    description: str = ""
    keywords: tuple[str, ...] = ()
    fees: str = ""
    access_constraints: str = ""
    provider: Provider = Provider()
    product: str | None = None  # A server profile of `mappings/`.
    tree: tuple[LayerNode, ...] = ()
    matrix_sets: tuple[TileMatrixSet, ...] = ()
    warnings: tuple[str, ...] = ()
