"""How our requests name us, so that one that comes back to us is recognised."""

import hashlib
from collections.abc import Iterable

from facade import __version__
from facade.config.upstream import UpstreamSettings
from facade.model.errors import LoopDetected
from facade.upstream.urls import split_url

USER_AGENT = f"ogcapi-facade/{__version__}"


def pseudonym(settings: UpstreamSettings) -> str:
    """Our name in `Via` (RFC 9110, 7.6.3): a digest of where this upstream's requests are sent.

    Every worker and replica has the same one with nothing shared. A second façade behind this one
    sends its requests elsewhere, or they would never arrive, and so has another.
    """
    places = [str(split_url(url)._replace(query="")) for url in settings.addresses]
    route = repr((settings.id, places, settings.connect_to))
    return f"facade-{hashlib.sha256(route.encode()).hexdigest()[:12]}"


def refuse_loop(via: str | None, upstreams: Iterable[UpstreamSettings]) -> None:
    """Raise `LoopDetected` if a request with this `Via` header is one of our own."""
    if via and "facade-" in via:
        for settings in upstreams:
            if pseudonym(settings) in via:
                raise LoopDetected(
                    f"The address of upstream {settings.id} leads back to this façade; "
                    "give the old server's own address as `connect_to`."
                )
