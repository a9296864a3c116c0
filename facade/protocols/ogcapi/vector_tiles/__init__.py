"""Vector tiles: those of OGC API - Tiles, and the direct path of the Vector Tiles Pilot."""
