"""Names in the config that stand for nothing, and so do nothing."""

import difflib
from collections.abc import Iterable, Iterator, Sequence

from facade.catalog.selection import matches
from facade.config.settings import Settings
from facade.model.errors import quoted


def idle_names(
    settings: Settings, discovered: Sequence[str], published: Sequence[str]
) -> Iterator[str]:
    """A warning for each. The ids are those before and after the overrides."""
    yield from _unknown("collections", settings.collections, discovered)
    yield from _unknown("default_collections", settings.default_collections, published)
    yield from _unknown("pages.basemap", filter(None, [settings.pages.basemap]), published)
    if not isinstance(ignored := settings.cache.ignore_cache_control, bool):
        upstreams = [entry.id for entry in settings.upstreams]
        yield from _unknown("cache.ignore_cache_control", ignored, upstreams)
    yield from idle_guards(settings, published)


def idle_guards(settings: Settings, published: Sequence[str]) -> Iterator[str]:
    """A slip in a token's pattern leaves open the layer that it was meant to guard."""
    patterns = (pattern for entry in settings.access.tokens for pattern in entry.collections)
    for pattern in dict.fromkeys(patterns):
        if published and not matches((pattern,), *published):
            yield (
                f"`access.tokens` has the pattern {quoted(pattern)}, which fits no published id "
                f"and so guards nothing{_advice(pattern, published)}"
            )


def _unknown(key: str, ids: Iterable[str], known: Sequence[str]) -> Iterator[str]:
    for id in sorted(set(ids).difference(known)):
        yield f"`{key}` names {quoted(id)}, which is no known id{_advice(id, known)}"


def _advice(id: str, known: Sequence[str]) -> str:
    near = difflib.get_close_matches(id, known, 1)
    return f"; did you mean {near[0]}?" if near else "."
