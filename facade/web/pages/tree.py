"""The upstreams' layer tree, whole or cut down for a sidebar."""

from __future__ import annotations

from collections.abc import Container, Sequence

from facade.model.service import LayerNode
from facade.protocols.ogcapi.declarations import Json
from facade.protocols.ogcapi.site import Site

_DEEPEST = 12  # Below this, branches are listed side by side: a page cannot indent without end.


def tree_document(site: Site) -> Json:
    return {
        "title": "Layer tree",
        "layers": branches(site, site.catalog.collections),
        "links": site.self_links("/layers"),
    }


def branches(site: Site, ids: Container[str]) -> list[Json]:
    """The branches that lead to these collections. `count` is how many lie in and below each."""
    return _kept(site, site.catalog.tree, ids, 1)


def shortened(nodes: Sequence[Json], room: int) -> list[Json]:
    """About `room` nodes, shared evenly among siblings. What is left out shows in `more`."""
    shown = nodes[:room]
    groups = sum("layers" in node for node in shown)
    share = (room - len(shown)) // max(groups, 1)
    result = [
        node | {"layers": shortened(node["layers"], share)} if "layers" in node else node
        for node in shown
    ]
    more = sum(node["count"] for node in nodes[room:])
    return [*result, {"more": more}] if more else result


def _kept(site: Site, nodes: Sequence[LayerNode], ids: Container[str], depth: int) -> list[Json]:
    kept = []
    for node in nodes:
        below = _kept(site, node.children, ids, depth + 1)
        entry: Json = {"title": node.title or node.layer or "Layers", "count": 0}
        if node.layer and node.layer in ids:
            title = site.catalog.collections[node.layer].title
            url = site.url(f"/collections/{node.layer}")
            entry = {"title": title, "id": node.layer, "href": url, "count": 1}
        if below and depth < _DEEPEST:
            count = entry["count"] + sum(child["count"] for child in below)
            kept.append(entry | {"count": count, "layers": below})
        else:
            kept += [entry, *below] if entry["count"] else below
    return kept
