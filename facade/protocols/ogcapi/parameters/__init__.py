"""Query parameters that several APIs share."""
