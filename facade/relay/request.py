"""A request at a mount."""

from __future__ import annotations

from dataclasses import dataclass

from facade.model.xml import Element
from facade.relay.allow_list import READS
from facade.upstream.call import Pairs

FILE = "file"
"""The operation of a request for a legend, logo or other file that the Capabilities link to."""


@dataclass(frozen=True, slots=True)
class Mounted:
    """`protocol` is in upper case and `operation` in lower case; `params` are as they came.

    `document` is the body of an XML request. `login` and `keys` are the headers and parameters
    with which the client logs in to the upstream by itself. `is_malformed` says that our own
    reader found fault with it, so that an upstream's error is about the request too.
    """

    protocol: str
    operation: str
    params: Pairs = ()
    document: Element | None = None
    is_post: bool = False
    login: Pairs = ()
    keys: Pairs = ()
    is_malformed: bool = False

    @property
    def has_login(self) -> bool:
        return bool(self.login or self.keys)

    @property
    def is_of_known_service(self) -> bool:
        return self.protocol in READS and self.operation != FILE

    def param(self, *names: str) -> str:
        """The last value under one of these lower-case names; empty if there is none."""
        return next((value for name, value in reversed(self.params) if name.lower() in names), "")
