"""The answer to one mounted request: the upstream's Capabilities, the cache, or the relay."""

from __future__ import annotations

import hashlib
from dataclasses import replace
from functools import cached_property

from flask import Response

from facade.migration.successor import Successor, successor_of
from facade.migration.successor_mounted import nearest_successor
from facade.model.errors import (
    BadRequest,
    FacadeError,
    LoginRefused,
    MethodNotAllowed,
    NotFound,
    RequestRefused,
    TileOutOfRange,
    UpstreamError,
    UpstreamUnavailable,
)
from facade.model.payload import Payload
from facade.model.xml import root_name
from facade.protocols.choices import dimension_parameter
from facade.protocols.kvp import Kvp
from facade.protocols.names import UpstreamNames
from facade.protocols.ogcapi.site import TOKEN
from facade.protocols.operations import LegacyOperation
from facade.protocols.plain import as_plain
from facade.protocols.wms.requests import check_size, read_wms
from facade.protocols.wms.versions import WMS_111, WMS_130
from facade.protocols.wmts import soap
from facade.protocols.wmts.requests import read_wmts
from facade.relay import allow_list, documents, forward
from facade.relay.guard import admitted
from facade.relay.links import Links
from facade.relay.request import FILE
from facade.relay.tile_calls import tile_call
from facade.relay.visibility import visibility_in
from facade.upstream.call import Call, Reply
from facade.upstream.failures import failure
from facade.web.legacy_answers import in_envelope, note, payload_of
from facade.web.legacy_requests import is_soap
from facade.web.mount_requests import Arrival
from facade.web.visit import Visit

_READERS = {"WMS": read_wms, "WMTS": read_wmts}


class MountedVisit:
    def __init__(self, visit: Visit, arrival: Arrival) -> None:
        self.visit = visit
        self.mount = arrival.mount
        self.request = arrival.request
        self.is_restful = arrival.is_restful
        self.names = UpstreamNames(visit.catalog, self.mount.settings.id)
        self.visibility = visibility_in(visit.catalog, self.mount.settings)

    def answer(self) -> Response:
        if self.visit.request.method not in ("GET", "HEAD", "POST"):
            raise MethodNotAllowed("This service is read-only; ask with GET or POST.")
        if not self.mount.services:
            raise UpstreamUnavailable(
                f"Upstream {self.mount.settings.id} has not answered yet; try again shortly."
            )
        if self.request.operation == FILE:
            return self._file()
        try:
            self.request, layers = admitted(
                self.request, self.mount, self.visibility, self._dimension_names()
            )
        except FacadeError:
            note(self.visit, Successor())
            raise
        if self.request.operation in allow_list.LISTINGS:
            note(self.visit, Successor())
            return self._listing()
        return self._data(layers)

    def _data(self, layers: list[str]) -> Response:
        request = self.request
        kvp, operation, refusal = Kvp((*request.params, ("SERVICE", request.protocol))), None, None
        if request.protocol in _READERS and request.document is None:
            try:
                operation = _READERS[request.protocol](kvp, self.names)
            except FacadeError as error:
                refusal = error  # The upstream may know more than its Capabilities say.
                self.request = replace(request, is_malformed=isinstance(error, BadRequest))
        read = self.visibility.collections(request.protocol, layers)
        note(
            self.visit,
            successor_of(operation) if operation else nearest_successor(request, read, self.names),
        )
        if not request.has_login and (plain := as_plain(operation, kvp)):
            try:
                return self._send(payload_of(plain, self.visit.context))
            except LoginRefused:
                if self.mount.has_login:
                    raise  # Otherwise the upstream's challenge is meant for the client.
            except RequestRefused:
                pass  # The client gets the upstream's own report, by the relay.
        return self._relayed(self._exchange(self._call(kvp, operation, refusal)))

    def _call(self, kvp: Kvp, operation: LegacyOperation | None, refusal: Exception | None) -> Call:
        check_size(kvp, self.names)
        by_parameters = forward.takes_parameters(self.request.protocol, self.mount)
        if refusal and (
            self.is_restful or not by_parameters or isinstance(refusal, TileOutOfRange)
        ):
            raise refusal
        if by_parameters or operation is None:
            return forward.call_for(self.request, self.mount)
        call = tile_call(operation.layers[0], self.request)
        extra = tuple(pair for pair in self.request.params if pair[0].upper() in kvp.unread)
        return replace(call, params=call.params + extra)

    def _listing(self) -> Response:
        """The stored Capabilities where they are the ones asked for, or the upstream is down."""
        request = self.request
        service = self.mount.service(request.protocol)
        stored = service if request.operation in allow_list.CAPABILITIES else None
        stored = None if request.has_login else stored
        if stored and documents.is_asked_for(stored, request):
            return self._published(stored.document, stored.version)
        try:
            reply = self._exchange(forward.call_for(request, self.mount))
        except UpstreamError:
            if stored is None:
                raise
            response = self._published(stored.document, stored.version)
            response.headers["X-Cache"] = "STALE"
            return response
        if reply.status >= 400 or request.operation == "getschemaextension":
            return self._relayed(reply)
        if not documents.is_listing(reply.body):
            raise failure(reply, "Capabilities")
        return self._published(reply.body, request.param("version"))

    def _published(self, document: bytes, version: str) -> Response:
        protocol, in_soap = self.request.protocol, is_soap(self.visit)
        media_type = WMS_130.capabilities_type if protocol == "WMS" else "application/xml"
        if root_name(document) == "WMT_MS_Capabilities" and version != "1.0.0":
            media_type = WMS_111.capabilities_type

        def build() -> bytes:
            body = documents.published(document, self.visibility, self._links)
            return soap.document_envelope(body) if in_soap else body

        media_type = soap.SOAP_TYPE if in_soap else media_type
        if self.request.has_login:
            return self.visit.send(Payload(build(), media_type))
        key = "mount", self.mount.settings.id, self.mount.path, hashlib.sha256(document).digest()
        return self.visit.cached(key, media_type, build)

    def _file(self) -> Response:
        url = documents.advertised_file(self.visit.request.path, self.mount, self.visibility)
        if url is None:
            raise NotFound(
                "There is no such resource; the Capabilities have the URLs.", code=FacadeError.code
            )
        return self._relayed(self._exchange(Call(url)))

    def _exchange(self, call: Call) -> Reply:
        context = self.visit.context
        client = context.fetcher.client(self.mount.settings.id)
        return forward.exchange(call, self.request, self.mount, client, context.deadline)

    def _relayed(self, reply: Reply) -> Response:
        if reply.status < 300 and documents.is_listing(reply.body):
            return self._published(reply.body, "")
        relayed = forward.for_client(reply, self._links)
        if reply.status >= 400:
            headers = (*relayed.headers, ("Cache-Control", "no-store"))
            return Response(relayed.body, reply.status, headers, content_type=relayed.media_type)
        response = self._send(Payload(relayed.body, relayed.media_type))
        response.headers.extend(relayed.headers)
        if not relayed.body:
            response.status_code = reply.status
        return response

    def _send(self, made: Payload) -> Response:
        if is_soap(self.visit):
            made = in_envelope(made, is_tile=self.request.operation == "gettile")
        return self.visit.send(made)

    def _dimension_names(self) -> set[str]:
        """A WMTS takes each dimension under its bare name."""
        is_wmts = self.request.protocol == "WMTS"
        layer = self.names.collection("WMTS", self.request.param("layer")) if is_wmts else None
        return {dimension_parameter(d).lower() for d in layer.dimensions} if layer else set()

    @cached_property
    def _links(self) -> Links:
        site = self.visit.site
        added = (*self.request.keys, *([(TOKEN, site.token)] if site.token else ()))
        redact = self.visit.runtime.fetcher.client(self.mount.settings.id).redact
        advertised = documents.advertised_addresses(self.mount)
        return Links(self.mount, site.base, added, redact, advertised)
