"""One Layer of a WMTS document as a collection."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import PurePosixPath
from typing import Any, TypeVar

from facade.model.box import Box
from facade.model.collection import Collection
from facade.model.crs import Crs
from facade.model.errors import quoted
from facade.model.formats import Format
from facade.model.ids import safe_id
from facade.model.wmts_source import NativeTileset, ResourceTemplate, WmtsEndpoint, WmtsSource
from facade.model.xml import texts
from facade.upstream import ows
from facade.upstream.extents import repair_extent
from facade.upstream.notes import Notes
from facade.upstream.reading import Reading
from facade.upstream.wmts import parts, routes
from facade.upstream.wmts.grids import Grid
from facade.upstream.wmts.tilesets import StatedLayer, Tilesets

T = TypeVar("T")


class Unservable(Exception):
    """The reason why a layer cannot be served."""


class LayerReader:
    """`grids` has None for a set that is defined but cannot be used."""

    def __init__(
        self,
        reading: Reading,
        endpoint: WmtsEndpoint,
        grids: Mapping[str, Grid | None],
        tilesets: Tilesets,
        notes: Notes,
    ) -> None:
        self._reading, self._endpoint, self._grids, self._notes = reading, endpoint, grids, notes
        self._wanted = reading.settings.repairs.wmts
        self._tilesets = tilesets
        self._formats: dict[tuple[str, ...], Mapping[Format, str]] = {}
        self._shared: dict[Any, Any] = {}

    def read(self, layer: StatedLayer) -> Collection:
        """Raises Unservable."""
        element, reading = layer.element, self._reading
        note = partial(self._notes.repaired, layer.name)
        natives = self._natives(layer, note)
        styles = parts.read_styles(element, reading, note)
        listed = texts(element, "Format")
        templates = self._labelled(parts.read_templates(element, reading, note), listed)
        source = WmtsSource(
            layer.name,
            natives,
            {},
            endpoint=self._endpoint,
            templates=self._share(templates),
            default_style=styles[0].wmts_name if styles else self._wanted.style,
            dimensions=self._share(parts.read_dimensions(element, note)),
        )
        source = self._reachable(source, listed, texts(element, "InfoFormat"), note)
        usable = tuple(s for s in styles if _can_ask(source, style=s.wmts_name))
        if usable != styles:
            note("no URL template carries its other styles, so they are left out")
        return Collection(
            safe_id(layer.name),
            layer.name,
            ows.wording(element, "Title") or layer.name,
            description=ows.wording(element, "Abstract"),
            keywords=self._share(ows.keywords(element)),
            extent=layer.extent or repair_extent(None, _footprints(source.tilesets)).box,
            styles=self._share(usable),
            dimensions=source.dimensions,
            metadata=ows.metadata_links(element, reading, note, keep=self._wanted.keep_links),
            wmts=source,
        )

    def _share(self, value: T) -> T:
        shared: T = self._shared.setdefault(value, value)
        return shared

    def _natives(self, layer: StatedLayer, note: parts.Note) -> tuple[NativeTileset, ...]:
        natives = self._tilesets.of(layer, note)
        lacking = [name for name in layer.links if not self._grids.get(name)]
        faults = [
            f"its tile matrix set {quoted(name)} is "
            + ("left out" if name in self._grids else "not defined")
            for name in lacking
        ]
        if not natives:
            raise Unservable(", and ".join(faults[:5]) or "it names no tile matrix set")
        for fault in faults:
            note(f"{fault}, so only its others are served")
        return self._share(natives)

    def _labelled(
        self, templates: Iterator[ResourceTemplate], listed: list[str]
    ) -> tuple[ResourceTemplate, ...]:
        """Give each tile template a format in the spelling of the layer's own list."""
        find = self._reading.mappings.find_format
        labelled = []
        for template in templates:
            if template.resource == "tile" and template.media_type not in listed:
                suffix = PurePosixPath(template.url.partition("?")[0]).suffix.lstrip(".")
                format = find(template.media_type or suffix)
                is_unnamed = not (format or template.media_type)
                same = (name for name in listed if is_unnamed or (format and find(name) == format))
                own = template.media_type or (format or Format.PNG).media_type
                template = replace(template, media_type=next(same, own))
            labelled.append(template)
        return tuple(labelled)

    def _reachable(
        self, source: WmtsSource, listed: list[str], info_listed: list[str], note: parts.Note
    ) -> WmtsSource:
        """The source with the formats and sets that can be asked for, and no others."""
        by_resource = {
            resource: [t.media_type for t in source.templates if t.resource == resource]
            for resource in ("tile", "info")
        }
        has_kvp = source.endpoint.tile_url is not None
        if not has_kvp and not by_resource["tile"]:
            raise Unservable("it has no URL template, and the service takes no KVP GetTile")
        if has_kvp and not listed and not by_resource["tile"]:
            note("no format is listed, so image/png is asked for")
            listed = ["image/png"]
        advertised = tuple(dict.fromkeys((*(listed if has_kvp else ()), *by_resource["tile"])))
        if advertised not in self._formats:
            self._formats[advertised] = parts.tile_formats(advertised, self._reading)
        if not self._formats[advertised]:
            names = ", ".join(map(quoted, advertised[:5]))
            raise Unservable(f"none of its formats ({names}) can be read")
        source = replace(source, formats=self._formats[advertised])
        if not has_kvp:
            source = _by_template(source, note)
        offered = dict.fromkeys((*info_listed, *by_resource["info"]))
        first = source.tilesets[0].name
        info_formats = tuple(
            name
            for name in offered
            if name and routes.choose(source, "info", name, first, source.default_style) is not None
        )
        return replace(source, info_formats=self._share(info_formats))


def _by_template(source: WmtsSource, note: parts.Note) -> WmtsSource:
    """Without KVP to fall back on, a layer has only what its templates can say."""
    natives = tuple(native for native in source.tilesets if _can_ask(source, native))
    if len(natives) < len(source.tilesets):
        note("no URL template carries some of its tile matrix sets, so they are left out")
        source = replace(source, tilesets=natives or source.tilesets[:1])
    templates = [template for template in source.templates if template.resource == "tile"]
    carried = tuple(d for d in source.dimensions if any(d.axis in t.variables for t in templates))
    if len(carried) < len(source.dimensions):
        note("no URL template carries one of its dimensions, so that is left out")
        source = replace(source, dimensions=carried)
    best = min(templates, key=lambda template: routes.flaws(template, source, source.default_style))
    for name in sorted(routes.unexplained(best, source)):
        note(f"nothing explains {quoted(name)} in its URL template, so `default` is sent for it")
    return source


def _can_ask(
    source: WmtsSource,
    native: NativeTileset | None = None,
    style: str | None = None,
) -> bool:
    name = (native or source.tilesets[0]).name
    style = source.default_style if style is None else style
    media_type = next(iter(source.formats.values()))
    return routes.choose(source, "tile", media_type, name, style) is not None


def _footprints(natives: tuple[NativeTileset, ...]) -> Iterator[tuple[Crs, Box]]:
    """What each tileset covers: its deepest level, and any coarser one that reaches further."""
    for native in natives:
        matrix_set = native.tileset.matrix_set
        box: Box | None = None
        for level, block in reversed(list(native.tileset.limits.items())):
            matrix = matrix_set.matrix(level)
            own = matrix.block_box(block)
            near = box.grown(2 * matrix.span_x, 2 * matrix.span_y) if box else None
            if near is None or near.union(own) != near:
                box = box.union(own) if box else own
        if box:
            yield matrix_set.crs, box
