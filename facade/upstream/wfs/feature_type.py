"""One feature type of a WFS, asked in the way that its server is known to need."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
import orjson

from facade.config.mappings import Mappings
from facade.model.box import Box
from facade.model.crs import Crs
from facade.model.errors import RequestRefused, UpstreamError
from facade.model.feature import Feature, FeatureSchema
from facade.model.wfs_source import WfsSource
from facade.upstream.call import Call, Reply
from facade.upstream.failures import require_success
from facade.upstream.wfs.answer import EVERYTHING, Answer
from facade.upstream.wfs.axes import written_north_first
from facade.upstream.wfs.calls import USUAL, Query, Wording, get_feature, srs_name_of
from facade.upstream.wfs.filters import Condition, Touches, any_of
from facade.upstream.wfs.geojson import is_json, read_geojson
from facade.upstream.wfs.gml import read_gml, read_hits
from facade.upstream.wfs.values import retyped
from facade.vector.geometries import geometries_of, swapped, with_geometries
from facade.vector.reprojection import reprojected

# GeoServer makes up such an id anew for every request, on a table with no primary key.
_FLEETING_ID = re.compile(r"\.fid-+[0-9a-f]+_[0-9a-f]+_-?[0-9a-f]+$")
DIGEST_PREFIX = "digest-"
_DIGEST_ID = re.compile(DIGEST_PREFIX + "[0-9a-f]{20}")


class Send(Protocol):
    def __call__(self, call: Call, *, keep: bool = False) -> bytes:
        """The `accepted` body. With `keep`, the same call is likely to follow soon."""


def accepted(reply: Reply, what: str) -> bytes:
    """The body of a reply that is no failure."""
    try:
        return require_success(reply, what).body
    except UpstreamError as error:
        if reply.status in (200, 400, 404):
            raise RequestRefused(error.message) from None
        raise


@dataclass(frozen=True, slots=True)
class Habits:
    """What trying a server has shown, since its Capabilities do not say or are not believed.

    Its answers are in `crs`. It `pages` if it obeys STARTINDEX, given `sort_by`. `id_prefix`
    begins all its ids; it is `DIGEST_PREFIX` if the server's own do not tell features apart. Its
    cap is at least `sampled`.
    """

    crs: Crs
    as_json: bool = False
    answers_north_first: bool = False
    filters_north_first: bool = False
    has_geometry: bool = True
    pages: bool = False
    sort_by: tuple[str, ...] = ()
    id_prefix: str = ""
    sampled: int = 0

    @classmethod
    def from_json(cls, members: Mapping[str, Any]) -> Habits:
        changed = {"crs": Crs(**members["crs"]), "sort_by": tuple(members["sort_by"])}
        return cls(**{**members, **changed})


@dataclass(frozen=True, slots=True)
class FeatureType:
    source: WfsSource
    schema: FeatureSchema
    habits: Habits
    id_property: str | None
    mappings: Mappings
    send: Send
    wording: Wording = USUAL

    def ask(self, query: Query, wanted: range = EVERYTHING, *, keep: bool = False) -> Answer:
        """The features at `wanted` places, as x and y in `habits.crs` and with lasting ids."""
        return self.settled(self.ask_as_written(query, wanted, keep=keep))

    def ask_as_written(self, query: Query, wanted: range, *, keep: bool = False) -> Answer:
        query = replace(query, as_json=self.habits.as_json, sort_by=self.habits.sort_by)
        body = self.send(get_feature(self.source, query, self.wording), keep=keep)
        if not is_json(body):
            return read_gml(body, self.schema, wanted)
        answer = read_geojson(body, wanted)
        return replace(answer, features=retyped(answer.features, self.schema))

    def count(self, condition: Condition | None, *, keep: bool = False) -> int | None:
        """How many features the server says that it has; that too may be capped."""
        if self.source.endpoint.version.startswith("1.0"):
            return None
        try:
            call = get_feature(self.source, Query(condition, hits=True), self.wording)
            return read_hits(self.send(call, keep=keep))
        except RequestRefused:
            return None

    def touches(self, *boxes: Box) -> Condition | None:
        """The condition for boxes that are in the type's default CRS."""
        if self.habits.filters_north_first:
            boxes = tuple(Box(box.min_y, box.min_x, box.max_y, box.max_x) for box in boxes)
        srs_name = srs_name_of(self.source)
        return any_of(*(Touches(self.schema.geometry, box, srs_name) for box in boxes))

    def settled(self, written: Answer) -> Answer:
        geometries = geometries_of(written.features)
        for srs_name in set(written.srs_names):
            crs = (srs_name and self.mappings.find_crs(srs_name)) or self.habits.crs
            north_first = self.habits.answers_north_first
            if srs_name and crs != self.habits.crs:
                north_first = not self.habits.as_json and written_north_first(srs_name, crs)
            those = np.array([name == srs_name for name in written.srs_names])
            placed = swapped(geometries[those]) if north_first else geometries[those]
            geometries[those] = reprojected(placed, crs, self.habits.crs)
        features = with_geometries(written.features, geometries)
        return replace(written, features=[self._identified(feature) for feature in features])

    def _identified(self, feature: Feature) -> Feature:
        is_believed = self.id_property is None and self.habits.id_prefix != DIGEST_PREFIX
        if is_believed and has_lasting_id(feature):
            return feature
        value = feature.properties.get(self.id_property or "")
        if isinstance(value, float) and value.is_integer():
            value = int(value)
        if value is None or value == "":
            value = digest(feature)
        return Feature(
            value if type(value) is int else str(value), feature.geometry, feature.properties
        )


def has_lasting_id(feature: Feature) -> bool:
    return feature.id is not None and not _FLEETING_ID.search(str(feature.id))


def is_digest(feature_id: str) -> bool:
    """Whether it is an id that we gave to a feature that has none."""
    return _DIGEST_ID.fullmatch(feature_id) is not None


def digest(feature: Feature) -> str:
    content = orjson.dumps(feature.properties, option=orjson.OPT_SORT_KEYS)
    content += b"" if feature.geometry is None else feature.geometry.wkb
    return f"{DIGEST_PREFIX}{hashlib.blake2b(content, digest_size=10).hexdigest()}"
