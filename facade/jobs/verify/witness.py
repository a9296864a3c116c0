"""The upstream, as OWSLib understands it.

OWSLib reads the Capabilities and words each request. Our client only carries it, to the address
that the host policy allows, with the configured login and limits.
"""

import contextlib
import functools
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any
from urllib.parse import parse_qsl, quote, urlsplit

from owslib.crs import Crs as OwslibCrs
from owslib.util import Authentication
from owslib.wfs import WebFeatureService
from owslib.wms import WebMapService
from owslib.wmts import WebMapTileService
from requests.auth import AuthBase

from facade.jobs.verify.findings import CannotAsk, NoAnswer
from facade.model.box import Box
from facade.model.collection import Collection, Style
from facade.model.deadline import Deadline
from facade.model.errors import FacadeError
from facade.model.formats import Format
from facade.model.requests import Layer, View
from facade.model.service import Service
from facade.model.tiles import STANDARD_PIXEL, TileAddress
from facade.model.wmts_source import ROW_FROM_BOTTOM, TEMPLATE_VARIABLE, NativeTileset
from facade.upstream.call import Call, Reply
from facade.upstream.client import UpstreamClient
from facade.upstream.failures import failure, is_empty_tile, service_exception

_INFO_PREFERENCE = ("json", "gml", "xml", "plain", "html")


class Witness:
    def __init__(self, services: Sequence[Service], client: UpstreamClient) -> None:
        self._services = {str(service.protocol): service for service in services}
        self._client = client
        self._reader = functools.cache(self._read)

    def map(self, layer: Layer, view: View, format: Format) -> bytes:
        wms = layer.collection.wms
        assert wms
        with _through_owslib():
            url = _worded(self._reader("WMS").getmap, **_map_options(layer, view, format))
        return self._get(wms.endpoint.map_url, url).body

    def map_info(self, layer: Layer, view: View, i: int, j: int) -> str:
        wms = layer.collection.wms
        assert wms

        def ask(media_type: str) -> Reply:
            with _through_owslib():
                options = _map_options(layer, view, next(iter(wms.endpoint.formats)))
                question = self._reader("WMS").getfeatureinfo
                url = _worded(question, xy=(i, j), info_format=media_type, **options)
            return self._get(wms.endpoint.info_url or wms.endpoint.map_url, url)

        return _in_first_format(wms.endpoint.info_formats, ask)

    def tile(
        self, layer: Layer, native: NativeTileset, address: TileAddress, format: Format
    ) -> bytes:
        """Empty where the upstream says that it has no such tile."""
        wmts = layer.collection.wmts
        assert wmts
        params = self._tile_params(layer, native, address, wmts.formats[format])
        reply = self._send(self._tile_call(layer, "tile", wmts.formats[format], params))
        return b"" if is_empty_tile(reply) else _successful(reply).body

    def tile_info(
        self, layer: Layer, native: NativeTileset, address: TileAddress, i: int, j: int
    ) -> str:
        wmts = layer.collection.wmts
        assert wmts
        params = self._tile_params(layer, native, address, next(iter(wmts.formats.values())))
        params.update(REQUEST="GetFeatureInfo", I=str(i), J=str(j))

        def ask(media_type: str) -> Reply:
            call = self._tile_call(layer, "info", media_type, {**params, "INFOFORMAT": media_type})
            return _successful(self._send(call))

        return _in_first_format(wmts.info_formats, ask)

    def stated_box(self, native: NativeTileset, address: TileAddress) -> Box:
        """Where a tile lies if its Capabilities are taken at their word."""
        with _through_owslib():
            matrix_set = self._reader("WMTS").tilematrixsets[native.name]
            level = matrix_set.tilematrix[native.level_names[address.matrix]]
            is_north_first = OwslibCrs(matrix_set.crs).axisorder == "yx"
        left, top = level.topleftcorner[:: -1 if is_north_first else 1]
        metres = native.tileset.matrix_set.crs.metres_per_unit
        cell = level.scaledenominator * STANDARD_PIXEL / metres
        width, height = cell * level.tilewidth, cell * level.tileheight
        left, top = left + address.col * width, top - address.row * height
        return Box(left, top - height, left + width, top)

    def legend(self, collection: Collection, style: Style) -> bytes:
        assert style.legend
        with _through_owslib():
            if collection.wms:
                url = self._reader("WMS")[collection.wms.layer].styles[style.wms_name]["legend"]
            else:
                url = self._reader("WMTS")[collection.name].styles[style.wmts_name]["legend"]
        return self._get(style.legend.url.partition("?")[0], url).body

    def features(self, layer: Layer, count: int) -> str:
        wfs = layer.collection.wfs
        assert wfs
        if not wfs.endpoint.get_url:
            raise CannotAsk("The WFS takes no GET requests.")
        with _through_owslib():
            question = self._reader("WFS").getfeature
            url = _worded(question, typename=[wfs.type_name], maxfeatures=count)
        return _text(self._get(wfs.endpoint.get_url, url))

    def _read(self, protocol: str) -> Any:
        service, auth = self._services[protocol], Authentication(auth_delegate=_Intercept())
        if protocol == "WMTS":
            return WebMapTileService(service.url, xml=service.document, auth=auth)
        if protocol == "WFS":
            return WebFeatureService(service.url, service.version, service.document, auth=auth)
        version = "1.3.0" if service.version == "1.3.0" else "1.1.1"
        return WebMapService(service.url, version, service.document, auth=auth)

    def _tile_params(
        self, layer: Layer, native: NativeTileset, address: TileAddress, media_type: str
    ) -> dict[str, str]:
        wmts = layer.collection.wmts
        assert wmts
        values = dict(layer.dimensions)
        with _through_owslib():
            reader = self._reader("WMTS")
            styles = reader[wmts.layer].styles
            defaults = [name for name, style in styles.items() if style.get("isDefault")]
            query = reader.buildTileRequest(
                wmts.layer,
                next(iter([*defaults, *styles]), wmts.default_style or ""),
                media_type,
                native.name,
                native.level_names[address.matrix],
                address.row,
                address.col,
                **{d.name: d.find(values[d.axis]) for d in wmts.dimensions if d.axis in values},
            )
        return dict(parse_qsl(query, keep_blank_values=True))

    def _tile_call(
        self, layer: Layer, resource: str, media_type: str, params: dict[str, str]
    ) -> Call:
        wmts = layer.collection.wmts
        assert wmts
        endpoint = wmts.endpoint
        address = endpoint.tile_url if resource == "tile" else endpoint.info_url
        templates = [
            t for t in wmts.templates if (t.resource, t.media_type) == (resource, media_type)
        ]
        if address and not (templates and endpoint.prefers_rest):
            return Call(address, tuple(params.items()))
        if not templates:
            raise CannotAsk(f"The upstream has no address for {media_type}.")
        values = dict(endpoint.variables) | {name.lower(): value for name, value in params.items()}
        if ROW_FROM_BOTTOM in templates[0].variables:
            with _through_owslib():
                matrix_set = self._reader("WMTS").tilematrixsets[values["tilematrixset"]]
                rows = matrix_set.tilematrix[values["tilematrix"]].matrixheight
            values[ROW_FROM_BOTTOM] = str(rows - 1 - int(values["tilerow"]))

        def fill(variable: re.Match[str]) -> str:
            return quote(values.get(variable[1].lower(), ""), safe=":,")

        return Call(TEMPLATE_VARIABLE.sub(fill, templates[0].url))

    def _get(self, address: str, worded_url: str) -> Reply:
        params = tuple(parse_qsl(urlsplit(worded_url).query, keep_blank_values=True))
        return _successful(self._send(Call(address, params)))

    def _send(self, call: Call) -> Reply:
        try:
            return self._client.send(call, Deadline.after(self._client.settings.timeout))
        except FacadeError as error:
            raise NoAnswer(f"Asked directly: {error.message}") from None


class _Worded(Exception):
    """Carries the URL that OWSLib was about to open."""


class _Intercept(AuthBase):
    """The last hook that OWSLib offers before a request leaves."""

    def __call__(self, request: Any) -> Any:
        raise _Worded(request.url)


def _worded(question: Callable[..., object], **options: object) -> str:
    try:
        question(**options)
    except _Worded as worded:
        return str(worded.args[0])
    raise CannotAsk("OWSLib made no request.")


@contextlib.contextmanager
def _through_owslib() -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except Exception as error:  # It raises whatever its parsing runs into.
        cause = type(error).__name__
        raise CannotAsk(f"OWSLib cannot read this from the Capabilities ({cause}).") from None


def _map_options(layer: Layer, view: View, format: Format) -> dict[str, Any]:
    wms = layer.collection.wms
    assert wms
    crs, box = wms.crs[view.crs], tuple(view.box)
    if _is_overruled(wms.endpoint.version, wms.endpoint.axis_order, crs):
        box = box[1], box[0], box[3], box[2]
    names = {dimension.axis: dimension.name.lower() for dimension in layer.collection.dimensions}
    values = {names[axis]: value for axis, value in layer.dimensions}
    return {
        "layers": [wms.layer],
        "styles": [(layer.style and layer.style.wms_name) or ""],
        "srs": crs,
        "bbox": box,
        "size": (view.width, view.height),
        "format": wms.endpoint.formats[format],
        "transparent": format is not Format.JPEG,
        **{n if n in ("time", "elevation") else f"dim_{n}": v for n, v in values.items()},
    }


def _is_overruled(version: str, axis_order: str, crs: str) -> bool:
    """Whether this server is known to ignore an axis order that OWSLib will keep to."""
    is_kept = axis_order == "standard" or (axis_order == "only-4326" and crs.endswith(":4326"))
    return version == "1.3.0" and not is_kept and OwslibCrs(crs).axisorder == "yx"


def _in_first_format(media_types: Sequence[str], ask: Callable[[str], Reply]) -> str:
    """Servers list formats in which they then fail, for groups above all."""
    problem: Exception = CannotAsk("The upstream lists no readable format of feature info.")
    for media_type in dict.fromkeys(t for k in _INFO_PREFERENCE for t in media_types if k in t):
        try:
            return _text(ask(media_type))
        except NoAnswer as error:
            problem = error
    raise problem


def _successful(reply: Reply) -> Reply:
    if reply.status != 200 or service_exception(reply.body):
        raise NoAnswer(f"Asked directly: {failure(reply).message}")
    return reply


def _text(reply: Reply) -> str:
    try:
        return reply.body.decode()
    except UnicodeDecodeError:
        return reply.body.decode("latin-1")
