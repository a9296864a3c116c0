"""A request to an upstream, and its answer, as plain data."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from facade.model.formats import bare_type

Pairs = tuple[tuple[str, str], ...]


@dataclass(frozen=True, slots=True)
class Call:
    """Holds no configured secret, so it can be hashed into a cache key; the client adds those.

    `params` are not yet percent-encoded, and replace those of the same name in `url`.
    `own_params` are a client's keys: they replace the configured ones, and go only where those do.
    """

    url: str
    params: Pairs = ()
    method: str = "GET"
    body: bytes | None = None
    headers: Pairs = ()
    own_params: Pairs = ()


@dataclass(frozen=True, slots=True)
class Reply:
    """A whole, decompressed answer. Header names are in lower case.

    `url` is where it came from after redirects, without secrets; it is not for clients' eyes.
    `upstream` is the id of its sender, and `scrub` makes text from it fit for a message.
    """

    status: int
    headers: Mapping[str, str]
    body: bytes = field(repr=False)
    url: str
    upstream: str = ""
    scrub: Callable[[str], str] = field(default=str, repr=False, compare=False)

    @property
    def media_type(self) -> str:
        """What the upstream labelled it as, in lower case and without parameters."""
        return bare_type(self.headers.get("content-type", ""))
