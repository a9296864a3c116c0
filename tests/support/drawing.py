"""Calling the picture engine directly, with no protocol in between."""

import contextlib

from facade.engine.coverages import coverage_tile
from facade.engine.maps import draw_map
from facade.engine.runtime import Runtime
from facade.engine.tiles import map_tile
from facade.model.box import Box
from facade.model.crs import Crs
from facade.model.formats import Format
from facade.model.registered_sets import registered_set
from facade.model.requests import Layer, MapRequest, TileRequest, View
from facade.model.tiles import TileAddress
from tests.support.pictures import from_degrees
from tests.support.rig import DOTS


def view(crs, box, width, height, orientation=0):
    return View(Crs(crs), Box(*box), width, height, orientation)


def dot(name):
    return next(dot for dot in DOTS if dot.name == name)


def projected(lon, lat, crs):
    return from_degrees(crs).transform(lon, lat)


class Engine:
    """Layers are given as a Layer, a collection's id, or a list of those."""

    def __init__(self, runtime):
        self.runtime = runtime

    @property
    def context(self):
        return self.runtime.context()

    def layer(self, id, style=None, **choices):
        collection = self.runtime.catalog.collection(id)
        return Layer.of(collection, style and collection.style(style), choices)

    def map(self, layers, view, format=Format.PNG, **options):
        return draw_map(MapRequest(self._layers(layers), view, format, **options), self.context)

    def tile_request(self, layers, set_id, level, row, col, format=Format.PNG, **options):
        matrix_set = self.runtime.catalog.matrix_sets.get(set_id) or registered_set(set_id)
        address = TileAddress(str(level), row, col)
        return TileRequest(self._layers(layers), matrix_set, address, format, **options)

    def tile(self, *arguments, **options):
        return map_tile(self.tile_request(*arguments, **options), self.context)

    def coverage(self, *arguments, **options):
        return coverage_tile(self.tile_request(*arguments, **options), self.context)

    def _layers(self, layers):
        listed = layers if isinstance(layers, list) else [layers]
        return tuple(self.layer(each) if isinstance(each, str) else each for each in listed)


@contextlib.contextmanager
def engines(tmp_path_factory):
    made = []

    def make(*upstreams, **config):
        state = str(tmp_path_factory.mktemp("state"))
        made.append(Runtime({"upstreams": list(upstreams), "state_dir": state, **config}))
        made[-1].start()
        return Engine(made[-1])

    yield make
    for runtime in made:
        runtime.close()
