"""How an API declares itself. Parsing, error messages and OpenAPI all come from here."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from facade.model.collection import Collection
from facade.model.formats import Format
from facade.protocols.ogcapi.origins import OriginKind

if TYPE_CHECKING:
    from facade.protocols.ogcapi.site import Site

T = TypeVar("T", covariant=True)
Json = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Parameter(Generic[T]):
    """A query parameter. `schema` is its OpenAPI 3.0 schema.

    `parse` gets the trimmed text. It raises a FacadeError, or a ValueError whose message says what
    is expected, as in "give four numbers". The values of a `repeatable` one are joined by commas.
    """

    name: str
    description: str
    schema: Mapping[str, Any]
    parse: Callable[[str], T]
    repeatable: bool = False
    required: bool = False
    aliases: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Operation:
    """A GET resource, below each of its `origins`; with none, `path` starts at the root.

    `name` ends its operation id, as in `facade.collection.style.map.getTile`.
    `path` has its variables in braces. `formats` start with the default.
    With `takes_extension`, `.png` and the like choose the format too.
    With `open_ended`, undeclared parameters are kept in `Query.others` and not refused.
    `responses` and `headers` describe further statuses, and headers of a 200, for OpenAPI.
    """

    name: str
    path: str
    summary: str
    tag: str
    formats: tuple[Format, ...] = (Format.JSON, Format.HTML)
    parameters: tuple[Parameter[Any], ...] = ()
    origins: tuple[OriginKind, ...] = ()
    takes_extension: bool = False
    open_ended: bool = False
    responses: Mapping[int, str] = field(default_factory=dict)
    headers: Mapping[str, str] = field(default_factory=dict)

    @cached_property
    def by_name(self) -> Mapping[str, Parameter[Any]]:
        return {n: p for p in self.parameters for n in (p.name, p.name.lower(), *p.aliases)}

    def places(self) -> list[tuple[OriginKind, str, str]]:
        """The origin, whole path and operation id of each place where it is served."""
        if not self.origins:
            return [(OriginKind.DATASET, self.path, f"facade.{self.name}")]
        return [(o, o.template + self.path, f"facade.{o.value}.{self.name}") for o in self.origins]


def _adds_nothing(*_: object) -> None:
    return None


@dataclass(frozen=True, eq=False)
class Part:
    """One API: its conformance classes, and what it adds, in place, to the common documents."""

    conformance: tuple[str, ...]
    operations: tuple[Operation, ...]
    extend_landing: Callable[[Site, Json], None] = _adds_nothing
    extend_collection: Callable[[Site, Collection, Json], None] = _adds_nothing
    extend_collections: Callable[[Site, Json], None] = _adds_nothing
    extend_api: Callable[[Site, Json], None] = _adds_nothing
