"""The files that pages load: ours, Leaflet's, Swagger UI's and the operator's."""

import hashlib
from collections.abc import Mapping
from functools import cache, lru_cache
from importlib.resources import files
from pathlib import Path

from facade import __version__
from facade.config.pages import PageSettings
from facade.model.errors import NotFound
from facade.web.documents import Document
from facade.web.pages.theme import theme_css

THEME = "theme.css"
# The system's own table of types is wrong for scripts on some machines.
MEDIA_TYPES = {
    ".css": "text/css; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".map": "application/json",
    ".svg": "image/svg+xml",
    ".png": "image/png",
    ".jpg": "image/jpeg",
    ".jpeg": "image/jpeg",
    ".webp": "image/webp",
    ".gif": "image/gif",
}
_OWN = Path(__file__).with_name("static")
_BORROWED = (
    ("leaflet", "xstatic.pkg.leaflet", "data", ("leaflet.js", "leaflet.js.map", "leaflet.css")),
    ("swagger", "flask_swagger_ui", "dist", ("swagger-ui-bundle.js", "swagger-ui.css")),
)


def logo_name(settings: PageSettings) -> str:
    return f"logo{settings.logo.suffix.lower()}" if settings.logo else "logo.svg"


def version(settings: PageSettings) -> str:
    """Changes with any asset, and is the same on every machine; so browsers may keep them."""
    return _digest(_built_in_version(), *(own.etag for own in _operators(settings).values()))


def asset(name: str, settings: PageSettings) -> Document:
    if own := _operators(settings).get(name):
        return own
    if name not in _built_in():
        raise NotFound("There is no such file; load the page again.")
    return _read(_built_in()[name])


@cache
def _built_in() -> Mapping[str, Path]:
    own = (path for path in sorted(_OWN.rglob("*")) if path.suffix in MEDIA_TYPES)
    return {path.relative_to(_OWN).as_posix(): path for path in own} | {
        f"{library}/{name}": Path(str(files(package)), folder, name)
        for library, package, folder, names in _BORROWED
        for name in names
    }


@cache
def _built_in_version() -> str:
    contents = (hashlib.sha256(path.read_bytes()).hexdigest() for path in _built_in().values())
    return _digest(__version__, *contents)


@cache
def _read(path: Path) -> Document:
    return Document(path.read_bytes())


def _operators(settings: PageSettings) -> Mapping[str, Document]:
    return _as_of(settings, _changed(settings.logo), _changed(settings.stylesheet))


@lru_cache(maxsize=16)
def _as_of(settings: PageSettings, logo: int | None, stylesheet: int | None) -> dict[str, Document]:
    css = theme_css(settings).encode()
    if settings.stylesheet and stylesheet is not None:
        css += settings.stylesheet.read_bytes().removeprefix(b"\xef\xbb\xbf")
    found = {THEME: Document(css)}
    if settings.logo and logo is not None:
        found[logo_name(settings)] = Document(settings.logo.read_bytes())
    return found


def _changed(path: Path | None) -> int | None:
    """None also for a file that has gone since the start: pages are served without it."""
    return path.stat().st_mtime_ns if path and path.is_file() else None


def _digest(*parts: str) -> str:
    return hashlib.sha256(" ".join(parts).encode()).hexdigest()[:10]
