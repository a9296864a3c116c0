"""Which template shows each resource, and what it needs besides the resource's JSON."""

from facade.web.pages.views import collections, features, migration, service, tiles
from facade.web.pages.views.page import Page

__all__ = ["GENERIC", "NAMED_PAGES", "OPERATION_PAGES", "Page"]

GENERIC = Page("generic.html")
OPERATION_PAGES = {
    "getLandingPage": Page("landing.html", service.landing),
    "getConformance": Page("conformance.html", service.conformance),
    "getAPI": Page("api.html", service.api),
    "getCustomCRSProjections": Page("projections.html"),
    "getCollectionsList": Page("collections.html", collections.collection_list),
    "getCollection": Page("collection.html", collections.collection),
    "getStylesList": Page("styles.html", collections.styles),
    "getStyle": Page("collection.html", collections.collection),
    "getMap": Page("map.html", collections.of_origin),
    "getTileMatrixSetsList": Page("matrix_sets.html", tiles.matrix_sets),
    "getTileMatrixSet": Page("matrix_set.html", tiles.matrix_set),
    **{f"{kind}.getTileSetsList": Page("tilesets.html") for kind in tiles.KINDS},
    **{f"{kind}.getTileSet": Page("tileset.html", tiles.tileset) for kind in tiles.KINDS},
    "getPosition": Page("position.html", features.position),
    "getFeatures": Page("features.html", features.features),
    "getFeature": Page("feature.html", features.feature),
    "getQueryables": Page("queryables.html", collections.of_origin),
    "getDGGRSList": Page("dggrs_list.html", collections.of_origin),
    "getDGGRS": Page("dggrs.html", collections.of_origin),
    "getDGGRSZones": Page("zones.html", features.zones),
    "getDGGRSZoneInfo": Page("zone.html", features.zones),
}
"""By the name of an operation."""
NAMED_PAGES = {
    "layers": Page("layers.html"),
    "translate": Page("translate.html"),
    "migration": Page("migration.html", migration.migration, is_for_admin=True),
}
