"""Where a redirect may lead, and what goes along."""

import logging
import re
from dataclasses import replace
from urllib.parse import urljoin

from facade.model.errors import UpstreamError
from facade.upstream.addresses import HostPolicy
from facade.upstream.call import Call, Reply
from facade.upstream.urls import Url, split_url

log = logging.getLogger(__name__)

_REDIRECTS = frozenset((301, 302, 303, 307, 308))
# Several Set-Cookie headers arrive joined by commas. The comma of a date has no name= after it.
_COOKIE = re.compile(r"(?:^|, )([^\s=;,]+=[^;,]*)")


def target(reply: Reply, url: Url, policy: HostPolicy) -> Url:
    """Where the reply to `url` sends us, if the policy lets it."""
    name = f"Upstream {reply.upstream}"
    location = reply.headers.get("location", "") if reply.status in _REDIRECTS else ""
    try:
        # http.client has read the header's bytes as Latin-1.
        location = location.encode("latin-1").decode("utf-8", "replace")
        found = policy.without_secrets(split_url(urljoin(str(url), location)))
    except ValueError:
        found = Url(None, "", "")
    if not location or found.origin is None or url.origin is None:
        raise UpstreamError(f"{name} answered HTTP {reply.status} with nowhere to go.")
    if (url.origin.scheme, found.origin.scheme) == ("https", "http"):
        # A server behind a TLS proxy writes its own address with http.
        if found.origin.host != url.origin.host or found[1:] == url[1:]:
            raise UpstreamError(f"{name} redirects from https to http, which is refused.")
        return found._replace(origin=url.origin)
    if not policy.allows(found.origin):
        log.warning("%s redirects to %s, outside `allowed_hosts`.", name, found.origin)
        raise UpstreamError(
            f"{name} redirects to another host (the log names it); if that is no login "
            "page, add it to `allowed_hosts`."
        )
    return found


def next_call(call: Call, reply: Reply, url: Url, policy: HostPolicy) -> Call:
    """The call to make at `url`. A gateway may redirect to itself until its cookie comes back.

    That cookie is not kept past this call, where it could carry one client's session to another.
    """
    if reply.status == 303:
        call = replace(call, method="GET", body=None)
    headers = {name.title(): value for name, value in call.headers}
    origins = {url.origin, split_url(reply.url).origin}
    if len(origins) > 1 and not all(origin and policy.is_own(origin) for origin in origins):
        # A relayed client's login may be in a header of any name.
        headers = {k: v for k, v in headers.items() if k == "Content-Type" or k.startswith("If-")}
    elif given := _COOKIE.findall(reply.headers.get("set-cookie", "")):
        sent = filter(None, headers.get("Cookie", "").split("; "))
        headers["Cookie"] = "; ".join({c.partition("=")[0]: c for c in (*sent, *given)}.values())
    return replace(call, headers=tuple(headers.items()))
