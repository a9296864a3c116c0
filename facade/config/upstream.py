"""One entry of `upstreams`."""

import re
from pathlib import Path
from typing import Annotated, Self
from urllib.parse import SplitResult, urlsplit

from pydantic import (
    AfterValidator,
    Field,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    SecretStr,
    field_validator,
    model_validator,
)

from facade.config.base import Duration, PositiveDuration, Section, Texts
from facade.config.mount import MountSettings
from facade.config.wfs import WfsRepairs
from facade.config.wms import WmsRepairs
from facade.config.wmts import WmtsRepairs


def _checked_parts(url: str, example: str) -> SplitResult:
    """The messages never quote the URL, which may hold a secret."""
    if not re.match(r"https?://", url, re.I):
        raise ValueError(f"it must begin with http:// or https://, like {example}")
    if re.search(r"[\x00-\x1f\x7f]", url):
        raise ValueError("it has a line break or a control character in it; give one address")
    try:
        parts = urlsplit(url)
        host = (parts.hostname or "").encode("idna").decode()
    except ValueError:
        parts, host = urlsplit(""), ""
    if not re.fullmatch(r"[\w.:-]+", host) or "\\" in parts.netloc:
        raise ValueError(f"its host name is missing or malformed; write it like {example}")
    port = re.sub(r"^\[.*\]", "", parts.netloc.rpartition("@")[2]).partition(":")[2]
    if port and not (re.fullmatch(r"[0-9]{1,5}", port) and 0 < int(port) < 65536):
        raise ValueError(
            "its port must be a number from 1 to 65535 (in a password, write / ? # as %2F %3F %23)"
        )
    return parts


def _service_url(url: str) -> str:
    _checked_parts(url, "https://gis.example.org/wms")
    if re.search(r"\s+https?://", url):
        raise ValueError("it holds several addresses; give each an entry of its own")
    if re.search(r"\{(z|x|y|tile\w+)\}", url, re.I):
        raise ValueError("it is a tile template; give the address of the Capabilities instead")
    # A URL copied out of XML or HTML source.
    return url.replace("&amp;", "&")


def _host_pattern(pattern: str) -> str:
    if not re.fullmatch(r"(https?://)?([\w.*?-]+|\[[0-9a-f:]+\])(:\d{1,5})?/?", pattern, re.I):
        raise ValueError("write each like tiles.example.org, *.example.org or example.org:8443")
    return pattern


def _one_of(section: Section, *names: str) -> bool:
    """Whether one of these keys is given; two are an error."""
    given = [f"`{name}`" for name in names if getattr(section, name) is not None]
    if len(given) > 1:
        raise ValueError(f"give only one of {' and '.join(given)}")
    return bool(given)


_Url = Annotated[str, AfterValidator(_service_url)]


class OAuth2Settings(Section):
    token_url: _Url
    """The token endpoint of the authorization server."""
    client_id: str
    """Our client id there."""
    client_secret: SecretStr | None = None
    """Our client secret."""
    client_secret_file: Path | None = None
    """File that holds the client secret; read again when it changes."""
    scope: str | None = None
    """Scopes to ask for, with spaces between."""
    audience: str | None = None
    """The API to ask for, where the authorization server wants one named."""

    @model_validator(mode="after")
    def _has_a_secret(self) -> Self:
        if not _one_of(self, "client_secret", "client_secret_file"):
            raise ValueError("give `client_secret` or `client_secret_file`")
        return self


class AuthSettings(Section):
    username: str | None = None
    """User name for HTTP Basic."""
    password: SecretStr | None = None
    """Password for HTTP Basic."""
    password_file: Path | None = None
    """File that holds the password; read again when it changes."""
    token: SecretStr | None = None
    """A bearer token."""
    token_file: Path | None = None
    """File that holds a bearer token; read again when it changes."""
    oauth2: OAuth2Settings | None = None
    """Bearer tokens from an OAuth2 server, by the client credentials grant."""

    @model_validator(mode="after")
    def _is_one_login(self) -> Self:
        if _one_of(self, "password", "password_file") and self.username is None:
            raise ValueError("a password needs a `username`")
        if not _one_of(self, "username", "token", "token_file", "oauth2"):
            raise ValueError("give `username` and `password`, or `token`, or `oauth2`")
        return self


class Repairs(Section):
    ignore_addresses: bool = False
    """Ask at the configured path, whichever its Capabilities name on the same host."""
    wms: WmsRepairs = WmsRepairs()
    """Overrides for what is read from the WMS."""
    wmts: WmtsRepairs = WmtsRepairs()
    """Overrides for what is read from the WMTS."""
    wfs: WfsRepairs = WfsRepairs()
    """Overrides for what is read from the WFS."""


class UpstreamSettings(Section):
    id: str = Field("", pattern=r"^[A-Za-z0-9_-]*$")
    """Name in logs, metrics and collection ids. Default: `upstream1`, `upstream2` and so on."""
    url: _Url | None = Field(None, repr=False)
    """An address that is probed for WMS, WMTS and WFS."""
    wms: _Url | None = Field(None, repr=False)
    """Address of the WMS, if it has one of its own."""
    wmts: _Url | None = Field(None, repr=False)
    """Address of the WMTS, if it has one of its own."""
    wfs: _Url | None = Field(None, repr=False)
    """Address of the WFS, if it has one of its own."""
    prefix: str | None = Field(None, pattern=r"^[A-Za-z0-9_.:-]*$")
    """Put before collection ids. Default: none for the first entry, `{id}.` for the others."""
    include: Texts = ("*",)
    """Layer names to publish, with `*` and `?` as wildcards."""
    exclude: Texts = ()
    """Layer names to leave out. A group that holds one is left out too."""
    auth: AuthSettings | None = None
    """The login."""
    params: dict[str, SecretStr] = Field(default_factory=dict)
    """Query parameters added to every request."""
    param_files: dict[str, Path] = Field(default_factory=dict)
    """Like `params`, with each value in a file that is read again when it changes."""
    headers: dict[str, SecretStr] = Field(default_factory=dict)
    """Headers added to every request."""
    header_files: dict[str, Path] = Field(default_factory=dict)
    """Like `headers`, with each value in a file that is read again when it changes."""
    allowed_hosts: Texts = ()
    """Other hosts that its Capabilities and redirects may send us to. They get no credentials."""
    login_hosts: Texts = ()
    """Like `allowed_hosts`, for mirrors that must get `auth`, `params` and `headers` too."""
    connect_to: str | None = None
    """Where to connect in place of the URL's host, such as `10.0.0.5` or `http://old-gis:8080`."""
    proxy: SecretStr | None = None
    """An HTTP proxy, such as `http://proxy:3128`. Default: from `HTTPS_PROXY` and its like."""
    ca_file: Path | None = None
    """PEM file of a private certificate authority."""
    cert_file: Path | None = None
    """PEM file of our client certificate; read again when it changes."""
    key_file: Path | None = None
    """PEM file of that certificate's key, unless `cert_file` holds it too."""
    legacy_tls: bool = False
    """Also speak TLS 1.0 and 1.1, with weak keys and ciphers. Certificates are still checked."""
    timeout: PositiveDuration = 20
    """Longest time for one call, retries and the whole body included."""
    retries: int = Field(2, ge=0, le=10)
    """Further tries after a broken connection, or a status of 429, 502, 503 or 504."""
    breaker: NonNegativeInt = 5
    """Unanswered calls in a row after which calls are refused for a while; 0 for never."""
    max_connections: PositiveInt = 32
    """Most calls at once from each worker; more wait their turn."""
    rate: PositiveFloat | None = None
    """Most calls a second from each worker."""
    refresh: Duration = 900
    """How often its Capabilities are read again; 0 for never."""
    mount: Texts = ()
    """The old server's own paths, at which the façade answers too."""
    relay: MountSettings = MountSettings()
    """What a mount passes on to the upstream."""
    repairs: Repairs = Repairs()
    """Overrides for the repairs that `facade inspect` lists."""

    @property
    def addresses(self) -> tuple[str, ...]:
        """Every configured URL, as it was given: with any secret in it."""
        return tuple(url for url in (self.url, self.wms, self.wmts, self.wfs) if url)

    @property
    def files(self) -> tuple[Path, ...]:
        """Its certificates, and the files that hold its secrets."""
        auth = self.auth
        logins = (auth.password_file, auth.token_file) if auth else ()
        client = auth.oauth2.client_secret_file if auth and auth.oauth2 else None
        added = *self.param_files.values(), *self.header_files.values()
        tls = self.ca_file, self.cert_file, self.key_file
        return tuple(filter(None, (*logins, client, *added, *tls)))

    @field_validator("allowed_hosts", "login_hosts")
    @classmethod
    def _are_hosts(cls, patterns: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(map(_host_pattern, patterns))

    @field_validator("headers", "header_files")
    @classmethod
    def _are_headers(cls, headers: dict[str, object]) -> dict[str, object]:
        for name, value in headers.items():
            if not re.fullmatch(r"[\w!#$%&'*+.^`|~-]+", name, re.ASCII):
                raise ValueError("a header's name has no spaces or colons; write `Name: value`")
            if isinstance(value, SecretStr) and re.search(r"[\r\n\0]", value.get_secret_value()):
                raise ValueError(f"the value of {name} has a line break in it")
        return headers

    @field_validator("connect_to")
    @classmethod
    def _is_a_place(cls, place: str | None) -> str | None:
        if place is not None:
            parts = _checked_parts(place if "://" in place else f"http://{place}", "10.0.0.5:8080")
            if parts.path.strip("/") or parts.query or "@" in parts.netloc:
                raise ValueError("give only a host and port, like 10.0.0.5:8080")
        return place

    @field_validator("proxy")
    @classmethod
    def _is_a_proxy(cls, proxy: SecretStr | None) -> SecretStr | None:
        if proxy is not None:
            _checked_parts(proxy.get_secret_value(), "http://proxy.example.org:3128")
        return proxy

    @field_validator("mount")
    @classmethod
    def _are_paths(cls, paths: tuple[str, ...]) -> tuple[str, ...]:
        if not all(re.fullmatch(r"/[^?#]*", path) for path in paths):
            raise ValueError("write each as a path, like /geoserver/wms")
        return paths

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if not self.addresses:
            raise ValueError("give its address as `url`, or as `wms`, `wmts` or `wfs`")
        if self.key_file and not self.cert_file:
            raise ValueError("`key_file` needs the certificate in `cert_file`")
        _one_of(self, "connect_to", "proxy")
        return self
