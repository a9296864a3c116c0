"""Taking hidden layers out of the upstream's own Capabilities, and other lists of layers."""

from __future__ import annotations

from facade.model.errors import UpstreamError
from facade.model.xml import (
    Element,
    attribute,
    child,
    children,
    descendants,
    local_name,
    text,
    texts,
)
from facade.relay.mentions import BY_ID
from facade.relay.visibility import Visibility

# What a group has that is about itself, and not handed down to its members.
_OF_THE_GROUP = (
    *("Name", "Abstract", "KeywordList", "Identifier", "MetadataURL", "DataURL"),
    *("FeatureListURL", "TreeName", "Style/LegendURL"),
)
_TITLES_NAMED = 3


def prune(root: Element, visibility: Visibility) -> None:
    """Goes by the document, since a server may answer as another service than was asked."""
    if visibility.is_open:
        return
    kind = local_name(root)
    if kind in ("WMS_Capabilities", "WMT_MS_Capabilities"):
        _prune_wms(root, visibility)
    elif kind == "Capabilities" and ("wmts" in str(root.tag).lower() or kind == root.tag):
        _prune_wmts(root, visibility)
    elif kind.endswith(("WFS_Capabilities", "StoredQueriesResponse")):
        _prune_wfs(root, visibility)
    else:
        raise UpstreamError("The upstream sent the Capabilities of another service than was asked.")
    for value in descendants(child(root, "OperationsMetadata"), "Value"):
        if visibility.is_hidden(text(value)):
            _remove(value)


def _prune_wms(root: Element, visibility: Visibility) -> None:
    for top in _members(root):
        _prune_layer(top, visibility)
    for tile_set in descendants(root, "TileSet"):  # Of WMS-C.
        if not all(visibility.allows("WMS", n) for n in text(tile_set, "Layers").split(",")):
            _remove(tile_set)
    # QGIS Server's project settings name the layers again.
    for name in ("WFSLayers", "LayerDrawingOrder", "ExclusiveLayerGroups"):
        _remove(*descendants(root, name))


def _prune_layer(layer: Element, visibility: Visibility, is_top: bool = True) -> None:
    """A hidden group stays as a nameless one, because its members inherit from it."""
    had_members = _members(layer)
    for member in had_members:
        _prune_layer(member, visibility, is_top=False)
    name, kept = text(layer, "Name"), _members(layer)
    if visibility.allows("WMS", name) if name else not had_members:
        return
    if not kept and not (is_top and had_members):
        _remove(layer)
    elif name:
        _remove(*(part for path in _OF_THE_GROUP for part in children(layer, path)))
        titles = [title for member in kept for title in texts(member, "Title")]
        for title in () if is_top else children(layer, "Title"):
            title.text = ", ".join(titles[:_TITLES_NAMED]) + ", …" * (len(titles) > _TITLES_NAMED)


def _members(holder: Element) -> list[Element]:
    """The nearest layers below it, in whatever a server may have wrapped them."""
    return [
        layer
        for inner in children(holder)
        for layer in ([inner] if local_name(inner) == "Layer" else _members(inner))
    ]


def _prune_wmts(root: Element, visibility: Visibility) -> None:
    used = "Contents/Layer/TileMatrixSetLink/TileMatrixSet"
    used_before = set(texts(root, used))
    for layer in descendants(root, "Layer"):
        if not visibility.allows("WMTS", text(layer, "Identifier")):
            _remove(layer)
    # A set of its own shows a layer's extent, and often its name.
    orphans = used_before.difference(texts(root, used))
    _remove(
        *(s for s in children(root, "Contents/TileMatrixSet") if text(s, "Identifier") in orphans)
    )
    references = descendants(root, "LayerRef")
    _remove(*(ref for ref in references if not visibility.allows("WMTS", text(ref))))
    _remove(*(t for t in descendants(root, "Theme") if not descendants(t, "LayerRef")))


def _prune_wfs(root: Element, visibility: Visibility) -> None:
    for feature_type in descendants(root, "FeatureType"):
        if not visibility.allows("WFS", text(feature_type, "Name")):
            _remove(feature_type)
    if not descendants(root, "FeatureType"):
        _remove(*children(root, "FeatureTypeList"))
    for query in children(root):
        is_query = local_name(query) in ("StoredQuery", "StoredQueryDescription")
        if is_query and not attribute(query, "id").lower().endswith(BY_ID):
            _remove(query)
    returned = descendants(root, "ReturnFeatureType")
    _remove(*(name for name in returned if not visibility.allows("WFS", text(name))))
    for expression in descendants(root, "QueryExpressionText"):
        names = attribute(expression, "returnFeatureTypes").split()
        visible = (name for name in names if visibility.allows("WFS", name))
        expression.set("returnFeatureTypes", " ".join(visible))
        expression[:] = []


def _remove(*elements: Element) -> None:
    for element in elements:
        if (parent := element.getparent()) is not None:
            parent.remove(element)
