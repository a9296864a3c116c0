"""What the demo server has."""

import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from shapely.geometry import shape
from shapely.geometry.base import BaseGeometry

DATA = Path(__file__).parent / "data"
TIMES = "2024-06-21T00:00:00Z/2024-06-21T23:00:00Z/PT1H"
DEFAULT_TIME = "2024-06-21T12:00:00Z"


class Refusal(Exception):
    """Answered as old servers do: with an exception report and status 200."""


@dataclass(frozen=True)
class DemoLayer:
    """A layer with `fields` (name to XML Schema type) has features, and is in the WFS too."""

    name: str
    title: str
    abstract: str
    credit: str = ""
    styles: tuple[str, ...] = ()
    fields: tuple[tuple[str, str], ...] = ()
    tile_format: str | None = None
    has_time: bool = False


LAYERS = {
    layer.name: layer
    for layer in (
        DemoLayer(
            "world",
            "World",
            "The Earth without clouds, with the borders of its countries.",
            "NASA Earth Observatory; Natural Earth",
            tile_format="image/jpeg",
        ),
        DemoLayer(
            "countries",
            "Countries",
            "The countries of the world at 1:110 million.",
            "Natural Earth",
            styles=("political", "outline"),
            fields=(
                ("name", "string"),
                ("iso_a3", "string"),
                ("continent", "string"),
                ("pop_est", "long"),
            ),
            tile_format="image/png",
        ),
        DemoLayer(
            "cities",
            "Cities",
            "Capitals and other large cities.",
            "Natural Earth",
            fields=(("name", "string"),),
        ),
        DemoLayer(
            "daylight",
            "Day and night",
            "The Earth's shadow, hour by hour, on 21 June 2024.",
            "NASA Earth Observatory",
            has_time=True,
        ),
        DemoLayer(
            "temperature",
            "Made-up temperature",
            "A smooth field in °C that falls towards the poles. As GeoTIFF it holds the values.",
        ),
    )
}


def find_layer(name: str) -> DemoLayer:
    if name not in LAYERS:
        raise Refusal(f"No layer {name}")
    return LAYERS[name]


@cache
def features(name: str) -> list[tuple[dict[str, Any], BaseGeometry]]:
    """Each feature as GeoJSON, with its shape."""
    collection = json.loads((DATA / f"{name}.geojson").read_bytes())
    return [(feature, shape(feature["geometry"])) for feature in collection["features"]]
