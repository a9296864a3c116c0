"""A scripted WFS with one feature type, `t:things`, and the habits of real servers as options."""

import json
import operator
from dataclasses import dataclass, field
from functools import cached_property
from xml.sax.saxutils import escape

import shapely
from lxml import etree

from tests.support.scripted import Answer

URN_4326 = "urn:ogc:def:crs:EPSG::4326"
_OPERATORS = {
    "PropertyIsEqualTo": operator.eq,
    "PropertyIsGreaterThanOrEqualTo": operator.ge,
    "PropertyIsLessThanOrEqualTo": operator.le,
}


@dataclass(eq=False)
class Thing:
    id: str | None
    geometry: object
    properties: dict = field(default_factory=dict)


def points(count, columns=40, step=0.25, **properties):
    """Numbered from 1, in rows from 5 E, 45 N. Each property is a function of the number."""
    return [
        Thing(
            f"things.{n + 1}",
            shapely.Point(5 + n % columns * step, 45 + n // columns * step),
            {"name": f"n{n + 1}"} | {key: value(n + 1) for key, value in properties.items()},
        )
        for n in range(count)
    ]


def report(text, status=400, code=""):
    body = f'<Exception exceptionCode="{code}"><ExceptionText>{text}</ExceptionText></Exception>'
    return Answer(f"<ExceptionReport>{body}</ExceptionReport>", status=status)


@dataclass
class Wfs:
    """`paging` is `yes`, `ignored`, `refused` or `sorted`. `cap` is never declared.

    `north_first` is the order of its GML, and of filters unless `filters_north_first` is given.
    """

    things: list
    fields: dict = field(default_factory=lambda: {"name": "string"})
    version: str = "2.0.0"
    json: bool = False
    srs: str = URN_4326
    extent: tuple = (-180, -90, 180, 90)
    north_first: bool = True
    filters_north_first: bool | None = None
    paging: str = "yes"
    cap: int | None = None
    counts: bool = True
    id_filters: str = "yes"
    names: tuple = ("t:things",)

    def script(self, upstream):
        """Gives the entry for `upstreams`."""
        self.url = upstream.url + "/wfs"
        upstream.on(self.answer, "/wfs")
        return {"wfs": self.url}

    def answer(self, seen):
        query = {name.upper(): value for name, value in seen.query.items()}
        if seen.method == "POST":
            root = etree.fromstring(seen.body)
            query = {name.upper(): value for name, value in root.items()}
            query["REQUEST"] = "GetFeature"
            if (condition := root.find(".//{*}Filter")) is not None:
                query["FILTER"] = etree.tostring(condition)
        if query["REQUEST"] == "GetCapabilities":
            return Answer(self.capabilities())
        return Answer(self.schema()) if "Describe" in query["REQUEST"] else self.features(query)

    def capabilities(self):
        west, south, east, north = self.extent
        if self.version == "1.0.0":
            place = f'<SRS>{self.srs}</SRS><LatLongBoundingBox minx="{west}" miny="{south}" '
            place += f'maxx="{east}" maxy="{north}"/>'
        else:
            place = f"""<DefaultCRS>{self.srs}</DefaultCRS><ows:WGS84BoundingBox>
              <ows:LowerCorner>{west} {south}</ows:LowerCorner>
              <ows:UpperCorner>{east} {north}</ows:UpperCorner></ows:WGS84BoundingBox>"""
        formats = "<OutputFormats><Format>application/json</Format></OutputFormats>" * self.json
        types = "".join(
            f"<FeatureType><Name>{name}</Name>{place}{formats}</FeatureType>" for name in self.names
        )
        return f"""<WFS_Capabilities version="{self.version}" xmlns="http://www.opengis.net/wfs"
            xmlns:ows="http://www.opengis.net/ows" xmlns:t="urn:example:t"
            xmlns:xlink="http://www.w3.org/1999/xlink">
          <ows:OperationsMetadata><ows:Operation name="GetFeature"><ows:DCP><ows:HTTP>
            <ows:Get xlink:href="{self.url}"/><ows:Post xlink:href="{self.url}"/>
          </ows:HTTP></ows:DCP></ows:Operation></ows:OperationsMetadata>
          <FeatureTypeList>{types}</FeatureTypeList></WFS_Capabilities>"""

    def schema(self):
        fields = "".join(f'<element name="{n}" type="{t}"/>' for n, t in self.fields.items())
        return f"""<schema xmlns="http://www.w3.org/2001/XMLSchema" xmlns:t="urn:example:t">
          <element name="things" type="t:thingsType"/>
          <complexType name="thingsType"><complexContent><extension base="gml:AbstractFeatureType">
            <sequence><element name="geom" type="gml:GeometryPropertyType"/>{fields}</sequence>
          </extension></complexContent></complexType></schema>"""

    def features(self, query):
        found = self.things
        if "BBOX" in query:
            box = self._box(query["BBOX"].split(",")[:4])
            found = [found[at] for at in sorted(self._index.query(box))]
        if "FILTER" in query:
            condition = etree.fromstring(query["FILTER"])[0]
            by_id = condition.get("rid", condition.get("fid"))
            if not (by_id and self.id_filters == "ignored"):
                found = [thing for thing in found if self._holds(condition, thing)]
            if by_id and not found and self.id_filters == "strict":
                return report("No such feature", 404)
        if "SORTBY" in query:
            keys = query["SORTBY"].split(",")
            found = sorted(found, key=lambda thing: [thing.properties[key] for key in keys])
        matched = len(found) if self.counts else "unknown"
        if query.get("RESULTTYPE") == "hits":
            return self._gml([], matched)
        is_refused = self.paging == "refused" or (self.paging == "sorted" and "SORTBY" not in query)
        if "STARTINDEX" in query and is_refused:
            return report("Cannot do natural order without a primary key")
        start = 0 if self.paging == "ignored" else int(query.get("STARTINDEX", 0))
        count = int(query.get("COUNT" if self.version == "2.0.0" else "MAXFEATURES", len(found)))
        page = found[start : start + min(count, self.cap or count)]
        return (self._json if "json" in query.get("OUTPUTFORMAT", "") else self._gml)(page, matched)

    @cached_property
    def _index(self):
        """Like many servers, it compares only envelopes."""
        return shapely.STRtree([thing.geometry for thing in self.things])

    def _box(self, corners):
        a, b, c, d = map(float, corners)
        swaps = self.north_first if self.filters_north_first is None else self.filters_north_first
        return shapely.box(b, a, d, c) if swaps else shapely.box(a, b, c, d)

    def _holds(self, condition, thing):
        name = etree.QName(condition).localname
        if name in ("And", "Or"):
            return (all if name == "And" else any)(self._holds(part, thing) for part in condition)
        if name in ("ResourceId", "FeatureId"):
            return thing.id == condition.get("rid", condition.get("fid"))
        if name == "BBOX":
            box = self._box(" ".join(condition[-1].itertext()).replace(",", " ").split())
            return thing.geometry is not None and box.intersects(thing.geometry.envelope)
        value = {**thing.properties, "geom": thing.geometry}[condition[0].text]
        if name == "PropertyIsNull":
            return value is None
        literal = condition[1].text or ""
        if not isinstance(value, str | None):
            literal = json.loads(literal)
        return value is not None and _OPERATORS[name](value, literal)

    def _json(self, things, matched):
        geometries = shapely.to_geojson([thing.geometry for thing in things]) if things else []
        members = ",".join(
            f'{{"type":"Feature","id":{json.dumps(thing.id)},"geometry":{geometry or "null"},'
            f'"properties":{json.dumps(thing.properties)}}}'
            for thing, geometry in zip(things, geometries, strict=True)
        )
        head = f'"type":"FeatureCollection","numberMatched":{json.dumps(matched)}'
        return Answer(f'{{{head},"features":[{members}]}}', "application/json")

    def _gml(self, things, matched):
        is_second = self.version == "2.0.0"
        holder = "wfs:member" if is_second else "gml:featureMember"
        members = "".join(f"<{holder}>{self._feature(thing)}</{holder}>" for thing in things)
        count = "numberMatched" if is_second else "numberOfFeatures"
        stated = matched if is_second or not things else len(things)
        return Answer(
            '<wfs:FeatureCollection xmlns:wfs="http://www.opengis.net/wfs" xmlns:t="urn:example:t" '
            f'xmlns:gml="http://www.opengis.net/gml" {count}="{stated}">{members}'
            "</wfs:FeatureCollection>"
        )

    def _feature(self, thing):
        key = "fid" if self.version == "1.0.0" else "gml:id"
        values = "".join(
            f"<t:{name}>{escape(value) if isinstance(value, str) else json.dumps(value)}</t:{name}>"
            for name, value in thing.properties.items()
            if value is not None
        )
        shape = f"<t:geom>{self._shape(thing.geometry)}</t:geom>" if thing.geometry else ""
        identity = f' {key}="{thing.id}"' if thing.id else ""
        return f"<t:things{identity}>{shape}{values}</t:things>"

    def _shape(self, geometry):
        def positions(part):
            pairs = shapely.get_coordinates(part)[:, :: -1 if self.north_first else 1]
            if self.version == "1.0.0":
                listed = " ".join(f"{a},{b}" for a, b in pairs.tolist())
                return f"<gml:coordinates>{listed}</gml:coordinates>"
            tag = "gml:pos" if len(pairs) == 1 else "gml:posList"
            return f"<{tag}>{' '.join(map(str, pairs.ravel().tolist()))}</{tag}>"

        kind = geometry.geom_type
        if kind == "Polygon":
            sides = ["exterior"] + ["interior"] * len(geometry.interiors)
            inside = "".join(
                f"<gml:{side}><gml:LinearRing>{positions(ring)}</gml:LinearRing></gml:{side}>"
                for side, ring in zip(sides, shapely.get_rings(geometry), strict=True)
            )
        else:
            inside = positions(geometry)
        return f'<gml:{kind} srsName="{self.srs}">{inside}</gml:{kind}>'


def link(document, rel):
    return next((link["href"] for link in document["links"] if link["rel"] == rel), None)


def pages(client, url):
    """Each page that following `next` leads to."""
    while url:
        response = client.get(url)
        assert response.status_code == 200, response.text
        yield response.json
        url = link(response.json, "next")


def all_features(client, url):
    return [feature for page in pages(client, url) for feature in page["features"]]


def all_ids(client, url):
    return [feature["id"] for feature in all_features(client, url)]
