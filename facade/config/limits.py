"""The `limits` section. Each is set well above real use."""

from pydantic import PositiveInt

from facade.config.base import PositiveDuration, Section, Size


class Limits(Section):
    max_width: PositiveInt = 4096
    """Widest map, in pixels."""
    max_height: PositiveInt = 4096
    """Highest map, in pixels."""
    max_collections: PositiveInt = 32
    """Most collections in one request."""
    default_collections: PositiveInt = 8
    """How many collections the dataset's map and tiles draw when a request names none."""
    max_source_tiles: PositiveInt = 1024
    """Most upstream tiles for one layer of one map."""
    max_source_pixels: PositiveInt = 64_000_000
    """Largest upstream image that is decoded, in pixels."""
    max_document: Size = 100_000_000
    """Largest Capabilities document."""
    max_response: Size = 200_000_000
    """Largest other answer of an upstream."""
    max_request_body: Size = 1_000_000
    """Largest body of a client's POST."""
    max_items: PositiveInt = 10_000
    """Most features in one page."""
    max_tile_features: PositiveInt = 50_000
    """Most features in one vector tile or zone."""
    max_zones: PositiveInt = 100_000
    """Most zones in one page of a list."""
    max_zone_values: PositiveInt = 2_000_000
    """Most values in one answer of zone data."""
    request_timeout: PositiveDuration | None = None
    """Longest time for one client request. Default: 1.5 times the longest upstream `timeout`."""
