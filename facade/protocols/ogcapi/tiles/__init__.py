"""OGC API - Tiles: tile matrix sets, tilesets, and map and coverage tiles."""
