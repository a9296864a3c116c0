"""OGC API - Features, and the feature access path of the Vector Tiles Pilot."""
