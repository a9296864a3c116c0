"""OGC API - Maps."""
