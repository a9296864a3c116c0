"""An upstream's secrets: where they are read from, and keeping them out of text."""

from __future__ import annotations

import base64
import html
import logging
import re
import threading
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from urllib.parse import quote, quote_plus, unquote, urlsplit

from pydantic import SecretStr

from facade.config.upstream import UpstreamSettings
from facade.model.errors import ConfigError
from facade.upstream.urls import encode, is_ogc_name, is_secret_name, split_url

log = logging.getLogger(__name__)

PLAIN_HEADERS = ("user-agent", "referer", "origin", "accept", "accept-language", "from")
"""Configured headers that are no credentials."""

_REREAD_AFTER = 1.0
_MOST_REMEMBERED = 64
_SHORT = 6


def basic_login(username: str, password: str) -> str:
    return "Basic " + base64.b64encode(f"{username}:{password}".encode()).decode()


def user_info(url: str) -> tuple[str, str] | None:
    parts = urlsplit(url)
    return (unquote(parts.username), unquote(parts.password or "")) if parts.username else None


def shown_url(url: str) -> str:
    """A URL for the operator's own terminal or log: without a login or any parameter's value."""
    parts = split_url(url)
    names = [name for name, _ in parts.params if not is_ogc_name(name.lower())]
    return str(parts._replace(query="&".join(f"{encode(name)}=…" for name in names)))


class Secret:
    """A value from the config, or from a file that may be replaced while we run."""

    def __init__(self, source: SecretStr | Path | None, remember: Callable[[str], None]) -> None:
        self._remember = remember
        self._file = source if isinstance(source, Path) else None
        self._value = source.get_secret_value() if isinstance(source, SecretStr) else ""
        self._read_at = time.monotonic()
        self._is_failing = False
        if self._file:
            self._value = _read_secret(self._file)
        remember(self._value)

    def get(self, *, afresh: bool = False) -> str:
        if self._file and (afresh or time.monotonic() > self._read_at + _REREAD_AFTER):
            self._read_at = time.monotonic()
            try:
                value = _read_secret(self._file)
            except ConfigError as error:
                if not self._is_failing:
                    log.warning("%s Its last value stays in use.", error)
                self._is_failing = True
            else:
                self._remember(value)
                self._value, self._is_failing = value, False
        return self._value


class Scrubber:
    """Removes an upstream's secrets, in any usual encoding, and its addresses from text."""

    def __init__(self, settings: UpstreamSettings) -> None:
        self._lock = threading.Lock()
        self._learned: dict[str, None] = {}
        self._fixed: set[str] = set()
        self._names = {*settings.params, *settings.param_files}
        self._pattern: re.Pattern[str] | None = None
        urls = list(settings.addresses)
        if settings.proxy:
            urls.append(settings.proxy.get_secret_value())
        if settings.auth and settings.auth.oauth2:
            urls.append(settings.auth.oauth2.token_url)
        self._paths: set[str] = set()
        for url in urls:
            if login := user_info(url):
                self._fixed |= {login[1] or login[0], basic_login(*login).removeprefix("Basic ")}
            for name, value in split_url(url).params:
                if is_secret_name(name.lower()):
                    self._names.add(name)
                    self._fixed.add(value)
                elif "/" in value and not is_ogc_name(name.lower()):
                    self._paths.add(value)  # Such as MapServer's `map=/srv/maps/roads.map`.
        places = (*urls, settings.connect_to or "", *settings.allowed_hosts, *settings.login_hosts)
        self._addresses = _address_pattern(filter(None, places), self._paths)

    def keep(self, secret: str) -> None:
        """Learn a secret for good."""
        with self._lock:
            self._fixed.add(secret)
            self._pattern = None

    def remember(self, secret: str) -> None:
        """Learn a secret that rotates; only the latest ones are kept."""
        with self._lock:
            if secret not in self._learned:
                self._pattern = None
            self._learned.pop(secret, None)
            self._learned[secret] = None
            if len(self._learned) > _MOST_REMEMBERED:
                del self._learned[next(iter(self._learned))]

    def redact(self, text: str) -> str:
        """Without secrets."""
        with self._lock:
            pattern = self._pattern = self._pattern or self._secret_pattern()
        return pattern.sub("[secret]", text)

    def scrub(self, text: str) -> str:
        """Without secrets and without the upstream's addresses."""
        return self.redact(self._addresses.sub("[upstream]", text))

    def after_fork(self) -> None:
        self._lock = threading.Lock()

    def _secret_pattern(self) -> re.Pattern[str]:
        forms = {
            form
            for secret in (*self._fixed, *self._learned)
            for form in (
                secret,
                encode(secret),
                quote(secret, safe=""),
                quote_plus(secret),
                html.escape(secret),
                html.escape(secret, quote=False),
            )
            if secret
        }
        choices = [rf"(?<=\b(?i:{re.escape(name)})=)[^&\s\"'<>]+" for name in self._names]
        for form in sorted(forms, key=len, reverse=True):
            # A short secret is also part of ordinary words.
            choices.append(re.escape(form) if len(form) >= _SHORT else rf"\b{re.escape(form)}\b")
        return re.compile("|".join(choices) or r"(?!)")


def _address_pattern(places: Iterable[str], paths: Iterable[str]) -> re.Pattern[str]:
    choices = [re.escape(path) for path in paths]
    for place in places:
        netloc = re.split(r"[/?#]", place.split("://", 1)[-1])[0].rpartition("@")[2]
        name = re.sub(r":\d+$", "", netloc)
        host = re.escape(name).replace(r"\*", r"[\w.-]{0,200}").replace(r"\?", r"[\w-]")
        choices.append(rf"https?://(?:[^\s/@]{{1,200}}@)?{host}(?![\w-])[^\s\"'<>]*")
        # A name without a dot, such as `geoserver`, is an address only with a port after it.
        if name.strip("*"):
            choices.append(rf"(?<![\w.-]){host}(?::\d+){'?' if '.' in name else ''}(?![\w-])")
    return re.compile("|".join(choices), re.I)


def _read_secret(file: Path) -> str:
    try:
        with file.open("rb") as stream:
            raw = stream.read(65536)
        value = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except OSError as error:
        raise ConfigError(f"The secret file {file} cannot be read: {error.strerror}.") from None
    except UnicodeDecodeError:
        value = ""
    if not re.fullmatch(r"[^\r\n\0]+", value := value.strip()):
        raise ConfigError(f"The secret file {file} must hold one line of text.")
    return value
