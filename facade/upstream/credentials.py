"""What the config adds to a call, and which hosts may see it."""

import threading
from pathlib import Path

from pydantic import SecretStr

from facade.config.upstream import UpstreamSettings
from facade.model.deadline import Deadline
from facade.upstream.addresses import HostPolicy
from facade.upstream.oauth2 import TokenSource
from facade.upstream.secrets import PLAIN_HEADERS, Scrubber, Secret, basic_login, user_info
from facade.upstream.transport import Transport
from facade.upstream.urls import Url, is_secret_name, split_url


class Credentials:
    """Header names are in title case here, so that each is sent once."""

    def __init__(self, settings: UpstreamSettings, policy: HostPolicy, scrubber: Scrubber) -> None:
        self._policy = policy
        self._scrubber = scrubber
        params: dict[str, SecretStr | Path] = {**settings.params, **settings.param_files}
        headers: dict[str, SecretStr | Path] = {**settings.headers, **settings.header_files}
        self._params = {
            name: self._secret(source, is_secret=is_secret_name(name.lower()))
            for name, source in params.items()
        }
        self._headers = {
            name.title(): self._secret(source, is_secret=True)
            if name.lower() not in PLAIN_HEADERS
            else Secret(source, lambda _: None)
            for name, source in headers.items()
        }
        self._url_logins = {
            origin: basic_login(*login)
            for url in settings.addresses
            if (login := user_info(url)) and (own := split_url(url).origin)
            for origin in (own, own.secured)
        }
        # Keys in the configured URLs stay as they were written, since + may or may not be a space.
        self._url_keys = [
            keys
            for url in policy.configured
            if (keys := url.without(lambda name: not is_secret_name(name))).query
        ]
        auth = settings.auth
        self._username = auth.username if auth else None
        secret = (
            (auth.password_file or auth.password or auth.token_file or auth.token) if auth else None
        )
        self._password_or_token = self._secret(secret, is_secret=True)
        self._basic = ("", "")
        self._tokens = (
            TokenSource(settings.id, auth.oauth2, scrubber) if auth and auth.oauth2 else None
        )

    def add_params(self, url: Url, *, afresh: bool = False) -> Url:
        assert url.origin
        if not (self._params or self._url_keys) or not self._policy.gets_login(url.origin):
            return url
        is_mirror = not self._policy.is_own(url.origin)
        keys = [
            keys
            for keys in self._url_keys
            if is_mirror or (keys.origin and url.origin in (keys.origin, keys.origin.secured))
        ]
        if keys:
            url = url.merged(next((own for own in keys if own.path == url.path), keys[0]).query)
        return url.with_params((name, s.get(afresh=afresh)) for name, s in self._params.items())

    def headers(self, url: Url, *, afresh: bool = False) -> dict[str, str]:
        assert url.origin
        is_trusted = self._policy.gets_login(url.origin)
        return {
            name: secret.get(afresh=afresh)
            for name, secret in self._headers.items()
            if is_trusted or name.lower() in PLAIN_HEADERS
        }

    def authorization(
        self, url: Url, transport: Transport, deadline: Deadline, *, afresh: bool = False
    ) -> str | None:
        assert url.origin
        if not self._policy.gets_login(url.origin):
            return None
        if self._tokens:
            return f"Bearer {self._tokens.token(transport, deadline)}"
        secret = self._password_or_token.get(afresh=afresh)
        if self._username is not None:
            if self._basic[0] != secret or not self._basic[1]:
                self._basic = secret, basic_login(self._username, secret)
                self._scrubber.remember(self._basic[1].removeprefix("Basic "))
            return self._basic[1]
        if secret:
            return secret if secret[:7].lower() == "bearer " else f"Bearer {secret}"
        if self._policy.is_own(url.origin):
            return self._url_logins.get(url.origin)
        return next(iter(self._url_logins.values()), None)

    def note_refusal(self, authorization: str) -> None:
        if self._tokens:
            self._tokens.discard(authorization.removeprefix("Bearer "))

    def after_fork(self) -> None:
        if self._tokens:
            self._tokens.lock = threading.Lock()

    def _secret(self, source: SecretStr | Path | None, *, is_secret: bool) -> Secret:
        """A short value of an ordinary parameter, such as `lang: en`, is not hunted for in text."""
        learn = self._scrubber.remember if isinstance(source, Path) else self._scrubber.keep

        def remember(value: str) -> None:
            if is_secret or len(value) > 5:
                learn(value)
                if is_secret and len(last := value.rpartition(" ")[2]) > 5:
                    learn(last)  # The token of `Bearer token`.

        return Secret(source, remember)
