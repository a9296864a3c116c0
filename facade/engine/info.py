"""Feature info: what the upstream's WMS or WMTS has at one pixel of any view."""

from __future__ import annotations

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from facade.engine.context import Context
from facade.engine.info_calls import Question, ask_wms, ask_wmts
from facade.model.collection import Collection
from facade.model.errors import BadRequest, UpstreamError, quoted
from facade.model.feature import Feature
from facade.model.payload import Payload
from facade.model.requests import InfoRequest, Layer
from facade.upstream.call import Reply
from facade.upstream.failures import require_success
from facade.upstream.info.answers import read_features
from facade.upstream.info.formats import readable_formats

_FORMATS_TRIED = 2
_DEEPEST = 100
_SCRUBBED_NAMESPACE = re.compile(r"""(xmlns(?::([\w.-]+))?=["'])\[upstream\]""")


class _Unusable(UpstreamError):
    """The upstream is up, and another format may fare better."""


def info_formats(collection: Collection) -> tuple[str, ...]:
    """The formats that `feature_info_as` can relay, in the upstream's spelling."""
    return tuple(dict.fromkeys((*_wms_formats(collection), *_wmts_formats(collection))))


def feature_info(request: InfoRequest, context: Context) -> list[Feature]:
    """Up to `limit` features of each layer in turn, in CRS84."""
    for layer in request.layers:
        _require_queryable(layer.collection)
    # One by one, since MapServer's GeoJSON cannot hold two layers.
    answers = context.fetcher.in_parallel(
        request.layers[0].collection.upstream,
        lambda layer: _features(layer, request, context),
        request.layers,
        context,
    )
    return [feature for answer in answers for feature in answer]


def feature_info_as(request: InfoRequest, info_format: str, context: Context) -> Payload:
    """The upstream's own answer, without its secrets and addresses; empty where it has no tile.

    Several layers must be of one WMS, since only that can put them in one document.
    """
    collections = [layer.collection for layer in request.layers]
    for collection in collections:
        _require_queryable(collection)
    first = collections[0]
    is_one_wms = all(_wms_formats(c) and c.upstream == first.upstream for c in collections)
    if is_one_wms and (spelling := _spelling(info_format, _wms_formats(first))):
        question = ask_wms(request.layers, request)
    elif len(collections) == 1 and (spelling := _spelling(info_format, _wmts_formats(first))):
        question = ask_wmts(request.layers[0], request)
    else:
        offered = ", ".join(info_formats(first))
        advice = f"it has {offered}" if len(collections) == 1 else "query one layer at a time"
        raise BadRequest(
            f"The upstream cannot answer this query as {quoted(info_format)}; {advice}.",
            locator="INFO_FORMAT",
            code="InvalidFormat",
        )
    if question is None:
        return Payload(b"", spelling)
    scrub = context.fetcher.client(first.upstream).scrub

    def check(reply: Reply) -> Payload:
        text = _succeeded(reply, spelling).body.decode(errors="surrogateescape")
        # Parsers refuse a namespace that is no URI.
        text = _SCRUBBED_NAMESPACE.sub(r"\1urn:upstream:\2", scrub(text))
        return Payload(text.encode(errors="surrogateescape"), _media_type(reply, spelling))

    call = question.call(spelling)
    key = context.fetcher.keys.entry(request.layers, "relayed info", call)
    return context.fetcher.fetch(key, first.upstream, call, check, context)


def _features(layer: Layer, request: InfoRequest, context: Context) -> list[Feature]:
    collection = layer.collection
    wms = collection.wms
    json_last = bool(wms and collection.members and not wms.endpoint.json_info_for_groups)
    if formats := readable_formats(_wms_formats(collection), json_last=json_last):
        question = ask_wms([layer], request)
    elif formats := readable_formats(_wmts_formats(collection)):
        question = ask_wmts(layer, request)
    else:
        raise BadRequest(
            f"The upstream has the feature info of {collection.id} in no format that holds "
            "features.",
            code="LayerNotQueryable",
        )
    if question is None:
        return []
    *first_choices, last_choice = formats[:_FORMATS_TRIED]
    for format in first_choices:
        try:
            return _answer(layer, question, format, context)[: request.limit]
        except _Unusable:
            continue
    return _answer(layer, question, last_choice, context)[: request.limit]


def _answer(layer: Layer, question: Question, format: str, context: Context) -> list[Feature]:
    fetcher, upstream = context.fetcher, layer.collection.upstream
    read: dict[bytes, list[Feature]] = {}

    def features_of(body: bytes) -> list[Feature]:
        if body not in read:
            read[body] = read_features(body, question.spot, context.catalog.mappings)
        return read[body]

    def check(reply: Reply) -> Payload:
        try:
            body = _in_utf8(_succeeded(reply, format))
            features_of(body)
        except UpstreamError as error:
            raise _Unusable(reply.scrub(error.message)) from None
        return Payload(body, "application/octet-stream")

    call = question.call(format)
    payload = fetcher.fetch(
        fetcher.keys.entry([layer], "info", call), upstream, call, check, context
    )
    scrub = fetcher.client(upstream).scrub
    return [
        replace(feature, properties=_scrubbed(feature.properties, scrub))
        for feature in features_of(payload.body)
    ]


def _succeeded(reply: Reply, format: str) -> Reply:
    return require_success(reply, "feature info", allow_html=format == "MIME" or "html" in format)


def _charset(reply: Reply) -> str | None:
    match = re.search(r"charset=\"?([\w-]{1,20})", reply.headers.get("content-type", ""), re.I)
    return match[1] if match else None


def _in_utf8(reply: Reply) -> bytes:
    """Only the header tells the encoding of text, and the cache does not keep headers."""
    try:
        reply.body.decode()
    except UnicodeDecodeError:
        if (charset := _charset(reply)) and not reply.body.startswith(b"<?xml"):
            with suppress(LookupError, ValueError):
                return reply.body.decode(charset).encode()
    return reply.body


def _media_type(reply: Reply, format: str) -> str:
    """What was asked for, so that no answer can turn itself into a web page."""
    media_type = format if re.fullmatch(r"[\w.+-]+/[ -~]+", format, re.ASCII) else "text/plain"
    charset = _charset(reply)
    return f"{media_type}; charset={charset}" if charset else media_type


def _scrubbed(value: Any, scrub: Callable[[str], str], depth: int = 0) -> Any:
    if isinstance(value, str):
        return scrub(value)
    if depth > _DEEPEST:
        raise UpstreamError(f"The upstream's feature info is nested more than {_DEEPEST} deep.")
    if isinstance(value, dict):
        return {scrub(name): _scrubbed(inner, scrub, depth + 1) for name, inner in value.items()}
    if isinstance(value, list):
        return [_scrubbed(inner, scrub, depth + 1) for inner in value]
    return value


def _spelling(asked: str, offered: tuple[str, ...]) -> str | None:
    def plain(name: str) -> str:
        return re.sub(r"[\s+]", "", name.lower())  # An unescaped + arrives as a space.

    return next((name for name in offered if plain(name) == plain(asked)), None)


def _wms_formats(collection: Collection) -> tuple[str, ...]:
    wms = collection.wms
    return wms.endpoint.info_formats if wms and wms.queryable else ()


def _wmts_formats(collection: Collection) -> tuple[str, ...]:
    return collection.wmts.info_formats if collection.wmts else ()


def _require_queryable(collection: Collection) -> None:
    if not collection.is_queryable:
        raise BadRequest(
            f"{collection.id} is not queryable: its upstream has no feature info for it.",
            locator="QUERY_LAYERS",
            code="LayerNotQueryable",
        )
