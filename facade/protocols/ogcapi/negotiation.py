"""Which format to answer in: by `f`, by a file extension, or by `Accept`."""

from collections.abc import Sequence
from functools import lru_cache

from werkzeug.http import parse_accept_header

from facade.model.errors import BadRequest, NotAcceptable, NotFound, quoted
from facade.model.formats import Format, bare_type


def negotiate(
    offered: tuple[Format, ...], name: str | None, extension: str | None, accept: str
) -> tuple[Format, ...]:
    """The formats that suit the client best and equally, in our own order of preference."""
    keys = ", ".join(dict.fromkeys(format.key for format in offered))
    if extension is not None and not _named(offered, extension):
        raise NotFound(f"There is no {quoted(extension)} form of this; it comes as {keys}.")
    if chosen := name or extension:
        if found := _named(offered, chosen):
            return found
        raise BadRequest(f"f cannot be {quoted(chosen)} here; choose from {keys}.", locator="f")
    if found := _accepted(offered, accept[:1000]):
        return found
    types = ", ".join(format.media_type for format in offered)
    raise NotAcceptable(f"Nothing in the Accept header is offered here; ask for one of {types}.")


def is_browser_page(accept: str) -> bool:
    """Whether a person opened the URL. Java's default `Accept` starts with text/html too."""
    return accept.startswith("text/html") and ("xhtml" in accept or "image/" not in accept)


def _named(offered: Sequence[Format], name: str) -> tuple[Format, ...]:
    named = [format for format in offered if format.is_named(name)]
    exact = [f for f in named if bare_type(name) in (f.key, bare_type(f.media_type))]
    return tuple(exact or named)[:1]


@lru_cache(maxsize=1024)
def _accepted(offered: tuple[Format, ...], accept: str) -> tuple[Format, ...]:
    wishes: dict[str, float] = {}
    for media_type, quality in parse_accept_header(accept):
        wishes.setdefault(bare_type(media_type), quality)
    if not wishes:
        return offered
    qualities = [_quality(format, wishes) for format in offered]
    best = tuple(f for f, q in zip(offered, qualities, strict=True) if q == max(qualities) > 0)
    return (Format.HTML,) if Format.HTML in best and is_browser_page(accept) else best


def _quality(format: Format, wishes: dict[str, float]) -> float:
    own = bare_type(format.media_type)
    if own in wishes:
        return wishes[own]
    if others := [wishes[name] for name in format.names if name in wishes]:
        return max(others) * 0.999  # A format asked for by its own type goes first.
    return wishes.get(f"{own.partition('/')[0]}/*", wishes.get("*/*", wishes.get("*", 0)))
