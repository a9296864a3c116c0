"""OGC API - Discrete Global Grid Systems: the published 1.0, with the names of its draft."""
