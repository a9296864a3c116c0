"""What of a mounted request may reach the upstream."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import replace

from lxml import etree

from facade.catalog.selection import matches
from facade.model.errors import BadRequest, Forbidden, MissingParameter, NotSupported, quoted
from facade.relay import allow_list
from facade.relay.mentions import Mentions, mentions_in
from facade.relay.mounts import Mount
from facade.relay.request import Mounted
from facade.relay.visibility import Visibility

_SHOWN_BY_THE_BODY = ("service", "request", "version", "typename", "typenames", "layers")


def admitted(
    request: Mounted, mount: Mount, visibility: Visibility, dimensions: Collection[str] = ()
) -> tuple[Mounted, list[str]]:
    """The request as it may be passed on, and the layer names in it.

    Every copy of a repeated parameter is checked, and only the last is kept, so the upstream
    cannot read the request in another way than we did. Unknown parameters are left out.
    `dimensions` are further lower-case names to keep.
    """
    named = (value.lower() for name, value in request.params if name.lower() == "request")
    for operation in dict.fromkeys((request.operation, *filter(None, named))):
        _check_operation(request.protocol, operation, mount, visibility)
    request = replace(request, params=tuple(_passed(request, mount, dimensions)))
    mentions, params = mentions_in(request)
    if mentions.fetches and not allow_list.is_passed("sld", mount.settings.relay):
        raise Forbidden(
            f"{quoted(mentions.fetches[0])} would make the server fetch a URL or open a file; "
            "leave it out. An operator can allow that with SLD in `relay.params`."
        )
    last = {name.lower(): (name, value) for name, value in params}
    if request.document is not None:
        last = {key: pair for key, pair in last.items() if key not in _SHOWN_BY_THE_BODY}
    request = replace(request, params=tuple(last.values()))
    if not visibility.is_open:
        _check_layers(request.protocol, mentions, visibility)
        if request.operation not in allow_list.LISTINGS:
            # An empty copy of a parameter may have replaced the one that named the layers.
            has_layers = mentions.names and mentions_in(request)[0].names
            request = request if has_layers else _with_visible_types(request, visibility)
    return request, mentions.names


def _check_operation(protocol: str, operation: str, mount: Mount, visibility: Visibility) -> None:
    if not operation:
        raise MissingParameter("The parameter REQUEST is missing or empty.", locator="Request")
    if not allow_list.is_allowed(protocol, operation, mount.settings.relay):
        if operation in allow_list.WRITES:
            raise Forbidden(
                f"This service is read-only, and {quoted(operation)} is a write.",
                locator="Request",
                code=NotSupported.code,
            )
        raise BadRequest(
            f"{quoted(operation)} of {quoted(protocol)} is not passed on to the server; "
            "an operator can list it in `relay.requests`.",
            locator="Request",
            code=NotSupported.code,
        )
    if protocol not in allow_list.READS and not visibility.is_open:
        raise Forbidden(f"{quoted(protocol)} is not passed on, because some layers are hidden.")


def _passed(
    request: Mounted, mount: Mount, dimensions: Collection[str]
) -> Iterator[tuple[str, str]]:
    settings = mount.settings.relay
    for name, value in request.params:
        key = name.lower()
        if (key, value) in mount.own_params:
            continue
        if value and allow_list.is_refused(key, settings):
            raise Forbidden(
                f"The parameter {quoted(name)} would make the server fetch a URL or open a file; "
                "leave it out. An operator can list it in `relay.params`.",
                locator=name[:80],
                code=BadRequest.code,
            )
        if key in mount.own_names and not matches(settings.params, key):
            continue  # The config may fix a filter, which no client is to lift.
        if key in dimensions or allow_list.is_passed(key, settings):
            yield name, value


def _check_layers(protocol: str, mentions: Mentions, visibility: Visibility) -> None:
    if mentions.indirections:
        raise Forbidden(
            f"The request has {mentions.indirections[0]}, which could read any layer; "
            "name the layers themselves."
        )
    implied = [(id.rpartition(".")[0], None) for id in mentions.typed_ids]
    unknown = [n for n, uri in mentions.layers + implied if not visibility.allows(protocol, n, uri)]
    for id in mentions.ids + mentions.typed_ids:
        unknown += filter(visibility.is_hidden, _beginnings(id))
    if unknown:
        # Whether it is hidden or does not exist, the answer is the same.
        raise BadRequest(
            f"There is no layer {quoted(unknown[0])}; the Capabilities list them.",
            locator=_layer_parameter(protocol),
            code="LayerNotDefined" if protocol == "WMS" else BadRequest.code,
        )


def _layer_parameter(protocol: str) -> str:
    return {"WMS": "LAYERS", "WFS": "typeNames"}.get(protocol, "Layer")


def _beginnings(id: str) -> Iterator[str]:
    """A feature's id is its type's name and a number; servers differ in which dot parts them."""
    return (id[:position] for position, letter in enumerate(id[:300]) if letter == ".")


def _with_visible_types(request: Mounted, visibility: Visibility) -> Mounted:
    """A request that names no layer may be taken to mean all of them."""
    if request.operation != "describefeaturetype" or not visibility.type_names:
        name = _layer_parameter(request.protocol)
        raise MissingParameter(f"The request names no layer; give {name}.", locator=name)
    if request.document is not None:
        tag = etree.QName(etree.QName(request.document).namespace, "TypeName")
        for name in visibility.type_names:
            etree.SubElement(request.document, tag).text = name
        return request
    listed = ",".join(visibility.type_names)
    return replace(request, params=(*request.params, ("TYPENAME", listed), ("TYPENAMES", listed)))
