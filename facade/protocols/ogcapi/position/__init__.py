"""Feature info at a point, in the manner of OGC API - Environmental Data Retrieval."""
