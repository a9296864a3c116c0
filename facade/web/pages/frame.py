"""What every page has around its content: the service's name, and addresses within it."""

from __future__ import annotations

import contextlib
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple
from urllib.parse import quote, urlsplit

from facade.model.errors import FacadeError
from facade.protocols.ogcapi.site import TOKEN, Site
from facade.web.address import base_url
from facade.web.pages import assets

if TYPE_CHECKING:
    from facade.web.visit import Visit

_LABELS = {
    "collections": "Collections",
    "styles": "Styles",
    "items": "Features",
    "tiles": "Vector tiles",
    "map/tiles": "Map tiles",
    "coverage/tiles": "Coverage tiles",
    "tileMatrixSets": "Tile grids",
    "dggs": "Global grids",
    "zones": "Zones",
}


class Crumb(NamedTuple):
    label: str
    url: str


class Frame:
    """Links are absolute, as in the JSON. What the page itself loads is addressed from the root,
    so that it comes from the host that the browser used and `'self'` can be the whole policy.

    With `anonymous`, no address carries a token.
    """

    def __init__(self, visit: Visit, *, anonymous: bool = False) -> None:
        self._request = visit.request
        self.site, is_admitted = _site(visit)
        if anonymous:
            self.site = replace(self.site, token=None)
        catalog = self.site.catalog
        self.settings = catalog.settings.pages
        known_as = catalog.title if is_admitted else catalog.settings.title
        self.title = self.settings.title or known_as or "facade"
        self._root = urlsplit(self.site.base).path
        self._assets = f"{self._root}/assets/{assets.version(self.settings)}"

    @property
    def path(self) -> str:
        return quote(self._request.path.rstrip("/"), safe="/:")

    @property
    def logo(self) -> str:
        return self.asset(assets.logo_name(self.settings))

    @property
    def query(self) -> dict[str, str]:
        """What was asked, except the format and the token."""
        pairs = self._request.args.lists()
        return {name: ",".join(texts) for name, texts in pairs if name.lower() not in ("f", TOKEN)}

    def url(self, path: str, **query: str) -> str:
        return self.site.url(path, query)

    def here(self, **changes: object) -> str:
        """This page with other parameters; None removes one."""
        query = self.query | changes
        return self.site.url(self.path, {k: str(v) for k, v in query.items() if v is not None})

    def local(self, url: str) -> str:
        """One of our absolute URLs, for the page to load."""
        return self._root + url.removeprefix(self.site.base)

    def action(self, path: str) -> str:
        """For a form, which sends the token as a field."""
        return self._root + (path or "/")

    def asset(self, name: str) -> str:
        return f"{self._assets}/{name}"

    @property
    def crumbs(self) -> list[Crumb]:
        """The pages above this one."""
        steps = self.path.split("/")[1:]
        crumbs = []
        for count, step in enumerate(steps[:-1], 1):
            parent, child = steps[count - 2], steps[count]
            if count > 1 and parent in ("collections", "styles"):
                found = self.site.catalog.collections.get(step) if count == 2 else None
                label = found.title if found else step
            elif f"{step}/{child}" in _LABELS:
                continue
            else:
                label = _LABELS.get(f"{parent}/{step}") or _LABELS.get(step, step)
            crumbs.append(Crumb(label, self.url("/" + "/".join(steps[:count]))))
            if step == "items":  # All that follows is one id.
                break
        return crumbs


def _site(visit: Visit) -> tuple[Site, bool]:
    """An error page is shown also where the token, or the Host header, is what was wrong."""
    with contextlib.suppress(FacadeError):
        return visit.site, True
    catalog, base = visit.runtime.catalog, quote(visit.request.script_root)
    with contextlib.suppress(FacadeError):
        base = base_url(visit.request.environ, catalog.settings)
    return Site(replace(catalog, collections={}), base), False
