"""Key-value pairs as the OGC's older services read them."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping
from urllib.parse import unquote_to_bytes

from facade.model.errors import BadRequest, MissingParameter, quoted

_INTEGER = re.compile(r"[-+]?\d{1,18}(?:\.0*)?", re.ASCII)
_MOST_PAIRS = 1000


class Kvp:
    """Names are in any letter case and values are trimmed. Of a repeated name the last counts.

    Clients append their parameters to whatever URL they were given, which often has some already.
    """

    def __init__(self, pairs: Iterable[tuple[str, str]] = ()) -> None:
        self.pairs = tuple((name.strip(), value.strip()) for name, value in pairs)
        self._values = {name.upper(): value for name, value in self.pairs}
        self._read: set[str] = set()

    @classmethod
    def parse(cls, *encoded: bytes) -> Kvp:
        """From query strings and POST bodies, whose pairs may stand one to a line."""
        joined = b"&".join(part.removeprefix(b"\xef\xbb\xbf") for part in encoded)
        pairs = re.split(rb"[&\r\n]+", joined, maxsplit=_MOST_PAIRS)
        if len(pairs) > _MOST_PAIRS:
            raise BadRequest(
                f"The request has more than {_MOST_PAIRS} parameters; send fewer.",
                code="NoApplicableCode",
            )
        split = (pair.partition(b"=") for pair in pairs if pair)
        return cls((_decoded(name), _decoded(value)) for name, _, value in split)

    def changed(self, values: Mapping[str, object]) -> Kvp:
        """With these values instead. What is read from the copy counts as read here too."""
        copy = Kvp((*self.pairs, *((name, str(value)) for name, value in values.items())))
        copy._read = self._read
        return copy

    def __contains__(self, name: str) -> bool:
        return name.upper() in self._values

    @property
    def unread(self) -> list[str]:
        """The names, in upper case, that have a value which nobody has asked for so far."""
        return [name for name, value in self._values.items() if value and name not in self._read]

    def get(self, *names: str) -> str:
        """The first value that one of `names` has; empty if none has."""
        keys = [name.upper() for name in names]
        self._read.update(keys)
        return next(filter(None, map(self._values.get, keys)), "")

    def require(self, name: str, *other_names: str) -> str:
        if value := self.get(name, *other_names):
            return value
        raise MissingParameter(f"The parameter {name} is missing or empty.", locator=name)

    def listed(self, *names: str) -> list[str]:
        value = self.get(*names)
        return [item.strip() for item in value.split(",")] if value else []

    def integer(self, name: str, *other_names: str) -> int:
        value = self.require(name, *other_names)
        if not _INTEGER.fullmatch(value):
            raise BadRequest(f"{name} takes a whole number, not {quoted(value)}.", locator=name)
        return int(value.partition(".")[0])


def number(text: str) -> float | None:
    """The finite number that `text` spells, if it spells one."""
    try:
        # The + of an exponent arrives as a space unless it was escaped.
        value = float(text.strip().replace(" ", "+"))
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def _decoded(escaped: bytes) -> str:
    raw = unquote_to_bytes(escaped.replace(b"+", b" "))
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("latin-1")  # What older clients send.
