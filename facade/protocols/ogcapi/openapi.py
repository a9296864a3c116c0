"""The OpenAPI 3.0 document, made from the operations' declarations."""

import re
from collections.abc import Iterable
from itertools import chain
from typing import Any

from facade import __version__
from facade.model.formats import Format
from facade.protocols.ogcapi import problems
from facade.protocols.ogcapi.declarations import Json, Operation, Parameter
from facade.protocols.ogcapi.query import FORMAT
from facade.protocols.ogcapi.site import TOKEN, Site

_MOST_LISTED = 200  # Past this many, ids are left to the resources that list them.
_ERRORS = {
    400: "A parameter is unknown, or its value cannot be used.",
    404: "There is no such resource.",
    406: "None of the media types in Accept is offered.",
    413: "The request is past a stated limit.",
    502: "The upstream server failed.",
    503: "The upstream server is overloaded or down.",
    504: "The upstream server did not answer in time.",
}
_VARIABLES: dict[str, tuple[str, Json]] = {
    "collectionId": ("Id of a collection.", {}),
    "styleId": ("Id of one of the collection's styles.", {}),
    "tileMatrixSetId": ("Id of a tile matrix set.", {}),
    "tileMatrix": ("Id of a level of the tile matrix set.", {}),
    "tileRow": ("Row of the tile, from the top.", {"type": "integer", "minimum": 0}),
    "tileCol": ("Column of the tile, from the left.", {"type": "integer", "minimum": 0}),
    "featureId": ("Id of a feature.", {}),
    "dggrsId": ("Id of a discrete global grid reference system.", {}),
    "zoneId": ("Id of a zone.", {}),
}
_TEXT = {"type": "string"}
_PROBLEM = {
    "type": "object",
    "required": ["type", "code"],
    "properties": {
        "status": {"type": "integer"},
        **dict.fromkeys(("type", "title", "detail", "code", "description", "requestId"), _TEXT),
    },
}


def openapi(site: Site) -> Json:
    catalog = site.catalog
    errors = _ERRORS | ({401: "A token is needed."} if catalog.settings.access.tokens else {})
    operations = [operation for part in site.parts for operation in part.operations]
    document: Json = {
        "openapi": "3.0.3",
        "info": {
            "title": catalog.title,
            "description": catalog.description,
            "version": __version__,
        },
        "servers": [{"url": site.base}],
        "tags": [{"name": tag} for tag in dict.fromkeys(o.tag for o in operations)],
        "paths": {
            path: {"get": _operation(site, operation, path, id, errors)}
            for operation in operations
            for _, path, id in operation.places()
        },
        "components": {
            "schemas": {"problem": _PROBLEM},
            "responses": {f"Error{status}": _error(text) for status, text in errors.items()},
        },
    }
    services = chain.from_iterable(catalog.services.values())
    if keywords := dict.fromkeys(word for service in services for word in service.keywords):
        document["info"]["x-keywords"] = list(keywords)
    if catalog.settings.access.tokens:
        document["security"] = [{"bearer": []}, {"query": []}, {}]
        document["components"]["securitySchemes"] = {
            "bearer": {"type": "http", "scheme": "bearer"},
            "query": {"type": "apiKey", "in": "query", "name": TOKEN},
        }
    for part in site.parts:
        part.extend_api(site, document)
    return document


def _operation(site: Site, operation: Operation, path: str, id: str, errors: Iterable[int]) -> Json:
    success: Json = {
        "description": operation.summary,
        "content": {format.media_type: {"schema": _body(format)} for format in operation.formats},
    }
    if operation.headers:
        success["headers"] = {
            name: {"description": text, "schema": _TEXT} for name, text in operation.headers.items()
        }
    return {
        "operationId": id,
        "summary": operation.summary,
        "tags": [operation.tag],
        "parameters": [
            *(_variable(site, name) for name in re.findall(r"\{(\w+)\}", path)),
            *map(describe_parameter, (*operation.parameters, _format_parameter(operation))),
        ],
        "responses": {
            "200": success,
            "304": {"description": "The client's copy still holds."},
            **{str(status): {"description": text} for status, text in operation.responses.items()},
            **{str(n): {"$ref": f"#/components/responses/Error{n}"} for n in errors},
        },
    }


def describe_parameter(parameter: Parameter[Any]) -> Json:
    return {
        "name": parameter.name,
        "in": "query",
        "description": parameter.description,
        "required": parameter.required,
        "style": "form",
        "explode": False,
        "schema": dict(parameter.schema),
    }


def _format_parameter(operation: Operation) -> Parameter[str]:
    keys = list(dict.fromkeys(format.key for format in operation.formats))
    description = "The format, by name or media type; it takes the place of the Accept header."
    return Parameter(FORMAT, description, {**_TEXT, "enum": keys}, str)


def _variable(site: Site, name: str) -> Json:
    description, schema = _VARIABLES[name]
    known = {"collectionId": site.catalog.collections, "tileMatrixSetId": site.catalog.matrix_sets}
    ids = known.get(name, ())
    listed = {"enum": list(ids)} if 0 < len(ids) <= _MOST_LISTED else {}
    return {
        "name": name,
        "in": "path",
        "description": description,
        "required": True,
        "schema": {**_TEXT, **schema, **listed},
    }


def _body(format: Format) -> Json:
    if format.media_type.partition(";")[0].endswith(("/json", "+json")):
        return {"type": "object"}
    is_text = format in (Format.HTML, Format.XML, Format.SVG)
    return dict(_TEXT) if is_text else {**_TEXT, "format": "binary"}


def _error(description: str) -> Json:
    return {
        "description": description,
        "content": {
            problems.MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/problem"}},
            Format.HTML.media_type: {"schema": _TEXT},
        },
    }
