"""The host policy: where an upstream's Capabilities and redirects may send us."""

import re
from collections.abc import Iterable
from fnmatch import fnmatchcase
from urllib.parse import urljoin

from facade.config.upstream import UpstreamSettings
from facade.upstream.urls import Origin, Url, is_ogc_name, is_secret_name, split_url

_FILE = re.compile(r"\.(png|jpe?g|gif|svg|webp|bmp|tiff?|pdf|xml|xsd|sld|html?|json|txt)$", re.I)
_MOST_WARNINGS = 10


class HostPolicy:
    def __init__(self, settings: UpstreamSettings) -> None:
        self.configured = [split_url(url) for url in settings.addresses]
        origins = {url.origin for url in self.configured if url.origin}
        self._own = origins | {origin.secured for origin in origins}
        self._allowed = (*settings.allowed_hosts, *settings.login_hosts)
        self._trusted = settings.login_hosts
        self._is_secure = all(origin.scheme == "https" for origin in origins)
        in_urls = {name.lower() for url in self.configured for name, _ in url.params}
        self.secret_names = frozenset(
            (
                *(name.lower() for name in (*settings.params, *settings.param_files)),
                *filter(is_secret_name, in_urls),
            )
        )

    def is_own(self, origin: Origin) -> bool:
        return origin in self._own

    def allows(self, origin: Origin) -> bool:
        return origin in self._own or self._is_listed(origin, self._allowed)

    def gets_login(self, origin: Origin) -> bool:
        return origin in self._own or self._is_listed(origin, self._trusted)

    def without_secrets(self, url: Url) -> Url:
        """Without the parameters that the client adds by itself."""
        return url.without(self.secret_names.__contains__) if self.secret_names else url

    def _is_listed(self, origin: Origin, patterns: Iterable[str]) -> bool:
        for pattern in patterns:
            scheme, _, place = pattern.lower().rstrip("/").rpartition("://")
            has_port = re.search(r":\d+$", place)
            name = f"{origin.host}:{origin.port}" if has_port else origin.host
            # Plain http beside an https upstream takes a pattern that spells it out.
            schemes = [scheme] if scheme else ["https"] if self._is_secure else ["http", "https"]
            if origin.scheme in schemes and fnmatchcase(name, re.sub(r"[][]", "", place)):
                return True
        return False


class Addresses:
    """Makes the URLs in one Capabilities document usable. `warnings` names each host replaced."""

    def __init__(self, settings: UpstreamSettings, document_url: str) -> None:
        self._policy = HostPolicy(settings)
        self._document = self._policy.without_secrets(split_url(document_url)).without(is_ogc_name)
        self._replaced: dict[str, None] = {}
        self._is_ignoring = settings.repairs.ignore_addresses

    @property
    def warnings(self) -> list[str]:
        return [
            f"The Capabilities point to {host}, which is not the configured address, so that one "
            "is used in its place. If it is a real mirror, add it to `allowed_hosts`."
            for host in list(self._replaced)[:_MOST_WARNINGS]
        ]

    def usable(self, advertised: str) -> str:
        """Where to send what the document would have sent to this URL or URL template.

        An empty one stands for the document's own endpoint. The parameters that the document was
        fetched with, such as `map=`, are kept; keys are dropped, for the client to add.
        """
        advertised = re.sub(r"[\t\r\n]", "", advertised).strip().replace("&amp;", "&")
        if advertised.count("?") > 1:  # Some end any address with `?`, even one with a query.
            advertised = advertised.rstrip("?&")
        home = self._document.origin
        if home is None:  # A file, with no server to hold its addresses against.
            return advertised or str(self._document)
        url = self._policy.without_secrets(self._absolute(advertised))
        if url.origin != home:
            url = self._permitted(url, home)
        if url.origin == home:
            url = self._at_home(url) if self._is_ignoring else url
            url = url.merged(self._document.query)
        return str(url)

    def _absolute(self, advertised: str) -> Url:
        if re.match(r"[A-Za-z][\w+.-]*://", advertised):
            return split_url(advertised)
        if re.match(r"(localhost|[\w-]+(\.[\w-]+)+)(:\d+)?/|[\w.-]+:\d+(/|$)", advertised) and (
            not re.match(r"\d\.\d\.\d/", advertised)
        ):
            return split_url(f"http://{advertised}")
        try:
            return split_url(urljoin(str(self._document._replace(query="")), advertised))
        except ValueError:
            return self._document

    def _permitted(self, url: Url, home: Origin) -> Url:
        origin = url.origin
        if origin and home in (origin.secured, origin._replace(scheme="https")):
            return url._replace(origin=home)
        if origin and origin != home.secured:
            for candidate in (origin, origin.secured):
                if self._policy.allows(candidate):
                    return url._replace(origin=candidate)
        if origin == home.secured:
            return url._replace(origin=home)
        self._replaced[str(origin) if origin else "a malformed address"] = None
        return self._at_home(url)

    def _at_home(self, url: Url) -> Url:
        home = self._document.origin
        is_resource = "{" in url.path or _FILE.search(url.path)
        if is_resource or _FILE.search(self._document.path):
            return Url(home, _rebased(url.path, self._document.path), url.query)
        return Url(home, self._document.path, url.query)


def _rebased(path: str, document_path: str) -> str:
    """Undo a reverse proxy's change of prefix, by the first segment that both paths have."""
    theirs, ours = path.split("/"), document_path.split("/")
    for position, segment in enumerate(theirs):
        if "{" in segment:
            break
        if segment and segment in ours:
            return "/".join(ours[: ours.index(segment)] + theirs[position:])
    return path
