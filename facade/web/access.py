"""Client tokens, and the part of the catalog that each opens."""

import hmac
import threading
from collections.abc import Mapping
from typing import Any
from urllib.parse import parse_qsl

from cachetools import LRUCache
from pydantic import SecretStr
from werkzeug.datastructures import Authorization

from facade.catalog.catalog import Catalog
from facade.catalog.selection import matches, restricted
from facade.model.errors import Unauthorized
from facade.protocols.ogcapi.site import TOKEN

_HOW = f"send it as `Authorization: Bearer`, as the password of a login, or as {TOKEN}="


def query_token(environ: Mapping[str, Any]) -> str | None:
    query = environ.get("QUERY_STRING", "")
    if TOKEN not in query.lower():
        return None
    # WMS clients may change the letter case of every parameter name.
    return next((value for name, value in parse_qsl(query) if name.lower() == TOKEN), None)


def header_token(environ: Mapping[str, Any]) -> str | None:
    """A bearer token, or a Basic password: the only login that many clients have."""
    login = Authorization.from_header(environ.get("HTTP_AUTHORIZATION"))
    return (login.token or login.get("password")) if login else None


def is_secret(token: str | None, secret: SecretStr) -> bool:
    return bool(token) and hmac.compare_digest(
        (token or "").encode(errors="replace"), secret.get_secret_value().encode()
    )


class Gate:
    def __init__(self) -> None:
        self._parts: LRUCache[tuple[str, tuple[str, ...]], Catalog] = LRUCache(64)
        self._lock = threading.Lock()

    def admit(self, catalog: Catalog, environ: Mapping[str, Any]) -> Catalog:
        """What this client may see. Raises Unauthorized for a wrong token, or if nothing."""
        access = catalog.settings.access
        if not access.tokens:
            return catalog
        token = query_token(environ) or header_token(environ)
        own = [entry for entry in access.tokens if is_secret(token, entry.token)]
        # A Basic login that is no token may be the upstream's own, which a mount passes on.
        is_login = environ.get("HTTP_AUTHORIZATION", "").lower().startswith("basic ")
        if token and not own and not is_login:
            raise Unauthorized(f"This token is not known; get a valid one and {_HOW}.")
        opened = (*access.public, *(pattern for entry in own for pattern in entry.collections))
        with self._lock:
            part = self._parts.get((catalog.revision, opened))
            if part is None:
                guarded = tuple(p for entry in access.tokens for p in entry.collections)
                part = self._parts[catalog.revision, opened] = restricted(
                    catalog, lambda id: matches(opened, id) or not matches(guarded, id)
                )
        if not own and not part.collections:
            raise Unauthorized(f"This service needs a token; {_HOW}.")
        return part
