"""The WMS Capabilities document, in both versions."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import reduce

from facade.catalog.catalog import Catalog
from facade.model.box import WORLD, Box
from facade.model.collection import Collection, Style
from facade.model.crs import CRS84, EPSG_4326, WEB_MERCATOR, Crs
from facade.model.dimensions import Dimension
from facade.model.ids import safe_id
from facade.model.service import LayerNode
from facade.model.tiles import STANDARD_PIXEL
from facade.protocols.choices import (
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
from facade.protocols.ogcapi.site import Site
from facade.protocols.wms.requests import LEGEND_FORMATS, MAP_FORMATS
from facade.protocols.wms.versions import WMS_111, WMS_130
from facade.protocols.xml_writer import XLINK, XSI, XmlWriter, xml_document

_WMS = "http://www.opengis.net/wms"
_SCHEMA = "http://schemas.opengis.net/wms/1.3.0/capabilities_1_3_0.xsd"
_DTD = "http://schemas.opengis.net/wms/1.1.1/WMS_MS_Capabilities.dtd"
_PIXEL_DIAGONAL = STANDARD_PIXEL * math.sqrt(2)
_SMALLEST_SCALE = 1e12  # For the end of a ScaleHint that is open.


def wms_capabilities(site: Site, version: str) -> bytes:
    root = {"version": version, "updateSequence": update_sequence(site.catalog)}
    if version == WMS_130.number:
        root["xsi:schemaLocation"] = f"{_WMS} {_SCHEMA}"
        document = xml_document("WMS_Capabilities", {"": _WMS, "xlink": XLINK, "xsi": XSI}, root)
    else:
        document = xml_document("WMT_MS_Capabilities", {}, root, _DTD)
    with document as xml:
        _Document(xml, site, version == WMS_130.number).write()
    return xml.body


class _Document:
    def __init__(self, xml: XmlWriter, site: Site, is_130: bool) -> None:
        self.xml = xml
        self.site = site
        self.catalog = site.catalog
        self.prefix = request_prefix(site, "/wms")
        self.is_130 = is_130
        self.version = WMS_130 if is_130 else WMS_111
        self.layers = {id: c for id, c in self.catalog.collections.items() if c.has_maps}

    def write(self) -> None:
        with self.xml.element("Service"):
            self._service()
        with self.xml.element("Capability"):
            with self.xml.element("Request"):
                self._operation("GetCapabilities", [self.version.capabilities_type])
                self._operation("GetMap", map(legacy_type, MAP_FORMATS))
                self._operation("GetFeatureInfo", (format.media_type for format in InfoFormat))
                if not self.is_130:  # There it belongs to the SLD profile, which we do not claim.
                    self._operation("GetLegendGraphic", map(legacy_type, LEGEND_FORMATS))
            with self.xml.element("Exception"):
                for format in self.version.exception_formats:
                    self.xml.leaf("Format", format)
            self._layer(_layer_tree(self.catalog, set(self.layers)), is_root=True)

    def _service(self) -> None:
        xml, service = self.xml, first_service(self.catalog)
        xml.leaf("Name", "WMS" if self.is_130 else "OGC:WMS")
        keywords = service.keywords if service else ()
        self._description(self.catalog.title, self.catalog.description, keywords)
        self._link(self.site.url("/"))
        if service:
            provider = service.provider
            if provider.name or provider.person or provider.email:
                with xml.element("ContactInformation"):
                    with xml.element("ContactPersonPrimary"):
                        xml.leaf("ContactPerson", provider.person)
                        xml.leaf("ContactOrganization", provider.name)
                    xml.optional("ContactElectronicMailAddress", provider.email)
            xml.optional("Fees", service.fees)
            xml.optional("AccessConstraints", service.access_constraints)
        if self.is_130:
            limits = self.catalog.settings.limits
            xml.leaf("LayerLimit", limits.max_collections)
            xml.leaf("MaxWidth", limits.max_width)
            xml.leaf("MaxHeight", limits.max_height)

    def _description(self, title: str, abstract: str, keywords: Sequence[str] = ()) -> None:
        self.xml.leaf("Title", title)
        self.xml.optional("Abstract", abstract)
        if keywords:
            with self.xml.element("KeywordList"):
                for keyword in keywords:
                    self.xml.leaf("Keyword", keyword)

    def _link(self, url: str) -> None:
        # The DTD allows the namespace to be declared on this element only.
        declare = None if self.is_130 else {"xlink": XLINK}
        self.xml.leaf("OnlineResource", "", {"xlink:type": "simple", "xlink:href": url}, declare)

    def _operation(self, name: str, formats: Iterable[str]) -> None:
        with self.xml.element(name):
            for format in formats:
                self.xml.leaf("Format", format)
            with self.xml.element("DCPType"), self.xml.element("HTTP"), self.xml.element("Get"):
                self._link(self.prefix)

    def _layer(self, node: LayerNode, is_root: bool = False) -> None:
        collection = self.layers.get(node.layer or "")
        flags = None
        if collection:
            is_opaque = bool(collection.wms and collection.wms.opaque)
            flags = {"queryable": int(collection.is_queryable), "opaque": int(is_opaque)}
        with self.xml.element("Layer", flags):
            if collection:
                self.xml.leaf("Name", collection.id)
                self._description(collection.title, collection.description, collection.keywords)
            else:
                self._description(node.title, node.description)
            if is_root:
                self._reference_systems()
            if collection:
                self._named_layer(collection, is_group=bool(node.children))
            elif is_root:
                extents = [offered_extent(c.extent) for c in self.layers.values()]
                self._boxes(reduce(Box.union, extents or [WORLD]))
            for child in node.children:
                self._layer(child)

    def _reference_systems(self) -> None:
        """Any layer can be drawn in any CRS, so the root lists all that an upstream has."""
        offered = dict.fromkeys((CRS84, EPSG_4326, WEB_MERCATOR))
        # Layers share their lists, which may have thousands of entries.
        for listed in {id(c.wms.crs): c.wms.crs for c in self.layers.values() if c.wms}.values():
            offered |= dict.fromkeys(listed)
        offered |= dict.fromkeys(matrix_set.crs for matrix_set in self.catalog.matrix_sets.values())
        for crs in offered:
            if not crs.is_custom and (self.is_130 or crs != CRS84):
                self.xml.leaf(self.version.crs_parameter, _label(crs))

    def _named_layer(self, collection: Collection, is_group: bool) -> None:
        xml = self.xml
        self._boxes(offered_extent(collection.extent))
        self._dimensions(offered_dimensions(collection))
        if credit := collection.attribution:
            with xml.element("Attribution"):
                xml.optional("Title", credit.title)
                if credit.url:
                    self._link(credit.url)
        for link in collection.metadata:
            kind = "ISO19115:2003" if self.is_130 else "TC211"
            with xml.element("MetadataURL", {"type": kind}):
                xml.leaf("Format", link.media_type or "text/xml")
                self._link(link.url)
        # Members would inherit a group's styles and scales, and may not redefine its styles.
        if not is_group:
            for style in collection.styles:
                with xml.element("Style"):
                    self._style(collection, style)
            self._scales(collection.min_scale_denominator, collection.max_scale_denominator)

    def _boxes(self, box: Box) -> None:
        xml, names = self.xml, ("minx", "miny", "maxx", "maxy")
        corners = dict(zip(names, box, strict=True))
        if not self.is_130:
            xml.leaf("LatLonBoundingBox", "", corners)
            xml.leaf("BoundingBox", "", {"SRS": _label(EPSG_4326), **corners})
            return
        with xml.element("EX_GeographicBoundingBox"):
            xml.leaf("westBoundLongitude", box.min_x)
            xml.leaf("eastBoundLongitude", box.max_x)
            xml.leaf("southBoundLatitude", box.min_y)
            xml.leaf("northBoundLatitude", box.max_y)
        for crs in CRS84, EPSG_4326:
            corners = dict(zip(names, crs.write_box(box), strict=True))
            xml.leaf("BoundingBox", "", {"CRS": _label(crs), **corners})

    def _dimensions(self, dimensions: Sequence[Dimension]) -> None:
        extents = []
        for dimension in dimensions:
            name = {"name": safe_id(dimension.axis)}
            units = {
                "units": "ISO8601" if dimension.holds_instants else dimension.units,
                "unitSymbol": dimension.unit_symbol or None,
            }
            default = {"default": offered_default(dimension)}
            values = ",".join(dimension.entries) or dimension.default
            if self.is_130:
                current = {"current": 1 if dimension.holds_instants else None}
                self.xml.leaf("Dimension", values, {**name, **units, **default, **current})
            else:
                self.xml.leaf("Dimension", "", {**name, **units})
                extents.append((values, {**name, **default}))
        for values, attributes in extents:
            self.xml.leaf("Extent", values, attributes)

    def _style(self, collection: Collection, style: Style) -> None:
        self.xml.leaf("Name", style.id)
        self._description(style.title or style.id, style.description)
        if not (style.legend and has_picture_legend(self.catalog, style)):
            return
        size = {"width": style.legend.width or None, "height": style.legend.height or None}
        if self.is_130 or all(size.values()):  # 1.1.1 demands the size.
            with self.xml.element("LegendURL", size):
                self.xml.leaf("Format", "image/png")
                self._link(
                    f"{self.prefix}SERVICE=WMS&VERSION={self.version.number}"
                    f"&REQUEST=GetLegendGraphic&LAYER={collection.id}&STYLE={style.id}"
                    "&FORMAT=image/png&PADDED=true"
                )

    def _scales(self, least: float | None, most: float | None) -> None:
        if self.is_130:
            self.xml.optional("MinScaleDenominator", least)
            self.xml.optional("MaxScaleDenominator", most)
        elif least or most:
            hint = {"min": least or 0, "max": most or _SMALLEST_SCALE}
            self.xml.leaf("ScaleHint", "", {end: n * _PIXEL_DIAGONAL for end, n in hint.items()})


def _layer_tree(catalog: Catalog, layers: set[str]) -> LayerNode:
    """The catalog's tree under one root, holding each of `layers` exactly once."""
    unplaced = set(layers)

    def pruned(nodes: Iterable[LayerNode]) -> tuple[LayerNode, ...]:
        kept = []
        for node in nodes:
            layer = node.layer if node.layer in unplaced else None
            unplaced.discard(layer or "")
            if (children := pruned(node.children)) or layer:
                kept.append(replace(node, layer=layer, children=children))
        return tuple(kept)

    top = pruned(catalog.tree)
    top += tuple(LayerNode(id, id) for id in catalog.collections if id in unplaced)
    if len(top) == 1 and top[0].children:
        return top[0]
    return LayerNode(catalog.title, children=top)


def _label(crs: Crs) -> str:
    return crs.code.replace("OGC:CRS", "CRS:")
