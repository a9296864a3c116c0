"""One client request, whatever its protocol."""

import time
from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import TypeVar

from flask import Request, Response

from facade.catalog.catalog import Catalog
from facade.engine.context import Context
from facade.model.feature_requests import VectorTileRequest
from facade.model.payload import Payload
from facade.model.requests import TileRequest
from facade.protocols.ogcapi.site import Site
from facade.web import headers
from facade.web.access import query_token
from facade.web.address import base_url
from facade.web.documents import Document, as_sent, is_compressible
from facade.web.handover import HANDOVER, Handover
from facade.web.runtime import WebRuntime

_Tile = TypeVar("_Tile", TileRequest, VectorTileRequest)

_DOCUMENT_SECONDS = 60


class Visit:
    """A route notes what it learns in `protocol`, `collections` (ids) and `successor` (a URL).

    They go into the metrics and the usage counts, also if the route then fails.
    """

    def __init__(self, runtime: WebRuntime, request: Request, protocol: str) -> None:
        self.runtime = runtime
        self.request = request
        self.protocol = protocol
        self.collections: tuple[str, ...] = ()
        self.successor: str | None = None
        self._handover: Handover | None = request.environ.get(HANDOVER)
        self.id = self._handover.id if self._handover else headers.request_id(request.environ)
        self.started = self._handover.started if self._handover else time.perf_counter()

    @cached_property
    def catalog(self) -> Catalog:
        """The part of the catalog that this client may see."""
        return self.runtime.gate.admit(self.runtime.catalog, self.request.environ)

    @cached_property
    def site(self) -> Site:
        environ = self.request.environ
        token = query_token(environ) if self.is_private else None
        base = base_url(environ, self.catalog.settings)
        return Site(self.catalog, base, self.runtime.parts, token)

    @cached_property
    def context(self) -> Context:
        return self.runtime.context(self.catalog, self.id, self.request.headers.get("Via", ""))

    @property
    def is_private(self) -> bool:
        return bool(self.runtime.catalog.settings.access.tokens)

    def send(self, payload: Payload, extra: Mapping[str, str] | None = None) -> Response:
        """Answer with what the engine made; 204 if it is empty."""
        if self._handover:
            self._handover.sent = self, payload
        response = self._answer(
            Document(payload.body), payload.media_type, payload.etag, payload.expires
        )
        response.headers["X-Cache"] = payload.cache.value
        response.headers.update(extra or {})
        return response

    def send_tile(
        self,
        make: Callable[[_Tile, Context], Payload],
        request: _Tile,
        extra: Mapping[str, str] | None = None,
    ) -> Response:
        """As `send`, and lets the fast path `make` the tiles beside this one."""
        made = None
        if handover := self._handover:
            made = handover.made
            handover.make = lambda at, context: make(replace(request, address=at), context)
        if isinstance(made, Exception):
            raise made
        return self.send(made or make(request, self.context), extra)

    def cached(self, key: Hashable, media_type: str, build: Callable[[], bytes]) -> Response:
        """Answer with a document that depends only on `key`, the catalog and our address."""
        site = self.site
        whole_key = (site.catalog.revision, site.base, site.token, media_type, key)
        document = self.runtime.documents.get(whole_key, build)
        return self._answer(document, media_type, None, time.time() + _DOCUMENT_SECONDS + 0.5)

    def fresh(self, body: bytes, media_type: str) -> Response:
        """Answer with a document made for this request, which clients must ask for again."""
        return self._answer(Document(body), media_type, None, time.time())

    def _answer(
        self, document: Document, media_type: str, etag: str | None, expires: float | None
    ) -> Response:
        compressible = is_compressible(document.body, media_type)
        status, own, body = as_sent(document, etag, compressible, self.request.environ)
        own.append(("Cache-Control", headers.cache_control(expires, self.is_private)))
        if compressible:
            own.append(("Vary", "Accept-Encoding"))
        return Response(body, status, own, content_type=media_type)
