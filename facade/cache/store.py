"""What a store that workers share must do."""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple, Protocol

from facade.model.errors import FacadeError


class StoreError(FacadeError):
    """The store cannot be used just now. Only jobs report this; a request does without it."""


class Record(NamedTuple):
    name: str
    value: bytes
    useful_for: float  # Seconds.


class Claim(Protocol):
    """One process's bid to be the only one that fetches something."""

    def poll(self) -> bool | bytes:
        """True once it is ours, False while it is another's, or the outcome that the other left.

        The claim of a holder that dies passes to the next who polls.
        """

    def release(self, outcome: bytes) -> None:
        """End the bid. If the claim was ours, those who wait are handed `outcome` (not empty)."""


class Store(Protocol):
    """Bytes by name. Every method is safe in threads, and any but `close` may raise StoreError."""

    def get(self, name: str) -> bytes | None: ...

    def put(self, records: Sequence[Record], tags: Collection[str], age: float) -> bool:
        """Store records whose making began `age` seconds ago.

        False if one of their collections' `tags` has been barred since, for then they may show
        what a purge was meant to remove.
        """

    def names(self, tags: Collection[str]) -> Iterator[list[str]]:
        """The names that hold one of `tags`, and maybe others, in pages that may be empty."""

    def delete(self, names: Sequence[str]) -> int:
        """How many of them there were."""

    def bar(self, tags: Collection[str], seconds: float) -> None:
        """Refuse what these collections began to make before `seconds` from now."""

    def generation(self) -> object:
        """A value that changes when hot tiers must be emptied."""

    def advance(self) -> None:
        """Change the generation."""

    def claim(self, name: str) -> Claim:
        """`name` is a digest."""

    def close(self) -> None: ...
