"""The catalog, from the config and what was discovered."""

import hashlib
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from facade import __version__
from facade.catalog.catalog import Catalog
from facade.catalog.idle_names import idle_names
from facade.catalog.merging import merged_layers, upstream_names
from facade.catalog.publishing import Publisher
from facade.catalog.selection import matches, relabelled, sets_in_use, without
from facade.config.mappings import Mappings
from facade.config.settings import Settings
from facade.config.upstream import UpstreamSettings
from facade.model.collection import Collection
from facade.model.errors import quoted
from facade.model.formats import Format
from facade.model.service import LayerNode, Protocol, Service


def build_catalog(
    settings: Settings,
    mappings: Mappings,
    services: Mapping[str, Sequence[Service]],
    updated: float | None = None,
) -> Catalog:
    """`services` are by upstream id; an upstream that is down may be missing from them."""
    publisher = Publisher(settings)
    collections: dict[str, Collection] = {}
    discovered: list[str] = []
    tree: list[LayerNode] = []
    themes: list[LayerNode] = []
    warnings: list[str] = []
    for position, entry in enumerate(settings.upstreams):
        found = services.get(entry.id, ())
        warnings += (warning for service in found for warning in service.warnings)
        prefix = entry.prefix if entry.prefix is not None else f"{entry.id}." if position else ""
        layers = [replace(c, id=prefix + c.id, upstream=entry.id) for c in merged_layers(found)]
        discovered += (layer.id for layer in layers)
        own: dict[str, Collection] = {}
        for layer in _selected(layers, entry, settings, warnings):
            published = publisher.publish(layer, settings.collections.get(layer.id))
            if collections.setdefault(published.id, published) is published:
                own[layer.name] = published
                warnings += _coverage_warning(published)
            else:
                warnings.append(
                    f"Layer {quoted(layer.name)} of {entry.id} is left out, because the id "
                    f"{published.id} is taken; set `prefix`, or give it another `id`."
                )
        tree += _tree(found, ("WMS", "WMTS"), own)
        themes += _tree(found, ("WMTS", "WMS"), own)
    warnings += idle_names(settings, discovered, list(collections))
    every = [service for entry in settings.upstreams for service in services.get(entry.id, ())]
    return Catalog(
        settings=settings,
        mappings=mappings,
        title=settings.title or next((s.title for s in every if s.title), "facade"),
        description=settings.description or next((s.description for s in every), ""),
        collections=collections,
        matrix_sets=sets_in_use(collections.values()),
        tree=tuple(tree),
        themes=tuple(themes),
        services={id: tuple(found) for id, found in services.items()},
        warnings=tuple(dict.fromkeys(warnings)),
        revision=_revision(settings, every),
        updated=time.time() if updated is None else updated,
    )


def _selected(
    layers: list[Collection], entry: UpstreamSettings, settings: Settings, warnings: list[str]
) -> list[Collection]:
    def is_hidden(layer: Collection) -> bool:
        names = (layer.id, *upstream_names(layer))
        override = settings.collections.get(layer.id)
        return (
            not matches(entry.include, *names)
            or matches(entry.exclude, *names)
            or bool(override and override.hidden)
        )

    hidden = set(filter(is_hidden, layers))
    kept = without(layers, hidden)
    accounted_for = hidden.union(kept)
    warnings += (
        f"Group {quoted(layer.name)} is left out, because it draws a layer that is left out."
        for layer in layers
        if layer not in accounted_for
    )
    names = [name for layer in layers for name in (layer.id, *upstream_names(layer))]
    warnings += (
        f"`{key}` of {entry.id} has the pattern {quoted(pattern)}, which fits no layer."
        for key, patterns in (("include", entry.include), ("exclude", entry.exclude))
        for pattern in patterns
        if layers and not matches((pattern,), *names)
    )
    return kept


def _coverage_warning(collection: Collection) -> Iterator[str]:
    if collection.coverage and Format.TIFF not in collection.source_formats:
        yield f"{collection.id} is marked as a coverage, but its upstream offers no GeoTIFF."


def _tree(
    services: Sequence[Service], order: tuple[Protocol, ...], own: Mapping[str, Collection]
) -> list[LayerNode]:
    """The first tree that these protocols have, and then the layers that it lacks."""
    trees = (s.tree for protocol in order for s in services if s.protocol == protocol and s.tree)
    placed = set()

    def label(name: str) -> str | None:
        placed.add(name)
        return own[name].id if name in own else None

    nodes = list(relabelled(next(trees, ()), label))
    return nodes + [LayerNode(c.title, c.id) for name, c in own.items() if name not in placed]


def _revision(settings: Settings, services: Sequence[Service]) -> str:
    digest = hashlib.sha256(f"{__version__} {settings.model_dump_json()}".encode())
    for service in services:
        digest.update(service.document)
    return digest.hexdigest()[:16]
