"""What layers hold at the centroids of a zone's sub-zones."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import orjson
from numpy.typing import NDArray

from facade.dggs.library import Grid
from facade.engine.context import Context
from facade.engine.coverages import band_names
from facade.engine.sampling import Samples, sample
from facade.model.collection import Collection
from facade.model.errors import BadRequest, TooLarge, quoted
from facade.model.formats import Format
from facade.model.payload import Payload
from facade.model.requests import Layer
from facade.model.transform import Floats
from facade.raster.image import Cells

COLORS = ("red", "green", "blue", "alpha")

_SAMPLES_ACROSS = 256  # However few the sub-zones, the source is as fine as for so many a side.
_FINEST_SPACING = 0.02  # Metres. Servers fail on scales that no data has.
_MOST_IMAGES = 256  # Layers times steps along their dimensions.
_SUMMARISED = 4000  # Sub-zones, at least, behind a zone's statistics.


@dataclass(frozen=True, slots=True)
class Choice:
    """Which fields are wanted: those in `names`, or with `excludes` all others."""

    names: tuple[str, ...] = ()
    excludes: bool = True

    def keeps(self, name: str) -> bool:
        return (name in self.names) != self.excludes

    @property
    def locator(self) -> str:
        return "exclude-properties" if self.excludes else "properties"

    def check(self, known: Sequence[str]) -> None:
        for name in self.names:
            if name not in known:
                raise BadRequest(
                    f"There is no field {quoted(name)}; the fields are: {', '.join(known[:50])}.",
                    locator=self.locator,
                )


@dataclass(frozen=True, slots=True)
class Axis:
    """A dimension along which several values were asked for."""

    name: str
    values: tuple[str | float, ...]
    unit: str = ""


@dataclass(frozen=True, slots=True)
class Series:
    """A collection at each step along the request's axes, the last axis running fastest.

    None stands where it has no such step.
    """

    collection: Collection
    layers: tuple[Layer | None, ...]


@dataclass(frozen=True, slots=True)
class ZoneValuesRequest:
    """`depths` ascend, and none is past the grid's last level."""

    grid: Grid
    zone: int
    depths: tuple[int, ...]
    series: tuple[Series, ...]
    axes: tuple[Axis, ...] = ()
    choice: Choice = Choice()

    @property
    def layers(self) -> list[Layer]:
        return list(dict.fromkeys(layer for s in self.series for layer in s.layers if layer))


@dataclass(frozen=True, slots=True)
class Field:
    """`values` and `missing` are sub-zones × steps. `color` names the band of a picture."""

    name: str
    title: str
    values: Cells
    missing: NDArray[np.bool_]
    nodata: float | None = None
    color: str | None = None


@dataclass(frozen=True, slots=True)
class Depth:
    """The sub-zones of one depth, in the grid's order."""

    depth: int
    lons: Floats
    lats: Floats
    fields: tuple[Field, ...]


def zone_values(
    request: ZoneValuesRequest,
    looks: object,
    write: Callable[[Sequence[Depth]], Payload],
    context: Context,
) -> Payload:
    """What `write` makes of the values, cached; `looks` is all else that this depends on."""
    _check_size(request, context)
    steps = [[layer and layer.dimensions for layer in series.layers] for series in request.series]
    asked = request.grid.system.id, request.zone, request.depths, request.axes, request.choice
    sources = [*request.layers, *(Layer(series.collection) for series in request.series)]
    key = context.fetcher.keys.entry(sources, "zone data", asked, steps, looks)
    return context.fetcher.make(key, lambda context: write(_sampled(request, context)), context)


def zone_summary(
    grid: Grid, zone: int, layers: Sequence[Layer], context: Context
) -> Mapping[str, object]:
    """`statistics` by field, and `areaMetersSquareWithData`, from a few thousand sub-zones."""
    wanted = math.ceil(math.log(_SUMMARISED, grid.system.ratio))
    depth = min(wanted, grid.system.max_level - grid.level(zone))

    def write(depths: Sequence[Depth]) -> Payload:
        areas, statistics = grid.areas(grid.sub_zones(zone, depth)), {}
        has_data = np.zeros(len(areas), np.bool_)
        for field in depths[0].fields:
            held = ~field.missing[:, 0]
            has_data |= held
            if held.any():
                statistics[field.name] = _statistics(field.values[held, 0], areas[held])
        covered = grid.areas([zone])[0] * (areas[has_data].sum() / areas.sum())
        summary = {"statistics": statistics, "areaMetersSquareWithData": float(covered)}
        return Payload(orjson.dumps(summary), Format.JSON.media_type)

    series = tuple(Series(layer.collection, (layer,)) for layer in layers)
    request = ZoneValuesRequest(grid, zone, (depth,), series)
    summary: Mapping[str, object] = orjson.loads(
        zone_values(request, "summary", write, context).body
    )
    return summary


def _statistics(values: Cells, areas: Floats) -> dict[str, float]:
    values = values.astype(np.float64)
    mean = np.average(values, weights=areas)
    return {
        "minimum": float(values.min()),
        "maximum": float(values.max()),
        "average": float(mean),
        "stdDev": math.sqrt(np.average((values - mean) ** 2, weights=areas)),
    }


def _check_size(request: ZoneValuesRequest, context: Context) -> None:
    images = sum(len(series.layers) for series in request.series)
    if images > _MOST_IMAGES:
        raise TooLarge(
            f"This asks for {images:,} layers and steps together, past the limit of "
            f"{_MOST_IMAGES}; ask for a shorter interval or fewer collections."
        )
    most = context.catalog.settings.limits.max_zone_values
    count = images * sum(request.grid.sub_zone_count(request.zone, d) for d in request.depths)
    if count > most:
        raise TooLarge(
            f"This asks for {count:,} values, past the {most:,} of limits.max_zone_values; ask for "
            "a lesser zone-depth, fewer collections or a shorter interval."
        )


def _sampled(request: ZoneValuesRequest, context: Context) -> list[Depth]:
    """All depths are taken from one source image of each layer."""
    grid, system, level = request.grid, request.grid.system, request.grid.level(request.zone)
    wanted = [series for series in request.series if _may_be_wanted(series, request)]
    centroids = [grid.sub_zone_centroids(request.zone, depth) for depth in request.depths]
    lons, lats = (np.concatenate(part) for part in zip(*centroids, strict=True))
    finest = system.zone_size(level + request.depths[-1])
    spacing = max(min(finest, system.zone_size(level) / _SAMPLES_ACROSS), _FINEST_SPACING)

    samples: dict[Layer, Samples] = {}
    layers = dict.fromkeys(layer for series in wanted for layer in series.layers if layer)
    for upstream in dict.fromkeys(layer.collection.upstream for layer in layers):
        own = [layer for layer in layers if layer.collection.upstream == upstream]
        found = context.fetcher.in_parallel(
            upstream, lambda layer: sample(layer, lons, lats, spacing, context), own, context
        )
        samples.update(zip(own, found, strict=True))

    fields = [field for series in wanted for field in _fields(series, request, samples, len(lons))]
    unsampled = (name for s in request.series for name in _color_names(s.collection, request))
    request.choice.check(list(dict.fromkeys((*(field.name for field in fields), *unsampled))))
    fields = [field for field in fields if request.choice.keeps(field.name)]
    if not fields:
        raise BadRequest("No field is left; keep at least one.", locator=request.choice.locator)

    depths, start = [], 0
    for depth, (its_lons, its_lats) in zip(request.depths, centroids, strict=True):
        part = slice(start, start := start + len(its_lons))
        own_fields = (replace(f, values=f.values[part], missing=f.missing[part]) for f in fields)
        depths.append(Depth(depth, its_lons, its_lats, tuple(own_fields)))
    return depths


def _color_names(collection: Collection, request: ZoneValuesRequest) -> list[str]:
    prefix = f"{collection.id}." if len(request.series) > 1 else ""
    return [] if collection.coverage else [prefix + color for color in COLORS]


def _may_be_wanted(series: Series, request: ZoneValuesRequest) -> bool:
    """How many bands a coverage has is known only once it has been fetched."""
    names = _color_names(series.collection, request)
    return not names or any(map(request.choice.keeps, names))


def _fields(
    series: Series, request: ZoneValuesRequest, samples: Mapping[Layer, Samples], count: int
) -> Iterable[Field]:
    collection = series.collection
    steps = {at: samples[layer] for at, layer in enumerate(series.layers) if layer}
    held = {at: step for at, step in steps.items() if not step.missing.all()}
    if collection.coverage:
        bands = max((step.values.shape[1] for step in steps.values()), default=1)
        # Where the upstream sends nothing, a band that was asked for is all null, not unknown.
        asked = (
            re.fullmatch(rf"{re.escape(collection.id)}_(\d\d?)", n) for n in request.choice.names
        )
        bands = max([bands, *(int(match[1]) for match in asked if match and not held)])
        names = band_names(Layer(collection), bands)
    else:
        names = _color_names(collection, request)
    kinds = [step.values.dtype for step in held.values()]
    kind = np.result_type(*kinds or [np.dtype(np.float32 if collection.coverage else np.uint8)])
    nodata = next((step.nodata for step in held.values()), None)
    for band, name in enumerate(names):
        values = np.zeros((count, len(series.layers)), kind)
        missing = np.ones(values.shape, np.bool_)
        for at, step in held.items():
            if band < step.values.shape[1]:
                values[:, at] = step.values[:, band]
                missing[:, at] = step.missing[:, band] | ~np.isfinite(step.values[:, band])
        if collection.coverage:
            title = collection.title if len(names) == 1 else f"{collection.title}, band {band + 1}"
            yield Field(name, title, values, missing, nodata)
        else:
            title = f"{collection.title}, {COLORS[band]} of its picture"
            yield Field(name, title, values, missing, color=COLORS[band])
