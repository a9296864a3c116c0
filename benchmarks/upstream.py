"""The WMTS behind every server: the rig's photograph of the Earth, as files behind nginx.

Layer `jpeg` has JPEG tiles and layer `png` has PNG tiles; any further layer repeats `jpeg`.
"""

import contextlib
import math
import statistics
import sys
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from PIL import Image

from benchmarks.servers import ROOT, configured, free_port, nginx, running, scratch
from facade.config.cache import CacheSettings

HALF_WORLD = 20037508.342789244
LEVELS = 5  # Those that are files.
DEEP_LEVEL = 7  # One that repeats a hundred tiles of level 4.
_PHOTOGRAPH = "earth/default/WebMercatorQuad/"


@dataclass(frozen=True)
class Upstream:
    """`folder` holds `level/row/column.jpg`, and `tiles_url` is where the tiles are asked for."""

    url: str
    folder: Path
    tiles_url: str

    def config(self, layers: int = 2, levels: int = LEVELS) -> dict[str, Any]:
        """The façade's config for so many layers and levels, with all else at its default."""
        entry = {
            "wmts": self._capabilities(layers, levels),
            "allowed_hosts": [urlsplit(self.tiles_url).netloc],
        }
        return {"upstreams": [entry]}

    def large_side(self) -> int:
        """The side of a square of PNG tiles at `DEEP_LEVEL` that is ten times the hot tier."""
        size, files = (
            10 * CacheSettings.model_fields["memory"].default,
            self.folder.glob("4/?/?.png"),
        )
        return math.ceil(math.sqrt(size / statistics.mean(file.stat().st_size for file in files)))

    def _capabilities(self, layers: int, levels: int) -> str:
        layer_list = "".join(
            f"<Layer><ows:Title>{name}</ows:Title><ows:Identifier>{name}</ows:Identifier>"
            '<Style isDefault="true"><ows:Identifier>default</ows:Identifier></Style>'
            f"<Format>image/{kind}</Format>"
            "<TileMatrixSetLink><TileMatrixSet>WebMercatorQuad</TileMatrixSet></TileMatrixSetLink>"
            f'<ResourceURL resourceType="tile" format="image/{kind}" template="{self.tiles_url}'
            f'/{name}/{{TileMatrix}}/{{TileRow}}/{{TileCol}}.{extension}"/></Layer>\n'
            for name, kind, extension in layer_formats(layers)
        )
        matrices = "".join(
            f"<TileMatrix><ows:Identifier>{level}</ows:Identifier>"
            f"<ScaleDenominator>{2 * HALF_WORLD / (256 << level) / 0.00028}</ScaleDenominator>"
            f"<TopLeftCorner>{-HALF_WORLD} {HALF_WORLD}</TopLeftCorner>"
            "<TileWidth>256</TileWidth><TileHeight>256</TileHeight>"
            f"<MatrixWidth>{1 << level}</MatrixWidth><MatrixHeight>{1 << level}</MatrixHeight>"
            "</TileMatrix>\n"
            for level in range(levels)
        )
        folder = self.folder / f"{layers}-layers-{levels}-levels"
        folder.mkdir(exist_ok=True)
        file = configured("WMTSCapabilities.xml", folder, layers=layer_list, matrices=matrices)
        return f"{self.url}/{file.relative_to(self.folder)}"


def layer_formats(count: int) -> list[tuple[str, str, str]]:
    """The name, image type and extension of each layer."""
    others = [(f"layer{number:05}", "jpeg", "jpg") for number in range(2, count)]
    return [("jpeg", "jpeg", "jpg"), ("png", "png", "png"), *others]


@contextlib.contextmanager
def tile_upstream() -> Iterator[Upstream]:
    with scratch() as folder:
        _unpack(folder)
        port = free_port()
        command = nginx(folder, configured("upstream.conf", folder, port=port))
        with running([command], folder, port, "/0/0/0.jpg") as server:
            yield Upstream(server.url, folder, f"{server.url}/tiles")


@contextlib.contextmanager
def slow(upstream: Upstream, delay: float) -> Iterator[Upstream]:
    """The same, with each tile coming after `delay` seconds."""
    with scratch() as folder:
        port, tile = free_port(), upstream.folder / "4/5/8.jpg"
        command = [sys.executable, ROOT / "benchmarks/slow_server.py", port, delay, tile]
        with running([command], folder, port, "/") as server:
            yield Upstream(upstream.url, upstream.folder, server.url)


def _unpack(folder: Path) -> None:
    with zipfile.ZipFile(ROOT / "tests/rig/data/static-tiles.zip") as archive:
        for name in archive.namelist():
            if name.startswith(_PHOTOGRAPH):
                file = folder / name.removeprefix(_PHOTOGRAPH)
                file.parent.mkdir(parents=True, exist_ok=True)
                file.write_bytes(archive.read(name))
                Image.open(file).save(file.with_suffix(".png"))
