"""What every function of the engine is handed."""

from __future__ import annotations

from dataclasses import dataclass

from facade.catalog.catalog import Catalog
from facade.engine.fetch import Fetcher
from facade.model.deadline import Deadline


@dataclass(frozen=True, slots=True)
class Context:
    """The means, the catalog and the time that one request has."""

    fetcher: Fetcher
    catalog: Catalog
    deadline: Deadline
