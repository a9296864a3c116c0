"""What a fetch must know of the work that it is part of."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass
from typing import NamedTuple

from facade.cache.entry import Entry, Freshness, Validators
from facade.cache.keys import Key
from facade.model.payload import CacheResult, Payload


class Part(NamedTuple):
    """Something that was used. Only the reply to a call that is not cached has `validators`."""

    freshness: Freshness
    result: CacheResult
    validators: Validators = Validators()


@dataclass(frozen=True, slots=True)
class Scope:
    """Held in a context variable, so that no part of a made entry can go unnoticed.

    `parts` gathers what the entry being made has used. `making` names the batches under way in this
    chain of calls. While it `insists`, nothing stale is served. `before_call` precedes every call.
    `served` gathers the entries that are handed out, each as it is kept. `held` are the validators
    of the entry that is being made again, if it came of one call alone.
    """

    parts: list[Part] | None = None
    held: Validators | None = None
    making: frozenset[str] = frozenset()
    insists: bool = False
    before_call: Callable[[], None] | None = None
    served: list[tuple[Key, Payload]] | None = None

    def handed_out(self, key: Key, entry: Entry, result: CacheResult) -> None:
        if self.parts is not None:
            self.parts.append(Part(entry.freshness, result))
        if self.served is not None:
            self.served.append((key, entry.payload))

    @contextlib.contextmanager
    def entered(self) -> Iterator[None]:
        token = _current.set(self)
        try:
            yield
        finally:
            _current.reset(token)


_OUTERMOST = Scope()
_current = ContextVar("fetch scope", default=_OUTERMOST)
current_scope = _current.get
