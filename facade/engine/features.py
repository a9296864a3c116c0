"""Features from a WFS: a page, a single one, or all in a box. They are fetched afresh each time."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from facade.engine.context import Context
from facade.engine.feature_types import (
    BRIEFLY,
    check_names,
    feature_type,
    hurried,
    is_writable,
    literal,
    remembered,
    search_for,
    with_unplaced,
)
from facade.model.box import Box
from facade.model.collection import Collection
from facade.model.crs import CRS84, Crs
from facade.model.errors import (
    BadRequest,
    NotFound,
    RequestRefused,
    TooLarge,
    UpstreamError,
    quoted,
)
from facade.model.feature import Feature
from facade.model.feature_requests import Interval, ItemsRequest, Page, Position, Selection
from facade.upstream.wfs.calls import Query
from facade.upstream.wfs.feature_type import FeatureType, is_digest
from facade.upstream.wfs.filters import Compare, HasId
from facade.upstream.wfs.paging import LARGEST_BATCH, Search, scan
from facade.vector.geometries import clipped, geometries_of, with_geometries
from facade.vector.reprojection import parts_of, reprojected, reprojected_near, touching


class TooManyFeatures(TooLarge):
    """`count` is how many there are, or at least. `seen` are those that were fetched."""

    def __init__(
        self, collection: Collection, count: int, limit: int, advice: str, seen: list[Feature]
    ) -> None:
        super().__init__(
            f"{collection.id} has {count:,} or more features there, past the limit of {limit:,}; "
            f"{advice}."
        )
        self.count = count
        self.seen = seen


def feature_page(request: ItemsRequest, context: Context) -> Page:
    """The features of each collection in turn, in the request's CRS.

    With no `limit` it is all of them, or TooManyFeatures past `limits.max_tile_features`.
    """
    kinds = _checked_types(request, context)
    found: list[tuple[Collection, Feature]] = []
    offset = request.start.offset
    for index in range(request.start.collection, len(kinds)):
        collection, kind = request.collections[index], kinds[index]
        room = None if request.limit is None else request.limit - len(found)
        for place, feature in _matches(collection, kind, request, offset, room, context):
            # One more than fits is fetched, so that `next` never leads to an empty page.
            if len(found) == request.limit:
                return Page(tuple(found), Position(index, place), _total(request, context))
            found.append((collection, feature))
        if offset and not found and index + 1 < len(kinds):  # The offset lies further on.
            offset = max(0, offset - _places(collection, kind, request.selection, context))
        else:
            offset = 0
    is_all = request.start == Position()
    return Page(tuple(found), None, len(found) if is_all else _total(request, context))


def one_feature(
    collection: Collection,
    feature_id: str,
    context: Context,
    crs: Crs = CRS84,
    properties: tuple[str, ...] | None = None,
) -> Feature:
    request = ItemsRequest((collection,), crs=crs, properties=properties)
    [kind] = _checked_types(request, context)
    wanted = feature_id
    if wanted.isascii() and wanted.isdigit():
        wanted = kind.habits.id_prefix + wanted  # As vector tiles number it.
    for feature in _candidates(kind, wanted):
        if str(feature.id) == wanted:
            return next(_presented([feature], kind.habits.crs, request))[1]
    raise NotFound(f"{collection.id} has no feature {quoted(feature_id)}; its items list the ids.")


def features_in_box(
    collection: Collection,
    box: Box,
    context: Context,
    *,
    crs: Crs = CRS84,
    interval: Interval | None = None,
    properties: tuple[str, ...] | None = None,
) -> list[Feature]:
    """Every feature that touches `box`, whole. The box and the features are in `crs`.

    Raises TooManyFeatures past `limits.max_tile_features`.
    """
    selection = Selection(box, crs, interval)
    request = ItemsRequest((collection,), None, selection, crs=crs, properties=properties)
    page = feature_page(request, context)
    return [feature for _, feature in page.features if feature.geometry is not None]


def gathered(
    collection: Collection, kind: FeatureType, search: Search, context: Context
) -> list[Feature]:
    """All that the server finds, in its own CRS; never only some."""
    limit = context.catalog.settings.limits.max_tile_features
    features: list[Feature] = []
    for batch in scan(kind, search, 0, limit + 1):
        count = max(batch.matched or 0, len(features) + len(batch.features))
        if not features and count <= limit and len(batch.features) >= LARGEST_BATCH:
            count = kind.count(search.filter(kind)) or count  # Quicker than fetching in vain.
        features += batch.features
        if count > limit:
            raise TooManyFeatures(collection, count, limit, "ask for a smaller area", features)
    return features


def narrowed(feature: Feature, properties: Sequence[str] | None) -> Feature:
    if properties is None:
        return feature
    kept = {name: value for name, value in feature.properties.items() if name in properties}
    return Feature(feature.id, feature.geometry, kept)


def _checked_types(request: ItemsRequest, context: Context) -> list[FeatureType]:
    kinds = [feature_type(collection, context) for collection in request.collections]
    schemas = [kind.schema for kind in kinds]
    check_names((name for name, _ in request.selection.equals), schemas)
    check_names(request.properties or (), schemas, "properties")
    return kinds


def _matches(
    collection: Collection,
    kind: FeatureType,
    request: ItemsRequest,
    offset: int,
    room: int | None,
    context: Context,
) -> Iterator[tuple[int, Feature]]:
    """Each feature as the client is to get it, with its place among the server's."""
    search = search_for(collection, kind, request.selection, context)
    if search is None:
        return
    if room is None:
        yield from _presented(gathered(collection, kind, search, context), kind.habits.crs, request)
        return
    search = with_unplaced(collection, kind, search, context)
    for batch in scan(kind, search, offset, room + 1, keep=True):
        for at, feature in _presented(batch.features, kind.habits.crs, request):
            yield batch.start + at, feature


def _places(
    collection: Collection, kind: FeatureType, selection: Selection, context: Context
) -> int:
    """How many features the server has for a selection."""
    search = search_for(collection, kind, selection, context)
    if search is None:
        return 0
    return sum(1 for _ in _every(kind, with_unplaced(collection, kind, search, context)))


def _presented(
    features: Sequence[Feature], crs: Crs, request: ItemsRequest
) -> Iterator[tuple[int, Feature]]:
    """Those that truly touch the box, by their index. Many servers compare only envelopes."""
    geometries, selection = geometries_of(features), request.selection
    touches = [True] * len(features)
    if selection.box:
        touches = touching(geometries, crs, selection.box, selection.box_crs).tolist()
    if request.clip:
        near = reprojected_near(geometries, crs, selection.box_crs, request.clip)
        crs = selection.box_crs
        geometries = clipped(near, parts_of(request.clip, crs))
        touches = [hit and part is not None for hit, part in zip(touches, geometries, strict=True)]
    placed = with_geometries(features, reprojected(geometries, crs, request.crs))
    for at, feature in enumerate(features):
        if touches[at] or feature.geometry is None:
            yield at, narrowed(placed[at], request.properties)


def _candidates(kind: FeatureType, feature_id: str) -> Iterator[Feature]:
    """Features among which is the one with this id, if there is one."""
    if is_digest(feature_id):  # The server knows nothing of it.
        yield from _every(kind)
    elif kind.id_property:
        known = kind.schema.find(kind.id_property)
        try:
            value = literal(known, feature_id) if known else None
        except BadRequest:
            return
        if value is not None:
            search = Search((), Compare(kind.id_property, "EqualTo", value))
            yield from _every(kind, search)
    elif is_writable(feature_id) and feature_id.startswith(kind.habits.id_prefix):
        yield from _with_id(kind, feature_id)


def _with_id(kind: FeatureType, feature_id: str) -> Iterator[Feature]:
    """A server may refuse an id that it does not know, or pay no heed to filters of ids."""
    try:
        found = kind.ask(Query(HasId(feature_id), 2)).features
    except RequestRefused:
        # It is the id that it refuses, only if it does answer for another.
        for other in kind.ask(Query(count=1), range(1)).features:
            if other.id == feature_id:
                raise
            kind.ask(Query(HasId(str(other.id)), 1), range(1))
        return
    yield from found
    if len(found) > 1:
        yield from _every(kind)


def _every(kind: FeatureType, search: Search | None = None) -> Iterator[Feature]:
    for batch in scan(kind, search or Search(), 0, LARGEST_BATCH, keep=search is None):
        yield from batch.features


def _total(request: ItemsRequest, context: Context) -> int | None:
    """How many match on all pages together, where that is sure and quickly had."""
    if request.selection.box:  # The server's count would take in features that we drop.
        return None
    total = 0
    for collection in request.collections:
        count = _count(collection, request.selection, context)
        if count is None:
            return None
        total += count
    return total


def _count(collection: Collection, selection: Selection, context: Context) -> int | None:
    def find_out(context: Context) -> int | None:
        kind = feature_type(collection, hurried(context))
        search = search_for(collection, kind, selection, context)
        if search is None or not kind.habits.pages:
            return None
        try:
            count = kind.count(search.condition)
            # A cap can apply to the count too; then there are features past it.
            is_sure = count is not None and not kind.ask(Query(search.condition, 1, count)).count
        except UpstreamError:
            return None
        return count if is_sure else None

    count: int | None = remembered(collection, ("wfs count", selection), BRIEFLY, find_out, context)
    return count
