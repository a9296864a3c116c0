"""The comparisons made for one collection."""

import json
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
from PIL import Image, ImageFilter

from facade.jobs.verify import data, pictures
from facade.jobs.verify.findings import CannotAsk, Finding, NoAnswer, Result, Side, Verdict
from facade.jobs.verify.places import Place, counterparts, promising_places
from facade.jobs.verify.subject import Subject
from facade.jobs.verify.witness import Witness
from facade.model.box import Box
from facade.model.collection import PICTURE_SOURCES, Collection, Style
from facade.model.formats import Format
from facade.model.requests import Layer, View
from facade.model.tiles import Tileset
from facade.model.transform import transform_box
from facade.model.wmts_source import NativeTileset

_Check = Callable[[], Finding]
_Compare = Callable[[Image.Image, Image.Image], Finding]

_MOST_SETS = 5
_FEATURES = 5
_MARGIN = 50  # Pixels around a click, as the position query has.
_LONGEST_EVIDENCE = 2000


class Examination:
    def __init__(self, collection: Collection, subject: Subject, witness: Witness) -> None:
        self._collection = collection
        self._layer = Layer.of(collection)
        self._subject = subject
        self._witness = witness
        self._places = cache(lambda tileset: promising_places(collection, tileset, subject))
        self._tilesets = [tileset for tileset in collection.tilesets if tileset.limits][:_MOST_SETS]

    def run(self) -> Result:
        return Result(self._collection.id, [(name, _tried(ask)) for name, ask in self._checks()])

    def _checks(self) -> Iterator[tuple[str, _Check]]:
        collection = self._collection
        tiled = [tileset for tileset in self._tilesets if self._native(tileset)]
        drawn = [
            t for t in self._tilesets if collection.wms and t.matrix_set.crs in collection.wms.crs
        ]

        def at_places(check: Callable[[Place], Finding], tileset: Tileset) -> _Check:
            return lambda: _first_telling(check, self._places(tileset))

        has_tiles = _picture_format(collection.wmts.formats if collection.wmts else ())
        has_maps = _picture_format(collection.wms.endpoint.formats if collection.wms else ())
        for tileset in self._tilesets:
            name = tileset.matrix_set.id
            if has_tiles and tileset in tiled:
                yield f"tile in {name}", at_places(self._tile, tileset)
                if has_maps and tileset in drawn:
                    yield f"WMTS against WMS in {name}", at_places(self._tile_against_map, tileset)
            elif has_maps and tileset in drawn:
                yield f"tile in {name}", at_places(self._tile_against_map, tileset)
        if has_maps and self._tilesets:
            yield "map", at_places(self._map, (drawn or self._tilesets)[0])
        elif has_tiles and tiled:
            yield "map", at_places(self._map_against_tile, tiled[0])
        if has_maps or has_tiles:
            first, *others = self._tilesets
            for other in others:
                name = f"{other.matrix_set.id} against {first.matrix_set.id}"
                yield name, _aside(at_places(partial(self._two_grids, first), other))
        listed = [s for s in collection.styles if s.legend and (s.wms_name or not collection.wms)]
        if listed:
            yield "legend", _aside(partial(self._legend, listed[0]))
        if collection.wms and collection.wms.queryable and drawn:
            yield "feature info", _aside(at_places(self._map_info, drawn[0]))
        elif collection.wmts and collection.wmts.info_formats and tiled:
            yield "feature info", _aside(at_places(self._tile_info, tiled[0]))
        if collection.coverage and (tiled or drawn):
            yield "values", at_places(self._values, (tiled or drawn)[0])
        if collection.wfs:
            yield "features", _aside(self._features) if has_maps or has_tiles else self._features
        elif collection.wmts and Format.MVT in collection.wmts.formats and tiled:
            yield "vector tile", at_places(self._vector_tile, tiled[0])

    def _tile(self, place: Place) -> Finding:
        ours = self._subject.map_tile(place.set_id, place.address)
        return _judged(pictures.same_picture, ours, self._their_tile(place))

    def _tile_against_map(self, place: Place) -> Finding:
        ours = self._subject.map_tile(place.set_id, place.address)
        return _judged(pictures.same_place, ours, self._their_map(place.view))

    def _map(self, place: Place) -> Finding:
        view, wms = place.view, self._collection.wms
        assert wms
        if view.crs not in wms.crs:
            crs = next(iter(wms.crs))
            box = transform_box(view.box, view.crs, crs)
            if box is None:
                return Finding(Verdict.UNPROVEN, f"This place is not in {crs.name}.")
            view = View(crs, replace(box, max_y=box.min_y + box.width), view.width, view.width)
        # Not square, so that swapped axes cannot go unseen.
        half = Box(view.box.min_x, view.box.center[1], view.box.max_x, view.box.max_y)
        view = View(view.crs, half, view.width, view.height // 2)
        return _judged(pictures.same_picture, self._subject.map(view), self._their_map(view))

    def _map_against_tile(self, place: Place) -> Finding:
        view, native = place.view, self._native(place.tileset)
        assert native
        stated = self._witness.stated_box(native, place.address)
        if max(abs(a - b) for a, b in zip(stated, view.box, strict=True)) > view.cell_size[0]:
            raise CannotAsk("The façade repairs this grid; `facade inspect` says how.")
        return _judged(pictures.same_place, self._subject.map(view), self._their_tile(place))

    def _two_grids(self, reference: Tileset, place: Place) -> Finding:
        others = counterparts(place, self._collection, reference)
        if not others:
            return Finding(Verdict.UNPROVEN, "The other grid has no tiles like it.")
        first, last = others[0].view, others[-1].view
        cols = others[-1].address.col - others[0].address.col + 1
        sheet = Image.new("RGBA", (cols * first.width, len(others) // cols * first.height))
        for number, other in enumerate(others):
            row, col = divmod(number, cols)
            tile = self._subject.map_tile(other.set_id, other.address)
            sheet.paste(tile, (col * first.width, row * first.height))
        whole = View(first.crs, first.box.union(last.box), *sheet.size)
        ours = self._subject.map_tile(place.set_id, place.address)
        captions = place.set_id, f"{reference.matrix_set.id}, reprojected"
        return _judged(
            pictures.same_place, ours, pictures.moved(sheet, whole, place.view), captions
        )

    def _legend(self, style: Style) -> Finding:
        theirs = pictures.opened(self._witness.legend(self._collection, style), "The upstream")
        return _judged(pictures.same_picture, self._subject.legend(style.id), theirs)

    def _map_info(self, place: Place) -> Finding:
        view, (i, j) = place.view, self._drawn_pixel(place)
        cell, size = view.cell_size[0], 2 * _MARGIN + 1
        x, y = view.box.min_x + (i + 0.5) * cell, view.box.max_y - (j + 0.5) * cell
        around = View(view.crs, Box(x, y, x, y).grown(size * cell / 2, size * cell / 2), size, size)
        theirs = self._witness.map_info(self._layer, around, _MARGIN, _MARGIN)
        return _judged_features(self._subject.info(view, i, j), theirs)

    def _tile_info(self, place: Place) -> Finding:
        native, (i, j) = self._native(place.tileset), self._drawn_pixel(place)
        assert native
        theirs = self._witness.tile_info(self._layer, native, place.address, i, j)
        return _judged_features(self._subject.info(place.view, i, j), theirs)

    def _values(self, place: Place) -> Finding:
        native, wmts = self._native(place.tileset), self._collection.wmts
        if native and wmts and Format.TIFF in wmts.formats:
            theirs = self._witness.tile(self._layer, native, place.address, Format.TIFF)
        else:
            theirs = self._witness.map(self._layer, place.view, Format.TIFF)
        ours = self._subject.tile("/coverage/tiles", place.set_id, place.address, "tiff")
        return data.same_values(ours, theirs)

    def _vector_tile(self, place: Place) -> Finding:
        native = self._native(place.tileset)
        assert native
        theirs = self._witness.tile(self._layer, native, place.address, Format.MVT)
        ours = self._subject.tile("/tiles", place.set_id, place.address, "mvt")
        return data.same_vector_tile(ours, theirs)

    def _features(self) -> Finding:
        theirs = self._witness.features(self._layer, _FEATURES)
        return _judged_features(self._subject.features(_FEATURES), theirs)

    def _native(self, tileset: Tileset) -> NativeTileset | None:
        natives = self._collection.wmts.tilesets if self._collection.wmts else ()
        return next((n for n in natives if n.tileset.matrix_set.id == tileset.matrix_set.id), None)

    def _their_tile(self, place: Place) -> Image.Image:
        native, wmts = self._native(place.tileset), self._collection.wmts
        format = _picture_format(wmts.formats if wmts else ())
        assert native
        assert format
        body = self._witness.tile(self._layer, native, place.address, format)
        size = place.view.width, place.view.height
        return pictures.opened(body, "The upstream") if body else Image.new("RGBA", size)

    def _their_map(self, view: View) -> Image.Image:
        format = _picture_format(
            self._collection.wms.endpoint.formats if self._collection.wms else ()
        )
        assert format
        return pictures.opened(self._witness.map(self._layer, view, format), "The upstream")

    def _drawn_pixel(self, place: Place) -> tuple[int, int]:
        """A pixel well inside something that is drawn, near the tile's middle."""
        tile = self._subject.map_tile(place.set_id, place.address)
        rows, cols = np.indices((tile.height, tile.width))
        cost = pictures.detail(tile) + np.hypot(rows - tile.height / 2, cols - tile.width / 2) / 100
        cost -= 10.0 * np.asarray(tile.getchannel("A").filter(ImageFilter.GaussianBlur(2)))
        j, i = np.unravel_index(cost.argmin(), cost.shape)
        return int(i), int(j)


def _picture_format(formats: Iterable[Format]) -> Format | None:
    """TIFF is left out, since it may hold measurements."""
    offered = set(formats) - {Format.TIFF}
    return next((format for format in PICTURE_SOURCES if format in offered), None)


def _aside(check: _Check) -> _Check:
    return lambda: replace(check(), is_aside=True)


def _tried(check: _Check) -> Finding:
    try:
        return check()
    except NoAnswer as error:
        return Finding(Verdict.FAILED, str(error))
    except CannotAsk as error:
        return Finding(Verdict.UNPROVEN, str(error))


def _first_telling(check: Callable[[Place], Finding], places: Iterable[Place]) -> Finding:
    for place in places:
        finding = check(place)
        if finding.verdict is not Verdict.UNPROVEN:
            return replace(finding, detail=f"{finding.detail} At {place}.")
    return finding


def _judged(
    compare: _Compare,
    ours: Image.Image,
    theirs: Image.Image,
    captions: tuple[str, str] = ("Façade", "Upstream"),
) -> Finding:
    shown = zip(captions, map(pictures.data_url, (ours, theirs)), strict=True)
    sides = tuple(Side(caption, picture=picture) for caption, picture in shown)
    return replace(compare(ours, theirs), evidence=sides)


def _judged_features(ours: list[Any], theirs: str) -> Finding:
    shown = json.dumps(
        [feature.get("properties") for feature in ours[:1]], ensure_ascii=False, indent=1
    )
    evidence = (
        Side("Façade", shown[:_LONGEST_EVIDENCE]),
        Side("Upstream", theirs[:_LONGEST_EVIDENCE]),
    )
    return replace(data.same_features(ours, theirs), evidence=evidence)
