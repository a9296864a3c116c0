"""The layer tree of a WMS, as collections. What a layer does not state, it inherits."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import reduce
from itertools import islice

from facade.model.box import WORLD, Box
from facade.model.collection import (
    PICTURE_SOURCES,
    Attribution,
    Collection,
    ExternalId,
    MetadataLink,
    Style,
)
from facade.model.crs import CRS84
from facade.model.dimensions import Dimension
from facade.model.errors import quoted
from facade.model.ids import safe_id
from facade.model.service import LayerNode
from facade.model.wms_source import WmsEndpoint, WmsSource
from facade.model.xml import Element, attribute, child, children, text
from facade.upstream.wms import boxes
from facade.upstream.wms.dimensions import DimensionReader
from facade.upstream.wms.document import Document, flag, keywords
from facade.upstream.wms.offered_crs import CrsReader, OfferedCrs
from facade.upstream.wms.scales import Scales, read_scales
from facade.upstream.wms.styles import StyleReader
from facade.upstream.wms.tree import member_layers

_SLACK = 0.01  # Degrees by which members may stick out of their group, from rounding.


@dataclass(frozen=True, slots=True)
class _Properties:
    """What a layer hands down. `styles` are only those that its members can be drawn in."""

    crs: OfferedCrs
    extent: Box | None = None
    styles: tuple[Style, ...] = ()
    dimensions: Mapping[str, Dimension] = field(default_factory=dict)
    attribution: Attribution | None = None
    authorities: Mapping[str, str] = field(default_factory=dict)  # Their URLs, by name.
    scales: Scales = (None, None)
    queryable: bool = False
    opaque: bool = False


@dataclass(frozen=True, slots=True)
class _Branch:
    """`names` are those of the layer and all below it, whether they can be served or not."""

    node: LayerNode | None
    names: tuple[str, ...]
    extent: Box | None


class LayerReader:
    def __init__(self, root: Element, document: Document, endpoint: WmsEndpoint) -> None:
        self._root = root
        self._document = document
        self._notes = document.notes
        self._endpoint = endpoint
        self._doubtful = boxes.doubtful_crs(root, document)
        avoided = self._doubtful if endpoint.version == "1.3.0" else frozenset()
        self._crs = CrsReader(document, endpoint.version, avoided)
        self._styles = StyleReader(document)
        self._dimensions = DimensionReader(document.notes)
        self._collections: dict[str, Collection | None] = {}

    def read(self) -> tuple[tuple[Collection, ...], tuple[LayerNode, ...]]:
        """The collections in document order, and the tree. There may be several roots."""
        top = _Properties(self._crs.none)
        tops = (layer for c in children(self._root, "Capability") for layer in self._members(c))
        branches = [self._branch(layer, top) for layer in tops]
        if not self._collections:
            self._notes.add("No layer of the WMS has a Name, so none can be asked for.")
        return tuple(filter(None, self._collections.values())), _nodes(branches)

    def _members(self, holder: Element) -> list[Element]:
        members = member_layers(holder)
        if any(member.getparent() is not holder for member in members):
            self._notes.add("Layers are wrapped in a `Layers` element, which is looked into.")
        return members

    def _branch(self, layer: Element, parent: _Properties) -> _Branch:
        name = text(layer, "Name")
        title = text(layer, "Title") or name
        own_styles = self._styles.own(layer, name or title)
        properties = self._properties(layer, name or title, own_styles, parent)
        if name:
            self._collections.setdefault(name, None)  # A group comes before its members.
        below = [self._branch(inner, properties) for inner in self._members(layer)]
        members = tuple(dict.fromkeys(inner for branch in below for inner in branch.names))
        extent = self._around_members(name, properties.extent, below)
        is_served = False
        if name and (crs := self._servable_crs(layer, name, properties.crs)):
            final = replace(properties, crs=crs, extent=extent, styles=parent.styles)
            self._add(self._collection(layer, name, own_styles, final, members))
            is_served = True
        nodes = _nodes(below)
        node = LayerNode(title, name if is_served else None, nodes, text(layer, "Abstract"))
        names = (name, *members) if name else members
        return _Branch(node if is_served or nodes else None, names, extent)

    def _properties(
        self, layer: Element, label: str, own_styles: tuple[Style, ...], parent: _Properties
    ) -> _Properties:
        is_group = bool(member_layers(layer))
        return _Properties(
            crs=self._crs.read(layer, parent.crs),
            extent=self._extent(layer, label, parent.extent),
            styles=self._styles.handed_down(own_styles, parent.styles) if is_group else (),
            dimensions=self._dimensions.read(layer, label, parent.dimensions),
            attribution=self._attribution(layer) or parent.attribution,
            authorities={**parent.authorities, **self._authorities(layer)},
            scales=read_scales(layer, parent.scales, self._document.profile),
            queryable=flag(layer, "queryable", parent.queryable),
            opaque=flag(layer, "opaque", parent.opaque),
        )

    def _extent(self, layer: Element, label: str, inherited: Box | None) -> Box:
        if self._document.repairs.ignore_extents:
            return WORLD
        extent = boxes.read_extent(layer, inherited, self._document, self._doubtful)
        self._notes.repaired(label, extent.repair)
        return extent.box

    def _around_members(self, name: str, extent: Box | None, below: list[_Branch]) -> Box | None:
        """A group draws its members wherever they are, whatever extent it states."""
        if extent is None or not below:
            return extent
        whole = reduce(_union, (branch.extent or extent for branch in below), extent)
        if whole.width <= extent.width + _SLACK and whole.height <= extent.height + _SLACK:
            return extent
        if name:
            self._notes.repaired(name, "the group's extent is widened to hold its members")
        return whole

    def _attribution(self, layer: Element) -> Attribution | None:
        element = child(layer, "Attribution")
        url = self._document.public_link(element)
        title = text(element, "Title") or url
        return Attribution(title, url) if title else None

    def _authorities(self, layer: Element) -> dict[str, str]:
        return {
            attribute(authority, "name"): url
            for authority in children(layer, "AuthorityURL")
            if (url := self._document.public_link(authority))
        }

    def _servable_crs(self, layer: Element, name: str, crs: OfferedCrs) -> OfferedCrs | None:
        """The CRSs to ask in; None, with the reason noted, if the layer cannot be asked for."""
        if "," in name:
            self._notes.unserved(name, "its name has a comma, which LAYERS reads as two names")
        elif not any(format in PICTURE_SOURCES for format in self._endpoint.formats):
            self._notes.unserved(name, "GetMap offers none of PNG, JPEG, WebP, GIF and TIFF")
        elif crs:
            return crs
        elif of_boxes := self._crs.extended(crs, boxes.box_spellings(layer)):
            self._notes.repaired(name, "no usable CRS is listed, so that of its box is asked for")
            return of_boxes
        elif loose := self._crs.loosely(crs):
            self._notes.repaired(
                name,
                f"{quoted(next(loose.spellings))} is read as {next(iter(loose)).code} and sent as "
                "it is written; `repairs.wms.crs` sets another spelling",
            )
            return loose
        elif not crs.lists:
            self._notes.repaired(
                name, "no CRS is listed, so EPSG:4326 is asked for; `repairs.wms.crs` names others"
            )
            return self._crs.extended(crs, ["EPSG:4326"])
        else:
            listed = ", ".join(spelling[:60] for spelling in islice(crs.spellings, 5))
            self._notes.unserved(
                name, f"none of its CRSs is known ({listed}); `mappings/crs.yaml` takes aliases"
            )
        return None

    def _collection(
        self,
        layer: Element,
        name: str,
        own_styles: tuple[Style, ...],
        properties: _Properties,
        members: tuple[str, ...],
    ) -> Collection:
        endpoint = self._endpoint
        draws_legend = endpoint.legend_url is not None and (
            self._document.profile.unlisted_legends or any(style.legend for style in own_styles)
        )
        styles = self._styles.published(own_styles, properties.styles, draws_legend)
        is_named = self._document.profile.needs_style_name or not styles
        default_style = "" if is_named else styles[0].wms_name or ""
        if flag(layer, "noSubsets") or attribute(layer, "fixedWidth").strip("0"):
            self._notes.repaired(
                name, "the upstream may refuse maps of part of it, or of another size than its own"
            )
        crs = properties.crs.storage_crs
        box = None if crs == CRS84 else boxes.stated_box(layer, crs, self._document, self._doubtful)
        return Collection(
            id=safe_id(name),
            name=name,
            title=text(layer, "Title") or name,
            description=text(layer, "Abstract"),
            keywords=keywords(layer),
            extent=properties.extent or WORLD,
            storage_crs=crs,
            stated_box=box,
            styles=styles,
            dimensions=tuple(d for d in properties.dimensions.values() if d.entries or d.default),
            attribution=properties.attribution,
            metadata=self._metadata(layer),
            external_ids=_external_ids(layer, properties.authorities),
            min_scale_denominator=properties.scales[0],
            max_scale_denominator=properties.scales[1],
            members=tuple(member for member in members if member != name),
            wms=WmsSource(
                endpoint=endpoint,
                layer=name,
                crs=properties.crs,
                queryable=properties.queryable and bool(endpoint.info_formats),
                opaque=properties.opaque,
                default_style=default_style,
                draws_legend=draws_legend,
            ),
        )

    def _metadata(self, layer: Element) -> tuple[MetadataLink, ...]:
        links = {
            url: MetadataLink(url, text(link, "Format") or None, attribute(link, "type"))
            for link in children(layer, "MetadataURL")
            if (url := self._document.public_link(link))
        }
        return tuple(links.values())

    def _add(self, collection: Collection) -> None:
        """A name that is used twice draws both layers, or either."""
        if first := self._collections[collection.name]:
            self._notes.repaired(first.name, "the name is used twice, and makes one collection")
            collection = replace(
                first,
                extent=_union(first.extent, collection.extent),
                members=tuple(dict.fromkeys(first.members + collection.members)),
            )
        self._collections[collection.name] = collection


def _external_ids(layer: Element, authorities: Mapping[str, str]) -> tuple[ExternalId, ...]:
    stated = (
        (attribute(identifier, "authority"), (identifier.text or "").strip())
        for identifier in children(layer, "Identifier")
    )
    return tuple(ExternalId(authorities.get(name, name), value) for name, value in stated if value)


def _nodes(branches: list[_Branch]) -> tuple[LayerNode, ...]:
    return tuple(branch.node for branch in branches if branch.node)


def _union(one: Box, other: Box) -> Box:
    """The narrowest extent around both, which may cross the antimeridian."""
    plain = one.union(other)
    if plain.max_x <= 180:
        return plain
    whole = min((one.union(other.shifted(by)) for by in (0, 360, -360)), key=lambda box: box.width)
    if whole.width >= 360:
        return Box(-180.0, whole.min_y, 180.0, whole.max_y)
    return whole.shifted(360) if whole.min_x < -180 else whole
