"""Why an exchange gave no whole answer, in words that hold no address."""

import http.client
import re
import socket
import ssl
from collections.abc import Iterator
from enum import StrEnum

import urllib3

from facade.upstream.connections import ConnectError


class FaultKind(StrEnum):
    UNREACHABLE = "unreachable"
    TLS = "tls"
    TIMEOUT = "timeout"
    BROKEN = "broken"
    TOO_LARGE = "too_large"


class Fault(Exception):
    """An exchange that gave no whole answer. `cause` continues a sentence about the server."""

    def __init__(self, kind: FaultKind, cause: str) -> None:
        super().__init__(cause)
        self.kind = kind
        self.cause = cause


def too_large(limit: int) -> Fault:
    keys = "limits.max_document for Capabilities, otherwise limits.max_response"
    return Fault(FaultKind.TOO_LARGE, f"sent more than the limit of {limit:,} bytes ({keys})")


def fault_of(error: BaseException) -> Fault:
    """In our own words, since urllib3's hold the address."""
    chain = list(_causes(error))

    def find(*kinds: type[BaseException]) -> BaseException | None:
        return next((link for link in chain if isinstance(link, kinds)), None)

    through = " through the proxy" if find(urllib3.exceptions.ProxyError) else ""
    if failed := find(ConnectError):
        return Fault(FaultKind.UNREACHABLE, f"cannot be reached{through}: {_why(failed.__cause__)}")
    if find(TimeoutError, urllib3.exceptions.TimeoutError):
        return Fault(FaultKind.TIMEOUT, "did not answer in time")
    if refusal := re.search(r"Tunnel connection failed: (\d{3})", " ".join(map(str, chain))):
        return Fault(FaultKind.UNREACHABLE, f"cannot be reached: the proxy says HTTP {refusal[1]}")
    if tls := find(ssl.SSLError):
        return _tls_fault(tls)
    if find(http.client.IncompleteRead):
        return Fault(FaultKind.BROKEN, "broke off its answer before the end")
    if find(ConnectionError):
        return Fault(FaultKind.BROKEN, "closed the connection without a whole answer")
    return Fault(FaultKind.BROKEN, "sent something that is not valid HTTP")


def _tls_fault(error: BaseException) -> Fault:
    if isinstance(error, ssl.SSLCertVerificationError):
        if "mismatch" in error.verify_message:
            return Fault(FaultKind.TLS, "has a TLS certificate for another host name")
        advice = "" if "expired" in error.verify_message else "; name its authority in `ca_file`"
        return Fault(
            FaultKind.TLS, f"has an untrusted TLS certificate ({error.verify_message}){advice}"
        )
    reason = str(getattr(error, "reason", None) or "").lower().replace("_", " ")
    if isinstance(error, ssl.SSLEOFError) or not reason:
        return Fault(FaultKind.BROKEN, "closed the connection without a whole answer")
    if re.search("certificate|unknown ca", reason):
        return Fault(FaultKind.TLS, "wants a client certificate that it accepts; check `cert_file`")
    if re.search("wrong version number|record layer", reason):
        return Fault(FaultKind.TLS, "does not speak TLS on that port; try http://")
    return Fault(FaultKind.TLS, f"failed in TLS ({reason}); an old server may need `legacy_tls`")


def _why(error: BaseException | None) -> str:
    if isinstance(error, socket.gaierror):
        return "its host name cannot be resolved"
    if isinstance(error, ConnectionRefusedError):
        return "the connection was refused"
    if isinstance(error, TimeoutError):
        return "connecting timed out"
    return str(getattr(error, "strerror", None) or "connecting failed").lower()


def _causes(error: BaseException) -> Iterator[BaseException]:
    """urllib3 keeps the error that it wraps among the arguments."""
    yield error
    for inner in dict.fromkeys((*filter(_is_error, error.args), error.__cause__)):
        if inner is not None:
            yield from _causes(inner)


def _is_error(value: object) -> bool:
    return isinstance(value, BaseException)
