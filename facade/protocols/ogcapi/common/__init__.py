"""OGC API - Common: the landing page, conformance, API definition and collections."""
