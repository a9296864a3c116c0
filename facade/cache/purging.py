"""Removing entries so that they stay removed."""

import time
from collections.abc import Callable, Collection

from facade.cache.keys import Labels
from facade.cache.store import Store
from facade.cache.tiers import PURGE_DELAY

_BAR = 10.0  # Seconds; so that a purge that is killed bars nothing for long.


def count_entries(store: Store, tags: Collection[str], chosen: Callable[[Labels], bool]) -> int:
    return sum(chosen(Labels.of(name)) for page in store.names(tags) for name in page)


def remove_entries(
    store: Store,
    tags: Collection[str],
    chosen: Callable[[Labels], bool],
    on_removed: Callable[[int], object] = lambda _: None,
) -> int:
    """Remove the `chosen` entries of these collections, and return once no worker serves them.

    Meanwhile the collections store nothing: a fetch that was under way, or a tile made from one
    that is about to go, would bring the old picture back.
    """
    removed, renew_at = 0, time.monotonic() + _BAR / 4
    store.bar(tags, _BAR)
    try:
        for page in store.names(tags):
            if time.monotonic() >= renew_at:
                renew_at = time.monotonic() + _BAR / 4
                store.bar(tags, _BAR)
            count = store.delete([name for name in page if chosen(Labels.of(name))])
            removed += count
            on_removed(count)
    finally:
        store.advance()
        store.bar(tags, 0)
    time.sleep(PURGE_DELAY)
    return removed
