"""What the fast path and a route tell each other about one request for a tile."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from facade.engine.context import Context
from facade.model.payload import Payload
from facade.model.tiles import TileAddress

if TYPE_CHECKING:
    from facade.web.visit import Visit

HANDOVER = "facade.handover"  # Its key in the WSGI environment.

TileMaker = Callable[[TileAddress, Context], Payload]


@dataclass(slots=True)
class Handover:
    """`made` is a tile or a failure that the fast path came by, and leaves to the route to send.

    The route fills in the rest: what it `sent`, and how to `make` the tiles beside it.
    """

    id: str
    started: float
    made: Payload | Exception | None = None
    sent: tuple[Visit, Payload] | None = None
    make: TileMaker | None = None
