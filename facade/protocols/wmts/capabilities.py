"""The WMTS ServiceMetadata document."""

from __future__ import annotations

from collections.abc import Container, Iterator, Sequence
from functools import lru_cache
from itertools import count

from facade.catalog.catalog import Catalog
from facade.model.box import Box
from facade.model.collection import Collection, Style
from facade.model.crs import CRS84, WEB_MERCATOR
from facade.model.dimensions import Dimension
from facade.model.ids import safe_id
from facade.model.service import LayerNode, Provider
from facade.model.tiles import TileMatrixSet, Tileset
from facade.model.transform import transform_box
from facade.protocols.choices import (
    dimension_parameter,
    first_service,
    has_picture_legend,
    legacy_type,
    offered_default,
    offered_dimensions,
    offered_extent,
    request_prefix,
    update_sequence,
)
from facade.protocols.info_formats import InfoFormat
from facade.protocols.names import DEFAULT_STYLE, Names
from facade.protocols.ogcapi.site import Site
from facade.protocols.wmts import rest
from facade.protocols.wmts.offer import (
    CAPABILITIES_TYPES,
    SECTIONS,
    VERSION,
    WMTS,
    can_describe,
    scale_set_of,
    tile_formats,
)
from facade.protocols.xml_writer import OWS, XLINK, XSI, XmlWriter, xml_document

_MERCATOR_WORLD = Box(-180, -85.05112877980659, 180, 85.05112877980659)
_NAMESPACES = {"": WMTS, "ows": OWS, "xlink": XLINK, "xsi": XSI}
_SCHEMA = "http://schemas.opengis.net/wmts/1.0/wmtsGetCapabilities_response.xsd"


def wmts_capabilities(site: Site, sections: Container[str]) -> bytes:
    """The document with those sections; with none, only its version and update sequence."""
    catalog = site.catalog
    root = {
        "version": VERSION,
        "updateSequence": update_sequence(catalog),
        "xsi:schemaLocation": f"{WMTS} {_SCHEMA}",
    }
    layers = _layers(catalog)
    with xml_document("Capabilities", _NAMESPACES, root) as xml:
        if "ServiceIdentification" in sections:
            _identification(xml, catalog)
        if "ServiceProvider" in sections:
            _provider(xml, catalog)
        if "OperationsMetadata" in sections:
            _operations(xml, site)
        if "Contents" in sections:
            _contents(xml, site, layers)
        if "Themes" in sections:
            with xml.element("Themes"):
                _themes(xml, catalog.themes, layers, set())
        if any(section in sections for section in SECTIONS):
            wsdl = {"xlink:role": "http://schemas.xmlsoap.org/wsdl/1.0", "xlink:show": "none"}
            xml.leaf("WSDL", "", {"xlink:href": request_prefix(site, "/wmts") + "WSDL", **wsdl})
            own_url = site.url(f"/wmts/{rest.CAPABILITIES_PATH}")
            xml.leaf("ServiceMetadataURL", "", {"xlink:href": own_url})
    return xml.body


def _layers(catalog: Catalog) -> dict[str, list[Tileset]]:
    """The tilesets of each collection that is a layer here."""
    usable = {id for id, matrix_set in catalog.matrix_sets.items() if can_describe(matrix_set)}
    return {
        id: tilesets
        for id, collection in catalog.collections.items()
        if (tilesets := [t for t in collection.tilesets if t.matrix_set.id in usable])
        and tile_formats(collection)
    }


def _description(xml: XmlWriter, title: str, abstract: str, keywords: Sequence[str] = ()) -> None:
    xml.optional("ows:Title", title)
    xml.optional("ows:Abstract", abstract)
    if keywords:
        with xml.element("ows:Keywords"):
            for keyword in keywords:
                xml.leaf("ows:Keyword", keyword)


def _identification(xml: XmlWriter, catalog: Catalog) -> None:
    service = first_service(catalog)
    with xml.element("ows:ServiceIdentification"):
        _description(xml, catalog.title, catalog.description, service.keywords if service else ())
        xml.leaf("ows:ServiceType", "OGC WMTS")
        xml.leaf("ows:ServiceTypeVersion", VERSION)
        if service:
            xml.optional("ows:Fees", service.fees)
            xml.optional("ows:AccessConstraints", service.access_constraints)


def _provider(xml: XmlWriter, catalog: Catalog) -> None:
    service = first_service(catalog)
    provider = service.provider if service else Provider()
    with xml.element("ows:ServiceProvider"):
        xml.leaf("ows:ProviderName", provider.name or catalog.title)
        with xml.element("ows:ServiceContact"):
            xml.optional("ows:IndividualName", provider.person)
            if provider.email:
                with xml.element("ows:ContactInfo"), xml.element("ows:Address"):
                    xml.leaf("ows:ElectronicMailAddress", provider.email)


def _operations(xml: XmlWriter, site: Site) -> None:
    with xml.element("ows:OperationsMetadata"):
        for name in ("GetCapabilities", "GetTile", "GetFeatureInfo"):
            with xml.element("ows:Operation", {"name": name}):
                with xml.element("ows:DCP"), xml.element("ows:HTTP"):
                    with xml.element("ows:Get", {"xlink:href": request_prefix(site, "/wmts")}):
                        _domain(xml, "ows:Constraint", "GetEncoding", ["KVP"])
                    with xml.element("ows:Post", {"xlink:href": site.url("/wmts")}):
                        _domain(xml, "ows:Constraint", "PostEncoding", ["KVP", "SOAP", "XML"])
                if name == "GetCapabilities":
                    _domain(xml, "ows:Parameter", "AcceptVersions", [VERSION])
                    _domain(xml, "ows:Parameter", "AcceptFormats", CAPABILITIES_TYPES)
                    _domain(xml, "ows:Parameter", "Sections", [*SECTIONS, "All"])


def _domain(xml: XmlWriter, element: str, name: str, values: Sequence[str]) -> None:
    with xml.element(element, {"name": name}), xml.element("ows:AllowedValues"):
        for value in values:
            xml.leaf("ows:Value", value)


def _contents(xml: XmlWriter, site: Site, layers: dict[str, list[Tileset]]) -> None:
    used = {t.matrix_set.id: None for tilesets in layers.values() for t in tilesets}
    with xml.element("Contents"):
        for id, tilesets in layers.items():
            with xml.element("Layer"):
                _layer(xml, site, site.catalog.collections[id], tilesets)
        for id in used:
            with xml.element("TileMatrixSet"):
                _matrix_set(xml, site.catalog.matrix_sets[id])


def _layer(xml: XmlWriter, site: Site, collection: Collection, tilesets: list[Tileset]) -> None:
    limited = list(filter(Names(site.catalog).announces_limits, tilesets))
    _description(xml, collection.title, collection.description, collection.keywords)
    extent = offered_extent(collection.extent)
    _box(xml, "ows:WGS84BoundingBox", tuple(extent))
    xml.leaf("ows:Identifier", collection.id)
    # Clients fail to project a wide extent into a national CRS, so it is done for them.
    for crs, tileset in {t.matrix_set.crs: t for t in limited}.items():
        if not crs.is_geographic and crs != WEB_MERCATOR and tileset.limits:
            _box(xml, "ows:BoundingBox", crs.write_box(tileset.box), _crs_urn(tileset.matrix_set))
    # GDAL would project the poles, and make a raster twelve times as high as the world.
    mercator = next((t.matrix_set for t in tilesets if t.matrix_set.crs == WEB_MERCATOR), None)
    if mercator and (shown := _without_poles(extent)):
        _box(xml, "ows:BoundingBox", tuple(shown), _crs_urn(mercator))
    for link in collection.metadata:
        xml.leaf("ows:Metadata", "", {"xlink:href": link.url, "xlink:title": link.title or None})
    for position, style in enumerate(collection.styles or [Style(DEFAULT_STYLE)]):
        with xml.element("Style", {"isDefault": "true" if position == 0 else None}):
            _style(xml, site, collection, style)
    formats = tile_formats(collection)
    info_formats = list(InfoFormat) if collection.is_queryable else []
    for format in formats:
        xml.leaf("Format", legacy_type(format))
    for info_format in info_formats:
        xml.leaf("InfoFormat", info_format.media_type)
    for dimension in offered_dimensions(collection):
        with xml.element("Dimension"):
            _dimension(xml, dimension)
    for tileset in tilesets:
        with xml.element("TileMatrixSetLink"):
            xml.leaf("TileMatrixSet", tileset.matrix_set.id)
            if tileset in limited:
                _limits(xml, tileset)
    template = f"/wmts/{rest.tile_template(collection)}"
    for format in formats:
        _resource(xml, "tile", legacy_type(format), site.url(f"{template}.{format.extension}"))
    for info in info_formats:
        url = site.url(f"{template}/{{J}}/{{I}}.{info.extension}")
        _resource(xml, "FeatureInfo", info.media_type, url)


def _resource(xml: XmlWriter, kind: str, media_type: str, template: str) -> None:
    xml.leaf("ResourceURL", "", {"format": media_type, "resourceType": kind, "template": template})


def _without_poles(extent: Box) -> Box | None:
    """The extent in Web Mercator, if it had to be cut to fit."""
    shown = extent.intersection(_MERCATOR_WORLD)
    return transform_box(shown, CRS84, WEB_MERCATOR) if shown and shown != extent else None


def _box(xml: XmlWriter, element: str, corners: Sequence[float], crs: str | None = None) -> None:
    with xml.element(element, {"crs": crs}):
        xml.leaf("ows:LowerCorner", f"{corners[0]} {corners[1]}")
        xml.leaf("ows:UpperCorner", f"{corners[2]} {corners[3]}")


def _style(xml: XmlWriter, site: Site, collection: Collection, style: Style) -> None:
    _description(xml, style.title, style.description)
    xml.leaf("ows:Identifier", style.id)
    if style.legend and has_picture_legend(site.catalog, style):
        legend = {
            "format": "image/png",
            "xlink:href": site.url(f"/wmts/{rest.legend_path(collection, style)}"),
            "width": style.legend.width or None,
            "height": style.legend.height or None,
        }
        xml.leaf("LegendURL", "", legend)


def _dimension(xml: XmlWriter, dimension: Dimension) -> None:
    xml.optional("ows:Title", dimension.title)
    xml.leaf("ows:Identifier", dimension_parameter(dimension))
    xml.optional("ows:UOM", dimension.units)
    xml.optional("UnitSymbol", dimension.unit_symbol)
    xml.optional("Default", offered_default(dimension))
    if dimension.holds_instants:
        xml.leaf("Current", "true")
    for value in dimension.entries or [dimension.default]:
        xml.leaf("Value", value)


def _limits(xml: XmlWriter, tileset: Tileset) -> None:
    if all(tileset.limits.get(m.id) == m.limits for m in tileset.matrix_set.matrices):
        return
    with xml.element("TileMatrixSetLimits"):
        for level, limits in tileset.limits.items():
            with xml.element("TileMatrixLimits"):
                xml.leaf("TileMatrix", level)
                xml.leaf("MinTileRow", limits.min_row)
                xml.leaf("MaxTileRow", limits.max_row)
                xml.leaf("MinTileCol", limits.min_col)
                xml.leaf("MaxTileCol", limits.max_col)


@lru_cache(maxsize=256)
def _crs_urn(matrix_set: TileMatrixSet) -> str:
    """A scale set prescribes its spelling, and GDAL matches a layer's boxes to it as text."""
    scale_set = scale_set_of(matrix_set)
    return scale_set.crs_urn if scale_set else matrix_set.crs.urn


def _matrix_set(xml: XmlWriter, matrix_set: TileMatrixSet) -> None:
    scale_set = scale_set_of(matrix_set)
    xml.optional("ows:Title", matrix_set.title)
    xml.leaf("ows:Identifier", matrix_set.id)
    xml.leaf("ows:SupportedCRS", _crs_urn(matrix_set))
    xml.optional("WellKnownScaleSet", scale_set and scale_set.urn)
    for matrix in matrix_set.matrices:
        with xml.element("TileMatrix"):
            xml.leaf("ows:Identifier", matrix.id)
            xml.leaf("ScaleDenominator", matrix_set.scale_denominator(matrix))
            first, second = matrix_set.crs.reorder(matrix.left, matrix.top)
            xml.leaf("TopLeftCorner", f"{first} {second}")
            xml.leaf("TileWidth", matrix.tile_width)
            xml.leaf("TileHeight", matrix.tile_height)
            xml.leaf("MatrixWidth", matrix.columns)
            xml.leaf("MatrixHeight", matrix.rows)


def _themes(
    xml: XmlWriter, nodes: Sequence[LayerNode], layers: Container[str], taken: set[str]
) -> None:
    """A theme for each branch that leads to a layer."""
    for node in nodes:
        if not any(below.layer in layers for below in _descendants(node)):
            continue
        wanted = safe_id(node.id or node.layer or node.title or "theme")
        candidates = (wanted if n == 0 else f"{wanted}-{len(taken) + n}" for n in count())
        id = next(candidate for candidate in candidates if candidate not in taken)
        taken.add(id)
        with xml.element("Theme"):
            _description(xml, node.title, node.description)
            xml.leaf("ows:Identifier", id)
            _themes(xml, node.children, layers, taken)
            for member in (node, *node.children):
                is_theme = any(below.layer in layers for below in _descendants(member))
                if member.layer in layers and (member is node or not is_theme):
                    xml.leaf("LayerRef", member.layer)


def _descendants(node: LayerNode) -> Iterator[LayerNode]:
    for child in node.children:
        yield child
        yield from _descendants(child)
