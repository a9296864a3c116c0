"""The façade, as an OGC API client meets it."""

from collections.abc import Mapping
from typing import Any
from wsgiref.types import WSGIApplication

import orjson
from PIL.Image import Image
from werkzeug.test import Client

from facade.catalog.selection import matches
from facade.config.access import AccessSettings
from facade.jobs.verify.findings import NoAnswer
from facade.jobs.verify.pictures import opened
from facade.model.requests import View
from facade.model.tiles import STANDARD_PIXEL, TileAddress


class Subject:
    """One collection of the app."""

    def __init__(self, app: WSGIApplication, collection_id: str, access: AccessSettings) -> None:
        self._client = Client(app, use_cookies=False)
        self._path = f"/collections/{collection_id}"
        tokens = [
            entry.token for entry in access.tokens if matches(entry.collections, collection_id)
        ]
        self._headers = [("Authorization", f"Bearer {t.get_secret_value()}") for t in tokens[:1]]

    def map(self, view: View) -> Image:
        query = {
            "bbox": ",".join(map(repr, view.crs.write_box(view.box))),
            "bbox-crs": view.crs.uri,
            "crs": view.crs.uri,
            "width": str(view.width),
            "height": str(view.height),
            "f": "png",
        }
        return opened(self._get("/map", query), "The façade")

    def map_tile(self, set_id: str, address: TileAddress) -> Image:
        return opened(self.tile("/map/tiles", set_id, address, "png"), "The façade")

    def tile(self, path: str, set_id: str, address: TileAddress, format: str) -> bytes:
        return self._get(
            f"{path}/{set_id}/{address.matrix}/{address.row}/{address.col}", {"f": format}
        )

    def legend(self, style_id: str) -> Image:
        return opened(self._get(f"/styles/{style_id}/legend", {}), "The façade")

    def info(self, view: View, i: int, j: int) -> list[Any]:
        cell = view.cell_size[0]
        x, y = view.box.min_x + (i + 0.5) * cell, view.box.max_y - (j + 0.5) * view.cell_size[1]
        query = {
            "coords": "POINT({!r} {!r})".format(*view.crs.reorder(x, y)),
            "crs": view.crs.uri,
            "scale-denominator": repr(cell * view.crs.metres_per_unit / STANDARD_PIXEL),
        }
        return list(orjson.loads(self._get("/position", query))["features"])

    def features(self, count: int) -> list[Any]:
        return list(orjson.loads(self._get("/items", {"limit": str(count)}))["features"])

    def _get(self, path: str, query: Mapping[str, str]) -> bytes:
        answer = self._client.get(self._path + path, query_string=query, headers=self._headers)
        if answer.status_code not in (200, 204):
            cause = orjson.loads(answer.data)["description"]
            raise NoAnswer(f"The façade answered {answer.status_code}: {cause}")
        return answer.get_data()
