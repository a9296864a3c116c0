"""The `pages` section."""

import re
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, field_validator

from facade.config.base import Section
from facade.model.errors import ConfigError

_LOGO_SUFFIXES = (".svg", ".png", ".jpg", ".jpeg", ".webp", ".gif")


def _long_hex(text: str) -> str:
    digits = text.removeprefix("#").lower()
    if not re.fullmatch(r"[0-9a-f]{3}|[0-9a-f]{6}", digits):
        raise ValueError('write it like "#0b6b74", in quotes')
    return "#" + (digits if len(digits) == 6 else "".join(2 * digit for digit in digits))


Color = Annotated[str, AfterValidator(_long_hex)]


class Colors(Section):
    accent: Color | None = None
    """Links and buttons, like "#0b6b74". It is darkened or lightened until it is readable."""
    background: Color | None = None
    """The page."""
    surface: Color | None = None
    """The header, cards and panels."""
    text: Color | None = None
    """Text, from which the colours of rules and of secondary text are mixed."""


class PageSettings(Section):
    title: str | None = None
    """The name in the header of each page. Default: `title`."""
    logo: Path | None = None
    """An SVG, PNG, JPEG, WebP or GIF file for the header and the browser's tab."""
    colors: Colors = Colors()
    """The colours of the light theme."""
    dark_colors: Colors = Colors()
    """The colours of the dark theme. Its accent follows that of `colors` unless it is set."""
    stylesheet: Path | None = None
    """A CSS file that is applied after the built-in one."""
    templates: Path | None = None
    """Folder of Jinja templates that replace the built-in ones of the same name."""
    basemap: str | None = None
    """Id of a collection to draw beneath the others. Default: an outline of the continents."""

    @field_validator("logo")
    @classmethod
    def _is_a_picture(cls, path: Path | None) -> Path | None:
        if path and path.suffix.lower() not in _LOGO_SUFFIXES:
            raise ValueError(f"name a file that ends in one of {', '.join(_LOGO_SUFFIXES)}")
        return path

    def check_paths(self) -> None:
        """Apart from validation, since relative paths get their meaning only after it."""
        for key, path in (("logo", self.logo), ("stylesheet", self.stylesheet)):
            if path and not path.is_file():
                raise ConfigError(f"pages.{key}: there is no file {path}.")
        if self.templates and not self.templates.is_dir():
            raise ConfigError(f"pages.templates: there is no folder {self.templates}.")
