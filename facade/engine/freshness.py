"""How long an answer holds, by the config and the upstream's headers (RFC 9111, RFC 5861)."""

from __future__ import annotations

import logging
import math
import re
from collections.abc import Mapping
from email.utils import mktime_tz, parsedate_tz

from facade.cache.entry import Freshness, Validators
from facade.cache.keys import digest
from facade.config.cache import CacheSettings
from facade.upstream.call import Call, Pairs, Reply

log = logging.getLogger(__name__)

_DIRECTIVE = re.compile(r'([\w-]+)(?:\s*=\s*(?:"([^"]*)"|([^\s,;]*)))?')
_VALIDATOR = re.compile(r"[ -~]{1,256}")
_NEVER_STALE = frozenset(("no-cache", "must-revalidate", "proxy-revalidate"))
_LONGEST_RENEWAL = 3600.0


class FreshnessRules:
    """`ttl` is a ceiling: the upstream's headers can shorten it, and never lengthen it."""

    def __init__(self, settings: CacheSettings) -> None:
        self._settings = settings
        self._reported: set[str] = set()

    def by_config(self, ttl: float, now: float) -> Freshness:
        return self._freshness(ttl, {}, now) if ttl else Freshness(now, now, now, storable=False)

    def of_reply(self, reply: Reply, upstream: str, ttl: float, now: float) -> Freshness:
        if not ttl or not self.is_stated(reply, upstream):
            return self.by_config(ttl, now)
        directives = _directives(reply.headers.get("cache-control", ""))
        if "no-store" in directives or "private" in directives:
            self._report(upstream)
            return Freshness(now, now, now, storable=False)
        stated = _lifetime(directives, reply.headers, now)
        if stated <= 0:
            self._report(upstream)
        left = max(0.0, stated - _seconds(reply.headers.get("age", "")))
        return self._freshness(min(ttl, left), directives, now)

    def is_stated(self, reply: Reply, upstream: str) -> bool:
        """Whether the reply says anything about its own freshness that counts."""
        said = "cache-control" in reply.headers or "expires" in reply.headers
        return said and self._settings.heeds(upstream)

    def _freshness(self, lifetime: float, directives: Mapping[str, str], now: float) -> Freshness:
        expires = now + lifetime
        if not _NEVER_STALE.isdisjoint(directives):
            return Freshness(expires, expires, expires)
        renewing = self._settings.stale_while_revalidate
        if renewing is None or not lifetime:
            renewing = min(lifetime, _LONGEST_RENEWAL)
        if_error = self._settings.stale_if_error
        if "stale-while-revalidate" in directives:
            renewing = _seconds(directives["stale-while-revalidate"])
        if "stale-if-error" in directives:
            if_error = _seconds(directives["stale-if-error"])
        return Freshness(expires, expires + renewing, expires + if_error)

    def _report(self, upstream: str) -> None:
        if upstream not in self._reported and self._settings.backend != "none":
            self._reported.add(upstream)
            log.warning(
                "Upstream %s forbids caching in its headers, so it is asked every time. To cache "
                "its answers all the same, set cache.ignore_cache_control: [%s].",
                upstream,
                upstream,
            )


def validators_of(reply: Reply) -> Validators:
    """Those of the reply's validators that can be sent back as they are."""
    if reply.status != 200:
        return Validators()
    values = (reply.headers.get(name, "").strip() for name in ("etag", "last-modified"))
    return Validators(*(value if _VALIDATOR.fullmatch(value) else "" for value in values))


def conditions(validators: Validators) -> Pairs:
    """The headers that ask for a body only if it has changed."""
    pairs = zip(("If-None-Match", "If-Modified-Since"), validators, strict=True)
    return tuple((name, value) for name, value in pairs if value)


def bound(validators: Validators, call: Call) -> Validators:
    """Marked with their call, for an entry whose key does not say which call it came of."""
    if call.method != "GET" or not any(validators):
        return Validators()
    return validators._replace(etag=f"{digest(call)} {validators.etag}")


def unbound(validators: Validators, call: Call) -> Validators:
    """What was `bound` to this call; none if it was bound to another."""
    mark, _, etag = validators.etag.partition(" ")
    return validators._replace(etag=etag) if mark == digest(call) else Validators()


def _directives(header: str) -> dict[str, str]:
    found: dict[str, str] = {}
    for name, quoted, plain in _DIRECTIVE.findall(header.lower()):
        # With a list of fields, as in no-cache="Set-Cookie", these two do not speak of the body.
        if not (name in ("no-cache", "private") and (quoted or plain)):
            found.setdefault(name, quoted or plain)
    return found


def _lifetime(directives: Mapping[str, str], headers: Mapping[str, str], now: float) -> float:
    if "no-cache" in directives:
        return 0
    for name in ("s-maxage", "max-age"):
        if name in directives:
            return _seconds(directives[name])
    if "expires" in headers:
        # Measured against the upstream's own clock. An unreadable date, such as -1, is past.
        return (_time(headers["expires"]) or 0) - (_time(headers.get("date", "")) or now)
    return math.inf


def _seconds(text: str) -> float:
    digits = re.fullmatch(r"\s*([0-9]+)(?:\.[0-9]*)?\s*", text)
    return min(float(digits[1]), 2**31) if digits else 0


def _time(text: str) -> float | None:
    try:
        parts = parsedate_tz(text)
        return mktime_tz(parts) if parts else None
    except (ValueError, OverflowError):
        return None
