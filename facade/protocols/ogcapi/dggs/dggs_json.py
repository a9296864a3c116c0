"""DGGS-JSON, and the same document in Universal Binary JSON."""

import math
import struct
from collections.abc import Mapping

import numpy as np
import orjson

from facade.engine.zone_values import Axis, Depth, Field
from facade.protocols.ogcapi.declarations import Json
from facade.protocols.ogcapi.dggs.answer import Answer, with_nans
from facade.raster.image import Cells

_SCHEMA = "https://schemas.opengis.net/ogcapi/dggs/1.0/core/schemas/dggs-json/dggs-json.json"
# Readers take an array of UBJSON's unsigned bytes for binary data, so the least is 16 bits.
_MARKERS = {b"I": ">i2", b"l": ">i4", b"L": ">i8", b"d": ">f4", b"D": ">f8"}


def as_json(answer: Answer) -> bytes:
    return orjson.dumps(_document(answer), option=orjson.OPT_SERIALIZE_NUMPY)


def as_ubjson(answer: Answer) -> bytes:
    return _binary(_document(answer))


def describe_color(field: Field) -> str:
    if field.color == "alpha":
        return "The opacity of the layer's picture, from 0 (nothing is drawn) to 255."
    return f"The {field.color} of the layer's picture, from 0 to 255; not a measurement."


def _document(answer: Answer) -> Json:
    axes, fields = answer.request.axes, answer.depths[0].fields
    return {
        "$schema": _SCHEMA,
        **answer.identity,
        "depths": [depth.depth for depth in answer.depths],
        "schema": {
            "type": "object",
            "properties": {f.name: _field_schema(f, at + 1) for at, f in enumerate(fields)},
        },
        **({"dimensions": [_dimension(axis) for axis in axes]} if axes else {}),
        "values": {
            field.name: [_packet(depth, depth.fields[at], answer) for depth in answer.depths]
            for at, field in enumerate(fields)
        },
    }


def _field_schema(field: Field, place: int) -> Json:
    kind = "number" if field.values.dtype.kind == "f" else "integer"
    schema = {"type": kind, "title": field.title, "x-ogc-propertySeq": place}
    if field.color:
        schema |= {"description": describe_color(field), "minimum": 0, "maximum": 255}
    return schema


def _dimension(axis: Axis) -> Json:
    return {
        "name": axis.name,
        **({"unit": axis.unit} if axis.unit else {}),
        "interval": [axis.values[0], axis.values[-1]],
        "grid": {"cellsCount": len(axis.values), "coordinates": list(axis.values)},
    }


def _packet(depth: Depth, field: Field, answer: Answer) -> Json:
    shape: Json = {"count": field.values.size, "subZones": len(field.values)}
    if axes := answer.request.axes:
        shape["dimensions"] = {axis.name: len(axis.values) for axis in axes}
    return {"depth": depth.depth, "shape": shape, "data": with_nans(field).ravel()}


def _binary(value: object) -> bytes:
    if isinstance(value, str):
        return b"S" + _text(value)
    if isinstance(value, int):
        return _integer(value)
    if isinstance(value, float):
        return b"D" + struct.pack(">d", value) if math.isfinite(value) else b"Z"
    if isinstance(value, Mapping):
        return b"{%b}" % b"".join(_text(key) + _binary(item) for key, item in value.items())
    if isinstance(value, list):
        return b"[%b]" % b"".join(map(_binary, value))
    assert isinstance(value, np.ndarray)
    return _numbers(value)


def _integer(value: int) -> bytes:
    return b"U" + bytes([value]) if 0 <= value < 256 else b"l" + struct.pack(">i", value)


def _text(text: str) -> bytes:
    encoded = text.encode()
    return _integer(len(encoded)) + encoded


def _numbers(values: Cells) -> bytes:
    """One type for the whole array; with nulls in it, each number needs its own marker."""
    marker, kind = next(pair for pair in _MARKERS.items() if np.can_cast(values.dtype, pair[1]))
    packed, nulls = values.astype(kind), np.isnan(values)
    if not nulls.any():
        return b"[$" + marker + b"#" + _integer(len(values)) + packed.tobytes()
    markers = np.where(nulls, ord("Z"), ord(marker)).astype(np.uint8)
    rows = np.column_stack((markers, packed.view(np.uint8).reshape(len(values), -1)))
    kept = np.ones(rows.shape, np.bool_)
    kept[nulls, 1:] = False
    return b"[#" + _integer(len(values)) + bytes(rows[kept])
