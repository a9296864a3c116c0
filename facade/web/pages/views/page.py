"""What makes one kind of page."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from facade.protocols.ogcapi.declarations import Json
from facade.web.pages.frame import Frame


def _nothing(visit: object, frame: Frame, document: Json) -> Json:
    return {}


@dataclass(frozen=True, slots=True)
class Page:
    """`values` gets the visit, and gives what the template needs besides `frame` and `document`."""

    template: str
    values: Callable[[Any, Frame, Json], Json] = _nothing
    is_for_admin: bool = False
