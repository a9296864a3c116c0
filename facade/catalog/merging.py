"""One collection from the layers of one name in an upstream's WMS, WMTS and WFS."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from facade.catalog.rasters import with_rasters_marked
from facade.model.box import WORLD
from facade.model.collection import Collection, Style
from facade.model.service import Protocol, Service


def merged_layers(services: Sequence[Service]) -> list[Collection]:
    layers = {layer.name: layer for layer in with_rasters_marked(_layers_of(services, "WMS"))}
    for tiled in _layers_of(services, "WMTS"):
        drawn = layers.get(tiled.name)
        layers[tiled.name] = _with_tiles(drawn, tiled) if drawn else tiled
    types = _layers_of(services, "WFS")
    partners = _partners(list(layers), [features.name for features in types])
    for features in types:
        if name := partners.get(features.name):
            layers[name] = replace(_described(layers[name], features), wfs=features.wfs)
        else:
            layers[features.name] = features
    return list(layers.values())


def upstream_names(collection: Collection) -> set[str]:
    """Every name under which the upstream knows it."""
    return {collection.name, collection.wfs.type_name} if collection.wfs else {collection.name}


def _layers_of(services: Sequence[Service], protocol: Protocol) -> list[Collection]:
    return [layer for s in services if s.protocol == protocol for layer in s.collections]


def _partners(layers: list[str], types: list[str]) -> dict[str, str]:
    """For each feature type its layer: of the same name, or of that name but for a prefix."""
    partners = {name: name for name in set(types) & set(layers)}
    namesakes: dict[str, tuple[list[str], list[str]]] = defaultdict(lambda: ([], []))
    for side, names in enumerate((layers, types)):
        for name in names:
            namesakes[name.rpartition(":")[2]][side].append(name)
    for its_layers, its_types in namesakes.values():
        # Two different prefixes are two workspaces, and so two layers.
        if len(its_layers) == len(its_types) == 1 and not (
            ":" in its_layers[0] and ":" in its_types[0]
        ):
            partners[its_types[0]] = its_layers[0]
    return partners


def _described(main: Collection, other: Collection) -> Collection:
    """`main`, with what it does not say taken from `other`."""
    return replace(
        main,
        title=other.title if main.title == main.name and other.title != other.name else main.title,
        description=main.description or other.description,
        keywords=main.keywords or other.keywords,
        attribution=main.attribution or other.attribution,
        metadata=main.metadata or other.metadata,
    )


def _with_tiles(drawn: Collection, tiled: Collection) -> Collection:
    axes = {dimension.axis for dimension in drawn.dimensions}
    return replace(
        _described(drawn, tiled),
        wmts=tiled.wmts,
        extent=tiled.extent if drawn.extent == WORLD else drawn.extent,
        styles=_merged_styles(drawn.styles, tiled.styles),
        dimensions=(*drawn.dimensions, *(d for d in tiled.dimensions if d.axis not in axes)),
    )


def _merged_styles(drawn: tuple[Style, ...], tiled: tuple[Style, ...]) -> tuple[Style, ...]:
    if not drawn:
        # A WMS that lists no style still draws its default, under the empty name.
        return (replace(tiled[0], wms_name=""), *tiled[1:]) if tiled else ()
    styles = {style.id: style for style in drawn}
    for position, style in enumerate(tiled):
        # A WMTS rarely names its default as the WMS does: `default` and `_null` are usual.
        is_default = position == 0 and all(other.id != drawn[0].id for other in tiled)
        twin = styles.get(style.id) or (drawn[0] if is_default else None)
        if twin:
            legend = twin.legend or style.legend
            styles[twin.id] = replace(twin, wmts_name=style.wmts_name, legend=legend)
        else:
            styles[style.id] = style
    return tuple(styles.values())
