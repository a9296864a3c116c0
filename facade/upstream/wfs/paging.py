"""Every feature that matches, in a lasting order, from a server that may cap or may not page.

An answer with fewer features than were asked for is the end only if the server has been seen to
give more than that at once. Otherwise it may be a silent cap, and we look further.
"""

from __future__ import annotations

import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from cachetools import TTLCache

from facade.model.box import WORLD, Box
from facade.model.errors import UpstreamError
from facade.model.feature import Feature
from facade.model.transform import Floats, transform_points
from facade.model.wfs_source import WfsSource
from facade.upstream.wfs.answer import Answer
from facade.upstream.wfs.calls import Query
from facade.upstream.wfs.feature_type import FeatureType
from facade.upstream.wfs.filters import Condition, all_of
from facade.vector.geometries import geometries_of, middles

LARGEST_BATCH = 5000
_MOST_HALVES = 4096
_ANY_PLANE = Box(-1e8, -1e8, 1e8, 1e8)

# The most features that each type has lately come with in one answer. A cap can be lowered.
_largest: TTLCache[WfsSource, int] = TTLCache(4096, ttl=300)
_largest_lock = threading.Lock()


@dataclass(frozen=True, slots=True)
class Search:
    """Features that touch one of `boxes` (if any; in the default CRS) and meet `condition`."""

    boxes: tuple[Box, ...] = ()
    condition: Condition | None = None

    def filter(self, kind: FeatureType) -> Condition | None:
        return all_of(kind.touches(*self.boxes), self.condition)


@dataclass(frozen=True, slots=True)
class Batch:
    """`start` is the place of its first feature; `matched` is the total that the server states."""

    start: int
    features: Sequence[Feature]
    matched: int | None = None


def scan(
    kind: FeatureType, search: Search, start: int, size: int, *, keep: bool = False
) -> Iterator[Batch]:
    """The features from place `start` on, fetched as they are needed; the first `size` at once.

    `keep` says that later places will be asked for soon. Where the server will not give them all,
    the last batch is followed by an UpstreamError.
    """
    size = min(size, LARGEST_BATCH)
    if kind.habits.pages:
        return _by_pages(kind, search.filter(kind), start, size)
    return _from_the_top(kind, search, start, size, keep)


def _by_pages(
    kind: FeatureType, condition: Condition | None, start: int, size: int
) -> Iterator[Batch]:
    earlier = None
    while True:
        count = min(size, kind.source.endpoint.max_features or size)
        answer = kind.ask(Query(condition, count, start))
        has_more = (answer.matched or 0) > start + answer.count
        ids = [feature.id for feature in answer.features]
        if (not ids and has_more) or (ids == earlier and len(set(ids)) > 1):
            raise _cut_short(kind, start, answer.matched)
        is_last = not _may_be_cut(kind, answer, count) and not has_more
        yield Batch(start, answer.features, answer.matched)
        if is_last:
            # A cap can also be on how far it pages. Only its count then shows that.
            is_unsure = start and condition is None and answer.matched is None
            if is_unsure and (total := kind.count(None) or 0) > start + answer.count:
                raise _cut_short(kind, start + answer.count, total)
            return
        start, size, earlier = start + answer.count, min(4 * size, LARGEST_BATCH), ids


def _from_the_top(
    kind: FeatureType, search: Search, start: int, size: int, keep: bool
) -> Iterator[Batch]:
    """Asks for ever more, and skips what comes before `start`."""
    condition, cap = search.filter(kind), kind.source.endpoint.max_features
    while True:
        # Few different counts, so that one kept answer serves many pages.
        count = 256
        while count < start + size:
            count *= 4
        query = Query(condition, min(count, cap or count))
        answer = kind.ask(query, range(start, start + size), keep=keep)
        if answer.features:
            yield Batch(start, answer.features, answer.matched)
        start, size = start + len(answer.features), min(4 * size, LARGEST_BATCH)
        if start >= answer.count and answer.count != count:
            break
    if _may_be_cut(kind, answer, count) or (answer.matched or 0) > answer.count:
        whole = answer if len(answer.features) == answer.count else kind.ask(query, keep=keep)
        place = answer.count
        for features in _past_the_cap(kind, search, query, whole, keep):
            if place + len(features) > start:
                yield Batch(max(place, start), features[max(0, start - place) :], answer.matched)
            place += len(features)


def _past_the_cap(
    kind: FeatureType, search: Search, query: Query, first: Answer, keep: bool
) -> Iterator[list[Feature]]:
    """What the `first` answer left out, found by halving the area until each half comes whole."""
    total = first.matched or kind.count(query.condition, keep=keep)
    is_cut = first.count == query.count if total is None else total > first.count
    seen = {feature.id for feature in first.features}
    everywhere = WORLD if kind.source.default_crs.is_geographic else _ANY_PLANE
    can_halve = kind.habits.has_geometry and (is_cut or first.count > 1)
    areas = [(box, first.features, 0) for box in search.boxes or (everywhere,) if can_halve]
    gave_up, halves = not can_halve, 0
    patience = 1 if total else 2  # Halvings that find nothing new, before an answer is believed.
    while areas:
        area, known, fruitless = areas.pop()
        if fruitless >= (6 if is_cut else patience) or (halves := halves + 2) > _MOST_HALVES:
            gave_up = True
            continue
        for half in _halved(kind, area, known, across=fruitless % 2 == 1):
            condition = Search((half,), search.condition).filter(kind)
            found = kind.ask(Query(condition, query.count), keep=keep).features
            if new := [feature for feature in found if feature.id not in seen]:
                is_cut = True
                seen.update(feature.id for feature in new)
                yield new
            if len(found) >= first.count:
                areas.append((half, found, 0 if new else fruitless + 1))
    is_counted = total is not None and total > first.count
    if len(seen) < (total or 0) if is_counted else is_cut and gave_up:
        raise _cut_short(kind, len(seen), total)


def _halved(
    kind: FeatureType, area: Box, known: Sequence[Feature], *, across: bool
) -> tuple[Box, Box]:
    """Parted where the known features divide evenly, along their longer side or `across` it."""
    x, y = middles(geometries_of(known)).T
    x, y = transform_points(x, y, kind.habits.crs, kind.source.default_crs)
    inside = (area.min_x < x) & (x < area.max_x) & (area.min_y < y) & (y < area.max_y)
    x, y = (x[inside], y[inside]) if inside.any() else np.array([area.center]).T
    if (np.ptp(x) >= np.ptp(y)) != across:
        cut = _gap(x, area.min_x)
        return replace(area, max_x=cut), replace(area, min_x=cut)
    cut = _gap(y, area.min_y)
    return replace(area, max_y=cut), replace(area, min_y=cut)


def _gap(places: Floats, edge: float) -> float:
    """Just short of the middle place. A cut through features would leave them in both halves."""
    middle = np.sort(places)[len(places) // 2]
    before = places[places < middle]
    return float((before.max() + middle) / 2 if len(before) else middle - (middle - edge) / 1024)


def _may_be_cut(kind: FeatureType, answer: Answer, count: int) -> bool:
    with _largest_lock:
        largest = max(_largest.get(kind.source, 0), kind.habits.sampled)
        if answer.count > largest:
            _largest[kind.source] = answer.count
    return answer.count > 0 and answer.count >= min(count, largest)


def _cut_short(kind: FeatureType, given: int, total: int | None) -> UpstreamError:
    of_all = f" of {total}" if total and total > given else ""
    return UpstreamError(
        f"The upstream gives only {given}{of_all} features of {kind.source.type_name}, and no way "
        "to reach the rest. Narrow the request, or have its cap on features raised."
    )
