"""Everything that the app serves."""

from facade.protocols.ogcapi.common.part import COMMON
from facade.protocols.ogcapi.dggs.part import DGGS
from facade.protocols.ogcapi.features.part import FEATURES
from facade.protocols.ogcapi.maps.part import MAPS
from facade.protocols.ogcapi.position.part import POSITION
from facade.protocols.ogcapi.tiles.part import TILES
from facade.protocols.ogcapi.vector_tiles.part import VECTOR
from facade.web import legacy, migration, operations
from facade.web.ogcapi import common, dggs, features, maps, position, tiles, vector_tiles
from facade.web.pages import routes as pages

PARTS = (
    COMMON,
    MAPS,
    TILES,
    POSITION,
    FEATURES,
    VECTOR,
    DGGS,
)
ROUTES = (
    *common.routes,
    *maps.routes,
    *tiles.routes,
    *position.routes,
    *features.routes,
    *vector_tiles.routes,
    *dggs.routes,
    *legacy.routes,
    *migration.routes,
    *pages.routes,
    *operations.routes,
)
