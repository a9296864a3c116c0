"""The geometry libraries, imported on first use: a worker that serves pictures needs neither."""

import importlib
from typing import TYPE_CHECKING, Any

__all__ = ["mapbox_vector_tile", "shapely", "vector_tile_pb2"]


class _Deferred:
    def __init__(self, module: str) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):  # Tools that inspect a module's names are not a use.
            raise AttributeError(name)
        value = getattr(importlib.import_module(self._module), name)
        setattr(self, name, value)
        return value


if TYPE_CHECKING:
    import mapbox_vector_tile
    import shapely
    from mapbox_vector_tile.Mapbox import vector_tile_pb2
else:
    shapely = _Deferred("shapely")
    mapbox_vector_tile = _Deferred("mapbox_vector_tile")
    vector_tile_pb2 = _Deferred("mapbox_vector_tile.Mapbox.vector_tile_pb2")
