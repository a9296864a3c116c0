"""Leaving collections out, so that no listing, tree or group gives them away."""

import fnmatch
import hashlib
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache

from facade.catalog.catalog import Catalog
from facade.model.collection import Collection
from facade.model.service import LayerNode
from facade.model.tiles import TileMatrixSet


def matches(patterns: tuple[str, ...], *names: str) -> bool:
    """Whether any name fits any pattern. Only `*` and `?` are special, and case does not count."""
    return bool(patterns) and any(map(_compiled(patterns).match, names))


@lru_cache(maxsize=256)
def _compiled(patterns: tuple[str, ...]) -> re.Pattern[str]:
    literal_brackets = (pattern.replace("[", "[[]") for pattern in patterns)
    return re.compile("|".join(map(fnmatch.translate, literal_brackets)), re.IGNORECASE)


def without(layers: Sequence[Collection], hidden: Iterable[Collection]) -> list[Collection]:
    """The layers that are neither hidden nor a group that draws a hidden one."""
    gone = {(layer.upstream, layer.name) for layer in hidden}
    return [
        layer
        for layer in layers
        if gone.isdisjoint((layer.upstream, name) for name in (layer.name, *layer.members))
    ]


def relabelled(
    nodes: Iterable[LayerNode], label: Callable[[str], str | None]
) -> Iterator[LayerNode]:
    """The tree with each layer under its label. The children of one that has none move up."""
    for node in nodes:
        children = tuple(relabelled(node.children, label))
        if node.layer is None:
            if children:
                yield replace(node, children=children)
        elif (layer := label(node.layer)) is not None:
            yield replace(node, layer=layer, children=children)
        else:
            yield from children


def sets_in_use(collections: Iterable[Collection]) -> Mapping[str, TileMatrixSet]:
    return {t.matrix_set.id: t.matrix_set for layer in collections for t in layer.tilesets}


def restricted(catalog: Catalog, is_open: Callable[[str], bool]) -> Catalog:
    """The part of the catalog whose collection ids are open."""
    layers = list(catalog.collections.values())
    kept = {c.id: c for c in without(layers, (c for c in layers if not is_open(c.id)))}

    def label(id: str) -> str | None:
        return id if id in kept else None

    return replace(
        catalog,
        collections=kept,
        matrix_sets=sets_in_use(kept.values()),
        tree=tuple(relabelled(catalog.tree, label)),
        themes=tuple(relabelled(catalog.themes, label)),
        revision=hashlib.sha256(" ".join((catalog.revision, *kept)).encode()).hexdigest()[:16],
    )
