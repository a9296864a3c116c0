"""Which of the links in a Capabilities document may be shown to clients."""

import re
from collections.abc import Iterable
from functools import lru_cache
from ipaddress import ip_address
from urllib.parse import unquote

from facade.upstream.reading import Reading
from facade.upstream.urls import is_secret_name, split_url

_PRIVATE_NAME = re.compile(r"[^.]*|.*\.(localhost|local|localdomain|internal|intra|intranet|lan)")
_SHORTEST_SECRET = 4


def public_link(
    advertised: str, reading: Reading, service_urls: Iterable[str] = (), *, keep: bool = False
) -> str | None:
    """The link, unless it is no web address, holds a key, or shows a private or upstream host.

    `service_urls` are the addresses that the document advertises for its operations. With `keep`,
    the operator does not mind its hosts being seen.
    """
    link = advertised.strip()
    url = split_url(link)
    if url.origin is None or re.search(r"[\x00-\x1f\x7f]|^[^/]*//[^/?#]*@", link):
        return None
    settings = reading.settings
    own = [_telltales(address) for address in (reading.url, *settings.addresses, *service_urls)]
    secrets = [secret.get_secret_value() for secret in settings.params.values()]
    secrets += (key for _, keys in own for key in keys)
    secret_names = {name.lower() for name in (*settings.params, *settings.param_files)}
    readable = unquote(link)
    if any(len(secret) >= _SHORTEST_SECRET and secret in readable for secret in secrets) or any(
        name.lower() in secret_names or is_secret_name(name.lower()) for name, _ in url.params
    ):
        return None
    # A catalogue's link can carry the upstream's address in its query.
    named = {url.origin.host, *re.findall(r"//([\w.-]+)", readable.lower())}
    is_revealing = any(host in named for host, _ in own)
    if not keep and (is_revealing or _is_private(url.origin.host)):
        return None
    return link.replace(" ", "%20")


@lru_cache(maxsize=64)
def _telltales(address: str) -> tuple[str | None, tuple[str, ...]]:
    """Its host, and the keys in its query."""
    url = split_url(address)
    keys = tuple(value for name, value in url.params if is_secret_name(name.lower()))
    return url.origin.host if url.origin else None, keys


@lru_cache(maxsize=256)
def _is_private(host: str) -> bool:
    try:
        return not ip_address(host).is_global
    except ValueError:
        return _PRIVATE_NAME.fullmatch(host) is not None
