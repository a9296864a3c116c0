"""Bearer tokens by the OAuth2 client credentials grant (RFC 6749, section 4.4)."""

import logging
import re
import threading
import time
from urllib.parse import quote_plus, urlencode

import orjson

from facade.config.upstream import OAuth2Settings
from facade.model.deadline import Deadline
from facade.model.errors import UpstreamError, UpstreamTimeout
from facade.model.xml import parse_number
from facade.upstream.faults import Fault
from facade.upstream.secrets import Scrubber, Secret, basic_login
from facade.upstream.transport import Transport
from facade.upstream.urls import split_url
from facade.upstream.via import USER_AGENT

log = logging.getLogger(__name__)

_UNSTATED_LIFETIME = 300.0
_RENEW_AT = 0.8
_PAUSE = 2.0
_LONGEST_RENEWAL = 3.0
_LARGEST_ANSWER = 1_000_000


class TokenSource:
    """One token for all threads, renewed by one of them before it expires."""

    def __init__(self, upstream: str, settings: OAuth2Settings, scrubber: Scrubber) -> None:
        self._subject = f"The token endpoint of upstream {upstream}"
        self._settings = settings
        self._scrubber = scrubber
        self._secret = Secret(
            settings.client_secret_file or settings.client_secret, scrubber.remember
        )
        self._token = ""
        self._renew_at = self._expires_at = self._paused_until = 0.0
        self._failure = ""
        self._secret_in_body = False
        self.lock = threading.Lock()

    def token(self, transport: Transport, deadline: Deadline) -> str:
        now = time.monotonic()
        if now < self._renew_at:
            return self._token
        is_valid = now < self._expires_at
        if self.lock.acquire(timeout=0 if is_valid else deadline.remaining):
            try:
                if time.monotonic() >= max(self._renew_at, self._paused_until):
                    self._renew(
                        transport, deadline.within(_LONGEST_RENEWAL) if is_valid else deadline
                    )
            finally:
                self.lock.release()
        elif not is_valid:
            raise UpstreamTimeout(f"{self._subject} did not answer in time.")
        if self._failure and time.monotonic() >= self._expires_at:
            raise UpstreamError(self._failure)
        return self._token

    def discard(self, token: str) -> None:
        """The upstream has refused this token, so get another, unless it is brand new."""
        if token == self._token and time.monotonic() >= self._paused_until:
            self._renew_at = self._expires_at = 0.0

    def _renew(self, transport: Transport, deadline: Deadline) -> None:
        started, was_refused = time.monotonic(), bool(self._token) and not self._expires_at
        try:
            token, lifetime = self._fetch(transport, deadline)
        except UpstreamError as error:
            self._failure, self._paused_until = error.message, time.monotonic() + _PAUSE
            log.warning("%s", error)
            return
        self._scrubber.remember(token)
        self._token, self._failure = token, ""
        self._expires_at, self._renew_at = started + lifetime, started + lifetime * _RENEW_AT
        # An upstream that refuses every token must not cost a new one for each call.
        self._paused_until = min(started + _PAUSE, self._renew_at) if was_refused else 0.0

    def _fetch(self, transport: Transport, deadline: Deadline) -> tuple[str, float]:
        status, answer = self._ask(transport, deadline, self._secret_in_body)
        if status in (400, 401):  # Some servers take the secret only in the form.
            second = self._ask(transport, deadline, not self._secret_in_body)
            if second[0] == 200:
                self._secret_in_body = not self._secret_in_body
                status, answer = second
        token = answer.get("access_token")
        if status == 200 and isinstance(token, str) and re.fullmatch(r"[!-~]+", token):
            lifetime = parse_number(str(answer.get("expires_in"))) or 0
            return token, lifetime if lifetime > 0 else _UNSTATED_LIFETIME
        code = answer.get("error")
        detail = f", {code}" if isinstance(code, str) and re.fullmatch("[a-z_]{1,40}", code) else ""
        raise UpstreamError(
            f"{self._subject} gave no token (HTTP {status}{detail}); check `auth.oauth2`."
        )

    def _ask(
        self, transport: Transport, deadline: Deadline, secret_in_body: bool
    ) -> tuple[int, dict[str, object]]:
        settings, secret = self._settings, self._secret.get(afresh=True)
        form = {"grant_type": "client_credentials"}
        form |= {key: value for key in ("scope", "audience") if (value := getattr(settings, key))}
        headers = {
            "Content-Type": "application/x-www-form-urlencoded",
            "Accept": "application/json",
            "User-Agent": USER_AGENT,
        }
        if secret_in_body:
            form |= {"client_id": settings.client_id, "client_secret": secret}
        else:
            headers["Authorization"] = basic_login(
                quote_plus(settings.client_id), quote_plus(secret)
            )
        url, body = split_url(settings.token_url), urlencode(form).encode()
        try:
            status, _, raw = transport.exchange(
                "POST", url, headers, body, deadline, _LARGEST_ANSWER
            )
        except Fault as fault:
            raise UpstreamError(f"{self._subject} {fault.cause}.") from None
        try:
            answer = orjson.loads(raw)
        except orjson.JSONDecodeError:
            answer = None
        return status, answer if isinstance(answer, dict) else {}
