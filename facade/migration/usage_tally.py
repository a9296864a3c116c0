"""One day's usage counts: how they add up, stay bounded, and are written down."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import orjson

from facade.migration.usage_clients import OTHERS, Client

FORMAT_VERSION = 1
MOST_CLIENTS = 500
MOST_ROWS = 10_000
LEGACY = ("wms", "wmts", "wfs")
PROTOCOLS = (*LEGACY, "ogcapi")


class NewerFormat(Exception):
    """The counts were written by a later release, and must be left as they are."""


class Row(NamedTuple):
    protocol: str
    collection: str  # Empty for a request that names none, such as GetCapabilities.
    client: Client


@dataclass(slots=True)
class Use:
    """A request for three layers is one of the `reads` of each, but of the `requests` of one."""

    requests: int = 0
    reads: int = 0
    last_seen: int = 0
    successor: str = ""

    def add(self, other: Use) -> None:
        self.requests += other.requests
        self.reads += other.reads
        if other.last_seen >= self.last_seen:
            self.last_seen, self.successor = other.last_seen, other.successor or self.successor


class Tally(dict[Row, Use]):
    def add(self, row: Row, use: Use) -> None:
        self.setdefault(row, Use()).add(use)

    def merge(self, other: Tally) -> None:
        for row, use in other.items():
            self.add(row, use)

    def shrink(self) -> None:
        """Count the rarest clients as "(others)". Totals by protocol and layer stay exact."""
        by_client: Counter[Client] = Counter()
        for row, use in self.items():
            by_client[row.client] += use.requests
        by_client.pop(OTHERS, None)
        if len(by_client) > MOST_CLIENTS:
            kept = dict(by_client.most_common(MOST_CLIENTS))
            self._keep_only(lambda row: row.client in kept)
        named = [row for row in self if row.client != OTHERS]
        if len(named) > MOST_ROWS:
            named.sort(key=lambda row: (row.protocol not in LEGACY, -self[row].reads))
            self._keep_only(set(named[:MOST_ROWS]).__contains__)

    def to_bytes(self) -> bytes:
        rows = [
            (*row[:2], *row.client, use.requests, use.reads, use.last_seen, use.successor)
            for row, use in self.items()
        ]
        return orjson.dumps({"version": FORMAT_VERSION, "rows": rows})

    @classmethod
    def from_bytes(cls, stored: bytes | None) -> Tally:
        """Raises ValueError if the bytes are damaged."""
        tally = cls()
        try:
            document = orjson.loads(stored) if stored is not None else None
            if document is None:
                return tally
            if document["version"] > FORMAT_VERSION:
                raise NewerFormat(f"they have format {document['version']}; upgrade facade")
            for protocol, collection, product, site, *use in document["rows"]:
                tally.add(Row(protocol, collection, Client(product, site)), Use(*use))
        except (KeyError, TypeError) as error:
            raise ValueError("not usage counts") from error
        return tally

    def _keep_only(self, keeps: Callable[[Row], bool]) -> None:
        for row in [row for row in self if row.client != OTHERS and not keeps(row)]:
            self.add(row._replace(client=OTHERS), self.pop(row))
