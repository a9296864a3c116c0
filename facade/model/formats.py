"""The encodings that we read or write."""

from __future__ import annotations

from enum import Enum


def bare_type(media_type: str) -> str:
    """A media type in lower case, without its parameters."""
    return media_type.partition(";")[0].strip().lower()


class Format(Enum):
    """An encoding: its `f=` name, its media type, its file extension, and other names for it."""

    JSON = "json", "application/json", "json"
    HTML = "html", "text/html", "html"
    XML = "xml", "application/xml", "xml", "text/xml"
    OPENAPI = "json", "application/vnd.oai.openapi+json;version=3.0", "json", "application/json"
    SCHEMA = "json", "application/schema+json", "json", "application/json"
    TILEJSON = "tilejson", "application/vnd.mapbox.tile+json", "tilejson"
    PNG = "png", "image/png", "png"
    JPEG = "jpeg", "image/jpeg", "jpg", "image/jpg"
    WEBP = "webp", "image/webp", "webp"
    JXL = "jxl", "image/jxl", "jxl", "jpegxl"
    GIF = "gif", "image/gif", "gif"
    TIFF = "tiff", "image/tiff; application=geotiff", "tif", "geotiff", "image/geotiff"
    SVG = "svg", "image/svg+xml", "svg"
    NETCDF = "netcdf", "application/netcdf", "nc", "application/x-netcdf"
    MVT = "mvt", "application/vnd.mapbox-vector-tile", "mvt", "pbf", "application/x-protobuf"
    GEOJSON = "geojson", "application/geo+json", "geojson", "json", "application/json", "jvt"
    COVJSON = "covjson", "application/prs.coverage+json", "covjson", "coveragejson"
    UBJSON = "ubjson", "application/ubjson", "ubj"
    UINT64 = "uint64", "application/x-binary", "bin"

    def __init__(self, key: str, media_type: str, extension: str, *other_names: str) -> None:
        self.key = key
        self.media_type = media_type
        self.extension = extension
        self.names = frozenset((key, extension, bare_type(media_type), *other_names))

    def is_named(self, text: str) -> bool:
        """Whether `text` is this format's name, extension or media type."""
        # An unescaped + in a query string arrives as a space.
        return bare_type(text).replace(" ", "+") in self.names
