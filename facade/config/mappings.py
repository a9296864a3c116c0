"""The translation tables of `mappings/`, with the operator's additions."""

from collections.abc import Iterable
from contextlib import suppress
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from pydantic import Field, field_validator

from facade.config.base import Section
from facade.config.profiles import ServerProfile
from facade.config.yaml_file import read_yaml, validated
from facade.model.crs import Crs, crs_code, parse_crs
from facade.model.crs_spellings import plain_name
from facade.model.errors import BadRequest
from facade.model.formats import Format, bare_type

_LONGEST_NAME = 200
_PACKAGE = Path(__file__).parent.parent
# A wheel has the folder inside the package; a checkout has it beside the package.
_BUILT_IN = (
    _PACKAGE / "mappings" if (_PACKAGE / "mappings").is_dir() else _PACKAGE.parent / "mappings"
)


class Mappings(Section):
    """Each field is read from the file of its name."""

    crs: dict[str, str] = Field(default_factory=dict)
    formats: dict[str, str] = Field(default_factory=dict)
    servers: dict[str, ServerProfile] = Field(default_factory=dict)

    def parse_crs(self, text: str, locator: str | None = None) -> Crs:
        """The CRS that `text` names, in a standard or a legacy spelling."""
        return self._named_crs(text) or parse_crs(text, locator)

    def find_crs(self, text: str) -> Crs | None:
        """The CRS that an upstream means, even by a sloppy or compound name; None if unknown."""
        return self._named_crs(text) or self.loose_crs(text)

    def loose_crs(self, text: str) -> Crs | None:
        """The CRS of a name that is known only once it is tidied, or rid of its height."""
        if len(text) > _LONGEST_NAME or self._named_crs(text):
            return None
        return self._named_crs(plain_name(text))

    def _named_crs(self, text: str) -> Crs | None:
        if len(text) > _LONGEST_NAME:
            return None
        code = _code(text)
        return _known_crs(self.crs.get(code, code))

    def find_format(self, text: str) -> Format | None:
        """The format that a legacy media type or name stands for."""
        whole = "".join(text.lower().split())
        name = self.formats.get(whole) or self.formats.get(bare_type(text), text)
        return next((format for format in Format if format.is_named(name)), None)

    def best_spellings(self, advertised: Iterable[str]) -> dict[Format, str]:
        """The formats among `advertised`, each in its plainest spelling: not `png8`, not mixed."""
        spellings: dict[Format, list[str]] = {}
        for text in advertised:
            if format := self.find_format(text):
                spellings.setdefault(format, []).append(text)
        return {format: _plainest(format, texts) for format, texts in spellings.items()}

    @field_validator("crs", mode="before")
    @classmethod
    def _by_code(cls, table: dict[str, str]) -> dict[str, str]:
        return {_code(str(name)): meaning for name, meaning in table.items()}

    @field_validator("formats", mode="before")
    @classmethod
    def _by_plain_name(cls, table: dict[str, str]) -> dict[str, str]:
        return {"".join(str(name).lower().split()): meaning for name, meaning in table.items()}


@lru_cache(maxsize=16384)  # A GeoServer lists every EPSG code, at times on every layer.
def _code(text: str) -> str:
    return crs_code(text) or text.strip().upper()


@lru_cache(maxsize=16384)
def _known_crs(code: str) -> Crs | None:
    # ArcGIS and others file Esri's own codes under EPSG.
    for name in (code, code.replace("EPSG:", "ESRI:")):
        with suppress(BadRequest):
            return parse_crs(name)
    return None


def _plainest(format: Format, spellings: list[str]) -> str:
    return min(spellings, key=lambda text: (not format.is_named(text), ";" in text, "8" in text))


@cache
def load_mappings(additions: Path | None = None) -> Mappings:
    tables: dict[str, dict[str, Any]] = {}
    for name in Mappings.model_fields:
        tables[name] = {}
        for folder in filter(None, (_BUILT_IN, additions)):
            if (path := folder / f"{name}.yaml").exists():
                tables[name] |= read_yaml(path).data
    return validated(Mappings, tables, str(additions or "mappings"))
