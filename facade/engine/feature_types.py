"""What is known of a collection's WFS type, and how a selection is put to it."""

from __future__ import annotations

import difflib
import math
import re
import threading
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, time
from typing import Any

import orjson
from cachetools import TTLCache

from facade.engine.context import Context
from facade.engine.scope import current_scope
from facade.model.collection import Collection
from facade.model.errors import BadRequest, NotFound, RequestRefused, UpstreamError, quoted
from facade.model.feature import FeatureSchema, Property
from facade.model.feature_requests import Interval, Selection
from facade.model.payload import Payload
from facade.model.times import format_instant, parse_instant
from facade.model.wfs_source import WfsSource
from facade.upstream.call import Call, Reply
from facade.upstream.wfs.calls import USUAL, Query, Wording, describe_feature_type, other_wordings
from facade.upstream.wfs.feature_type import FeatureType, Habits, Send, accepted
from facade.upstream.wfs.filters import Compare, Condition, IsNull, all_of, any_of
from facade.upstream.wfs.paging import Search
from facade.upstream.wfs.schema import read_schema
from facade.upstream.wfs.survey import surveyed
from facade.vector.reprojection import search_boxes

BRIEFLY = 60.0
OPTIONAL_WAIT = 2.0  # For a question whose answer we can do without.
_AN_HOUR = 3600.0
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_BOOLEANS = {"true": "true", "1": "true", "false": "false", "0": "false"}

# In front of the cache, which may be off. A source stands for itself: one catalog, one app.
_recent: TTLCache[tuple[WfsSource, str], Any] = TTLCache(2048, ttl=BRIEFLY)
_recent_lock = threading.Lock()


def feature_type(collection: Collection, context: Context) -> FeatureType:
    """The first use of a type asks for its schema and tries out its server."""
    source, mappings = _source(collection), context.catalog.mappings

    def build(schema: FeatureSchema, habits: Habits, context: Context) -> FeatureType:
        send = _sender(collection, context)
        return FeatureType(source, schema, habits, collection.id_property, mappings, send)

    def survey(context: Context) -> object:
        untried = build(_described(collection, context), Habits(source.default_crs), context)
        kind = surveyed(untried, collection.extent)
        _check_overrides(collection, kind.schema)
        return {"schema": kind.schema, "habits": kind.habits, "wording": kind.wording}

    known = remembered(collection, ("wfs survey", collection.extent), _AN_HOUR, survey, context)
    schema, habits = FeatureSchema.from_json(known["schema"]), Habits.from_json(known["habits"])
    return replace(build(schema, habits, context), wording=Wording(**known.get("wording", {})))


def remembered(
    collection: Collection,
    question: tuple[object, ...],
    seconds: float,
    find_out: Callable[[Context], object],
    context: Context,
) -> Any:
    """A fact about the type, as JSON. Its age does not shorten the life of a tile that used it."""
    source = _source(collection)
    key = context.fetcher.keys.entry([collection], source, *question)._replace(ttl=seconds)
    with _recent_lock:
        if (recent := _recent.get((source, key.name))) is not None:
            return recent[0]

    def make(context: Context) -> Payload:
        return Payload(orjson.dumps(find_out(context)), "application/json")

    with replace(current_scope(), parts=None).entered():
        fact = orjson.loads(context.fetcher.make(key, make, context).body)
    with _recent_lock:
        _recent[source, key.name] = (fact,)
    return fact


def time_property(collection: Collection, schema: FeatureSchema) -> Property | None:
    """What `datetime` selects by: the configured property, or else the only date."""
    if collection.time_property:
        return schema.find(collection.time_property)
    dates = [known for known in schema.properties if known.is_temporal]
    return dates[0] if len(dates) == 1 else None


def search_for(
    collection: Collection, kind: FeatureType, selection: Selection, context: Context
) -> Search | None:
    """What to ask the server; None if nothing can match. Its boxes are a little too large.

    Values for properties that this type lacks are passed over.
    """
    equals = (
        Compare(name, "EqualTo", literal(known, value))
        for name, value in selection.equals
        if (known := kind.schema.find(name))
    )
    condition = all_of(*equals, _during(collection, kind, selection.interval, context))
    if selection.box is None or not kind.habits.has_geometry:
        return Search((), condition)
    crs = kind.source.default_crs
    boxes = search_boxes(selection.box, selection.box_crs, crs, collection.extent)
    return Search(boxes, condition) if boxes else None


def with_unplaced(
    collection: Collection, kind: FeatureType, search: Search, context: Context
) -> Search:
    """The search, widened to the features with no geometry, which match every `bbox`."""
    geometry = kind.schema.geometry
    if not (search.boxes and geometry and _has_nulls(collection, geometry, context)):
        return search
    anywhere = any_of(kind.touches(*search.boxes), IsNull(geometry))
    return Search((), all_of(anywhere, search.condition))


def literal(known: Property, text: str) -> str:
    """A client's value as the server's schema spells it."""
    if known.type in ("boolean", "integer", "number"):
        text = text.strip()  # A plus sign in a query arrives as a space.
    if not known.is_scalar:
        spelt, expected = None, "no filter"
    elif known.type == "boolean":
        spelt, expected = _BOOLEANS.get(text.lower()), "true or false"
    elif known.type == "integer":
        spelt, expected = _whole_number(text), "a whole number"
    elif known.type == "number":
        spelt, expected = text if _is_number(text) else None, "a number"
    elif known.is_temporal:
        instant = parse_instant(text)
        spelt, expected = _spelt(instant, known) if instant else None, "a date or time"
    else:
        spelt, expected = text if is_writable(text) else None, "text without control characters"
    if spelt is None:
        raise BadRequest(
            f"{known.name} cannot be {quoted(text)}: it takes {expected}.", locator=known.name
        )
    return spelt


def is_writable(text: str) -> bool:
    """Whether XML can hold it."""
    return _NOT_XML.search(text) is None


def check_names(names: Iterable[str], schemas: Sequence[FeatureSchema], locator: str = "") -> None:
    """Each must be a property of one of the schemas. Without a `locator`, they were parameters."""
    known = list(dict.fromkeys(p.name for schema in schemas for p in schema.properties))
    always_there = {"geometry", *(schema.geometry for schema in schemas)} if locator else set()
    for name in names:
        if name not in known and name not in always_there:
            near = difflib.get_close_matches(name[:80], known, 1)
            listed = ", ".join(known[:30]) + (", …" if len(known) > 30 else "")
            advice = f"did you mean {near[0]}?" if near else f"they have {listed or 'none'}."
            what = "neither a parameter here nor a property"
            if locator:
                what = f"named in {locator}, but is not a property"
            raise BadRequest(
                f"{quoted(name)} is {what} of these features; {advice}",
                locator=locator or name[:80],
            )


def _is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None and math.isfinite(float(text))


def _whole_number(text: str) -> str | None:
    if not (_is_number(text) and float(text).is_integer()):
        return None
    return text if text.lstrip("-").isdigit() else str(int(float(text)))


def _source(collection: Collection) -> WfsSource:
    if collection.wfs is None:
        raise NotFound(f"{collection.id} has no features; its links say what it has.")
    return collection.wfs


def _sender(collection: Collection, context: Context) -> Send:
    fetcher, upstream = context.fetcher, collection.upstream

    def check(reply: Reply) -> Payload:
        return Payload(accepted(reply, f"the features of {collection.id}"), reply.media_type)

    def send(call: Call, *, keep: bool = False) -> bytes:
        if not keep:
            return check(fetcher.send(upstream, call, context)).body
        key = fetcher.keys.entry([collection], "wfs answer", call)
        key = key._replace(ttl=min(key.ttl, BRIEFLY))
        return fetcher.fetch(key, upstream, call, check, context).body

    return send


def _described(collection: Collection, context: Context) -> FeatureSchema:
    source, send = _source(collection), _sender(collection, context)
    wordings = (USUAL, *other_wordings(source))
    for call in dict.fromkeys(describe_feature_type(source, wording) for wording in wordings):
        with suppress(RequestRefused):
            return read_schema(send(call), source.local_name)
    return FeatureSchema(source.local_name)  # The survey learns what it can from features.


def _check_overrides(collection: Collection, schema: FeatureSchema) -> None:
    for key in ("id_property", "time_property"):
        name = getattr(collection, key)
        if name and schema.properties and not schema.find(name):
            listed = ", ".join(known.name for known in schema.properties[:30])
            raise UpstreamError(
                f"The features of {collection.id} have no property {quoted(name)}; set its `{key}` "
                f"to one of {listed}."
            )


def _during(
    collection: Collection, kind: FeatureType, interval: Interval | None, context: Context
) -> Condition | None:
    known = time_property(collection, kind.schema)
    if interval is None or known is None:
        return None
    start = interval.start and _spelt(interval.start, known, is_start=True)
    end = interval.end and _spelt(interval.end, known)
    within = all_of(
        Compare(known.name, "GreaterThanOrEqualTo", start) if start else None,
        Compare(known.name, "LessThanOrEqualTo", end) if end else None,
    )
    if within and _has_nulls(collection, known.name, context):
        return any_of(within, IsNull(known.name))  # A feature with no time matches every time.
    return within


def _spelt(instant: datetime, known: Property, *, is_start: bool = False) -> str:
    if known.type == "integer":
        return str(instant.year)
    # Text is compared by its letters, and a bare date sorts before every time of its day.
    starts_day = is_start and not known.is_temporal and instant.time() == time.min
    is_day = known.format == "date" or starts_day
    return instant.date().isoformat() if is_day else format_instant(instant)


def _has_nulls(collection: Collection, name: str, context: Context) -> bool:
    """Asked apart, since a filter with an Or is slower, and not every server can test for null."""

    def find_out(context: Context) -> bool:
        kind = feature_type(collection, hurried(context))
        try:
            found = kind.ask(Query(IsNull(name), 1), range(1)).features
        except UpstreamError:
            return False
        if name == kind.schema.geometry:
            return any(feature.geometry is None for feature in found)
        return any(feature.properties.get(name) is None for feature in found)

    return bool(remembered(collection, ("wfs nulls", name), 10 * BRIEFLY, find_out, context))


def hurried(context: Context) -> Context:
    return replace(context, deadline=context.deadline.within(OPTIONAL_WAIT))
