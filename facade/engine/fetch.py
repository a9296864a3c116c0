"""The one path of every fetch: look up, coalesce, fetch, check, store.

    key = fetcher.keys.entry([layer], "legend", call)
    payload = fetcher.fetch(key, layer.collection.upstream, call, check, context)

    key = fetcher.keys.tiles(layers, matrix_set, "map", format).at(level, row, col)
    payload = fetcher.make(key, lambda context: draw(request, context), context)

A `check`, `split` or `maker` raises a FacadeError for what must not be kept, and returns
`Payload(body, media_type)`, with an empty body for "no data here". The fetcher fills in the rest.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import reduce
from typing import TYPE_CHECKING, TypeVar

from facade.cache.entry import Entry, Freshness, Validators
from facade.cache.keys import Key
from facade.cache.tiers import open_cache
from facade.config.settings import Settings
from facade.engine.freshness import FreshnessRules, bound, conditions, unbound, validators_of
from facade.engine.keys import Keys
from facade.engine.lanes import Lanes
from facade.engine.scope import Part, Scope, current_scope
from facade.engine.supply import Order, Supplied, Supply
from facade.model.deadline import Deadline
from facade.model.errors import UpstreamError, UpstreamUnavailable
from facade.model.payload import CacheResult, Payload
from facade.telemetry.metrics import Metrics
from facade.upstream.call import Call, Pairs, Reply
from facade.upstream.client import UpstreamClient
from facade.upstream.failures import failure

if TYPE_CHECKING:
    from facade.engine.context import Context

Item = TypeVar("Item")
Result = TypeVar("Result")

_FIRST_GAP_TTL = 60.0


class _Unchanged(Exception):
    """Ends the making of an entry whose one source has answered 304."""

    def __init__(self, reply: Reply) -> None:
        self.reply = reply


class Fetcher:
    """One for each app, shared by all its threads. `upstream` is always an upstream's id."""

    def __init__(
        self,
        settings: Settings,
        clients: Callable[[], Mapping[str, UpstreamClient]],
        metrics: Metrics,
    ) -> None:
        self.keys = Keys(settings.cache.ttl, self.client)
        self.cache = open_cache(settings.cache, settings.state_dir, metrics)
        self._clients = clients
        self._rules = FreshnessRules(settings.cache)
        self._helpers = Lanes("fetch", self._connections)
        # Half of the connections are left to clients that have nothing to fall back on.
        self._renewers = Lanes("renew", lambda upstream: max(1, self._connections(upstream) // 2))
        self._supply = Supply(self.cache, self._renewers, settings.request_timeout, metrics)

    def client(self, upstream: str) -> UpstreamClient:
        if client := self._clients().get(upstream):
            return client
        raise UpstreamUnavailable(f"Upstream {upstream} has just been removed from the config.")

    def keeps(self, key: Key) -> bool:
        """If not, fetching more than was asked for is a waste."""
        return self.cache is not None and key.ttl > 0

    def peek(self, key: Key) -> Payload | None:
        """The entry if it is fresh. Never waits for a fetch, and never asks the upstream."""
        now = time.time()
        entry = self._supply.look_up(key, now)
        if entry is None or now >= entry.freshness.expires:
            return None
        current_scope().handed_out(key, entry, CacheResult.HIT)
        return _for_client(key, entry.payload)

    def send(
        self, upstream: str, call: Call, context: Context, *, max_bytes: int | None = None
    ) -> Reply:
        """One call that is neither cached nor coalesced.

        An entry that is made of this call alone is renewed by asking whether it has changed.
        """
        scope = current_scope()
        asked = conditions(unbound(scope.held, call)) if scope.held else ()
        reply = self._call(upstream, call, asked, context.deadline, max_bytes)
        if asked and reply.status == 304:
            raise _Unchanged(reply)
        if scope.parts is not None:
            freshness = self._rules.of_reply(reply, upstream, math.inf, time.time())
            scope.parts.append(Part(freshness, CacheResult.MISS, bound(validators_of(reply), call)))
        return reply

    def fetch(
        self,
        key: Key,
        upstream: str,
        call: Call,
        check: Callable[[Reply], Payload],
        context: Context,
    ) -> Payload:
        """The answer to one call. `check` sees every 2xx and 4xx reply."""
        return self.fetch_many(key, [key], upstream, call, lambda reply: [check(reply)], context)

    def fetch_many(
        self,
        key: Key,
        batch: Sequence[Key],
        upstream: str,
        call: Call,
        split: Callable[[Reply], Sequence[Payload]],
        context: Context,
    ) -> Payload:
        """One entry of a call that yields a whole `batch`, such as a tile of a metatile.

        `split` returns a payload for each key of the batch, in order. Requests for any of them
        share one call, provided that they list the batch in the same order.
        """

        def produce(old: Entry | None, deadline: Deadline) -> Supplied:
            held = self._revalidatable(old, key, batch) if call.method == "GET" else []
            asked = conditions(held[0].validators) if held else ()
            reply = self._call(upstream, call, asked, deadline)
            if reply.status == 304 and held:
                return self._confirmed(held, batch, reply, upstream)
            if reply.status == 304:
                raise UpstreamError(f"Upstream {upstream} sent 304 Not Modified unasked.")
            payloads, now = split(reply), time.time()
            ttl = _gap_ttl(reply, old, key.ttl, now) if reply.status == 404 else key.ttl
            freshness = self._rules.of_reply(reply, upstream, ttl, now)
            validators = validators_of(reply)
            entries = (Entry.of(payload, now, freshness, validators) for payload in payloads)
            return _supplied(batch, entries, CacheResult.MISS)

        return self._serve(Order(key, batch, produce), context)

    def make(self, key: Key, maker: Callable[[Context], Payload], context: Context) -> Payload:
        """Something that is made from other fetches, such as a warped tile.

        `maker` must use the context that it is handed: it may run in the background, with a
        deadline of its own. The result is no fresher than anything that it fetches, peeks at or
        sends; if a part is stale, so is the result, and it is not stored.
        """
        return self.make_many(key, [key], lambda context: [maker(context)], context)

    def make_many(
        self,
        key: Key,
        batch: Sequence[Key],
        maker: Callable[[Context], Sequence[Payload]],
        context: Context,
    ) -> Payload:
        """As `make`, for a `maker` that returns a payload for each key of `batch`, in order."""

        def produce(old: Entry | None, deadline: Deadline) -> Supplied:
            parts: list[Part] = []
            held = self._revalidatable(old, key, batch)
            scope = replace(current_scope(), parts=parts, held=held[0].validators if held else None)
            try:
                with scope.entered():
                    payloads = maker(replace(context, deadline=deadline))
            except _Unchanged as answer:
                return self._confirmed(held, batch, answer.reply, answer.reply.upstream)
            now = time.time()
            freshness = self._rules.by_config(key.ttl, now)
            freshness = reduce(Freshness.limited_by, (part.freshness for part in parts), freshness)
            results = {part.result for part in parts} | {payload.cache for payload in payloads}
            result = CacheResult.STALE if CacheResult.STALE in results else CacheResult.MISS
            validators = parts[0].validators if len(parts) == 1 else Validators()
            entries = (Entry.of(payload, now, freshness, validators) for payload in payloads)
            return _supplied(batch, entries, result)

        return self._serve(Order(key, batch, produce), context)

    def in_parallel(
        self, upstream: str, work: Callable[[Item], Result], items: Sequence[Item], context: Context
    ) -> list[Result]:
        """`work` for each item, in order, on the threads set aside for `upstream`.

        It may be nested. The first failure is raised, and work not yet begun is dropped.
        """
        return self._helpers.map(upstream, work, items, context.deadline)

    def traced(self, work: Callable[[], Result]) -> tuple[Result, CacheResult]:
        """The result of `work`, and the worst way in which anything that it fetched was come by."""
        parts: list[Part] = []
        with Scope(parts=parts).entered():
            return work(), _worst(part.result for part in parts)

    def insisting(self, before_call: Callable[[], None]) -> AbstractContextManager[None]:
        """Within this block nothing stale is served, and `before_call` precedes every call."""
        return Scope(insists=True, before_call=before_call).entered()

    def close(self) -> None:
        """End the threads and close the store."""
        self._helpers.close()
        self._renewers.close()
        if self.cache:
            self.cache.close()

    def _connections(self, upstream: str) -> int:
        client = self._clients().get(upstream)
        return client.settings.max_connections if client else 2

    def _call(
        self,
        upstream: str,
        call: Call,
        asked: Pairs,
        deadline: Deadline,
        max_bytes: int | None = None,
    ) -> Reply:
        """`asked` are the headers that make it conditional."""
        if asked:
            call = replace(call, headers=call.headers + asked)
        if before_call := current_scope().before_call:
            before_call()
        return self.client(upstream).send(call, deadline, max_bytes=max_bytes)

    def _serve(self, order: Order, context: Context) -> Payload:
        entry, result = self._supply.obtain(order, context.deadline)
        current_scope().handed_out(order.key, entry, result)
        hit = _for_client(order.key, entry.payload)
        if result is CacheResult.HIT:
            return hit
        return Payload(hit.body, hit.media_type, result, hit.expires, hit.etag)

    def _revalidatable(self, old: Entry | None, key: Key, batch: Sequence[Key]) -> list[Entry]:
        """The batch's entries, if all are still held and came of one reply that had validators."""
        if old is None or not any(old.validators):
            return []
        now = time.time()
        held = (old if other == key else self._supply.look_up(other, now) for other in batch)
        alike = [entry for entry in held if entry and entry.validators == old.validators]
        return alike if len(alike) == len(batch) else []

    def _confirmed(
        self, held: list[Entry], batch: Sequence[Key], reply: Reply, upstream: str
    ) -> Supplied:
        now = time.time()
        if self._rules.is_stated(reply, upstream):
            freshness = self._rules.of_reply(reply, upstream, batch[0].ttl, now)
        else:
            # What a 304 does not say stays as it was.
            before = (entry.freshness.shifted(now - entry.made) for entry in held)
            freshness = reduce(Freshness.limited_by, before)
        entries = (Entry.of(entry.payload, now, freshness, entry.validators) for entry in held)
        return _supplied(batch, entries, CacheResult.HIT)


def _gap_ttl(reply: Reply, old: Entry | None, ttl: float, now: float) -> float:
    """How long a 404 is believed to mean "no data here". A server that is being deployed says 404
    to everything, so it replaces no data that may still be served, and earns trust by lasting."""
    if old is None:
        return min(ttl, _FIRST_GAP_TTL)
    if old.payload.body and now < old.freshness.if_error:
        raise failure(reply, "a tile that it had before")
    lasted = 0 if old.payload.body else old.freshness.expires - old.made
    return min(ttl, max(_FIRST_GAP_TTL, 4 * lasted))


def _for_client(key: Key, payload: Payload) -> Payload:
    if key.client_ttl == math.inf or payload.expires is None:
        return payload
    return replace(payload, expires=min(payload.expires, time.time() + key.client_ttl))


def _worst(results: Iterable[CacheResult]) -> CacheResult:
    found = set(results) or {CacheResult.MISS}
    return next(r for r in (CacheResult.STALE, CacheResult.MISS, CacheResult.HIT) if r in found)


def _supplied(batch: Sequence[Key], entries: Iterable[Entry], result: CacheResult) -> Supplied:
    return Supplied({key.name: entry for key, entry in zip(batch, entries, strict=True)}, result)


def combined(parts: Iterable[Payload], body: bytes, media_type: str) -> Payload:
    """An answer made from `parts` and not stored: as stale and as short-lived as the worst."""
    parts = list(parts)
    times = [part.expires for part in parts if part.expires is not None]
    expires = min(times) if times and len(times) == len(parts) else None
    return Payload(body, media_type, _worst(part.cache for part in parts), expires)
