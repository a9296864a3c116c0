"""The operations and parameters that a mount knows. All names are in lower case."""

from facade.catalog.selection import matches
from facade.config.mount import MountSettings

READS = {
    "WMS": frozenset(
        (
            *("getcapabilities", "getmap", "getfeatureinfo", "getlegendgraphic", "describelayer"),
            *("getstyles", "getstyle", "getmetadata", "getschemaextension", "getlegendgraphics"),
            *("capabilities", "map", "feature_info"),  # As WMS 1.0 calls them.
        )
    ),
    "WMTS": frozenset(("getcapabilities", "gettile", "getfeatureinfo", "getlegendgraphic")),
    "WFS": frozenset(
        (
            *("getcapabilities", "describefeaturetype", "getfeature", "getpropertyvalue"),
            *("getgmlobject", "liststoredqueries", "describestoredqueries", "getmetadata"),
        )
    ),
}
WFS_WRITES = frozenset(
    (
        *("transaction", "lockfeature", "getfeaturewithlock", "releaselock"),
        *("createstoredquery", "dropstoredquery"),
    )
)
WRITES = WFS_WRITES | {"putstyles"}
CAPABILITIES = frozenset(("getcapabilities", "capabilities"))
# They name no layer, and what they answer about hidden ones is taken out.
LISTINGS = CAPABILITIES | {"getschemaextension", "liststoredqueries", "describestoredqueries"}

_PASSED = (
    # OWS Common and INSPIRE
    *("service", "request", "version", "wmtver", "acceptversions", "acceptformats", "sections"),
    *("updatesequence", "acceptlanguages", "language", "exceptions"),
    # WMS and its SLD profile
    *("layers", "styles", "crs", "srs", "bbox", "width", "height", "format", "transparent"),
    *("bgcolor", "time", "elevation", "dim_*", "query_layers", "info_format", "feature_count"),
    *("i", "j", "x", "y", "layer", "style", "sld_body", "sld_version", "rule", "scale"),
    "featuretype",
    # WMTS
    *("tilematrixset", "tilematrix", "tilerow", "tilecol", "infoformat"),
    # WFS
    *("typename", "typenames", "aliases", "namespace", "namespaces", "srsname", "outputformat"),
    *("count", "maxfeatures", "startindex", "resulttype", "propertyname", "sortby", "filter"),
    *("filter_language", "featureid", "resourceid", "gmlobjectid", "featureversion"),
    *("storedquery_id", "id", "valuereference"),
    # GeoServer
    *("cql_filter", "viewparams", "env", "buffer", "angle", "tiled", "tilesorigin", "palette"),
    *("format_options", "legend_options", "interpolations", "scalemethod", "clip", "strict"),
    *("exclude_nodata_result", "kmattr", "kmscore", "kmplacemark", "style_body", "style_version"),
    # MapServer and ArcGIS
    *("map_resolution", "radius", "bbox_pixel_is_point", "layerdefs"),
    # QGIS Server
    *("dpi", "opacities", "selection", "exp_filter", "filter_geom", "image_quality"),
    *("with_geometry", "with_maptip", "with_display_name", "fi_*_tolerance", "wms_precision"),
    *("geometryname", "boxspace", "layerspace", "layertitlespace", "symbolspace"),
    *("iconlabelspace", "symbolwidth", "symbolheight", "layertitle", "rulelabel", "layerfont*"),
    *("itemfont*", "showfeaturecount", "highlight_geom", "highlight_label*"),
)
# With these the upstream fetches a URL, opens a file, or leaves the OGC protocols altogether.
_REFUSED = (
    *("sld", "style_url", "remote_ows_*", "*:url", "context", "graph", "url"),
    *("map", "map.*", "map_*", "mode", "template", "queryfile", "classgroup"),
)


def is_allowed(protocol: str, operation: str, settings: MountSettings) -> bool:
    return operation in READS.get(protocol, ()) or is_added(protocol, operation, settings)


def is_added(protocol: str, operation: str, settings: MountSettings) -> bool:
    """Whether the config lists it. One of another service needs that service's name in front."""
    listed = {name.lower() for name in settings.requests}
    return f"{protocol.lower()}:{operation}" in listed or (
        protocol in READS and operation in listed
    )


def is_passed(name: str, settings: MountSettings) -> bool:
    return name.isascii() and (matches(_PASSED, name) or matches(settings.params, name))


def is_refused(name: str, settings: MountSettings) -> bool:
    return matches(_REFUSED, name) and not is_passed(name, settings)
