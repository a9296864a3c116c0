"""The moment by which a request must be answered."""

from __future__ import annotations

import time
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Deadline:
    """Carried by all work done for one request, with its id and `Via` header for upstreams."""

    at: float
    request_id: str = ""
    via: str = ""

    @classmethod
    def after(cls, seconds: float, request_id: str = "", via: str = "") -> Deadline:
        return cls(time.monotonic() + seconds, request_id, via)

    @property
    def remaining(self) -> float:
        return max(0.0, self.at - time.monotonic())

    def within(self, seconds: float) -> Deadline:
        """This deadline, or `seconds` from now if that is sooner."""
        return Deadline(min(self.at, time.monotonic() + seconds), self.request_id, self.via)
