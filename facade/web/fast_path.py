"""Tiles, answered in front of Flask. Whatever is in doubt is left to the routes."""

from __future__ import annotations

import re
import threading
import time
from collections.abc import Callable, Iterable
from typing import Any
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from facade.cache.keys import Key
from facade.catalog.catalog import Catalog
from facade.engine.scope import Scope
from facade.migration.successor_headers import successor_headers
from facade.model.errors import FacadeError
from facade.model.payload import Payload
from facade.model.tiles import TileAddress
from facade.telemetry import logs
from facade.upstream.via import refuse_loop
from facade.web import headers
from facade.web.address import base_url
from facade.web.documents import as_sent
from facade.web.fast_path_levels import Level, Look, learn
from facade.web.handover import HANDOVER, Handover
from facade.web.records import Asked, record
from facade.web.runtime import WebRuntime

_TILE = re.compile(r"(.*)/([0-9]{1,10})/([0-9]{1,10})(\.\w{1,10}|)", re.ASCII)
_STATUS = {200: "200 OK", 204: "204 NO CONTENT", 304: "304 NOT MODIFIED"}
_MOST_LEVELS = 16384  # About 1.5 kB each.
_LONGEST_NAME = 1000

# The path up to the row, its extension, the query and `Accept`.
_Name = tuple[str, str, str, str]


class FastPath:
    """WSGI middleware. It keeps no tiles, so it follows purges and expiry as the routes do."""

    def __init__(self, runtime: WebRuntime, routes: WSGIApplication) -> None:
        self._runtime = runtime
        self._routes = routes
        self._lock = threading.Lock()
        self._catalog: Catalog | None = None
        self._levels: dict[tuple[_Name, Catalog], Level] = {}

    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        path = _TILE.fullmatch(environ.get("PATH_INFO", ""))
        if path is None or environ["REQUEST_METHOD"] not in ("GET", "HEAD"):
            return self._routes(environ, start_response)
        started, request_id = time.perf_counter(), headers.request_id(environ)
        name = path[1], path[4], environ.get("QUERY_STRING", ""), environ.get("HTTP_ACCEPT", "")
        row, col, runtime = int(path[2]), int(path[3]), self._runtime
        try:
            level = self._level(name, environ)
            successor = level.successor and _successor(level.successor, row, col, level, environ)
        except (KeyError, FacadeError):
            level = None
        tile: Payload | Exception | None = None
        served: list[tuple[Key, Payload]] = []
        if level and level.holds(row, col, environ):
            tile = runtime.fetcher.peek(level.keys.at(level.id, row, col))
            if not (look := level.look_of(tile)):
                tile = self._made(level, row, col, request_id, environ, served)
                look = level.look_of(tile)
            if look and isinstance(tile, Payload):
                status, said, body = _answer(tile, level, look, successor, request_id, environ)
                start_response(_STATUS[status], said)
                asked = Asked(request_id, started, level.protocol, level.collections, successor)
                record(runtime, environ, asked, status, tile.cache)
                return [body] if body and environ["REQUEST_METHOD"] == "GET" else []
        environ[HANDOVER] = handover = Handover(request_id, started, tile)
        start = self._learning(name, row, col, handover, served, start_response)
        try:
            with Scope(served=served).entered():
                return self._routes(environ, start)
        finally:
            del environ[HANDOVER]

    def _level(self, name: _Name, environ: WSGIEnvironment) -> Level:
        """Raises KeyError if it is not known, and a FacadeError if this client is refused."""
        catalog = self._runtime.catalog
        if catalog is not self._catalog:
            self._catalog, self._levels = catalog, {}
        if "HTTP_VIA" in environ:
            refuse_loop(environ["HTTP_VIA"], catalog.settings.upstreams)
        return self._levels[name, self._runtime.gate.admit(catalog, environ)]

    def _made(
        self,
        level: Level,
        row: int,
        col: int,
        request_id: str,
        environ: WSGIEnvironment,
        served: list[tuple[Key, Payload]],
    ) -> Payload | Exception | None:
        """The tile as its route would make it, if the route has said how."""
        if level.make is None:
            return None
        context = self._runtime.context(level.catalog, request_id, environ.get("HTTP_VIA", ""))
        outer_id = logs.request_id.set(request_id)
        try:
            with Scope(served=served).entered():
                return level.make(TileAddress(level.id, row, col), context)
        except Exception as error:
            return error
        finally:
            logs.request_id.reset(outer_id)

    def _learning(
        self,
        name: _Name,
        row: int,
        col: int,
        handover: Handover,
        served: list[tuple[Key, Payload]],
        start_response: StartResponse,
    ) -> StartResponse:
        """A `start_response` that learns from a route's answer how to give those beside it."""
        levels, began = self._levels, time.time()

        def start(
            status: str, said: list[tuple[str, str]], *rest: Any
        ) -> Callable[[bytes], object]:
            is_lesson = served and status[:3] in ("200", "204")
            if is_lesson and (level := learn(handover, row, col, *served[-1], said, began)):
                with self._lock:
                    place = name, level.catalog
                    levels[place] = level.joined(levels.get(place))
                    if len(levels) > _MOST_LEVELS:
                        del levels[next(iter(levels))]
            return start_response(status, said, *rest)

        return start if sum(map(len, name)) <= _LONGEST_NAME else start_response


def _successor(
    around: tuple[str, str], row: int, col: int, level: Level, environ: WSGIEnvironment
) -> str:
    return f"{base_url(environ, level.catalog.settings)}{around[0]}{row}/{col}{around[1]}"


def _answer(
    tile: Payload,
    level: Level,
    look: Look,
    successor: str | None,
    request_id: str,
    environ: WSGIEnvironment,
) -> tuple[int, list[tuple[str, str]], bytes]:
    settings = level.catalog.settings
    status, said, body = as_sent(tile.body, tile.etag, look.compressible, environ)
    said += look.unmodified if status == 304 else look.headers
    said += (
        ("Cache-Control", headers.cache_control(tile.expires, bool(settings.access.tokens))),
        ("X-Cache", str(tile.cache)),
        ("X-Request-Id", request_id),
    )
    if status == 200:
        said.append(("Content-Length", str(len(body))))
    if successor:
        said += successor_headers(settings.legacy, successor)
    return status, said, body
