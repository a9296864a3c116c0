"""Removing the chosen entries from the cache."""

from collections import defaultdict
from collections.abc import Callable

from facade.cache.keys import Labels
from facade.cache.purging import count_entries, remove_entries
from facade.cache.tiers import Cache
from facade.catalog.catalog import Catalog
from facade.engine.keys import dimension_tag, matrix_set_tag
from facade.engine.runtime import Runtime
from facade.jobs.tile_choice import Patch, TileChoice
from facade.model.collection import Collection
from facade.model.errors import BadRequest, ConfigError


def required_cache(runtime: Runtime) -> Cache:
    if runtime.fetcher.cache is None:
        raise ConfigError("There is no cache, since cache.backend is none.")
    return runtime.fetcher.cache


class Purge:
    """Takes every style and format of the chosen tiles, and tiles of several collections too.

    Maps, legends and features have no place that their names would show. They go as well, unless
    the choice is of sets or levels.
    """

    def __init__(self, runtime: Runtime, choice: TileChoice) -> None:
        self._store = required_cache(runtime).store
        catalog, tag_of = runtime.catalog, runtime.fetcher.keys.collection_tag
        self._tests = {
            tag_of(collection): _test(catalog, collection, choice)
            for collection in choice.collections_in(catalog)
        }

    def count(self) -> int:
        return count_entries(self._store, self._tests.keys(), self._is_chosen)

    def run(self, on_removed: Callable[[int], object]) -> int:
        """How many entries went. It returns once no worker serves them."""
        return remove_entries(self._store, self._tests.keys(), self._is_chosen, on_removed)

    def _is_chosen(self, labels: Labels) -> bool:
        return any(self._tests[tag](labels) for tag in labels.collections if tag in self._tests)


def _test(catalog: Catalog, collection: Collection, choice: TileChoice) -> Callable[[Labels], bool]:
    axes = [
        {dimension_tag(axis, value) for value in values}
        for axis, values in choice.values_of(collection).items()
    ]
    tilesets = [collection.tileset(id) for id in choice.matrix_sets] or collection.tilesets
    if choice.levels and not any(choice.matrices_of(each.matrix_set) for each in tilesets):
        raise BadRequest(f"{collection.id} has none of the levels {','.join(choice.levels)}.")
    set_tags = {matrix_set_tag(tileset.matrix_set) for tileset in tilesets}
    is_of_tiles = bool(choice.matrix_sets or choice.levels)
    is_narrowed = is_of_tiles or choice.box or choice.shard.total > 1
    patches: dict[tuple[str, str], list[Patch]] = defaultdict(list)
    for tileset in tilesets if is_narrowed else ():
        for patch in choice.patches(catalog, collection, tileset.matrix_set):
            patches[matrix_set_tag(tileset.matrix_set), patch.matrix.id].append(patch)

    def is_chosen(labels: Labels) -> bool:
        if any(tags.isdisjoint(labels.dimensions) for tags in axes):
            return False
        at = labels.address
        if at is None or labels.matrix_set not in set_tags or not is_narrowed:
            return not is_of_tiles
        return any(p.contains(at.row, at.col) for p in patches[labels.matrix_set, at.matrix])

    return is_chosen
