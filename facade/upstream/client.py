"""The one way to an upstream: queue, breaker, login, redirects and retries around an exchange."""

from __future__ import annotations

import hashlib
import json
import random
import re
import time
from dataclasses import dataclass
from typing import Literal

from facade.config.limits import Limits
from facade.config.upstream import UpstreamSettings
from facade.model.deadline import Deadline
from facade.model.errors import BadRequest, UpstreamError, UpstreamTimeout, UpstreamUnavailable
from facade.model.forking import in_forked_child
from facade.telemetry.metrics import Metrics
from facade.upstream import redirects
from facade.upstream.addresses import HostPolicy
from facade.upstream.breaker import Breaker
from facade.upstream.call import Call, Reply
from facade.upstream.credentials import Credentials
from facade.upstream.failures import failure, retry_after
from facade.upstream.faults import Fault, FaultKind
from facade.upstream.gate import Gate
from facade.upstream.secrets import Scrubber, user_info
from facade.upstream.tls import tls_context
from facade.upstream.transport import Transport
from facade.upstream.urls import Origin, Url, split_url
from facade.upstream.via import USER_AGENT, pseudonym

_MOST_REDIRECTS = 5
_NOT_THE_SERVER = frozenset((502, 503, 504))  # A gateway speaks for a server that did not answer.
# How far a status counts towards the breaker. A 500 may be due to the one request alone.
_FAILURE_WEIGHTS = {500: 0.25} | dict.fromkeys(_NOT_THE_SERVER, 1.0)
_FIRST_BACKOFF = 0.1
_LONGEST_WAIT = 3.0
_DOT_SEGMENT = re.compile(r"/(\.|%2e){1,2}(/|;|$)", re.I)
_LAYER_PARAMS = ("layers", "layer", "typenames", "typename")


@dataclass(frozen=True, slots=True)
class UpstreamState:
    """As one worker sees it. `cause` holds no address."""

    status: Literal["up", "stalled", "down"]
    cause: str | None
    active: int
    waiting: int


class UpstreamClient:
    """Safe to share between threads, and to make before a fork."""

    def __init__(self, settings: UpstreamSettings, limits: Limits, metrics: Metrics) -> None:
        self.settings = settings
        self.limits = limits
        self.fingerprint = _fingerprint(settings)
        self._metrics = metrics
        self._policy = HostPolicy(settings)
        self._scrubber = Scrubber(settings)
        self._credentials = Credentials(settings, self._policy, self._scrubber)
        self._via = f"1.1 {pseudonym(settings)}"
        if settings.ca_file or settings.cert_file:
            tls_context(settings, identify=True)  # An unusable file is reported at the start.
        self._begin_process()
        in_forked_child(self._begin_process)

    def send(
        self,
        call: Call,
        deadline: Deadline,
        *,
        max_bytes: int | None = None,
        any_status: bool = False,
    ) -> Reply:
        """The upstream's 2xx, 304 or 4xx reply; anything else is an `UpstreamError`.

        429 is an error too. With `any_status`, it and 5xx are returned. An `Authorization` header
        in the call is sent in place of the configured login, and never to another origin.
        """
        url = split_url(call.url).with_params(call.params)
        if url.origin is None or not self._policy.allows(url.origin):
            raise UpstreamError(f"{self._name} is not at the address that a request was meant for.")
        if _DOT_SEGMENT.search(url.path):
            raise BadRequest("A value of . or .. cannot be sent to the upstream as part of a path.")
        if not deadline.remaining:
            raise UpstreamTimeout(f"The time ran out before upstream {self.settings.id} was asked.")
        origin, started, outcome = url.origin, time.monotonic(), "refused"
        try:
            if not self._breaker.is_clear:
                self._breaker.admit(origin, _layer_of(url))
            self._gate.enter(deadline)
            started = time.monotonic()
            try:
                limit = self.limits.max_response if max_bytes is None else max_bytes
                reply = self._retrying(call, url, deadline.within(self.settings.timeout), limit)
            finally:
                self._gate.leave(deadline)
            outcome = "ok" if reply.status < 400 else f"http_{reply.status // 100}xx"
        except Fault as fault:
            outcome = fault.kind.value
            raise self._note_fault(fault, origin, url, time.monotonic() - started) from None
        except UpstreamError as error:
            outcome = outcome if isinstance(error, UpstreamUnavailable) else "error"
            raise
        finally:
            self._metrics.upstream_call(self.settings.id, outcome, time.monotonic() - started)
        if weight := _FAILURE_WEIGHTS.get(reply.status):
            self._note_failure(origin, _layer_of(url), f"answered with HTTP {reply.status}", weight)
        elif not self._breaker.is_clear:
            self._breaker.note_answer(origin, _layer_of(url))
            self._report_breaker()
        if (reply.status >= 500 or reply.status == 429) and not any_status:
            raise failure(reply)
        return reply

    @property
    def state(self) -> UpstreamState:
        active, waiting = self._gate.active, self._gate.waiting
        if cause := self._breaker.open_cause:
            return UpstreamState("down", f"It {cause}.", active, waiting)
        if self._gate.is_stalled:
            return UpstreamState("stalled", "It has stopped answering.", active, waiting)
        return UpstreamState("up", None, active, waiting)

    def scrub(self, text: str) -> str:
        """Without this upstream's secrets and addresses."""
        return self._scrubber.scrub(text)

    def redact(self, text: str) -> str:
        """Without this upstream's secrets; its addresses stay."""
        return self._scrubber.redact(text)

    def close(self) -> None:
        """Close idle connections. Calls in flight finish."""
        self._transport.close()

    @property
    def _name(self) -> str:
        return f"Upstream {self.settings.id}"

    def _begin_process(self) -> None:
        """A child must share neither its parent's sockets nor a lock that some thread held."""
        self._transport = Transport(self.settings, self._policy)
        self._gate = Gate(self.settings)
        self._breaker = Breaker(self.settings)
        self._scrubber.after_fork()
        self._credentials.after_fork()

    def _retrying(self, call: Call, url: Url, deadline: Deadline, limit: int) -> Reply:
        assert url.origin
        tries = 0
        while True:
            self._respect_hold(url.origin, deadline)
            backoff = random.uniform(0, min(_FIRST_BACKOFF * 2**tries, _LONGEST_WAIT))
            has_tries, tries = tries < self.settings.retries, tries + 1
            is_safe = call.method in ("GET", "HEAD")
            try:
                reply = self._following(call, url, deadline, limit)
            except Fault as fault:
                was_unsent = fault.kind is FaultKind.UNREACHABLE
                is_worth_it = was_unsent or (is_safe and fault.kind is FaultKind.BROKEN)
                if not (has_tries and is_worth_it and _can_wait(backoff, deadline)):
                    raise
            else:
                if reply.status != 429 and reply.status not in _NOT_THE_SERVER:
                    return reply
                asked = retry_after(reply) if reply.status in (429, 503) else None
                if asked:
                    self._breaker.hold(url.origin, asked)
                if not (has_tries and is_safe and _can_wait(asked or backoff, deadline)):
                    return reply
            time.sleep(backoff)

    def _respect_hold(self, origin: Origin, deadline: Deadline) -> None:
        if wait := self._breaker.held_for(origin):
            if not _can_wait(wait, deadline):
                raise UpstreamUnavailable(
                    f"{self._name} has asked for a pause; try again shortly.", retry_after=wait
                )
            time.sleep(wait + random.uniform(0, _FIRST_BACKOFF))

    def _following(self, call: Call, url: Url, deadline: Deadline, limit: int) -> Reply:
        for _ in range(_MOST_REDIRECTS + 1):
            reply = self._logged_in(call, url, deadline, limit)
            if not 300 <= reply.status < 400 or reply.status == 304:
                return reply
            url = redirects.target(reply, url, self._policy)
            call = redirects.next_call(call, reply, url, self._policy)
        raise UpstreamError(f"{self._name} redirects in a loop, or over {_MOST_REDIRECTS} times.")

    def _logged_in(self, call: Call, url: Url, deadline: Deadline, limit: int) -> Reply:
        """A refusal is tried once more if the credentials have changed since."""
        target, headers = self._prepared(call, url, deadline, afresh=False)
        reply = self._exchange(call, url, target, headers, deadline, limit)
        if reply.status == 401:
            self._credentials.note_refusal(headers.get("Authorization", ""))
        if reply.status in (401, 403):
            again = self._prepared(call, url, deadline, afresh=True)
            if again != (target, headers):
                return self._exchange(call, url, *again, deadline, limit)
        return reply

    def _prepared(
        self, call: Call, url: Url, deadline: Deadline, *, afresh: bool
    ) -> tuple[Url, dict[str, str]]:
        headers = {"User-Agent": USER_AGENT, "Accept": "*/*", "Accept-Encoding": "gzip"}
        given = {name.title(): value for name, value in call.headers}
        headers |= given | self._credentials.headers(url, afresh=afresh)
        if login := given.get("Authorization") or self._login(url, deadline, afresh=afresh):
            headers["Authorization"] = login
        headers["Via"] = ", ".join(filter(None, (headers.get("Via") or deadline.via, self._via)))
        if deadline.request_id:
            headers["X-Request-Id"] = deadline.request_id
        if cookies := given.get("Cookie"):
            headers["Cookie"] = "; ".join(dict.fromkeys((headers["Cookie"], cookies)))
        target = self._credentials.add_params(url, afresh=afresh)
        if call.own_params and url.origin and self._policy.gets_login(url.origin):
            target = target.with_params(call.own_params)
        return target, headers

    def _login(self, url: Url, deadline: Deadline, *, afresh: bool) -> str | None:
        """Waiting for a token endpoint holds up the queue just as waiting for an answer does."""
        started = self._gate.begin()
        try:
            return self._credentials.authorization(url, self._transport, deadline, afresh=afresh)
        finally:
            self._gate.end(started, is_answered=False)

    def _exchange(
        self,
        call: Call,
        url: Url,
        target: Url,
        headers: dict[str, str],
        deadline: Deadline,
        limit: int,
    ) -> Reply:
        self._gate.keep_rate(deadline)
        started, answer = self._gate.begin(), None
        try:
            answer = self._transport.exchange(
                call.method, target, headers, call.body, deadline, limit
            )
        finally:
            self._gate.end(started, is_answered=answer is not None and answer[0] != 504)
        return Reply(*answer, str(url), self.settings.id, self._scrubber.scrub)

    def _note_fault(self, fault: Fault, origin: Origin, url: Url, waited: float) -> UpstreamError:
        # A call that had little time left when it was made says nothing about the server.
        allowed = min(self.settings.timeout, self.limits.request_timeout or self.settings.timeout)
        was_fair = waited >= allowed / 2
        if fault.kind in (FaultKind.UNREACHABLE, FaultKind.TLS):
            self._note_failure(origin, None, fault.cause)
        elif fault.kind is FaultKind.BROKEN or (fault.kind is FaultKind.TIMEOUT and was_fair):
            self._note_failure(origin, _layer_of(url), fault.cause)
        if fault.kind is FaultKind.TIMEOUT:
            return UpstreamTimeout(f"{self._name} gave no whole answer within {waited:.1f} s.")
        return UpstreamError(f"{self._name} {fault.cause}.")

    def _note_failure(
        self, origin: Origin, layer: str | None, cause: str, weight: float = 1
    ) -> None:
        self._breaker.note_failure(origin, layer, cause, weight)
        self._report_breaker()

    def _report_breaker(self) -> None:
        self._metrics.breaker(self.settings.id, self._breaker.open_cause is not None)


def _can_wait(seconds: float, deadline: Deadline) -> bool:
    return seconds <= _LONGEST_WAIT and seconds + 2 * _FIRST_BACKOFF < deadline.remaining


def _layer_of(url: Url) -> str:
    """What a call is about: its layers, or a tile's path without level, row and column."""
    named = next(filter(None, map(url.param, _LAYER_PARAMS)), None)
    return (named or url.path.rsplit("/", 3)[0])[:200]


def _fingerprint(settings: UpstreamSettings) -> str:
    """Who asks whom. A new password or `connect_to` changes neither, and keeps the cache."""
    auth = settings.auth
    oauth2 = auth and auth.oauth2
    parts = {
        "addresses": [
            url and [str(split_url(url)), (user_info(url) or [None])[0]]
            for url in (settings.url, settings.wms, settings.wmts, settings.wfs)
        ],
        "params": {name: value.get_secret_value() for name, value in settings.params.items()},
        "headers": {name: value.get_secret_value() for name, value in settings.headers.items()},
        "param_files": settings.param_files,
        "header_files": settings.header_files,
        "username": auth and auth.username,
        "token": auth and (auth.token.get_secret_value() if auth.token else auth.token_file),
        "oauth2": oauth2 and [oauth2.token_url, oauth2.client_id, oauth2.scope, oauth2.audience],
        "certificate": settings.cert_file,
    }
    given = {name: part for name, part in parts.items() if part}
    return hashlib.sha256(json.dumps(given, sort_keys=True, default=str).encode()).hexdigest()[:24]
